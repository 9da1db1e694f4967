package test

import (
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"github.com/ghostfs/ghostfs/test/dbtest"
)

// twoHosts mounts one database in two folders. The first daemon is as on another machine: no socket reaches it.
func twoHosts(t *testing.T, sources files) (a, b *project) {
	database := dbtest.New(t)
	a, b = standardProject(t, sources).on(database), standardProject(t, sources).on(database)
	a.startWith(func(cmd *exec.Cmd) { cmd.SysProcAttr.Cloneflags = syscall.CLONE_NEWNET }, "mount")
	b.mount()
	return a, b
}

func TestOrder_LaterChangeWinsOverWhatIsStillStaged(t *testing.T) {
	t.Parallel()
	a, b := twoHosts(t, files{"all/put": oldText, "all/saved": oldText, "all/reverted": oldText, "all/chmod": oldText})
	check(t, os.Rename(a.path("all/put"), a.path("all/put~")))
	b.put("all/put", "later")

	check(t, os.Remove(a.path("all/saved")))
	b.write("all/saved", "later")

	synced := func(name string) *os.File {
		file := openFile(t, a.path(name), os.O_WRONLY|os.O_TRUNC)
		writeString(t, file, "earlier")
		check(t, file.Sync())
		return file
	}
	file := synced("all/reverted")
	b.run("revert", "all/reverted")
	check(t, file.Close())

	file = synced("all/chmod")
	b.put("all/chmod", "later")
	check(t, file.Chmod(0o600))
	check(t, file.Close())

	for _, p := range []*project{a, b} {
		p.pending()
		for name, want := range (files{"all/put": "later", "all/saved": "later", "all/reverted": oldText, "all/chmod": "later"}) {
			equal(t, name, p.run("cat", name), want)
			p.shows(name, want)
		}
	}
	equal(t, "mode", lstat(t, a.path("all/chmod")).Mode&0o777, 0o600)
}

func TestOrder_RenameMovesWhatIsLive(t *testing.T) {
	t.Parallel()
	a, b := twoHosts(t, files{"flows/d/f.json": oldText, "flows/d/gone.json": oldText, "flows/g.json": oldText, "flows/h.json": oldText})
	check(t, os.Remove(a.path("flows/d/gone.json")))
	for _, name := range []string{"d/f.json", "d/new.json", "g.json", "h.json"} {
		a.write("flows/"+name, newText)
	}
	for from, to := range map[string]string{"d": "e", "g.json": "moved.json", "h.json": "h.off"} {
		check(t, os.Rename(b.path("flows/"+from), b.path("flows/"+to)))
	}
	want := files{"e/": "", "e/f.json": newText, "e/new.json": newText, "moved.json": newText, "h.off": newText}
	sameFiles(t, "the mount", readFiles(t, b.path("flows")), want)
	a.pending()
	b.pending()
	equal(t, "the database", a.sh(`ghostfs ls; ghostfs cat flows/e/f.json`), "flows/e/f.json\nflows/e/new.json\nflows/moved.json\n"+newText)
}

func TestOrder_SaveOverAnUnseenEditIsNamedUntilThatIsRestored(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"all/f": oldText})
	p.mount()
	file := openFile(t, p.path("all/f"), os.O_RDWR)
	unseen := p.put("all/f", "unseen")
	writeString(t, file, newText)
	check(t, file.Close())
	p.run("sync")
	equal(t, "content", p.read("all/f"), newText)
	contains(t, "the alert", p.read(".ghost/alert"), "all/f was saved over an edit that its writer never saw. Bring that back with `ghostfs restore "+unseen+"`")
	p.run("restore", unseen)
	equal(t, "the alert", p.read(".ghost/alert"), "")
}

func TestOrder_AnAppendGoesToTheEndOfWhatIsLive(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"all/log": "short"})
	p.mount()
	for _, size := range []int{220, 20} {
		file, put := openFile(t, p.path("all/log"), os.O_WRONLY|os.O_APPEND), strings.Repeat("P", size)
		p.put("all/log", put)
		writeString(t, file, "appended")
		check(t, file.Close())
		equal(t, "the log", p.run("cat", "all/log"), put+"appended")
		equal(t, "the log on the mount", p.read("all/log"), put+"appended")
	}
}

func TestOrder_ASaveOverAnImportKeepsTheEditBeforeIt(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"all/f": "a0\n-\nb0\n-\nc0\n"})
	p.mount()
	file := openFile(t, p.path("all/f"), os.O_RDWR)
	writeString(t, file, "a1")
	p.put("all/f", "a0\n-\nb1\n-\nc0\n")
	check(t, os.WriteFile(p.source("all/f"), []byte("a0\n-\nb0\n-\nc1\n"), 0o644))
	p.run("sync")
	check(t, file.Close())
	p.run("sync")
	equal(t, "the source", readFile(t, p.source("all/f")), "a1\n-\nb1\n-\nc1\n")
	equal(t, "the alert", p.read(".ghost/alert"), "")
}

func TestOrder_AnOpenFileTakesItsChangesToAnUntrackedName(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"flows/f.json": "old"})
	p.mount()
	file := openFile(t, p.path("flows/f.json"), os.O_WRONLY|os.O_APPEND)
	writeString(t, file, " and mine")
	put := p.put("flows/f.json", "put")
	check(t, os.Rename(p.path("flows/f.json"), p.path("flows/f.json.1")))
	check(t, file.Close())
	equal(t, "the renamed file", p.read("flows/f.json.1"), "old and mine")
	contains(t, "the alert", p.read(".ghost/alert"), put)
}
