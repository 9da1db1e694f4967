package test

import (
	"errors"
	"os"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/ghostfs/ghostfs/test/dbtest"
)

const defaultDatabase = ".ghost-data/ghost.db"

// fsynced saves a file as a careful editor does.
func (p *project) fsynced(name, content string) error {
	file, err := os.OpenFile(p.path(name), os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o644)
	if err != nil {
		return err
	}
	_, err = file.WriteString(content)
	return errors.Join(err, file.Sync(), file.Close())
}

// wantDoctor checks that doctor exits with that status, and says something.
func (p *project) wantDoctor(status int, phrase string, args ...string) {
	p.t.Helper()
	result := p.try(append([]string{"doctor"}, args...)...)
	equal(p.t, "doctor's status", result.status, status)
	contains(p.t, "doctor's findings", result.stdout, phrase)
}

func TestMisplaced_ADeletedDatabaseIsWrittenBackWhole(t *testing.T) {
	t.Parallel()
	for name, accident := range map[string]string{
		"the folder":        `git init -q; git add -A; git clean -fdxq 2> /dev/null || true`,
		"the file":          `rm ` + defaultDatabase,
		"the side files":    `rm ` + defaultDatabase + `-*`,
		"again and again":   `for i in 1 2 3; do rm -r .ghost-data || true; echo $i > all/busy; ghostfs ls > /dev/null; done`,
		"before it is read": `rm -r .ghost-data; test "$(ghostfs cat flows/a.json)" = before`,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p := standardProject(t, files{"flows/a.json": "source", "all/b": "source"}).onSQLite()
			d := p.mount()
			reader := p.mount("--read-only", "--at", p.outside+"/copy")
			p.write("flows/a.json", "before")
			p.run("token", "create", "editor")
			p.sh(accident)
			check(t, p.fsynced("all/b", "after"))
			eventually(t, "the other daemon follows", func() bool { return readFile(t, p.outside+"/copy/all/b") == "after" })
			contains(t, "the alert", p.read(".ghost/alert"), "wrote it back")
			p.wantDoctor(0, "wrote it back")
			equal(t, "daemons", len(p.status().Daemons), 2)
			d.kill()
			reader.stop()

			p.mount()
			equal(t, "the edits", p.read("flows/a.json")+" "+p.read("all/b"), "before after")
			contains(t, "the tokens", p.run("token", "list"), "editor")
			equal(t, "the modes", p.sh(`stat -c %a .ghost-data `+defaultDatabase+`; cat .ghost-data/.gitignore`), "700\n600\n*\n")
			p.run("check")
			p.run("reload", "--dismiss")
			equal(t, "the dismissed alert has it", strings.Contains(p.read(".ghost/alert"), "wrote it back"), false)
		})
	}
}

func TestMisplaced_AnIdleDaemonWritesBackByItself(t *testing.T) {
	t.Parallel()
	p := standardProject(t, nil).onSQLite()
	d := p.mount()
	p.write("all/a", "edit")
	check(t, os.RemoveAll(p.path(".ghost-data")))
	eventually(t, "the log says so", func() bool { return strings.Contains(d.log(), "written back") })
	d.kill()
	p.run("unmount")
	equal(t, "the edit", p.run("cat", "all/a"), "edit")
}

func TestMisplaced_AReplacedDatabaseRefusesSavesAndBothStayWhole(t *testing.T) {
	t.Parallel()
	for name, accident := range map[string]struct {
		replace string
		isKept  bool
	}{
		"moved over":             {`mv ~/backup.db ` + defaultDatabase, true},
		"removed and copied":     {`cp ~/backup.db ~/new; mkdir ~/data; mv ~/new ~/data/ghost.db; mv .ghost-data ~/old; mv ~/data .ghost-data; rm -r ~/old`, false},
		"copied over":            {`cp ~/backup.db ` + defaultDatabase, false},
		"copied over by its own": {`cp ~/earlier.db ` + defaultDatabase, false},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p := standardProject(t, files{"all/a": "source"}).onSQLite()
			p.put("all/a", "backed up")
			p.sh(`ghostfs backup ~/backup.db; cp ` + defaultDatabase + ` ~/earlier.db`)
			d := p.listening("mount")
			p.write("all/a", "later")
			p.write("all/large", strings.Repeat("a later file\n", 50_000))
			p.pending()
			// The checkpoints of those saves would write into the copy while it is being made.
			p.run("gc", "--keep", "1h")
			p.sh(accident.replace)

			wantErrno(t, "a save", p.fsynced("all/a", "refused"), syscall.EROFS)
			contains(t, "the alert", p.read(".ghost/alert"), "saves are refused")
			contains(t, "the health", d.api("").want(503, "GET", "/healthz", ""), "moved or replaced")
			equal(t, "status --check", p.try("status", "--check").status, 1)
			p.wantDoctor(1, "Start the daemon again")
			d.stop()
			p.run("check")
			equal(t, "the new database", p.run("cat", "all/a"), "backed up")
			if !accident.isKept {
				return
			}
			kept := regexp.MustCompile("--db (\\S+)`").FindStringSubmatch(strings.Join(p.status().Alert, "\n"))[1]
			p.run("check", "--db", kept)
			p.run("sync", "--db", kept)
			equal(t, "the source", p.read("all/a"), "later")
		})
	}
}

