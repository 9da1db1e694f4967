package test

import (
	"crypto/sha256"
	"fmt"
	"os"
	"strings"
	"testing"
)

func (p *project) hook(name, script string) {
	check(p.t, os.WriteFile(p.path(".git/hooks/"+name), []byte("#!/bin/sh -e\n"+script+"\n"), 0o755))
}

// committed returns a project in a checkout, whose database has the sources.
func committed(t *testing.T, content files) *project {
	p := standardProject(t, content).onSQLite()
	p.sh(gitSetup + `; ghostfs reload`)
	return p
}

func TestSyncGit_IgnoredFilesAreNamedAndTheirIDsStayOut(t *testing.T) {
	t.Parallel()
	for _, flag := range []string{"--commit", "--json=false"} {
		p := committed(t, files{".gitignore": "*_cred.json\n", "flows/a.json": "{}", "flows/old_cred.json": "{}"})
		p.sh(`echo 1 > flows/forced_cred.json; git add -f flows/forced_cred.json; git commit -qm Forced; ghostfs reload`)
		p.sh(`for name in a old_cred :new_cred forced_cred; do echo '"edit"' | ghostfs put flows/$name.json; done`)
		output := p.run("sync", flag)
		contains(t, "the output", output, "ignored   flows/:new_cred.json")
		contains(t, "the output", output, "ignored   flows/old_cred.json")
		equal(t, "revisions that stay pending", strings.Count(p.run("log"), "pending"), 2)
		equal(t, "the files with the edit", p.sh(`git add -A; git grep --cached -l edit flows`), "flows/a.json\nflows/forced_cred.json\n")
	}
}

func TestSyncGit_ARootThatGitIgnoresIsSyncedAndNotCommitted(t *testing.T) {
	t.Parallel()
	p := committed(t, files{".gitignore": "/all\n", "all/a": "source"})
	p.put("all/a", "edit")
	contains(t, "a commit", p.run("sync", "--commit"), "ignored")
	contains(t, "a plain sync", p.run("sync"), "written")
}

func TestSyncGit_NothingIsCommittedOverASubmodule(t *testing.T) {
	t.Parallel()
	p := committed(t, files{"all/a": "source"})
	p.sh(`git clone -q . ~/lib; rmdir flows; for at in flows all/lib; do git -c protocol.file.allow=always submodule -q add ~/lib $at; done
		git commit -qm Submodules; ghostfs reload`)
	p.sh(`for name in all/a all/lib/b; do echo edit | ghostfs put $name; done`)
	contains(t, "a file in one", p.try("sync", "--commit").stdout, "conflict  all/lib/b: it is in the submodule all/lib")
	p.put("flows/a.json", "{}")
	contains(t, "a root in one", p.try("sync", "--commit").stderr, "root flows is in the submodule flows")
	equal(t, "what was committed", p.sh(`git status --porcelain; git show --format= --name-only`), "all/.ghost-revisions\nall/a\n")
}

func TestSyncGit_TheExecutableBit(t *testing.T) {
	t.Parallel()
	for fileMode, want := range map[string]string{"true": "755 644 755 755 755", "false": "755 644 644 755 755"} {
		p := standardProject(t, files{"all/1-set": "a", "all/2-cleared": "a", "all/3-on-disk": "a", "all/4-in-git": "a"}).onSQLite()
		p.sh(`chmod +x all/2* all/4*;` + gitSetup + `; git config core.fileMode ` + fileMode + `; ghostfs reload; chmod +x all/3*`)
		p.mount("--at", p.outside+"/at")
		p.sh(`cd ~/at/all; chmod +x 1*; chmod -x 2*; for name in * 5-new; do echo edit >> $name; done; chmod +x 5*`)
		p.run("sync", "--commit")
		equal(t, "the modes with core.fileMode "+fileMode, p.sh(`git ls-tree HEAD all/[1-5]* | cut -c4-6 | xargs`), want+"\n")
		equal(t, "what is left uncommitted", p.sh(`git status --porcelain`), "")
	}
}

