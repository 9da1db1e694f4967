package test

import (
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"
)

// team is a server, a developer's checkout, and the bare remote that both are clones of.
type team struct {
	server, dev *project
	remote      string
	daemon      *daemon
}

func newTeam(t *testing.T) team {
	m := team{server: newProject(t, nil).onSQLite(), dev: newProject(t, files{"flows/main.json": twoNodes, "flows/other.json": "{}\n"}).onSQLite()}
	m.remote = m.dev.outside + "/remote.git"
	for _, p := range []*project{m.server, m.dev} {
		p.env = append(p.env, "GHOSTFS_TOKEN="+syncToken, "REMOTE="+m.remote)
		p.sh(`git config --global user.name Developer; git config --global user.email developer@example.invalid; git config --global init.defaultBranch main`)
	}
	m.dev.sh(`ghostfs init;` + gitSetup + `; git init -q --bare "$REMOTE"; git remote add origin "$REMOTE"; git push -qu origin main; git clone -q "$REMOTE" ~/colleague`)
	m.server.sh(`git clone -q "$REMOTE" .`)
	m.daemon = m.server.listening("mount")
	return m
}

// colleague runs a script in a third clone, which is on the remote's main, and pushes to a branch.
func (m team) colleague(branch, script string) {
	m.dev.t.Helper()
	m.dev.sh(`cd ~/colleague; git fetch -q; git checkout -q --detach origin/main; ` + script + `; git push -q origin HEAD:` + branch)
}

// onRemote returns the output of git there, or its complaint.
func (m team) onRemote(args string) string {
	return m.dev.sh(`git -C "$REMOTE" ` + args + ` 2>&1 || true`)
}

func (m team) awaitOnRemote(object, text string) {
	m.dev.t.Helper()
	eventually(m.dev.t, object+" has "+text, func() bool { return strings.Contains(m.onRemote("show "+object), text) })
}

// background runs a script that goes on until it is stopped.
func (p *project) background(script string) *daemon {
	return p.launch(p.command("sh", "-ec", script), func(*exec.Cmd) {})
}

// recipe returns the script that follows a heading in docs/pushing.md.
func recipe(t *testing.T, heading string) string {
	return regexp.MustCompile("(?s)## " + heading + "\n.*?```sh\n(.*?)```").FindStringSubmatch(readFile(t, "../docs/pushing.md"))[1]
}

func TestPush_FromASaveThroughAPullRequestToNothingPending(t *testing.T) {
	t.Parallel()
	m := newTeam(t)
	m.dev.env = append(m.dev.env, "SERVER="+m.daemon.url, "REPOSITORY="+m.remote)
	sidecar := m.dev.background("cd ~\n" + recipe(t, "A sidecar"))
	m.server.sh(`sed -i s/one/live/ flows/main.json`)
	m.awaitOnRemote("live-edits:flows/main.json", "live")

	m.colleague("main", `sed -i s/two/colleague/ flows/main.json; git commit -qam Change`)
	m.server.write("flows/new.json", "{}")
	m.awaitOnRemote("live-edits:flows/new.json", "{}")
	equal(t, "the branch's own commits", m.onRemote("rev-list --count main..live-edits"), "1\n")
	equal(t, "what it lacks", m.onRemote("rev-list --count live-edits..main"), "0\n")

	m.colleague("main", `git merge -q --no-ff -m Merge origin/live-edits`)
	m.server.run("deploy", "--", "git", "pull", "-q")
	equal(t, "the flow", m.server.read("flows/main.json"), strings.NewReplacer("one", "live", "two", "colleague").Replace(twoNodes))
	equal(t, "pending and alert", m.server.read(".ghost/pending")+m.server.read(".ghost/alert"), "")
	sidecar.stop()
}

func TestPush_AScheduledJobInAShallowClone(t *testing.T) {
	t.Parallel()
	m := newTeam(t)
	m.dev.env = append(m.dev.env, "SERVER="+m.daemon.url)
	job := func() string {
		return m.dev.sh(`cd ~; rm -rf job; git clone -q --depth 1 "file://$REMOTE" job; cd job; git checkout -q --detach` + "\n" + recipe(t, "A scheduled CI job"))
	}
	contains(t, "with nothing pending", job(), "Nothing to sync")
	equal(t, "the branches", m.onRemote("branch"), "* main\n")
	m.server.sh(`sed -i s/one/live/ flows/main.json`)
	contains(t, "the first run", job(), "pushed that to origin/live-edits")
	first := m.onRemote("rev-parse live-edits")
	contains(t, "a run with nothing new", job(), "Nothing to sync")
	equal(t, "the branch after that", m.onRemote("rev-parse live-edits"), first)

	m.colleague("main", `git merge -q --squash origin/live-edits; git commit -qm Squashed; git commit -q --allow-empty -m Later`)
	m.server.sh(`sed -i s/two/again/ flows/main.json`)
	job()
	equal(t, "the commits after a squash", m.onRemote("rev-list --left-right --count main...live-edits"), "0\t1\n")
	m.server.run("revert", "flows/main.json")
	job()
	equal(t, "the branch after a revert", m.onRemote("rev-parse live-edits"), m.onRemote("rev-parse main"))
}