func TestMisplaced_AMovedDatabaseRefusesSavesUntilItIsBack(t *testing.T) {
	t.Parallel()
	for name, moved := range map[string]string{"the file": defaultDatabase, "the folder": ".ghost-data"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p := standardProject(t, files{"all/a": "source", "all/unread": "unread"}).onSQLite()
			p.mount()
			p.write("all/a", "before")
			p.pending()
			p.sh(`mv "$1" ~/moved`, moved)
			wantErrno(t, "a save", p.fsynced("all/a", "refused"), syscall.EROFS)
			equal(t, "a read", p.read("all/unread"), "unread")
			contains(t, "the alert", p.read(".ghost/alert"), "was moved to "+p.outside+"/moved")
			contains(t, "a command", p.try("status").stderr, "was moved to")
			p.wantDoctor(1, "Move it back")
			equal(t, "a second database", p.sh(`ls `+defaultDatabase+` 2> /dev/null || true`), "")
			if name == "the file" {
				equal(t, "a copy of the file alone", p.sh(`cp ~/moved ~/copy.db; ghostfs cat --db ~/copy.db all/a`), "before")
			}
			p.sh(`mv ~/moved "$1"`, moved)
			check(t, p.fsynced("all/a", "after"))
			equal(t, "the history", strings.Count(p.run("log", "all/a"), "pending"), 2)
			p.run("check")
		})
	}
}

func TestMisplaced_NoCommandMakesASecondDatabaseBesideADaemon(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"all/a": "source"}).onSQLite()
	p.mount("--db", p.outside+"/ghost.db")
	p.write("all/a", "edit")
	for _, command := range [][]string{{"status"}, {"sync"}, {"serve", "--listen", "127.0.0.1:0"}, {"mount", "--read-only", "--at", p.outside + "/at"}} {
		for _, typo := range []string{p.outside + "/gost.db", dbtest.NewPostgres(t)} {
			result := p.try(append(command, "--db", typo)...)
			equal(t, command[0]+"'s status", result.status, 1)
			contains(t, command[0]+"'s error", result.stderr, "running already, with its edits in "+p.outside+"/ghost.db")
		}
	}
	p.mount("--read-only", "--at", p.outside+"/at")
	equal(t, "a second daemon without --db", readFile(t, p.outside+"/at/all/a"), "edit")
	equal(t, "databases", p.sh(`find . ~ -xdev -name '*.db'`), p.outside+"/ghost.db\n")
}

func TestMisplaced_CommandsSayThatTheyHaveMadeADatabase(t *testing.T) {
	t.Parallel()
	for _, command := range []string{"status", "sync", "diff", "log"} {
		p := standardProject(t, files{"all/a": "source"})
		contains(t, "the first "+command, p.try(command).stderr, "created a new database")
		equal(t, "the second "+command, p.try(command).stderr, "")
	}
}

func TestMisplaced_AHardLinkInABackupDoesNotHinderTheWriteBack(t *testing.T) {
	t.Parallel()
	p := standardProject(t, nil).onSQLite()
	p.mount()
	p.sh(`printf edit > all/a; ln ` + defaultDatabase + ` ~/linked.db; rm -r .ghost-data`)
	check(t, p.fsynced("all/b", "later"))
	equal(t, "the files", p.run("ls", "all"), "all/a\nall/b\n")
}

func TestMisplaced_TheKeptCopyIsWrittenAgainIfItsFolderGoes(t *testing.T) {
	t.Parallel()
	p := standardProject(t, nil).onSQLite()
	p.mount()
	p.sh(`ghostfs backup ~/backup.db; printf edit > all/a; cat .ghost/pending; mv ~/backup.db ` + defaultDatabase)
	contains(t, "the alert", p.read(".ghost/alert"), "is kept as")
	check(t, os.Rename(p.path(".ghost-data"), p.outside+"/gone"))
	kept := regexp.MustCompile(`is kept as (\S+)\. `).FindStringSubmatch(p.read(".ghost/alert"))[1]
	equal(t, "the edit", p.run("cat", "--db", kept, "all/a"), "edit")
}

func TestMisplaced_ADaemonThatCannotWriteBackRescuesTheDatabaseWhenItStops(t *testing.T) {
	t.Parallel()
	p := standardProject(t, nil).onSQLite()
	p.sh(`mkdir -p ~/outer/data ~/tmp`)
	p.env = append(p.env, "TMPDIR="+p.outside+"/tmp")
	d := p.mount("--db", p.outside+"/outer/data/ghost.db")
	p.write("all/a", "edit")
	resume := d.suspend()
	check(t, os.RemoveAll(p.outside+"/outer"))
	writeFiles(t, p.outside, files{"outer": "in the way"})
	resume()
	wantErrno(t, "a save", p.fsynced("all/a", "refused"), syscall.EROFS)
	check(t, d.cmd.Process.Signal(syscall.SIGTERM))
	equal(t, "the daemon's status", d.wait(), 1)
	rescued := regexp.MustCompile(`only copy is (\S+);`).FindStringSubmatch(d.log())[1]
	equal(t, "the edit", p.run("cat", "--db", rescued, "all/a"), "edit")
}
