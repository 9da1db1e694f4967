package test

import (
	"bytes"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"strings"
	"syscall"
	"testing"

	_ "github.com/mattn/go-sqlite3"
)

// smallDisk is a tmpfs that holds a project's database.
type smallDisk struct {
	t   *testing.T
	dir string
}

func (p *project) onSmallDisk() smallDisk {
	disk := smallDisk{p.t, p.outside + "/disk"}
	check(p.t, os.Mkdir(disk.dir, 0o755))
	check(p.t, syscall.Mount("small", disk.dir, "tmpfs", 0, "size=48m"))
	p.t.Cleanup(func() { check(p.t, syscall.Unmount(disk.dir, syscall.MNT_DETACH)) })
	p.on(disk.dir + "/ghost.db")
	return disk
}

// fill takes all of the disk but for some bytes.
func (d smallDisk) fill(but int64) {
	file := openFile(d.t, d.dir+"/filler", os.O_WRONLY|os.O_CREATE)
	size, err := file.Write(make([]byte, 48<<20))
	wantErrno(d.t, "filling the disk", err, syscall.ENOSPC)
	check(d.t, file.Truncate(int64(size)-but))
	check(d.t, file.Close())
}

func (d smallDisk) free() { check(d.t, os.Truncate(d.dir+"/filler", 0)) }

// shows waits for a file to have that content. A file that comes back after a failed save does so a moment
// after the error.
func (p *project) shows(name, want string) {
	p.t.Helper()
	eventually(p.t, name+" has its content", func() bool {
		content, err := os.ReadFile(p.path(name))
		return err == nil && string(content) == want
	})
}

// connect opens the database as another program would.
func connect(t *testing.T, path string) *sql.DB {
	db, err := sql.Open("sqlite3", "file:"+path+"?_busy_timeout=60000")
	check(t, err)
	db.SetMaxOpenConns(1)
	t.Cleanup(func() { db.Close() })
	return db
}

func execute(t *testing.T, db *sql.DB, statement string) {
	t.Helper()
	_, err := db.Exec(statement)
	check(t, err)
}

func TestFault_FullDiskKeepsOldContentAndRecovers(t *testing.T) {
	t.Parallel()
	for _, tool := range []string{"node", "sed", "git", "vim"} {
		// There is room for the first steps of a save, but not for its content.
		for kind, c := range map[string]struct{ size, room int }{"small": {1 << 20, 200 << 10}, "streamed": {4 * streamed, streamed}} {
			t.Run(tool+" "+kind, func(t *testing.T) {
				t.Parallel()
				p := standardProject(t, files{"all/f": oldText})
				disk := p.onSmallDisk()
				d := p.mount()
				disk.fill(int64(c.room))
				r := replay{path: p.path("all/f"), content: noise(tool, c.size), unique: "first1"}
				replays[tool](&r)
				wantErrno(t, "the save", r.err, syscall.ENOSPC)
				p.shows("all/f", oldText)

				disk.free()
				p.wantEvents()
				r = replay{path: r.path, content: r.content[:min(c.size, streamed)], unique: "second"}
				replays[tool](&r)
				check(t, r.err)
				d.kill()
				p.mount()
				equal(t, "the second save is live", p.read("all/f") == r.content, true)
				p.wantEvents("updated all/f")
				p.run("check")
			})
		}
	}
}

func TestFault_BusyDatabaseFailsSavesAndServesReads(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"all/f": oldText, "all/unread": oldText}).onSQLite().withShortTimeouts()
	p.mount()
	other := connect(t, p.path(".ghost-data/ghost.db"))
	execute(t, other, "BEGIN IMMEDIATE")
	wantErrno(t, "a save", os.WriteFile(p.path("all/f"), []byte(newText), 0o644), syscall.EBUSY)
	wantErrno(t, "a removal", os.Remove(p.path("all/f")), syscall.EBUSY)
	wantErrno(t, "a rename", os.Rename(p.path("all/f"), p.path("all/f~")), syscall.EBUSY)
	sameFiles(t, "the mount", readFiles(t, p.path("all")), files{"f": oldText, "unread": oldText})
	execute(t, other, "ROLLBACK")
	p.write("all/f", newText)
	p.wantEvents("updated all/f")
}

func TestFault_RemovedFileComesBackIfItsReplacementIsRefused(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"all/f": oldText}).onSQLite()
	d := p.mount()
	other := connect(t, p.path(".ghost-data/ghost.db"))
	// Only the first staged row is taken, and it cannot be sealed.
	execute(t, other, `CREATE TRIGGER no_more BEFORE INSERT ON staged WHEN EXISTS (SELECT 1 FROM staged) BEGIN SELECT RAISE(ABORT, 'no'); END;
		CREATE TRIGGER no_seal BEFORE DELETE ON staged BEGIN SELECT RAISE(ABORT, 'no'); END`)
	check(t, os.Remove(p.path("all/f")))
	wantErrno(t, "the creation", os.WriteFile(p.path("all/f"), []byte(newText), 0o644), syscall.EIO)
	p.shows("all/f", oldText)
	execute(t, other, `DROP TRIGGER no_more; DROP TRIGGER no_seal`)
	p.wantEvents()
	d.kill()
	p.mount()
	equal(t, "content", p.read("all/f"), oldText)
}