func TestPush_NeverOverwritesTheCommitsOfOthers(t *testing.T) {
	t.Parallel()
	for name, commit := range map[string]string{"added": "git commit -qam Review", "amended": "git commit -qa --amend --no-edit"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			m := newTeam(t)
			m.server.sh(`sed -i s/one/live/ flows/main.json`)
			m.dev.run("sync", m.daemon.url, "--to", "edits")
			m.colleague("edits --force", `git checkout -q --detach origin/edits; sed -i s/live/reviewed/ flows/main.json; `+commit)
			theirs := strings.TrimSpace(m.onRemote("rev-parse edits"))
			m.colleague("main", `echo '[]' > flows/other.json; git commit -qam Change`)
			m.server.sh(`sed -i s/two/later/ flows/main.json`)
			m.dev.run("sync", m.daemon.url, "--to", "edits")
			equal(t, "what the branch lacks", m.onRemote("rev-list ^edits main "+theirs), "")
			equal(t, "the flow", m.onRemote("show edits:flows/main.json"), strings.NewReplacer("one", "reviewed", "two", "later").Replace(twoNodes))
			equal(t, "the checkout", m.dev.sh(`git status --porcelain; git worktree list | wc -l; git log --oneline | wc -l`), "1\n1\n")
		})
	}
}

func TestPush_StartsOverIfTheUpstreamMovesMeanwhile(t *testing.T) {
	t.Parallel()
	m := newTeam(t)
	m.server.sh(`sed -i s/one/live/ flows/main.json`)
	m.dev.hook("pre-commit", `[ ! -e ~/raced ] || exit 0; touch ~/raced; unset GIT_DIR GIT_INDEX_FILE GIT_WORK_TREE
		cd ~/colleague; sed -i s/two/colleague/ flows/main.json; git commit -qam Race; git push -q`)
	m.dev.sh(`echo own > notes; git add notes; git commit -q --no-verify -m Own; echo unsaved >> notes`)
	contains(t, "the output", m.dev.run("sync", m.daemon.url, "--push", "-m", "From the bot"), "pushed that to origin/main")
	equal(t, "the history", m.onRemote("log --format=%s main"), "From the bot\nOwn\nRace\nStart\n")
	equal(t, "the flow here", m.dev.read("flows/main.json"), strings.NewReplacer("one", "live", "two", "colleague").Replace(twoNodes))
	equal(t, "the checkout", m.dev.sh(`git status -sb`), "## main...origin/main\n M notes\n")
}

func TestPush_ARefusalOrAnEarlierSyncChangesNothing(t *testing.T) {
	t.Parallel()
	m := newTeam(t)
	m.server.sh(`sed -i s/one/live/ flows/main.json`)
	m.dev.sh(`printf '#!/bin/sh\necho protected >&2; exit 1\n' > "$REMOTE/hooks/update"; chmod +x "$REMOTE/hooks/update"`)
	contains(t, "the error", m.dev.try("sync", m.daemon.url, "--push").stderr, "protected")
	contains(t, "a dry run", m.dev.run("sync", m.daemon.url, "--push", "--dry-run"), "Would sync 1 file")
	equal(t, "the checkout", m.dev.sh(`git status -sb; rm "$REMOTE/hooks/update"`), "## main...origin/main\n")
	m.dev.run("sync", m.daemon.url)
	contains(t, "after a plain sync", m.dev.try("sync", m.daemon.url, "--push").stderr, "not committed yet")
	m.dev.sh(`git add -A; git commit -qm Mine`)
	m.dev.run("sync", m.daemon.url, "--push")
	contains(t, "the flow", m.onRemote("show main:flows/main.json"), "live")
	m.dev.sh(`git commit -q --allow-empty -m Unfinished`)
	equal(t, "with only the developer's commits", m.dev.run("sync", m.daemon.url, "--push"), "Nothing to sync.\n")
}

