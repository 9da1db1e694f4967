package test

import (
	"fmt"
	"os"
	"regexp"
	"strings"
	"syscall"
	"testing"
)

const (
	startFlow = "{\n  \"edit\": \"none\",\n  \"build\": \"none\"\n}\n"
	rebasing  = "[[root]]\npath = \"flows\"\nglob = \"**/*.json\"\non_pending = \"rebase\"\n\n[[root]]\npath = \"all\"\non_pending = \"rebase\"\n"
)

func flowWith(edit, build string) string {
	return fmt.Sprintf("{\n  \"edit\": %q,\n  \"build\": %q\n}\n", edit, build)
}

// deployable returns a project that is a clone of the repository ~/build.
func deployable(t *testing.T) *project { return newProject(t, nil).cloneBuild() }

// deployableOnSQLite is for a test of tools, namespaces and mounts, which are the same on either database.
func deployableOnSQLite(t *testing.T) *project { return newProject(t, nil).onSQLite().cloneBuild() }

func (p *project) cloneBuild() *project {
	t := p.t
	writeFiles(t, p.outside+"/build", files{
		"ghostfs.toml": rebasing, "flows/main.json": startFlow, "flows/other.json": startFlow, "all/version": "none", "all/old": "old",
	})
	p.sh(`(cd ~/build; ` + gitSetup + `); git clone -q ~/build .; git config user.name Server; git config user.email server@example.invalid`)
	p.pinSources()
	return p
}

// commit runs a script in the repository, and commits what it has changed.
func (p *project) commit(script string) {
	p.t.Helper()
	p.sh(`cd ~/build; ` + script + `; git add -A; git commit -qm Change`)
}

// restoreFromAlert runs the one command that the alert names to bring something back.
func (p *project) restoreFromAlert() {
	p.t.Helper()
	alert := strings.Join(p.status().Alert, "\n")
	commands := regexp.MustCompile("`(ghostfs restore [^`]+)`").FindAllStringSubmatch(alert, -1)
	if len(commands) != 1 {
		p.t.Fatalf("the alert is %q", alert)
	}
	equal(p.t, "status --check", p.try("status", "--check").status, 1)
	p.sh(commands[0][1])
	p.run("status", "--check")
}

func TestDeploy_TheRecipesWork(t *testing.T) {
	t.Parallel()
	page := readFile(t, "../docs/deploying.md")
	for _, heading := range []string{"git pull", "git pull, without the command", "rsync", "Release folders", "Containers"} {
		t.Run(heading, func(t *testing.T) {
			t.Parallel()
			p := deployableOnSQLite(t)
			_, recipe, _ := strings.Cut(page, "## "+heading+"\n")
			_, recipe, _ = strings.Cut(recipe, "```sh\n")
			recipe, _, _ = strings.Cut(recipe, "```")
			recipe = strings.NewReplacer("/srv/bot", p.dir, "/srv/data", p.outside, "/srv", p.outside, "./start-bot", "sh -c 'cd ~/build; . ~/bot'").Replace(recipe)
			writeFiles(t, p.outside, files{"bot": `{ cat flows/*.json all/*; ghostfs status --json | grep '"path"'; } > ~/seen`})
			edited, want := "flows/main.json", flowWith("live", "next")+startFlow
			if strings.Contains(heading, "without") {
				edited, want = "flows/other.json", flowWith("none", "next")+flowWith("live", "none")
			}
			if heading == "Containers" {
				p.on(p.outside + "/ghost.db")
			}
			d := p.mount()
			p.write(edited, flowWith("live", "none"))
			p.commit(`sed -i '/build/s/none/next/' flows/main.json; echo next > all/version; rm all/old`)

			if heading == "Containers" {
				d.stop()
				p.sh(recipe)
			} else {
				p.sh(recipe + ". ~/bot; ghostfs status --check")
			}
			equal(t, "what the bot reads", readFile(t, p.outside+"/seen"), want+"next\n"+`      "path": "`+edited+"\",\n")
		})
	}
}

func TestDeploy_AFailureOrAConflictChangesNothing(t *testing.T) {
	t.Parallel()
	p := deployable(t)
	p.mount()
	p.write("flows/main.json", flowWith("live", "none"))
	failed := p.try("deploy", "--", "sh", "-c", "cat flows/main.json; echo half > all/version; exit 3")
	equal(t, "exit status", failed.status, 1)
	equal(t, "what the command sees", failed.stdout, startFlow)
	contains(t, "the error", failed.stderr, "nothing was deployed")

	p.commit(`sed -i s/none/next/ flows/main.json all/version`)
	blocked := p.try("deploy", "--", "sh", "-c", "git fetch -q && git reset -q --hard @{u}")
	equal(t, "exit status", blocked.status, 1)
	contains(t, "the error", blocked.stderr, "conflicts in flows/main.json")
	equal(t, "live", p.read("flows/main.json")+p.read("all/version"), flowWith("live", "none")+"none")
	equal(t, "status --check", p.try("status", "--check").status, 1)

	p.run("deploy", "--prefer", "source")
	equal(t, "live", p.read("flows/main.json")+p.read("all/version"), flowWith("next", "next")+"next")
	p.restoreFromAlert()
	equal(t, "restored", p.read("flows/main.json"), flowWith("live", "none"))

	for _, wrong := range [][]string{{"folder"}, {"--prefer", "mine"}, {"--from", "x", "--", "true"}, {"--dry-run", "--", "true"}} {
		equal(t, fmt.Sprint("exit status for ", wrong), p.try(append([]string{"deploy"}, wrong...)...).status, 2)
	}
}

