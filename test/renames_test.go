package test

import (
	"fmt"
	"strings"
	"testing"
)

const fiveLines = "one\ntwo\nthree\nfour\nfive\n"

func TestRenames_ASyncFollowsThemAndTheDeployLeavesNothingPending(t *testing.T) {
	t.Parallel()
	both := strings.NewReplacer("one", "live", "five", "git").Replace(fiveLines)
	for name, c := range map[string]struct{ live, git, at string }{
		"in git":            {`sed -i s/one/live/ all/d/a`, `git mv all/d/a all/d/b; sed -i s/five/git/ all/d/b`, "all/d/b"},
		"live":              {`mv all/d/a all/b; sed -i s/one/live/ all/b`, `sed -i s/five/git/ all/d/a`, "all/b"},
		"to another root":   {`sed -i s/one/live/ all/d/a`, `git mv all/d/a flows/a.json; sed -i s/five/git/ flows/a.json`, "flows/a.json"},
		"a folder in git":   {`printf "$1" > all/d/new`, `git mv all/d all/e; echo six >> all/e/a`, "all/e/new"},
		"a folder live":     {`mv all/d all/e`, `printf "$1" > all/d/new`, "all/e/new"},
		"on both, the same": {`mv all/d/a all/b; sed -i s/one/live/ all/b`, `git mv all/d/a all/b; sed -i s/five/git/ all/b`, "all/b"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			server, checkout, d := serverAndCheckout(t, files{"all/d/a": fiveLines, "all/k": "k", "all/l": "l", "flows/k.json": "{}"})
			server.sh(c.live, both)
			checkout.sh(c.git+`; git add -A; git commit -qm Local`, both)
			// The commit is of an earlier sync, and still has to have every file.
			checkout.run("sync", d.url)
			checkout.run("sync", d.url, "--commit")
			equal(t, "the file", checkout.read(c.at), both)
			equal(t, "what is left uncommitted", checkout.sh(`git status --porcelain`), "")
			equal(t, "a further sync", checkout.run("sync", d.url), "Nothing to sync.\n")

			server.run("deploy", "--from", checkout.dir)
			equal(t, "pending and alert", server.read(".ghost/pending")+server.read(".ghost/alert"), "")
			equal(t, "the live file", server.read(c.at), both)
		})
	}
}

func TestRenames_ContradictingOnesAreConflictsThatPreferSettles(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ live, git, source, liveSide string }{
		"apart":           {`ghostfs cat all/a | ghostfs put all/x; ghostfs rm all/a`, `mv all/a all/y`, "y", "x"},
		"deleted in git":  {`ghostfs cat all/a | ghostfs put all/x; ghostfs rm all/a`, `rm all/a`, "", "x"},
		"deleted on live": {`ghostfs rm all/a`, `mv all/a all/y`, "y", ""},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			for _, command := range []string{"sync", "deploy"} {
				for side, want := range map[string]string{"source": c.source, "live": c.liveSide} {
					p := standardProject(t, files{"all/a": fiveLines}).onSQLite()
					p.sh(`ghostfs reload; ` + c.live + "; " + c.git)
					contains(t, command, p.try(command).stdout, "renamed it to")
					p.run(command, "--prefer", side)
					equal(t, command+" for "+side, strings.TrimSpace(p.sh(`ghostfs ls | cut -c5-`)), want)
				}
			}
		})
	}
}

func TestRenames_ADeployCarriesTheEditAndASyncThenTakesIt(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"all/a": fiveLines})
	p.mount()
	p.sh(`chmod 600 all/a; sed -i s/one/live/ all/a; ghostfs deploy -- mv all/a all/b`)
	p.wantEvents("updated all/b")
	equal(t, "its mode", p.modes("all/b"), "600")
	equal(t, "the alert", p.read(".ghost/alert"), "")
	p.run("sync")
	contains(t, "the source", readFile(t, p.source("all/b")), "live")
}

