package test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"
)

const oldText, newText = "old text\n", "new text\n"

// tool saves the file at path, which is named f.json.
type tool func(p *project, path string)

// script is a tool that runs in the file's folder. $HOME/f.json has the new text.
func script(text string) tool {
	return func(p *project, path string) {
		p.t.Helper()
		p.sh(`cd "$1"; `+text, filepath.Dir(path))
	}
}

// inEachRoot runs a test on a mounted f.json, in a root that tracks some names and in one that tracks all. The latter
// has it again with a daemon that cannot see its callers.
func inEachRoot(t *testing.T, test func(t *testing.T, p *project, root string)) {
	for _, c := range []struct {
		root  string
		sight sight
	}{{"flows", sighted}, {"all", sighted}, {"all", ownPIDs}} {
		t.Run(c.root+c.sight.suffix(), func(t *testing.T) {
			t.Parallel()
			p := standardProject(t, files{c.root + "/f.json": oldText})
			p.sight = c.sight
			writeFiles(t, p.outside, files{"f.json": newText})
			p.mount()
			test(t, p, c.root)
		})
	}
}

// wantOneRevision checks all that a save promises. kept names the backups that the tool leaves on purpose.
func wantOneRevision(t *testing.T, save tool, content string, kept ...string) {
	inEachRoot(t, func(t *testing.T, p *project, root string) {
		name := root + "/f.json"
		save(p, p.path(name))
		ids := p.pending()
		if len(ids) != 1 {
			t.Fatalf("want one pending revision, got %+v", p.revisions())
		}
		want := []revision{{File: "f.json", ID: ids[0], Author: "root", Event: "updated"}}
		if got := p.revisions()[root]; !slices.Equal(got, want) {
			t.Errorf("got %+v, want %+v", got, want)
		}
		shown, sources := files{"f.json": content}, files{"f.json": oldText}
		for _, backup := range kept {
			shown[backup], sources[backup] = oldText, oldText
		}
		sameFiles(t, "mount", readFiles(t, p.path(root)), shown)
		sameFiles(t, "disk", readFiles(t, p.source(root)), sources)
		equal(t, "mode", lstat(t, p.path(name)).Mode&0o777, 0o644)
		equal(t, "stored content", p.run("cat", name), content)

		// Stopping seals whatever was still staged, so a late revision would show now.
		p.run("unmount")
		if pending := p.status().Pending; len(pending) != 1 || !slices.Equal(pending[0].Revisions, ids) {
			t.Errorf("after unmounting, pending is %+v, want only %v", pending, ids)
		}
	})
}

// vim and emacs make no backup in the temporary folder unless they are told to.
const (
	vim   = `vim -u NONE -i NONE -N -es --cmd 'set backupskip= writebackup updatecount=200 directory=.' `
	emacs = `emacs -Q --batch --eval '(setq make-backup-files t backup-enable-predicate (lambda (_) t))' `
	git   = `git -c user.name=t -c user.email=t@example.com -c safe.directory='*' --git-dir="$HOME/git" `
)

func TestSave_RealToolGivesOneRevision(t *testing.T) {
	t.Parallel()
	for name, text := range map[string]string{
		"vim":             vim + `-c 'set swapfile' -c '%s/old/new/' -c wq f.json`,
		"vim by renaming": vim + `-c 'set backupcopy=no' -c '%s/old/new/' -c wq f.json`,
		"vim by copying":  vim + `-c 'set backupcopy=yes' -c '%s/old/new/' -c wq f.json`,
		"sed":             `sed -i s/old/new/ f.json`,
		"perl":            `perl -i -pe s/old/new/ f.json`,
		"rsync":           `rsync -aI ~/f.json f.json`,
		"rsync in place":  `rsync -I --inplace ~/f.json f.json`,
		"cp":              `cp ~/f.json f.json`,
		"cp -a":           `cp -a ~/f.json f.json`,
		"mv":              `mv ~/f.json f.json`,
		"install":         `install -m 644 ~/f.json f.json`,
		"tar":             `tar -C ~ -cf ~/f.tar f.json; tar -xf ~/f.tar`,
		"git checkout": `(cd; ` + git + `--work-tree=. init -q; ` + git + `--work-tree=. add f.json; ` + git + `commit -qm new); ` +
			git + `--work-tree=. checkout -q HEAD -- f.json`,
		"node":              `node -e 'fs.writeFileSync("f.json", "new text\n")'`,
		"shell redirection": `echo new text > f.json`,
		"shell group":       `{ printf 'new '; /bin/echo -n te; echo xt; } > f.json`,
		"bash group":        `bash -c '{ printf "new "; /bin/echo -n te; echo xt; } > f.json'`,
		"redirected child":  `cat ~/f.json > f.json`,
		"mktemp and mv":     `t=$(mktemp -p .); cat ~/f.json > $t; chmod 644 $t; mv $t f.json`,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			wantOneRevision(t, script(text), newText)
		})
	}
}