func TestFault_ReadOnlyDatabaseRefusesChanges(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"all/f": oldText})
	disk := p.onSmallDisk()
	p.put("all/f", newText)
	// Only this mount of the disk becomes read-only, since a test's own mount namespace may hold another.
	setFlags := func(flags uintptr) {
		eventually(t, "nothing on the disk is open for writing", func() bool {
			return syscall.Mount("", disk.dir, "", syscall.MS_REMOUNT|syscall.MS_BIND|flags, "") == nil
		})
	}
	setFlags(syscall.MS_RDONLY)
	for _, args := range [][]string{{"rm", "all/f"}, {"mount", "--", "true"}, {"gc", "--keep", "0s"}} {
		r := p.try(args...)
		equal(t, "the status of "+args[0], r.status, 1)
		contains(t, "the error of "+args[0], r.stderr, "database")
	}
	p.wantUnmounted()
	setFlags(0)
	equal(t, "content", p.run("cat", "all/f"), newText)
}

func TestFault_DamagedContentGivesEIOUntilSavedAgain(t *testing.T) {
	t.Parallel()
	for name, size := range map[string]int{"small": 1000, "chunked": 300 << 10} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p, content := standardProject(t, files{"all/other": oldText}).onSQLite(), noise(name, size)
			p.put("all/f", content)
			stored := []byte(p.read(".ghost-data/ghost.db"))
			at := bytes.Index(stored, []byte(content[size/2:][:8]))
			equal(t, "the content is in the database file", at > 0, true)
			stored[at] ^= 1
			p.write(".ghost-data/ghost.db", string(stored))

			p.mount()
			read, err := os.ReadFile(p.path("all/f"))
			wantErrno(t, "reading", err, syscall.EIO)
			equal(t, "what was read is right", strings.HasPrefix(content, string(read)), true)
			equal(t, "another file", p.read("all/other"), oldText)
			equal(t, "the status of cat", p.try("cat", "all/f").status, 1)
			r := p.try("check")
			equal(t, "the status of check", r.status, 1)
			contains(t, "the report", r.stdout, "all/f")
			p.write("all/f", content)
			p.run("check")
		})
	}
}

func TestFault_DamagedPagesNeverGiveWrongBytes(t *testing.T) {
	t.Parallel()
	const page = 4096
	p, content := standardProject(t, nil).onSQLite(), noise("pages", 20000)
	p.put("all/f", content)
	whole, refusals := p.read(".ghost-data/ghost.db"), 0
	for at := 0; at < len(whole); at += 3 * page {
		db := fmt.Sprintf("%s/%d.db", p.outside, at)
		check(t, os.WriteFile(db, []byte(whole[:at]+noise(db[len(p.outside):], page)+whole[at+page:]), 0o600))
		switch r := p.try("mount", "--db", db, "--", "cat", "all/f"); {
		case r.status == 1 && strings.HasPrefix(content, r.stdout):
			refusals++
			equal(t, "the status of check", p.try("check", "--db", db).status, 1)
		case r.status != 0 || r.stdout != content:
			t.Errorf("damage at %d: status %d and %d bytes: %s", at, r.status, len(r.stdout), r.stderr)
		}
	}
	equal(t, "some damage was met", refusals > 0, true)
}

func TestFault_HalfFileIsNotSavedByAnotherRoute(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"ghostfs.toml": "max_file_size = 8192\n" + twoRoots, "all/f": oldText})
	p.mount()
	spoil := func(name string, flags int) *os.File {
		file := openFile(t, p.path(name), os.O_WRONLY|flags)
		writeString(t, file, "half")
		_, err := file.Write(make([]byte, 9000))
		wantErrno(t, "write", err, syscall.EFBIG)
		return file
	}
	temp := spoil("all/sedAb12Cd", os.O_CREATE|os.O_EXCL)
	if err := os.Rename(temp.Name(), p.path("all/f")); !errors.Is(err, syscall.EFBIG) && !errors.Is(err, syscall.ENOENT) {
		t.Errorf("renaming before the close: %v", err) // a child of another test may have closed it already
	}
	wantErrno(t, "close", temp.Close(), syscall.EFBIG)

	second := openFile(t, p.path("all/f"), os.O_WRONLY)
	writeString(t, second, "x")
	first := spoil("all/f", 0)
	wantErrno(t, "another descriptor's close", second.Close(), syscall.EFBIG)
	wantErrno(t, "close", first.Close(), syscall.EFBIG)
	p.shows("all/f", oldText)
	p.wantEvents()
}
