package test

import (
	"fmt"
	"net/url"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
)

func TestLimit_HugeSizesGiveEFBIGAndKeepOldContent(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"all/f": oldText})
	p.mount()
	path := p.path("all/f")
	for _, size := range []int64{1<<30 + 1, 1 << 62} {
		wantErrno(t, "truncate", os.Truncate(path, size), syscall.EFBIG)
		for name, extend := range map[string]func(*os.File) error{
			"ftruncate": func(file *os.File) error { return file.Truncate(size) },
			"fallocate": func(file *os.File) error { return syscall.Fallocate(int(file.Fd()), 0, 0, size) },
			"pwrite":    func(file *os.File) error { _, err := file.WriteAt([]byte("x"), size-1); return err },
		} {
			file := openFile(t, path, os.O_WRONLY|os.O_TRUNC)
			wantErrno(t, name, extend(file), syscall.EFBIG)
			wantErrno(t, "close after "+name, file.Close(), syscall.EFBIG)
			equal(t, "content after "+name, p.read("all/f"), oldText)
		}
	}
	p.sh(`truncate -s 2G all/f.tmp`)
	wantErrno(t, "a rename into the database", os.Rename(path+".tmp", path), syscall.EFBIG)
	p.wantEvents()
}

func TestLimit_NamesThatCannotBeStoredAreRefusedEverywhere(t *testing.T) {
	t.Parallel()
	deep := strings.Repeat(strings.Repeat("d", 200)+"/", 5)
	p := standardProject(t, files{"all/f": oldText, "all/f.tmp": oldText, "all/" + deep: ""})
	p.env = append(p.env, "GHOSTFS_TOKEN="+chosenToken)
	api := p.listening("mount").api(chosenToken)
	for name, errno := range map[string]syscall.Errno{
		"new\nline": syscall.EILSEQ, "tab\t": syscall.EILSEQ, "latin\xe9": syscall.EILSEQ,
		strings.Repeat("n", 256): syscall.ENAMETOOLONG, deep + strings.Repeat("n", 20): syscall.ENAMETOOLONG,
	} {
		name = "all/" + name
		wantErrno(t, "create", os.WriteFile(p.path(name), nil, 0o644), errno)
		wantErrno(t, "mkdir", os.Mkdir(p.path(name), 0o755), errno)
		wantErrno(t, "rename", os.Rename(p.path("all/f"), p.path(name)), errno)
		wantErrno(t, "rename from the disk", os.Rename(p.path("all/f.tmp"), p.path(name)), errno)
		equal(t, "the status of put", p.try("put", name).status, 1)
		api.want(400, "PUT", (&url.URL{Path: "/api/files/" + name}).EscapedPath(), "x")
		for _, view := range []string{".ghost/history/", ".ghost/at/"} {
			_, err := os.Stat(p.path(view + name))
			wantErrno(t, view, err, syscall.ENOENT)
		}
	}
	p.wantEvents()
}

func TestLimit_UnusualNamesWorkInEveryView(t *testing.T) {
	t.Parallel()
	server, checkout, d := serverAndCheckout(t, nil)
	api, want := d.api(syncToken), files{}
	longest := strings.Repeat(strings.Repeat("d", 200)+"/", 5) + strings.Repeat("n", 14) + ".json"
	for _, name := range []string{
		" two  words .json", "caf\u00e9.json", "the\u0301.json", `-"q'\%41?#*[.json`, strings.Repeat("n", 250) + ".json", longest,
	} {
		want[name] = fmt.Sprintln(len(want))
	}
	writeFiles(t, server.path("flows"), want)
	pending := server.revisions()["flows"]
	equal(t, "pending revisions", len(pending), len(want))
	export := decode[map[string]struct {
		Files []struct{ File, Content string }
	}](t, server.read(".ghost/export.json"))
	exported := files{}
	for _, file := range export["flows"].Files {
		exported[file.File] = file.Content
	}
	sameFiles(t, "the export", exported, want)
	listed := strings.Split(server.run("ls"), "\n")
	checkout.run("sync", d.url, "--commit")
	for _, r := range pending {
		path, content := "flows/"+r.File, want[r.File]
		equal(t, "the mount", server.read(path), content)
		equal(t, "the digest", inlined(t, server.read(".ghost/digest.json"), path), content)
		equal(t, "history", server.sh(`cat ".ghost/history/$1"/*`, path), content)
		equal(t, "the past tree", server.read(".ghost/at/"+r.ID+"/"+path), content)
		equal(t, "cat", server.run("cat", path), content)
		equal(t, "ls has "+path, slices.Contains(listed, path), true)
		contains(t, "the log", server.run("log", path), r.ID)
		equal(t, "HTTP", api.want(200, "GET", (&url.URL{Path: "/api/files/" + path}).EscapedPath(), ""), content)
		equal(t, "the commit", checkout.sh(`git cat-file blob "HEAD:$1"`, path), content)
	}
}

func TestLimit_BothNormalFormsOfANameAreTwoFilesThatSyncReports(t *testing.T) {
	t.Parallel()
	p, want := standardProject(t, nil), files{"caf\u00e9": "composed", "cafe\u0301": "decomposed"}
	p.mount()
	writeFiles(t, p.path("all"), want)
	sameFiles(t, "the mount", readFiles(t, p.path("all")), want)
	r := p.try("sync")
	equal(t, "the status of sync", r.status, 1)
	contains(t, "the output", r.stdout, "collides")
}