func TestDeploy_TheCommandCannotRemoveTheMounts(t *testing.T) {
	t.Parallel()
	p := deployableOnSQLite(t)
	p.mount()
	equal(t, "exit status", p.try("deploy", "--", "rm", "-r", "all", ".ghost").status, 1)
	equal(t, "live", p.read("all/version")+p.read(".ghost/pending"), "none")
}

func TestDeploy_AsTheMountsOwnUser(t *testing.T) {
	for _, sharing := range []string{"rprivate", "rshared"} {
		p := deployableOnSQLite(t)
		p.commit(`sed -i '/build/s/none/next/' flows/main.json`)
		writeFiles(t, p.outside, files{"session": `
			trap 'ghostfs unmount > /dev/null' EXIT
			ghostfs mount --background > /dev/null
			sed -i '/edit/s/none/live/' flows/main.json
			ghostfs deploy -- sh -c 'id -u; git pull -q'
			cat flows/main.json
			ghostfs unmount > /dev/null
			git status --porcelain
			unshare -U true && grep -c " $PWD/" /proc/mounts || true`})
		output := p.succeed(p.isolated(privateDev + `mknod -m 666 /dev/fuse c 10 229; mknod -m 666 /dev/urandom c 1 9; chown -R 65534:65534 . ~
			mount --make-` + sharing + ` /; ` + asNobody + `sh -e ~/session`))
		equal(t, sharing, output, "65534\nmerged    flows/main.json\nDeployed 1 file.\n"+flowWith("live", "next")+"0\n")
	}
}

func TestDeploy_WithoutANamespaceNamesTheOtherWay(t *testing.T) {
	t.Parallel()
	p := deployableOnSQLite(t)
	p.mount()
	output := p.sh(`! setpriv --bounding-set -sys_admin ghostfs deploy -- touch ran 2>&1; test ! -e ran`)
	contains(t, "the error", output, "`ghostfs deploy --from DIR`")
}

func TestDeploy_GitThroughTheMountLeavesACleanCheckout(t *testing.T) {
	t.Parallel()
	p := deployable(t)
	d := p.mount()
	p.commit(`echo next > all/version; rm all/old; mkdir all/bin; echo true > all/bin/run; chmod +x all/bin/run`)
	p.sh(`git pull -q`)
	d.stop()
	equal(t, "git status", p.sh(`git status --porcelain`), "")
	report := p.status()
	equal(t, "pending files and alerts", len(report.Pending)+len(report.Alert), 0)
}

func TestDeploy_AnAccidentIsNamedWithItsRemedy(t *testing.T) {
	t.Parallel()
	for _, accident := range []string{
		"git reset -q --hard", "git stash -q", "git checkout -q .", "rsync -aI ~/build/flows/ flows/", "rsync -aI --inplace ~/build/flows/ flows/",
		"cp -p ~/build/flows/main.json flows/", "tar -C ~/build -c flows | tar -x", "rm flows/*.json",
		"sed -i '/build/s/none/next/' ~/build/flows/main.json; rsync -ac ~/build/flows/ flows/",
		"sed -i '/build/s/none/next/' ~/build/flows/main.json; rsync -ac --inplace ~/build/flows/ flows/",
		"ghostfs sync; ghostfs deploy -- git reset -q --hard",
	} {
		t.Run(accident, func(t *testing.T) {
			t.Parallel()
			p := deployableOnSQLite(t)
			p.mount()
			p.write("flows/main.json", flowWith("live", "none"))
			p.sh(accident + "; ghostfs reload")
			p.restoreFromAlert()
			equal(t, "the flows", p.sh("cat flows/*.json"), flowWith("live", "none")+startFlow)
		})
	}
}

func TestDeploy_DeletionsByToolsAreNamedWithTheirRemedy(t *testing.T) {
	t.Parallel()
	for _, accident := range []string{"git clean -qfd all", "rsync -a --delete ~/build/all/ all/", "ghostfs sync; ghostfs deploy -- sh -c 'rm flows/*'"} {
		t.Run(accident, func(t *testing.T) {
			t.Parallel()
			p := deployable(t)
			p.mount()
			p.write("all/new", "new")
			p.sh(accident + "; ghostfs reload")
			p.restoreFromAlert()
			equal(t, "the files", p.sh("cat all/new flows/*.json"), "new"+startFlow+startFlow)
		})
	}
}

