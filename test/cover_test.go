package test

import (
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
)

// covered makes a project whose root is the project folder, in a checkout.
func covered(t *testing.T) *project {
	p := newProject(t, files{
		"ghostfs.toml": "[[root]]\npath = \".\"\nglob = \"{domain.yml,data/**/*}\"\non_pending = \"rebase\"\n", ".gitignore": "node_modules\n",
		"domain.yml": "a: 1\n\nb: 1\n", "data/nlu.yml": "nlu: []\n", "src/main.js": `console.log(require("dep"))`, "digest.json": "own",
		"node_modules/dep/index.js": `module.exports = require("fs").readFileSync("domain.yml", "utf8")`,
	})
	p.sh(gitSetup)
	return p
}

// below returns a function that reads a file under the mount that is about to cover the project.
func (p *project) below() func(name string) string {
	root, err := os.OpenRoot(p.dir)
	check(p.t, err)
	p.t.Cleanup(func() { root.Close() })
	return func(name string) string {
		data, _ := root.ReadFile(name)
		return string(data)
	}
}

func TestCover_TracksSingleFilesAndPassesAllElseThrough(t *testing.T) {
	t.Parallel()
	p := covered(t)
	disk := p.below()
	p.mount()
	contains(t, "the status", p.run("status"), "(mounted in place)")
	p.sh(`sed -i 's/a: 1/a: 2/' domain.yml; mkdir -p tmp/deep; echo upload > tmp/deep/u; node -e 'fs.renameSync("tmp/deep/u", "data/u.png")'
		echo '// more' >> src/main.js; cp -r node_modules/dep node_modules/copy; mv node_modules/copy node_modules/moved
		ln src/main.js src/hard.js; ln -s main.js src/soft.js; printf '#!/bin/sh\necho ran\n' > run; chmod +x run`)
	p.wantEvents("updated ./domain.yml", "created ./data/u.png")
	equal(t, "what runs", p.sh(`node src/soft.js; ./run; cat digest.json`), "a: 2\n\nb: 1\n\nran\nown")
	equal(t, "the disk", disk("domain.yml")+disk("data/u.png")+disk("node_modules/moved/index.js")[:6], "a: 1\n\nb: 1\nmodule")
	equal(t, "the log", strings.Count(p.run("log"), "\n"), 4)

	equal(t, "git's view", p.sh(`git add src run; git commit -qm Code; git gc -q; git fsck; git status --short`), " M domain.yml\n?? data/u.png\n")
	p.run("sync", "--commit")
	equal(t, "after a sync", p.sh(`git status --short; cat .ghost/pending; git show HEAD:domain.yml`), disk("domain.yml"))
	equal(t, "the synced upload", disk("data/u.png"), "upload\n")
	p.run("check")
}

func TestCover_DeploysUnderTheMount(t *testing.T) {
	t.Parallel()
	p := covered(t)
	p.sh(`git clone -q . ~/build; cd ~/build; sed -i 's/b: 1/b: 2/' domain.yml; echo 'console.log("new")' > src/main.js
		git -c user.name=D -c user.email=d@example.invalid commit -qam Build`)
	p.mount()
	p.sh(`sed -i 's/a: 1/a: 2/' domain.yml; node src/main.js; ghostfs deploy -- git pull -q --ff-only ~/build`)
	equal(t, "after the deploy", p.sh(`cat domain.yml; node src/main.js`), "a: 2\n\nb: 2\nnew\n")
	p.wantEvents("updated ./domain.yml")
}

func TestCover_TheCommandAndItsHookStartInsideTheMount(t *testing.T) {
	t.Parallel()
	p := covered(t)
	script := `echo live > domain.yml; wc -l < .ghost/pending; cd data; ghostfs revert ../domain.yml > /dev/null; until [ -s ~/heard ]; do sleep 0.05; done`
	equal(t, "the output", p.run("mount", "--on-change", `cat .ghost/pending domain.yml > ~/h; mv ~/h ~/heard`, "--", "sh", "-ec", script), "1\n")
	equal(t, "what the hook read", readFile(t, p.outside+"/heard"), "a: 1\n\nb: 1\n")
}

func TestCover_TheDatabaseCanBeReadAndKeepsItsLocks(t *testing.T) {
	t.Parallel()
	for _, database := range []string{".ghost-data/ghost.db", "src/own.db"} {
		p := covered(t).onSQLite()
		d := p.listening("mount", "--db", database)
		p.write("domain.yml", "edit")
		locks := func() string {
			return p.sh(`awk -v pid=$1 '$2 == "POSIX" && $5 == pid { print $6 }' /proc/locks | sort -u`, pidOf(d))
		}
		before := locks()
		equal(t, "the files that are locked", strings.Count(before, "\n"), 2)
		p.sh(`cat "$1" "$1-shm" "$1-wal" .ghost-data/admin.token > /dev/null; ls -l .ghost-data > /dev/null`, database)
		equal(t, "the locks afterwards", locks(), before)
		for _, refused := range []string{`rm "$1"`, `mv "$1" moved`, `ln "$1" link`, `truncate -s 0 "$1"`, `rm -r .ghost-data`, `mv .ghost-data moved`} {
			p.sh(`! `+refused+` 2> /dev/null`, database)
		}
		p.put("data/new", "from a command")
		equal(t, "the mount", p.read("data/new"), "from a command")
		p.run("backup", "copy.db")
		p.run("check", "--db", "copy.db")
		equal(t, "doctor takes the mount for the disk", strings.Contains(p.try("doctor").stdout, "network disk"), false)
		d.stop()
		equal(t, "the edit", p.run("cat", "domain.yml", "--db", database), "edit")
	}
}

