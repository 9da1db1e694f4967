package test

import (
	"encoding/base64"
	"encoding/json"
	"io"
	"os"
	"strings"
	"syscall"
	"testing"
)

var controlFiles = []string{"pending", "pending.json", "export.json", "alert", "digest.json", ".gitignore"}

// inlined returns a document from a digest.
func inlined(t *testing.T, digest, name string) string {
	t.Helper()
	return decode[string](t, string(decode[map[string]json.RawMessage](t, digest)[name]))
}

func TestControl_CleanProjectShowsNothing(t *testing.T) {
	t.Parallel()
	p := exampleProject(t)
	p.mount()
	shown := readFiles(t, p.path(".ghost"))
	for name, want := range map[string]string{"pending": "", "pending.json": "{}", "export.json": "{}", "alert": "", ".gitignore": "*"} {
		equal(t, name, strings.TrimSuffix(p.read(".ghost/"+name), "\n"), want)
	}
	equal(t, "document", inlined(t, shown["digest.json"], "flows/main.flow.json"), p.read("flows/main.flow.json"))
	contains(t, "other files", string(decode[map[string]json.RawMessage](t, shown["digest.json"])["other-files"]), "media/avatar.png")
}

func TestControl_CurrentAtOpenWithTrueSize(t *testing.T) {
	t.Parallel()
	p := standardProject(t, nil)
	p.mount()
	var before string
	for i := range 5 {
		content := strings.Repeat("x", 9000-2000*i)
		p.write("flows/a.json", content)
		for _, name := range controlFiles {
			size := lstat(t, p.path(".ghost/"+name)).Size
			equal(t, "size of "+name, size, int64(len(p.read(".ghost/"+name))))
		}
		equal(t, "document", inlined(t, p.read(".ghost/digest.json"), "flows/a.json"), content)
		before += p.revisions()["flows"][i].ID + "\n"
		equal(t, "pending", p.read(".ghost/pending"), before)
	}
}

func TestControl_OneOpenSeesOneVersion(t *testing.T) {
	t.Parallel()
	p := standardProject(t, nil)
	p.mount()
	for _, name := range []string{"pending", "pending.json", "export.json", "digest.json"} {
		p.write("flows/a.json", "before "+name)
		want, file := p.read(".ghost/"+name), openFile(t, p.path(".ghost/"+name), os.O_RDONLY)
		p.write("flows/a.json", "long after "+name)
		equal(t, name+" changed", p.read(".ghost/"+name) != want, true)
		got, err := io.ReadAll(file)
		check(t, err)
		equal(t, name, string(got), want)
	}
}

func TestControl_IsReadOnly(t *testing.T) {
	t.Parallel()
	p := standardProject(t, nil)
	p.mount()
	for _, name := range controlFiles {
		path := p.path(".ghost/" + name)
		wantErrno(t, "write "+name, os.WriteFile(path, []byte("x"), 0o644), syscall.EROFS)
		wantErrno(t, "truncate "+name, os.Truncate(path, 0), syscall.EROFS)
		wantErrno(t, "chmod "+name, os.Chmod(path, 0o666), syscall.EROFS)
		wantErrno(t, "unlink "+name, syscall.Unlink(path), syscall.EROFS)
		wantErrno(t, "rename "+name, syscall.Rename(path, path+"2"), syscall.EROFS)
	}
	wantErrno(t, "create", os.WriteFile(p.path(".ghost/new"), nil, 0o644), syscall.EROFS)
}

func TestControl_ExportHasTextAndBase64(t *testing.T) {
	t.Parallel()
	p := exampleProject(t)
	p.mount()
	p.write("flows/new.json", newText)
	p.write("media/new.bin", "\x00\xff")
	export := decode[map[string]struct {
		Files []struct{ File, Content string }
	}](t, p.read(".ghost/export.json"))
	for root, want := range map[string]string{"flows": newText, "media": base64.StdEncoding.EncodeToString([]byte("\x00\xff"))} {
		if found := export[root].Files; len(found) != 1 || found[0].Content != want {
			t.Errorf("%s: got %+v, want one file with %q", root, found, want)
		}
	}
}
