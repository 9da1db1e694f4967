package test

import (
	"database/sql"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	_ "github.com/mattn/go-sqlite3"
)

// wantRefusal checks that a command fails with one line that has all the words, and changes nothing.
func (p *project) wantRefusal(cmd *exec.Cmd, words ...string) {
	p.t.Helper()
	base := filepath.Dir(p.dir)
	snapshot := func() files {
		found := readFiles(p.t, base)
		for name := range found {
			if strings.Contains(name, ".ghost-data/") {
				found[name] = "" // a running daemon moves its log into the database at any time
			}
			if strings.Contains(name, ".ghost-data/seen.json") || strings.Contains(name, ".ghost-data/.ghost-seen-") {
				delete(found, name) // on PostgreSQL it writes these a second after its start
			}
		}
		return found
	}
	before, mounts := snapshot(), len(mountsUnder(p.t, base))
	r := p.exec(cmd)
	equal(p.t, "exit status", r.status, 1)
	equal(p.t, "lines of "+r.stdout+r.stderr, strings.Count(r.stdout+r.stderr, "\n"), 1)
	for _, word := range words {
		contains(p.t, "message", r.stderr, word)
	}
	equal(p.t, "mounts", len(mountsUnder(p.t, base)), mounts)
	sameFiles(p.t, "after the refusal", snapshot(), before)
}

func TestBadInput_SettingsGiveOneLineAndChangeNothing(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ config, flags, want string }{
		"missing root":         {config: "[[root]]\npath = 'absent'", want: "absent is missing"},
		"nested roots":         {flags: "--root flows --root flows/d", want: "nested"},
		"root outside":         {config: "[[root]]\npath = '../outside'", want: "outside the project"},
		"root linked outside":  {flags: "--root link", want: "outside the project"},
		"root that is a file":  {flags: "--root notes.txt", want: "notes.txt"},
		"bad glob":             {flags: "--root flows:[a", want: "bad glob"},
		"unknown key":          {config: "[[root]]\npath = 'flows'\nglbo = '*'", want: "glbo"},
		"bad syntax":           {config: "[[root", want: "line 1"},
		"text as database":     {flags: "--db notes.txt", want: "not a ghostfs database"},
		"database in a root":   {flags: "--db flows/ghost.db", want: "inside root"},
		"mountpoint in a root": {flags: "--at flows/d", want: "overlap"},
		"mountpoint is a file": {flags: "--at notes.txt", want: "not a folder"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p := newProject(t, files{"ghostfs.toml": c.config, "flows/d/a.json": "a", "notes.txt": strings.Repeat("notes\n", 100)})
			check(t, os.Symlink(p.outside, p.path("link")))
			for _, ending := range []string{" -- true", " --background"} {
				p.wantRefusal(p.command(binary, strings.Fields("mount "+c.flags+ending)...), c.want)
			}
		})
	}
}

func TestBadInput_AnotherProgramsDatabaseIsLeftAlone(t *testing.T) {
	t.Parallel()
	p := standardProject(t, nil).onSQLite()
	db, err := sql.Open("sqlite3", p.path("other.db"))
	check(t, err)
	_, err = db.Exec("CREATE TABLE notes (text TEXT)")
	check(t, err)
	check(t, db.Close())
	p.wantRefusal(p.command(binary, "mount", "--db", "other.db", "--", "true"), "other.db", "not a ghostfs database")
}

func TestBadInput_SecondDaemonIsRefused(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"flows/f.json": oldText})
	p.mount()
	for _, flags := range []string{"", "--db ../outside/other.db", "--at ../outside/live", "--read-only"} {
		p.wantRefusal(p.command(binary, strings.Fields("mount "+flags+" -- true")...), "already", "ghostfs unmount")
	}
	p.write("flows/f.json", newText)
	p.wantEvents("updated flows/f.json")
}

func TestBadInput_AddressInUseIsRefused(t *testing.T) {
	t.Parallel()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	defer listener.Close()
	p := standardProject(t, nil)
	p.wantRefusal(p.command(binary, "mount", "--listen", listener.Addr().String(), "--", "true"), "--listen", "in use")
}

func TestBadInput_MachineThatCannotMountIsExplained(t *testing.T) {
	for name, c := range map[string]struct{ prefix, want string }{
		"no device":                    {"", "/dev/fuse is missing"},
		"no permission for the device": {"mknod -m 600 /dev/fuse c 10 229; " + asNobody, "no permission to open /dev/fuse"},
		"no permission for the folder": {"mknod -m 666 /dev/fuse c 10 229; " + asNobody, "no permission to mount at"},
		"no capability":                {"mknod /dev/fuse c 10 229; setpriv --bounding-set -sys_admin --inh-caps -sys_admin ", "SYS_ADMIN"},
	} {
		t.Run(name, func(t *testing.T) {
			p := standardProject(t, nil)
			p.wantRefusal(p.isolated(privateDev+c.prefix+"ghostfs mount -- true"), c.want)
		})
	}
}
