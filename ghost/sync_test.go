package ghost_test

import (
	"archive/zip"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"os"
	"path"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ghostfs/ghostfs/ghost"
)

// checkout is a developer's copy of a site's sources.
type checkout struct {
	t    *testing.T
	site *site
	dir  string
}

func (s *site) checkout() *checkout {
	c := &checkout{s.t, s, s.t.TempDir()}
	must(s.t, os.Mkdir(filepath.Join(c.dir, "flows"), 0o755))
	writeFiles(s.t, c.dir, readFiles(s.t, s.cfg.Dir))
	return c
}

func (s *site) pack(listed func(string) bool) []byte {
	s.t.Helper()
	pending, err := s.PendingFiles(s.t.Context())
	must(s.t, err)
	var archive bytes.Buffer
	must(s.t, s.WritePackage(s.t.Context(), &archive, pending, listed))
	return archive.Bytes()
}

func readPackage(data []byte) (*ghost.Package, error) {
	return ghost.ReadPackage(bytes.NewReader(data), int64(len(data)), 1<<20)
}

// sync fetches as a client does, and returns each file's action and note.
func (c *checkout) sync(opts ghost.SyncOptions) map[string]string {
	c.t.Helper()
	sources, err := ghost.OpenCheckout(ghost.Config{Dir: c.dir, Roots: []ghost.Root{{Path: siteRoot}}})
	must(c.t, err)
	ids, err := sources.Listed()
	must(c.t, err)
	pkg, err := readPackage(c.site.pack(func(id string) bool { return strings.Contains(strings.Join(ids, " "), id) }))
	must(c.t, err)
	result, err := sources.Sync(c.t.Context(), pkg, opts)
	must(c.t, err)
	return outcomes(result)
}

func outcomes(result ghost.SyncResult) map[string]string {
	found := map[string]string{}
	for _, file := range result.Files {
		found[file.Path] = strings.TrimSpace(string(file.Action) + " " + file.Note)
	}
	return found
}

func wantOutcomes(t *testing.T, got, want map[string]string) {
	t.Helper()
	if !maps.EqualFunc(got, want, strings.HasPrefix) {
		t.Fatalf("got %q, want %q", got, want)
	}
}

func (c *checkout) write(content files) { writeFiles(c.t, c.dir, content) }
func (c *checkout) files() files        { return readFiles(c.t, c.dir) }

func (c *checkout) want(want files, listed ...string) {
	c.t.Helper()
	got := c.files()
	var ids []string
	for line := range strings.Lines(got[ledger]) {
		if line[0] != '#' {
			ids = append([]string{strings.TrimSpace(line)}, ids...)
		}
	}
	delete(got, ledger)
	if wantFiles(c.t, "sources", got, want); fmt.Sprint(ids) != fmt.Sprint(listed) {
		c.t.Fatalf("listed: got %q, want %q", ids, listed)
	}
}

func TestSync_MergesAndTheDeployIsClean(t *testing.T) {
	s := newSite(t, ghost.Hold, files{"flows/a": "1\n2\n3\n", "flows/old/b": "b"})
	c := s.checkout()
	ids := []string{s.edit("flows/a", "live\n2\n3\n"), s.remove("flows/old/b"), s.edit("flows/old", "a file now")}
	c.write(files{"flows/a": "1\n2\nlocal\n"})

	before, planned := c.files(), map[string]string{"flows/a": "merged", "flows/old/b": "deleted", "flows/old": "written"}
	wantOutcomes(t, c.sync(ghost.SyncOptions{DryRun: true}), planned)
	wantFiles(t, "after a dry run", c.files(), before)
	wantOutcomes(t, c.sync(ghost.SyncOptions{}), planned)
	merged := files{"flows/a": "live\n2\nlocal\n", "flows/old": "a file now"}
	c.want(merged, ids...)

	once := c.files()
	wantOutcomes(t, c.sync(ghost.SyncOptions{}), nil)
	wantFiles(t, "after a second sync", c.files(), once)
	s.deploy(c.files())
	s.wantLive(merged)
	s.wantPending()
	s.wantAlert()
}