func TestDeploy_GitPullWithAnAutostash(t *testing.T) {
	t.Parallel()
	p := deployable(t)
	p.commit(`printf 'none\n-\n-\nfirst\n' > all/version`)
	p.sh(`git pull -q`)
	p.mount()
	p.commit(`sed -i s/first/second/ all/version`)
	p.sh(`sed -i s/none/live/ all/version; git pull -q --rebase --autostash; ghostfs reload; ghostfs status --check`)
	equal(t, "the file", p.read("all/version"), "live\n-\n-\nsecond\n")
	p.write("all/version", "stale\n-\n-\nfirst\n")
	contains(t, "status after a save that lacks the pull", p.run("status"), "undoes a deployed change")
}

func TestDeploy_AnOutdatedProjectFolderRollsNothingBack(t *testing.T) {
	t.Parallel()
	p := deployable(t)
	d := p.mount()
	p.commit(`echo next > all/version`)
	p.run("deploy", "--from", p.outside+"/build")
	contains(t, "a deploy of the project folder", p.try("deploy").stderr, "--from")
	contains(t, "a reload within a deploy", p.try("deploy", "--", "ghostfs", "reload").stderr, "run it after the deploy")
	p.sh(`echo edit > all/old; ghostfs sync`)
	d.stop()
	p.sh(`git checkout -q .; git clean -qfd all`)
	p.mount()
	equal(t, "live", p.read("all/version")+p.read("all/old"), "next\nedit\n")
}

func TestDeploy_LaterEditsRaiseNoAlarm(t *testing.T) {
	t.Parallel()
	p := deployableOnSQLite(t)
	p.mount()
	p.sh(`sed -i '/edit/s/none/one/' flows/main.json; vim -es -u NONE -c %s/one/two/ -c wq flows/main.json
		cp ~/build/flows/main.json flows/; echo three > flows/main.json; ghostfs revert flows/main.json; rm all/old`)
	equal(t, "the alert", p.read(".ghost/alert"), "")
}

func TestOnChange_TellsOfChangesFromElsewhereAndHoldsUpNothing(t *testing.T) {
	t.Parallel()
	p := deployable(t)
	writeFiles(t, p.outside, files{"runs": ""})
	d := p.mount("--on-change", `echo $(cat) $(cat all/version) >> ~/runs; until [ -e ~/go ]; do sleep 0.05; done; exit 7`)
	ran := func(want string) {
		eventually(t, "the runs are "+want, func() bool { return readFile(t, p.outside+"/runs") == want })
	}
	p.write("flows/other.json", "through the mount")
	p.put("all/version", "put")
	ran("all/version put\n")

	p.put("all/a", "a")
	p.run("rm", "all/old")
	equal(t, "a read while the command runs", p.read("all/a"), "a")
	writeFiles(t, p.outside, files{"go": ""})
	ran("all/version put\nall/a all/old put\n")
	contains(t, "the log", d.log(), "exit status 7")
}

func TestMount_TheBotEndsWhenItsDaemonIsKilled(t *testing.T) {
	t.Parallel()
	p := standardProject(t, nil).onSQLite()
	writeFiles(t, p.outside, files{"pids": ""})
	d := p.mount("--", "sh", "-c", `trap '' TERM; sleep 300 & echo $$ $! > ~/pids; wait`)
	eventually(t, "the bot has a watchdog", func() bool {
		children := p.sh(`cat /proc/$1/task/*/children`, fmt.Sprint(d.cmd.Process.Pid))
		return readFile(t, p.outside+"/pids") != "" && len(strings.Fields(children)) == 2
	})
	d.signal(syscall.SIGKILL)
	for pid := range strings.FieldsSeq(readFile(t, p.outside+"/pids")) {
		eventually(t, "process "+pid+" has ended", func() bool {
			stat, err := os.ReadFile("/proc/" + pid + "/stat")
			return err != nil || strings.Contains(string(stat), ") Z ")
		})
	}
	d.wait()
}

func TestMount_ADaemonWhoseFolderWasMovedUnmountsOnlyItsOwn(t *testing.T) {
	t.Parallel()
	p := deployableOnSQLite(t)
	p.on(p.outside + "/ghost.db")
	old := p.mount()
	p.write("all/version", "live")
	p.sh(`mv "$1" ~/old; git clone -q ~/build "$1"`, p.dir)
	p.mount()
	old.stop()
	equal(t, "mounts of the old folder", len(mountsUnder(t, p.outside)), 0)
	equal(t, "what is left in it", p.sh(`git -C ~/old status --porcelain; ls -d ~/old/.ghost 2> /dev/null || true`), "")
	equal(t, "live", p.read("all/version"), "live")
}

func TestInit_RebasesAndKeepsAnEmptyRootInGit(t *testing.T) {
	t.Parallel()
	p := newProject(t, files{"flows/main.json": startFlow, "media/": ""}).onSQLite()
	p.sh(`ghostfs init; ` + gitSetup + `; git clone -q . ~/clone; ghostfs status -C ~/clone --check`)
	equal(t, "roots that rebase", strings.Count(p.read("ghostfs.toml"), "rebase"), 2)
}