func TestSave_EmacsGivesOneRevisionAndKeepsItsBackup(t *testing.T) {
	t.Parallel()
	edit := `f.json --eval '(progn (auto-save-mode 1) (delete-char 3) (insert "new") (do-auto-save) (save-buffer))'`
	wantOneRevision(t, script(emacs+edit), newText, "f.json~")
}

func TestSave_TruncatingAloneGivesOneRevision(t *testing.T) {
	t.Parallel()
	for name, save := range map[string]tool{
		"redirection": script(`: > f.json`),
		"ftruncate":   script(`truncate -s 0 f.json`),
		"truncate":    func(p *project, path string) { check(p.t, os.Truncate(path, 0)) },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			wantOneRevision(t, save, "")
		})
	}
}

// writeSynced writes a file the way that careful editors do.
func writeSynced(t *testing.T, path string, flags int, content string) {
	t.Helper()
	file := openFile(t, path, os.O_WRONLY|flags)
	writeString(t, file, content)
	check(t, file.Sync())
	check(t, file.Close())
}

func TestSave_ReplayedEditorGivesOneRevision(t *testing.T) {
	t.Parallel()
	for name, save := range map[string]tool{
		"GIO": func(p *project, path string) {
			probe := openFile(p.t, path, os.O_WRONLY|os.O_CREATE)
			temp := openFile(p.t, filepath.Dir(path)+"/.goutputstream-A1B2C3", os.O_WRONLY|os.O_CREATE|os.O_EXCL)
			check(p.t, probe.Close())
			writeString(p.t, temp, newText)
			check(p.t, temp.Sync())
			check(p.t, os.Rename(temp.Name(), path))
			check(p.t, temp.Close())
		},
		"VS Code": func(p *project, path string) {
			file := openFile(p.t, path, os.O_RDWR)
			check(p.t, file.Truncate(0))
			writeString(p.t, file, newText)
			check(p.t, syscall.Fdatasync(int(file.Fd())))
			check(p.t, file.Close())
		},
		"JetBrains": func(p *project, path string) {
			writeSynced(p.t, path+"~", os.O_CREATE|os.O_EXCL, readFile(p.t, path))
			file := openFile(p.t, path, os.O_WRONLY|os.O_TRUNC|os.O_SYNC)
			writeString(p.t, file, newText[:4])
			writeString(p.t, file, newText[4:])
			check(p.t, file.Close())
			check(p.t, os.Remove(path+"~"))
		},
		"older JetBrains": func(p *project, path string) {
			writeSynced(p.t, path+"___jb_tmp___", os.O_CREATE|os.O_EXCL, newText)
			check(p.t, os.Rename(path, path+"___jb_old___"))
			check(p.t, os.Rename(path+"___jb_tmp___", path))
			check(p.t, os.Remove(path+"___jb_old___"))
		},
		"write-file-atomic": func(p *project, path string) {
			temp := path + ".2750196811"
			writeSynced(p.t, temp, os.O_CREATE|os.O_TRUNC, newText)
			check(p.t, os.Chown(temp, 0, 0))
			check(p.t, os.Chmod(temp, 0o644))
			check(p.t, os.Rename(temp, path))
		},
		"mmap written after close": func(p *project, path string) {
			file := openFile(p.t, path, os.O_RDWR)
			mapped, err := syscall.Mmap(int(file.Fd()), 0, len(oldText), syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_SHARED)
			check(p.t, err)
			check(p.t, file.Close())
			copy(mapped, newText)
			check(p.t, syscall.Munmap(mapped))
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			wantOneRevision(t, save, newText)
		})
	}
}

func TestSave_QuickSavesGiveOneRevisionEach(t *testing.T) {
	t.Parallel()
	const saves = 12
	loop := func(body string) tool { return script(fmt.Sprintf(`for i in $(seq %d); do %s; done`, saves, body)) }
	for name, save := range map[string]tool{
		"shell": loop(`echo $i > f.json`),
		"sed":   loop(`sed -i "s/.*/$i/" f.json`),
		"tar":   loop(`echo $i > ~/f.json; tar -C ~ -c f.json | tar -x`),
		"vim":   script(vim + fmt.Sprintf(`-c 'for i in range(1, %d) | call setline(1, i) | w | endfor' -c q f.json`, saves)),
		"emacs": script(emacs + fmt.Sprintf(`f.json --eval '(dotimes (i %d) (erase-buffer) (insert (format "%%d\n" (1+ i))) (save-buffer))'`, saves)),
		"node":  script(fmt.Sprintf(`node -e 'for (let i = 1; i <= %d; i++) fs.writeFileSync("f.json", i + "\n")'`, saves)),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			inEachRoot(t, func(t *testing.T, p *project, root string) {
				save(p, p.path(root+"/f.json"))
				p.wantEvents(slices.Repeat([]string{"updated " + root + "/f.json"}, saves)...)
				equal(t, "content", p.read(root+"/f.json"), fmt.Sprintln(saves))
			})
		})
	}
}