func TestSync_SecondOneBeforeADeployMergesFromTheFirst(t *testing.T) {
	s := newSite(t, ghost.Hold, files{"flows/a": "1\n2\n3\n"})
	c := s.checkout()
	first := s.edit("flows/a", "live\n2\n3\n")
	c.sync(ghost.SyncOptions{})
	c.write(files{"flows/a": "reworded\n2\n3\n"})
	second := s.edit("flows/a", "live\n2\nlive\n")
	wantOutcomes(t, c.sync(ghost.SyncOptions{}), map[string]string{"flows/a": "merged"})
	c.want(files{"flows/a": "reworded\n2\nlive\n"}, first, second)
}

func TestSync_ConflictsAndHowTheyAreSettled(t *testing.T) {
	const marked = "<<<<<<< source\n%s=======\n%s>>>>>>> live\n"
	local := files{"flows/both": "local\n", "flows/removed": "local\n", "flows/new": "local\n", "flows/binary": "abc\x00local"}
	live := files{"flows/both": "live\n", "flows/edited": "live\n", "flows/new": "live\n", "flows/binary": "abc\x00live"}
	for resolution, want := range map[ghost.Resolution]struct {
		sources files
		left    int
	}{
		ghost.LeaveConflicts: {local, 5}, ghost.TakeOurs: {local, 0}, ghost.TakeTheirs: {live, 0},
		ghost.MarkConflicts: {files{
			"flows/both": fmt.Sprintf(marked, "local\n", "live\n"), "flows/new": fmt.Sprintf(marked, "local\n", "live\n"),
			"flows/removed": fmt.Sprintf(marked, "local\n", ""), "flows/edited": fmt.Sprintf(marked, "", "live\n"),
			"flows/binary": "abc\x00local",
		}, 1},
	} {
		s := newSite(t, ghost.Hold, files{"flows/both": "1\n", "flows/removed": "1\n", "flows/edited": "1\n", "flows/binary": "abc\x00"})
		c := s.checkout()
		for path, content := range live {
			s.edit(path, content)
		}
		s.remove("flows/removed")
		s.edit("flows/fine", "fine")
		c.write(local)
		must(t, os.Remove(filepath.Join(c.dir, "flows/edited")))

		c.sync(ghost.SyncOptions{Resolution: resolution})
		got := c.files()
		if listed := strings.Count(got[ledger], "\n") - strings.Count(got[ledger], "#"); listed != 6-want.left || got["flows/fine"] != "fine" {
			t.Errorf("resolution %d: %d IDs are listed in %q", resolution, listed, got)
		}
		delete(got, ledger)
		delete(got, "flows/fine")
		wantFiles(t, fmt.Sprint("resolution ", resolution), got, want.sources)
	}
}

func TestSync_MarkersNeverGoLive(t *testing.T) {
	s := newSite(t, ghost.Hold, files{"flows/a": "1\n"})
	s.edit("flows/a", "live\n")
	writeFiles(t, s.cfg.Dir, files{"flows/a": "local\n"})
	result, err := s.Sync(t.Context(), ghost.SyncOptions{Resolution: ghost.MarkConflicts})
	must(t, err)
	wantOutcomes(t, outcomes(result), map[string]string{"flows/a": "marked"})
	s.wantLive(files{"flows/a": "live\n"})
	s.wantAlert("flows/a has conflict markers")
	writeFiles(t, s.cfg.Dir, files{"flows/a": "live\n"})
	s.restart()
	s.wantAlert()
}