func TestRenames_ASyncThatIsKilledCanRunAgain(t *testing.T) {
	t.Parallel()
	server, checkout, d := serverAndCheckout(t, files{"all/a": fiveLines, "all/b": strings.ToUpper(fiveLines), "all/c": "red\ngreen\n"})
	server.sh(`printf 'all\nnew\nfive\n' > all/a; mv all/b all/y; mv all/c all/z`)
	checkout.sh(`git mv all/a all/x; echo SIX >> all/b; git commit -qam Local`)
	checkout.run("sync", d.url)
	const state = `grep -r -v '^# Synced' all | grep -v '# Moved' | sort`
	want := checkout.sh(state)
	for nth := 1; ; nth++ {
		checkout.sh(`git reset -q --hard; git clean -qfd all`)
		killed := checkout.exec(checkout.command("strace", "-f", "-qq", "-o", "/dev/null", "-e", "trace=fsync",
			"-e", fmt.Sprint("inject=fsync:signal=KILL:when=", nth), binary, "sync", d.url))
		checkout.run("sync", d.url)
		equal(t, fmt.Sprint("the sources after a kill at fsync ", nth), checkout.sh(state), want)
		if killed.status == 0 {
			equal(t, "a kill has happened", nth > 1, true)
			return
		}
	}
}

func TestRenames_AnEditThatADeployHasCarriedCanStillBeTakenBack(t *testing.T) {
	t.Parallel()
	m := newTeam(t)
	m.dev.sh(`git mv flows/main.json flows/new.json; git commit -qm Rename; git push -q`)
	m.server.sh(`sed -i s/one/live/ flows/main.json`)
	m.dev.run("sync", m.daemon.url, "--commit")
	m.server.sh(`sed -i s/two/later/ flows/main.json; ghostfs deploy -- git pull -q; sed -i s/live/one/ flows/new.json`)
	m.dev.run("sync", m.daemon.url, "--push")
	m.server.run("deploy", "--", "git", "pull", "-q")
	equal(t, "the flow", m.server.read("flows/new.json"), strings.Replace(twoNodes, "two", "later", 1))
	equal(t, "pending and alert", m.server.read(".ghost/pending")+m.server.read(".ghost/alert"), "")
	m.server.run("check")
}

func TestRenames_ALikeFileIsNoRenameWhereGitSaysOtherwise(t *testing.T) {
	t.Parallel()
	for name, script := range map[string]string{
		"a branch that never had the file": `git mv all/a all/like; git commit -q --amend -m Start`,
		"a copy that git does not track":   `cp all/a all/like; git rm -q all/a; git commit -qm Delete`,
	} {
		server, checkout, d := serverAndCheckout(t, files{"all/a": fiveLines})
		checkout.sh(script)
		server.sh(`sed -i s/one/live/ all/a`)
		contains(t, name, checkout.try("sync", d.url, "--commit").stdout, "conflict  all/a")
	}
}

func TestRenames_OnlyTakesBothNames(t *testing.T) {
	t.Parallel()
	server, checkout, d := serverAndCheckout(t, files{"all/a": fiveLines})
	server.sh(`mv all/a all/b; echo other > all/c`)
	for _, name := range []string{"all/a", "all/b"} {
		contains(t, name, checkout.run("sync", d.url, "--dry-run", "--only", name), "deleted   all/a\nwritten   all/b\nWould sync 2")
	}
}

func TestRenames_AWithdrawnEditIsNamedAlsoWhereItWasMerged(t *testing.T) {
	t.Parallel()
	server, checkout, d := serverAndCheckout(t, files{"all/a": fiveLines})
	checkout.sh(`git mv all/a all/b; sed -i s/five/git/ all/b`)
	server.sh(`sed -i s/one/live/ all/a`)
	checkout.run("sync", d.url)
	server.run("revert", "all/a")
	contains(t, "while it has the edit", checkout.run("sync", d.url), "withdrawn  all/a")
	checkout.sh(`sed -i s/live/one/ all/b`)
	equal(t, "once that is undone", checkout.run("sync", d.url), "Nothing to sync.\n")
}