func TestSave_ConcurrentToolsLoseNothingAndReadersSeeWholeFiles(t *testing.T) {
	t.Parallel()
	inEachRoot(t, func(t *testing.T, p *project, root string) {
		torn := p.sh(`cd $1
			for name in a b c; do echo 0 > $name.json; done
			for name in a b c; do (for i in $(seq 10); do sed -i "s/.*/$i/" $name.json; done) & jobs="$jobs $!"; done
			(for i in $(seq 10); do echo $i | ghostfs put f.json > /dev/null; done) & jobs="$jobs $!"
			for i in $(seq 20); do
				for name in a b c f; do [ "$(grep -c . $name.json)" = 1 ] || echo $name.json; done
				cat ../.ghost/digest.json > /dev/null
			done
			for job in $jobs; do wait $job; done`, root)
		equal(t, "files that were missing or empty", torn, "")
		equal(t, "revisions", len(p.pending()), 3+4*10)
		sameFiles(t, "mount", readFiles(t, p.path(root)), files{"a.json": "10\n", "b.json": "10\n", "c.json": "10\n", "f.json": "10\n"})
	})
}

func TestSave_UnchangedContentGivesNoRevision(t *testing.T) {
	t.Parallel()
	inEachRoot(t, func(t *testing.T, p *project, root string) {
		for _, text := range []string{
			`echo old text > f.json`, `sed -i s/absent/x/ f.json`, vim + `-c 'w!' -c q f.json`, `tar -cf ~/f.tar f.json; tar -xf ~/f.tar`,
			`touch f.json`, `chmod 600 f.json`, `: >> f.json`, `echo x > f.json~; echo x > .f.json.swp; ln -s nobody .#f.json`,
		} {
			script(text)(p, p.path(root+"/f.json"))
			equal(t, "pending after "+text, p.read(".ghost/pending"), "")
		}
	})
}

func TestSave_CreationAndDeletionAreRevisions(t *testing.T) {
	t.Parallel()
	inEachRoot(t, func(t *testing.T, p *project, root string) {
		p.sh(`echo x > $1/g.json; rm $1/f.json`, root)
		p.wantEvents("created "+root+"/g.json", "deleted "+root+"/f.json")
		sameFiles(t, "disk", readFiles(t, p.source(root)), files{"f.json": oldText})
	})
}

func TestSave_OpenFileIsNoRevisionYet(t *testing.T) {
	t.Parallel()
	inEachRoot(t, func(t *testing.T, p *project, root string) {
		file := openFile(t, p.path(root+"/f.json"), os.O_WRONLY|os.O_TRUNC)
		writeString(t, file, "half")
		p.wantEvents()
		equal(t, "stored content", p.run("cat", root+"/f.json"), oldText)
		check(t, file.Close())
		p.wantEvents("updated " + root + "/f.json")
	})
}

func TestSave_TooLargeFailsAndKeepsOldContent(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"ghostfs.toml": "max_file_size = 8192\n" + twoRoots, "flows/f.json": oldText})
	p.mount()
	wantErrno(t, "write", os.WriteFile(p.path("flows/f.json"), []byte(strings.Repeat("x", 20000)), 0o644), syscall.EFBIG)
	p.wantEvents()
	equal(t, "content", p.read("flows/f.json"), oldText)
}

func TestSave_TimeIsThatOfTheWriteOrTheOneSetBeforeClose(t *testing.T) {
	t.Parallel()
	inEachRoot(t, func(t *testing.T, p *project, root string) {
		then := time.Unix(1e9, 5)
		check(t, os.Chtimes(p.outside+"/f.json", then, then))
		p.sh(`cp -a ~/f.json $1`, root)
		equal(t, "time after cp -a", lstat(t, p.path(root+"/f.json")).Mtim, syscall.Timespec{Sec: 1e9, Nsec: 5})
		file := openFile(t, p.path(root+"/f.json"), os.O_WRONLY)
		writeString(t, file, "x")
		written := lstat(t, file.Name()).Mtim
		check(t, file.Close())
		equal(t, "writing changed the time", written.Sec != 1e9, true)
		equal(t, "time after close", lstat(t, file.Name()).Mtim, written)
	})
}