func TestSync_RunsAgainAfterDyingBeforeTheIDs(t *testing.T) {
	s := newSite(t, ghost.Hold, files{"flows/a": "1\n2\n3\n", "flows/b": "1\n"})
	c := s.checkout()
	ids := []string{s.edit("flows/a", "live\n2\n3\n"), s.edit("flows/b", "live\n")}
	c.write(files{"flows/a": "1\n2\nlocal\n"})
	c.sync(ghost.SyncOptions{})
	// This is what a kill just before the ledger leaves.
	must(t, os.Remove(filepath.Join(c.dir, ledger)))
	c.write(files{path.Join(siteRoot, ".ghost-tmp"): "half", path.Join(siteRoot, ".ghost-sync"): fmt.Sprintf(`[{"File":"%s","Result":"%s","Revision":"%s"}]`,
		strings.TrimPrefix("flows/a", siteRoot+"/"),
		ghost.HashSecret("live\n2\nlocal\n"), ids[0])})

	ids = append(ids, s.edit("flows/a", "again\n2\n3\n"), s.edit("flows/b", "again\n"))
	c.sync(ghost.SyncOptions{})
	c.want(files{"flows/a": "again\n2\nlocal\n", "flows/b": "again\n"}, ids...)
}

func TestSync_ReportsNamesThatCollideByCase(t *testing.T) {
	s := newSite(t, ghost.Hold, files{"flows/main": "1", "flows/Dir/a": "1", "flows/Old": "1", "flows/caf\u00e9": "1"})
	c := s.checkout()
	for _, path := range []string{"flows/Main", "flows/dir/b", "flows/old", "flows/cafe\u0301", "flows/X", "flows/x"} {
		s.edit(path, "new")
	}
	s.remove("flows/Old")
	const collides = "conflict its name collides by case or accent form with flows/"
	wantOutcomes(t, c.sync(ghost.SyncOptions{}), map[string]string{
		"flows/Main": collides + "main", "flows/dir/b": collides + "Dir/", "flows/cafe\u0301": collides + "caf\u00e9",
		"flows/X": "written", "flows/x": collides + "X", "flows/Old": "deleted", "flows/old": "written",
	})
}

func TestSync_NeverFollowsASymbolicLink(t *testing.T) {
	s := newSite(t, ghost.Hold, files{"flows/sub/old": "kept"})
	c, outside := s.checkout(), t.TempDir()
	writeFiles(t, outside, files{"old": "kept", "target": "kept"})
	must(t, os.RemoveAll(filepath.Join(c.dir, "flows/sub")))
	must(t, os.Symlink(outside, filepath.Join(c.dir, "flows/sub")))
	must(t, os.Symlink(filepath.Join(outside, "target"), filepath.Join(c.dir, "flows/link")))
	s.edit("flows/sub/new", "x")
	s.edit("flows/link", "x")
	s.remove("flows/sub/old")
	wantOutcomes(t, c.sync(ghost.SyncOptions{Resolution: ghost.TakeTheirs}), map[string]string{
		"flows/sub/new": "conflict", "flows/link": "conflict", "flows/sub/old": "kept",
	})
	wantFiles(t, "outside", readFiles(t, outside), files{"old": "kept", "target": "kept"})
}

func TestSync_WarnsOfInvalidLiveJSON(t *testing.T) {
	s := newSite(t, ghost.Hold, files{"flows/a.json": "{}"})
	s.edit("flows/a.json", "{")
	wantOutcomes(t, s.checkout().sync(ghost.SyncOptions{}), map[string]string{"flows/a.json": "written the live content is not valid JSON"})
}

// repack returns a package with a text replaced in each of its parts.
func repack(t testing.TB, data []byte, old, replacement string) []byte {
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	must(t, err)
	var out bytes.Buffer
	writer := zip.NewWriter(&out)
	for _, part := range archive.File {
		from, err := part.Open()
		must(t, err)
		content, err := io.ReadAll(from)
		must(t, err)
		to, err := writer.Create(part.Name)
		must(t, err)
		_, err = to.Write(bytes.ReplaceAll(content, []byte(old), []byte(replacement)))
		must(t, err)
	}
	must(t, writer.Close())
	return out.Bytes()
}