func TestSyncGit_WhatAHookFormatsIsKept(t *testing.T) {
	t.Parallel()
	for name, hook := range map[string]string{
		"and adds":  `sed -i 's/  */ /g' all/a; git add all/a`,
		"and fails": `if grep -q '  ' all/a; then sed -i 's/  */ /g' all/a; exit 1; fi`,
	} {
		p := committed(t, files{"all/a": "source\n"})
		p.hook("pre-commit", hook)
		p.put("all/a", "an    edit\n")
		p.run("sync", "--commit")
		equal(t, name, p.sh(`git show HEAD:all/a; ghostfs cat all/a; git status --porcelain`), "an edit\nan edit\n")
		equal(t, "the alert", len(p.status().Alert), 0)
	}
}

func TestSyncGit_NoIDIsCommittedWithoutItsFile(t *testing.T) {
	t.Parallel()
	server, checkout, d := serverAndCheckout(t, files{"all/a": "source"})
	server.sh(`echo edit > all/a; echo new > all/b`)
	for _, hook := range []string{`git rm -q --cached all/b`, `git reset -q HEAD all/a`} {
		checkout.hook("pre-commit", hook)
		contains(t, "the error", checkout.try("sync", d.url, "--commit").stderr, "a hook has taken all/")
		equal(t, "the commits", checkout.sh(`git log --format=%s`), "Start\n")
	}
}

func TestSyncGit_OnlyAndMessage(t *testing.T) {
	t.Parallel()
	server, checkout, d := serverAndCheckout(t, files{"all/a": "source", "all/d/b": "source"})
	server.sh(`for name in all/a all/d/b flows/c.json; do echo 1 > $name; done`)
	checkout.sh(`cd all; ghostfs sync "$1" --only d --only ../flows -m "Reword the greeting"`, d.url)
	equal(t, "the commit", checkout.sh(`git show --format=%s --name-only; git status --porcelain`),
		"Reword the greeting\n\nall/.ghost-revisions\nall/d/b\nflows/.ghost-revisions\nflows/c.json\n")
	contains(t, "a path in no root", checkout.try("sync", d.url, "--only", "nowhere").stderr, "in no root")
	checkout.write("all/a", "2\n")
	contains(t, "--prefer source", checkout.run("sync", d.url, "--dry-run", "--prefer", "source"), "kept      all/a")
	checkout.run("sync", d.url, "--prefer", "live")
	equal(t, "--prefer live", checkout.read("all/a"), "1\n")
}

func TestSyncGit_RootLeavesNoFileOfItsOwnInAUsersRepository(t *testing.T) {
	t.Parallel()
	for name, trust := range map[string]string{"as the owner": ``, "as root": `git config --global safe.directory '*'`} {
		p := newProject(t, files{"flows/a.json": "{}"}).onSQLite()
		p.sh(gitSetup + `; git init -q --bare ~/remote; git remote add origin ~/remote; git push -qu origin HEAD; git config --remove-section user
			git config --global user.name Root; git config --global user.email root@example.invalid; chown -R nobody . ~/remote
			` + trust)
		p.sh(`ghostfs init; echo 1 | ghostfs put flows/d/b.json; ghostfs sync --commit; echo 2 | ghostfs put flows/e/b.json; ghostfs sync --push`)
		equal(t, name, p.sh(`find . -user root`), "")
		equal(t, "the commits", p.sh(`git -c safe.directory='*' -C ~/remote log --all --oneline | wc -l`), "3\n")
	}
}

func pointerTo(content string) string {
	return fmt.Sprintf("version https://git-lfs.github.com/spec/v1\noid sha256:%x\nsize %d\n", sha256.Sum256([]byte(content)), len(content))
}

func TestLFS_APointerStandsForWhatItNames(t *testing.T) {
	t.Parallel()
	server, checkout, d := serverAndCheckout(t, files{"all/edited": "a\n", "all/deleted": "b\n", "all/both": "c\n"})
	writeFiles(t, checkout.dir, files{"all/edited": pointerTo("a\n"), "all/deleted": pointerTo("b\n"), "all/both": pointerTo("other\n")})
	server.sh(`echo live | tee all/edited > all/both; rm all/deleted`)
	contains(t, "the output", checkout.try("sync", d.url).stdout, "all/both: both sides changed it, and the source is a Git LFS pointer")
	equal(t, "the sources", checkout.sh(`ls all; cat all/edited`), "both\nedited\nlive\n")
}

