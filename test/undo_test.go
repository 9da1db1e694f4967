package test

import (
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"
)

// failEachStep runs a call again and again, each time with the next of the daemon's system calls of one kind failing,
// until it succeeds. Whenever the call fails, it must have changed nothing.
//
// strace counts calls by thread. So a checkpoint in the background can take the one that was to fail, and a step of
// the undoing can fail too if it runs on another thread. Such a run proves nothing.
func (p *project) failEachStep(d *daemon, kinds string, call func() error) (isConclusive bool) {
	before := p.everything()
	for step := 1; !p.t.Failed(); step++ {
		var err error
		record := p.traced(d, func() { err = call() }, "-e", "trace="+kinds, "-e", fmt.Sprintf("inject=%s:error=ENOSPC:when=%d", kinds, step))
		if err == nil {
			return step > 1
		}
		if strings.Count(record, "(INJECTED)") > 1 {
			return false
		}
		sameFiles(p.t, fmt.Sprintf("after %s number %d has failed", kinds, step), p.everything(), before)
	}
	return true
}

// everything returns what the mount shows of flows, what the disk has there, and what is pending.
func (p *project) everything() files {
	all := files{"pending": p.read(".ghost/pending")}
	for side, dir := range map[string]string{"mount/": p.path("flows"), "disk/": p.source("flows")} {
		for name, content := range readFiles(p.t, dir) {
			all[side+name] = content
		}
	}
	return all
}

var changesOfNames = map[string]func(p *project) error{
	"tracked over untracked":  renaming("a.json", "n.txt"),
	"untracked over tracked":  renaming("n.txt", "a.json"),
	"tracked over tracked":    renaming("a.json", "d/b.json"),
	"tracked over a link":     renaming("a.json", "link.json"),
	"a link over tracked":     renaming("link.json", "new/c.json"),
	"a folder of both":        renaming("d", "e"),
	"a folder out of sight":   renaming("d", ".e"),
	"a folder into sight":     renaming(".hidden", "shown"),
	"a folder over an empty":  renaming("d", "empty"),
	"the last file of a kind": renaming("new/c.json", "c.txt"),
	"rmdir":                   func(p *project) error { return syscall.Rmdir(p.path("flows/empty")) },
	"unlink":                  func(p *project) error { return os.Remove(p.path("flows/a.json")) },
	"mkdir":                   func(p *project) error { return os.Mkdir(p.path("flows/made"), 0o755) },
	"link":                    func(p *project) error { return os.Link(p.path("flows/made.txt"), p.path("flows/made.json")) },
	"truncate":                func(p *project) error { return os.Truncate(p.path("flows/a.json"), 0) },
}

func renaming(from, to string) func(*project) error {
	return func(p *project) error { return syscall.Rename(p.path("flows/"+from), p.path("flows/"+to)) }
}

func mixedProject(t *testing.T) (*project, *daemon) {
	p := standardProject(t, files{
		"flows/a.json": "a", "flows/n.txt": "n", "flows/empty/": "", "flows/new/kept.txt": "k", "flows/.hidden/h.json": "h",
		"flows/d/b.json": "b", "flows/d/m.txt": "m", "flows/d/sub/s.json": "s", "flows/d/sub/s.txt": "t",
	}).onSQLite()
	check(t, os.Symlink("nowhere", p.path("flows/link.json")))
	d := p.mount()
	check(t, os.Chmod(p.path("flows/empty"), 0o700))
	p.write("flows/made.txt", "made")
	p.write("flows/new/c.json", "c")
	return p, d
}

func TestUndo_CallThatTheDatabaseRefusesChangesNothing(t *testing.T) {
	t.Parallel()
	p, _ := mixedProject(t)
	before := p.everything()
	other := connect(t, p.path(".ghost-data/ghost.db"))
	execute(t, other, `CREATE TRIGGER refuse BEFORE INSERT ON staged BEGIN SELECT RAISE(ABORT, 'no'); END`)
	for name, call := range changesOfNames {
		wantErrno(t, name, call(p), syscall.EIO)
		sameFiles(t, name, p.everything(), before)
	}
}

func TestUndo_RenameThatTheDiskRefusesAtAnyStepChangesNothing(t *testing.T) {
	t.Parallel()
	for name, kinds := range map[string][]string{
		"tracked over untracked": {"renameat", "pwrite64", "utimensat"}, // Debian's strace does not know fchmodat2
		"a folder of both":       {"renameat", "mkdirat"},
		"a folder out of sight":  {"renameat", "mkdirat"},
	} {
		for _, kind := range kinds {
			t.Run(name+", "+kind, func(t *testing.T) {
				t.Parallel()
				for range 8 {
					p, d := mixedProject(t)
					if p.failEachStep(d, kind, func() error { return changesOfNames[name](p) }) {
						return
					}
				}
				t.Error("no run had single steps fail")
			})
		}
	}
}

func TestUndo_RenameWithoutDescriptorsLeftKeepsAnOpenFileUsable(t *testing.T) {
	t.Parallel()
	p, d := mixedProject(t)
	var readers []*os.File
	for range 100 {
		readers = append(readers, openFile(t, p.path("flows/a.json"), os.O_RDONLY))
	}
	before := p.everything()
	var usual unix.Rlimit
	check(t, unix.Prlimit(d.cmd.Process.Pid, unix.RLIMIT_NOFILE, nil, &usual))
	check(t, unix.Prlimit(d.cmd.Process.Pid, unix.RLIMIT_NOFILE, &unix.Rlimit{Cur: 80, Max: usual.Max}, nil))
	wantErrno(t, "the rename", renaming("a.json", "n.txt")(p), syscall.EMFILE)
	check(t, unix.Prlimit(d.cmd.Process.Pid, unix.RLIMIT_NOFILE, &usual, nil))
	sameFiles(t, "afterwards", p.everything(), before)
	content, err := io.ReadAll(readers[99])
	check(t, err)
	equal(t, "the open file", string(content), "a")
}

func TestRename_OfALargeFileLetsOtherSavesThrough(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"flows/large.bin": noise("large", 16*streamed), "all/f": oldText}).onSQLite()
	p.mount()
	renamed := make(chan error, 1)
	go func() { renamed <- renaming("large.bin", "large.json")(p) }()
	// The large file reaches the database in many transactions. Each save in between finds more of it there.
	stages := map[int]bool{}
	for i := 0; len(renamed) == 0; i++ {
		p.write("all/f", strconv.Itoa(i))
		stages[p.count(`SELECT COUNT(*) FROM blobs WHERE length(data) > 1000`)] = true
	}
	check(t, <-renamed)
	equal(t, "saves went on during the rename", len(stages) > 4, true)
}
