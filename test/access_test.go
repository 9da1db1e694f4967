package test

import (
	"os"
	"strings"
	"testing"
)

// wantDenied runs each script as another user.
func (p *project) wantDenied(scripts ...string) {
	p.t.Helper()
	for _, script := range scripts {
		output := p.sh(`! `+asNobody+`sh -ec "$1" 2>&1`, script)
		if !strings.Contains(strings.ToLower(output), "permission denied") && !strings.Contains(output, "not permitted") {
			p.t.Errorf("%s: %s", script, output)
		}
	}
}

func TestAccess_PrivateContentHasNoSideDoor(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"all/private/f": oldText})
	p.sh(`chmod 700 all/private`)
	p.mount("--allow-other")
	id := p.put("all/private/f", "secret")
	p.run("backup", p.outside+"/backup.db")
	past := []string{"cat .ghost/diff", "cat .ghost/at/" + id + "/all/private/f", "ls .ghost/history/all/private/f"}
	p.sh(strings.Join(past, ";")) // so that the kernel has them cached
	p.wantDenied(past...)
	p.wantDenied("cat all/private/f", "cat .ghost/pending.json", "cat .ghost/export.json", "cat .ghost/digest.json", "cat .ghost/alert",
		"cat .ghost-data/ghost.db", "cat .ghost-data/ghost.db-wal", "cat .ghost-data/ghost.db-shm", "rm -f .ghost-data/ghost.db",
		"cat ~/backup.db")
	for _, command := range []string{"cat all/private/f", "rm all/private/f", "unmount"} {
		equal(t, "the output of "+command, strings.Contains(p.sh(asNobody+`ghostfs `+command+` 2>&1 || true`), "secret"), false)
	}
	equal(t, "content", p.read("all/private/f"), "secret")

	p.sh(`echo public > all/private/f; chmod 755 all/private`)
	contains(t, "the export", p.sh(asNobody+`cat .ghost/export.json`), "public")
	p.wantDenied(past...)
}

func TestAccess_OthersCannotTakeOverAFile(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"all/f": oldText, "all/sticky/f": oldText})
	p.sh(`chmod 1777 all/sticky`)
	p.mount("--allow-other")
	p.wantDenied("chmod 666 all/f", "chown 65534 all/f", "touch all/f", "rm -f all/f", "mv all/f all/sticky/g", "mkdir all/new",
		"rm -f all/sticky/f", "mv all/sticky/f all/sticky/f~", "echo x > all/sticky/t.tmp; mv -f all/sticky/t.tmp all/sticky/f")
	p.wantEvents()
}

func TestAccess_SymlinkLendsNobodyTheDaemonsRights(t *testing.T) {
	t.Parallel()
	p := standardProject(t, nil)
	writeFiles(t, p.outside, files{"private/f": "secret"})
	p.sh(`chmod 700 ~/private; chmod 777 all`)
	p.mount("--allow-other")
	p.sh(asNobody + `sh -ec 'ln -s ~/private/f all/file; ln -s ~/private all/folder; mkdir all/d; echo x > all/d/f'`)
	p.wantDenied("cat all/file", "echo x > all/file", "cat all/folder/f", "echo x > all/folder/g")

	// The folder of a pending file is a link on the disk below, where the daemon reads and writes.
	check(t, os.Symlink(p.outside+"/private", p.source("all/d")))
	p.sh(asNobody + `sh -c 'echo x > all/d/n.tmp' 2>&1 || true`)
	equal(t, "the pending file", p.sh(asNobody+`cat all/d/f`), "x\n")
	p.try("reload")
	p.try("sync")
	sameFiles(t, "the private folder", readFiles(t, p.outside+"/private"), files{"f": "secret"})
	equal(t, "a view has the secret", strings.Contains(p.sh(`cat .ghost/digest.json .ghost/diff; grep -r . .ghost/history`), "secret"), false)
}