func TestCover_SurvivesAKilledOrStoppedDaemon(t *testing.T) {
	t.Parallel()
	p := covered(t)
	d := p.mount()
	p.write("domain.yml", "edit\n")
	// A process cannot start in a folder whose daemon does not answer.
	fromOutside := func(args ...string) result {
		cmd := p.command(binary, append(args, "-C", p.dir)...)
		cmd.Dir = p.outside
		return p.exec(cmd)
	}
	d.signal(syscall.SIGSTOP)
	contains(t, "a command beside a stopped daemon", fromOutside("status").stderr, "is under a mount, and the daemon does not answer")
	d.signal(syscall.SIGCONT)

	// The shell is in the mount when that dies, and when the next one ends.
	output := p.sh(`kill -9 $1; while cat .ghost/pending > /dev/null 2>&1; do sleep 0.05; done
		ghostfs status 2>&1 || true
		ghostfs mount --background 2> /dev/null; cd "$PWD"; cat domain.yml; ghostfs unmount; ghostfs cat domain.yml; cd "$PWD"; cat domain.yml`, pidOf(d))
	d.wait()
	hint := `Run cd "$PWD" in this shell, and restart programs that run in this folder: they still see it as it was.` + "\n"
	contains(t, "the output", output, "whose daemon has died")
	contains(t, "the output", output, "Mounted "+p.dir+"\n"+hint+"edit\nUnmounted "+p.dir+"\n"+hint+"edit\na: 1\n")
}

func TestCover_OtherDaemonsStartAfterIt(t *testing.T) {
	t.Parallel()
	p := covered(t).onSQLite()
	p.env = append(p.env, "GHOSTFS_TOKEN="+chosenToken)
	early := p.listening("serve")
	contains(t, "a mount over a server", p.try("mount", "--", "true").stderr, "would hide the database from daemon")
	early.stop()

	d := p.mount()
	server := p.startWith(func(cmd *exec.Cmd) { cmd.Dir = p.outside }, "serve", "--listen", "127.0.0.1:0", "-C", p.dir)
	contains(t, "a second mount", p.try("mount", "--", "true").stderr, "running on this project already")
	d.stop()
	p.mount()
	server.api(chosenToken).want(200, "PUT", "/api/files/domain.yml", "over HTTP")
	equal(t, "the mount", p.read("domain.yml"), "over HTTP")
}

// A daemon that is killed while it waits for its own answer cannot end.
func TestCover_TheDaemonNeverUsesItsOwnMount(t *testing.T) {
	t.Parallel()
	p := covered(t)
	writeFiles(t, p.dir, files{".packages/dep/index.md": "dependency"})
	p.env = append(p.env, "GHOSTFS_TOKEN="+chosenToken)
	d := p.listening("mount")
	p.sh(`strace -f -o ~/calls -e trace=%file -e status=successful,failed -b execve -p $1 2> ~/attached & tracer=$!
		until [ -s ~/attached ]; do sleep 0.05; done
		echo edit > data/nlu.yml; cat .ghost/pending .ghost/alert .ghost/digest.json .ghost/diff .ghost/problems .ghost/packages/* > /dev/null
		df . > /dev/null; kill -HUP $1; ghostfs status > /dev/null; ghostfs sync "$2" --dry-run > /dev/null; sleep 1.2
		kill $tracer; wait $tracer || true`, pidOf(d), d.url)
	calls := readFile(t, p.outside+"/calls")
	contains(t, "the calls", calls, `"/proc/self/fd/`)
	for line := range strings.Lines(calls) {
		isReplay := strings.Contains(line, `"`+p.dir+`", O_RDONLY|O_PATH`)
		if strings.Contains(line, `(AT_FDCWD, "`+p.dir) && !isReplay {
			t.Error(line)
		}
	}
}

func TestCover_WorksForAnOrdinaryUser(t *testing.T) {
	p := covered(t)
	writeFiles(t, p.outside, files{"session": `
		ghostfs mount -- sh -ec 'echo edit > domain.yml; ghostfs status | grep -c domain.yml; git status --short'
		ghostfs cat domain.yml`})
	output := p.succeed(p.isolated(privateDev + `mknod -m 666 /dev/fuse c 10 229; chown -R 65534:65534 .; ` + asNobody + `sh -e ~/session`))
	equal(t, "output", output, "1\n M domain.yml\nedit\n")
}