func TestPush_UnderAMountSyncsTheSourcesAndDeploysNothing(t *testing.T) {
	t.Parallel()
	m := newTeam(t)
	m.server.sh(`sed -i s/one/live/ flows/main.json; rm flows/other.json; ghostfs sync --push`)
	equal(t, "pending, and the checkout", m.server.sh(`cat .ghost/pending .ghost/alert; git status -sb`), "## main...origin/main\n")

	m.colleague("main", `sed -i s/two/colleague/ flows/main.json; git commit -qam Change`)
	m.server.sh(`sed -i s/live/again/ flows/main.json`)
	contains(t, "the warning", m.server.try("sync", "--push").stderr, "ghostfs deploy -- git pull")
	contains(t, "the live flow", m.server.read("flows/main.json"), "two")
	m.server.run("deploy", "--", "git", "pull", "-q")
	equal(t, "the flow", m.server.read("flows/main.json"), strings.NewReplacer("one", "again", "two", "colleague").Replace(twoNodes))
	equal(t, "pending and alert", m.server.read(".ghost/pending")+m.server.read(".ghost/alert"), "")
}

func TestWatch_OutlastsAnAbsentServerAndRemoteAndReportsAConflictOnce(t *testing.T) {
	t.Parallel()
	m := newTeam(t)
	m.colleague("main", `sed -i s/one/colleague/ flows/main.json; git commit -qam Change`)
	m.server.sh(`sed -i s/one/live/ flows/main.json; echo 1 > flows/new.json`)
	m.daemon.stop()
	check(t, os.Rename(m.remote, m.remote+".away"))
	watch := m.dev.background("exec ghostfs sync --watch --push " + m.daemon.url)
	said := func(text string) {
		eventually(t, "it says "+text, func() bool { return strings.Contains(watch.log(), text) })
	}
	said("cannot reach the server")
	m.server.mount("--listen", strings.TrimPrefix(m.daemon.url, "http://"))
	said("git ls-remote")
	check(t, os.Rename(m.remote+".away", m.remote))
	m.awaitOnRemote("main:flows/new.json", "1")
	m.server.write("flows/new.json", "2222")
	m.awaitOnRemote("main:flows/new.json", "2222")
	watch.stop()
	equal(t, "reports of the conflict", strings.Count(watch.log(), "conflict  flows/main.json"), 1)
	equal(t, "reports of the absent server", strings.Count(watch.log(), "cannot reach"), 1)

	m.dev.env = append(m.dev.env, "GHOSTFS_TOKEN=wrong")
	contains(t, "with a wrong token", m.dev.try("sync", "--watch", m.daemon.url).stderr, "401")
}

func TestWatch_CommitsFromTheProjectsOwnDatabase(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"all/a": "source"}).onSQLite()
	p.sh(gitSetup)
	p.put("all/a", "first")
	p.background("exec ghostfs sync --watch --commit")
	for _, edit := range []string{"first", "second"} {
		p.put("all/a", edit)
		eventually(t, "the edit is committed", func() bool { return p.sh(`git show HEAD:all/a`) == edit })
	}
}

func TestPush_TakesNoUnfinishedWorkAlongAndRunsTheCheckoutsHooks(t *testing.T) {
	t.Parallel()
	m := newTeam(t)
	m.server.sh(`sed -i s/one/live/ flows/main.json`)
	m.dev.sh(`git checkout -qb feature --track origin/main; git commit -q --allow-empty -m Unfinished`)
	for range 2 {
		contains(t, "the refusal", m.dev.try("sync", m.daemon.url, "--push").stderr, "not on the branch main")
		m.dev.sh(`git checkout -q --detach`)
	}
	m.dev.sh(`mkdir hooks; printf '#!/bin/sh\necho from the hook >&2; exit 1' > hooks/pre-commit; chmod +x hooks/*; git config core.hooksPath hooks`)
	contains(t, "the hook's refusal", m.dev.try("sync", m.daemon.url, "--to", "edits").stderr, "from the hook")
	equal(t, "the remote's commits", m.onRemote("log --all --format=%s"), "Start\n")
}

func TestPush_AShallowCloneKnowsWhatGitHasReverted(t *testing.T) {
	t.Parallel()
	m := newTeam(t)
	m.server.sh(`sed -i s/one/live/ flows/main.json`)
	m.dev.sh(`ghostfs sync "$1" --push; git revert --no-edit HEAD; git push -q; git clone -q --depth 1 "file://$REMOTE" ~/job; ghostfs -C ~/job sync "$1" --push`, m.daemon.url)
	equal(t, "the flow", m.onRemote("show main:flows/main.json"), twoNodes)
}