func TestLFS_APointerNeverReplacesLiveContentUnnoticed(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"all/same": "a", "all/edited": "b", "all/unknown": "c", "all/wrong-size": "a"})
	p.run("reload")
	p.put("all/edited", "edit")
	writeFiles(t, p.dir, files{
		"all/same": pointerTo("a"), "all/edited": pointerTo("b"), "all/unknown": pointerTo("new"),
		"all/wrong-size": strings.Replace(pointerTo("c"), "size 1", "size 2", 1),
	})
	contains(t, "a deploy", p.try("deploy").stderr, "conflicts in all/unknown, all/wrong-size")
	p.run("revert", "all/edited")
	p.run("reload")
	equal(t, "the live files", p.sh(`for name in same edited unknown; do ghostfs cat all/$name; done`), "abc")
	equal(t, "the alert's lines", strings.Count(strings.Join(p.status().Alert, "\n"), "is only a Git LFS pointer"), 2)
}

func TestLFS_WithGitLFSItself(t *testing.T) {
	t.Parallel()
	m := newTeam(t)
	for _, p := range []*project{m.server, m.dev} {
		p.sh(`git lfs install`)
	}
	m.dev.sh(`git lfs track 'flows/*.big.json'; echo '"first"' > flows/a.big.json; git add -A; git commit -qm LFS; git push -q`)
	m.server.sh(`git pull -q; ghostfs reload`)
	equal(t, "pending after a pull under the mount", m.server.read(".ghost/pending"), "")
	m.server.write("flows/a.big.json", `"edit"`)
	m.dev.run("sync", m.daemon.url, "--push")
	equal(t, "what was pushed", m.onRemote("show main:flows/a.big.json"), pointerTo(`"edit"`))
	equal(t, "what a colleague gets", m.dev.sh(`cd ~/colleague; git pull -q; cat flows/a.big.json`), `"edit"`)

	m.server.run("deploy", "--", "git", "pull", "-q")
	m.dev.sh(`echo '"third"' > flows/a.big.json; git commit -qam Third; git push -q`)
	m.server.sh(`GIT_LFS_SKIP_SMUDGE=1 git pull -q; ghostfs reload`)
	contains(t, "the alert", m.server.read(".ghost/alert"), "flows/a.big.json has lost")
}

func TestSync_ARevertMeanwhileIsNotImportedAgain(t *testing.T) {
	t.Parallel()
	p := committed(t, files{"flows/merged.json": twoNodes, "all/written": "source", "all/deleted": "source"})
	p.sh(`sed s/one/live/ flows/merged.json | ghostfs put flows/merged.json; sed -i s/two/local/ flows/merged.json
		ghostfs rm all/deleted; for name in written created other; do printf edit | ghostfs put all/$name; done`)
	// The sync asks git about its files after it has read them, and before it writes any.
	writeFiles(t, p.outside, files{"bin/git": fmt.Sprintf(`#!/bin/sh
		case "$*" in *check-ignore*) ghostfs revert flows all/written all/created all/deleted >&2 ;; esac; exec %s "$@"`, strings.TrimSpace(p.sh(`command -v git`)))})
	equal(t, "the output", p.sh(`chmod +x ~/bin/git; PATH=~/bin:$PATH ghostfs sync | head -1`), "written   all/other\n")
	equal(t, "the live files", p.sh(`ghostfs ls all; ghostfs cat all/written`), "all/deleted\nall/other\nall/written\nsource")
	equal(t, "the merged one", p.run("cat", "flows/merged.json"), strings.Replace(twoNodes, "two", "local", 1))

	p.put("all/written", "edit")
	p.hook("pre-commit", `ghostfs revert all/written 2> ~/said || true`)
	p.run("sync")
	p.sh(`git add -A; git commit -q --no-verify -m Synced; printf late | ghostfs put all/written; ghostfs sync --commit`)
	contains(t, "a revert that comes too late", readFile(t, p.outside+"/said"), "a sync has just taken its edits")
}

func TestSync_EditsThatCancelOutNeverBringADeletedFileBack(t *testing.T) {
	t.Parallel()
	p := committed(t, files{"all/same": "source", "all/changed": "source", "all/k": "", "all/l": "", "all/m": ""})
	p.sh(`for name in same changed; do ghostfs rm all/$name; printf source | ghostfs put all/$name; done; printf edit | ghostfs put all/changed
		git rm -q all/same all/changed; git commit -qm Delete`)
	contains(t, "the output", p.try("sync").stdout, "conflict  all/changed: it was edited live, and deleted in the sources\nkept      all/same\n")
	equal(t, "the sources", p.sh(`ls all`), "k\nl\nm\n")
}