func TestPackage_RefusesWhatIsCutOffOrHostile(t *testing.T) {
	s := newSite(t, ghost.Hold, nil)
	id := s.edit("flows/name", "content")
	good := s.pack(nil)
	for phrase, data := range map[string][]byte{
		"cut off":           good[:len(good)-1],
		"inside the root":   repack(t, good, `"name"`, `"../name"`),
		"is not a path":     repack(t, good, `"flows"`, `"/etc"`),
		"control character": repack(t, good, `"name"`, `"a\u001b"`),
		"not a revision ID": repack(t, good, id, `a\nb`),
		"fails its hash":    repack(t, good, "content", "CONTENT"),
		"too large":         repack(t, good, `"size":7`, `"size":7000000`),
		"upgrade ghostfs":   repack(t, good, `"format":1`, `"format":2`),
	} {
		_, err := readPackage(data)
		wantErrorText(t, err, phrase)
	}

	c := s.checkout()
	sources, err := ghost.OpenCheckout(ghost.Config{Dir: c.dir, Roots: []ghost.Root{{Path: "flows"}}})
	must(t, err)
	for old, replacement := range map[string]string{`"name"`: `".git/hooks/pre-commit"`, `"flows"`: `"src"`, `name"`: `.ghost-revisions"`} {
		pkg, err := readPackage(repack(t, good, old, replacement))
		must(t, err)
		result, err := sources.Sync(t.Context(), pkg, ghost.SyncOptions{Resolution: ghost.TakeTheirs})
		if must(t, err); result.Files[0].Action != ghost.SyncConflict || len(c.files()) != 0 {
			t.Errorf("%s: got %v, and the checkout holds %q", replacement, result, c.files())
		}
	}
}

func FuzzPackageManifest(f *testing.F) {
	f.Add(`{"format":1,"files":[{"root":"flows","file":"a","revisions":[{"id":"abc"}]}]}`)
	f.Fuzz(func(t *testing.T, manifest string) {
		var archive bytes.Buffer
		writer := zip.NewWriter(&archive)
		part, err := writer.Create("ghostfs-package.json")
		must(t, err)
		_, err = io.WriteString(part, manifest)
		must(t, err)
		must(t, writer.Close())
		pkg, err := readPackage(archive.Bytes())
		if err != nil {
			return
		}
		dir := t.TempDir()
		writeFiles(t, dir, files{"flows/a": "1", "other": "kept"})
		sources, err := ghost.OpenCheckout(ghost.Config{Dir: dir, Roots: []ghost.Root{{Path: "flows"}}})
		must(t, err)
		_, err = sources.Sync(t.Context(), pkg, ghost.SyncOptions{Resolution: ghost.TakeTheirs})
		if must(t, err); !json.Valid([]byte(manifest)) || readFiles(t, dir)["other"] != "kept" {
			t.Fatalf("%q was taken, and left %q", manifest, readFiles(t, dir))
		}
	})
}

func TestSync_MarkersOverADeletionNeverGoLive(t *testing.T) {
	s := newSite(t, ghost.Hold, files{"flows/a": "1\n"})
	s.remove("flows/a")
	writeFiles(t, s.cfg.Dir, files{"flows/a": "local\n"})
	_, err := s.Sync(t.Context(), ghost.SyncOptions{Resolution: ghost.MarkConflicts})
	must(t, err)
	s.restart()
	s.wantLive(nil)
	s.edit("flows/a", "again\n")
	_, err = s.Revert(t.Context(), ".")
	wantErrorText(t, err, "has conflict markers")
}

func TestSync_NamesAnEditThatWasRevertedAfterItWasSynced(t *testing.T) {
	s := newSite(t, ghost.Hold, files{"flows/a": "1"})
	c := s.checkout()
	s.edit("flows/a", "mistake")
	c.sync(ghost.SyncOptions{})
	s.revert("flows/a")
	wantOutcomes(t, c.sync(ghost.SyncOptions{}), map[string]string{"flows/a": "withdrawn"})
	c.write(files{"flows/a": "1"})
	wantOutcomes(t, c.sync(ghost.SyncOptions{}), nil)
}
