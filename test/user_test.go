package test

import (
	"os"
	"os/exec"
	"syscall"
	"testing"
)

const (
	nobody   = 65534
	asNobody = "setpriv --reuid=65534 --regid=65534 --clear-groups "
)

// privateDev replaces /dev with one that lacks the FUSE device. It is for a script that has its own mounts.
const privateDev = `mount -t tmpfs -o mode=755 dev /dev; mknod -m 666 /dev/null c 1 3; `

// isolated prepares a script with mounts of its own, which vanish with it. It starts with a copy of all other
// mounts and keeps them busy, so a test that uses it is not parallel.
func (p *project) isolated(script string) *exec.Cmd {
	cmd := p.command("sh", "-ec", script)
	cmd.SysProcAttr = &syscall.SysProcAttr{Unshareflags: syscall.CLONE_NEWNS}
	return cmd
}

func TestUser_RootMountsWithoutFusermount(t *testing.T) {
	p := standardProject(t, files{"flows/f.json": oldText})
	output := p.succeed(p.isolated(`
		for helper in /bin/fusermount* /usr/bin/fusermount*; do [ ! -f $helper ] || mount --bind /dev/null $helper; done
		ghostfs mount -- sh -c 'echo new text > flows/f.json; wc -l < .ghost/pending'
		cat flows/f.json`))
	equal(t, "output", output, "1\n"+oldText)
}

func TestUser_OrdinaryUserMountsWithFusermount(t *testing.T) {
	p := standardProject(t, files{"flows/f.json": oldText})
	writeFiles(t, p.outside, files{"session": `
		trap 'ghostfs unmount > /dev/null' EXIT
		ghostfs mount -- sh -c 'sed -i s/old/new/ flows/f.json; wc -l < .ghost/pending'
		cat flows/f.json
		ghostfs mount -- sh -c 'kill -9 $PPID' || true
		ghostfs mount --background > /dev/null 2>&1
		cat flows/f.json
		grep -o '"created_by": "[a-z]*"' .ghost/pending.json
		ghostfs sync > /dev/null
		ghostfs unmount > /dev/null
		cat flows/f.json
		grep -c " $PWD/" /proc/mounts || true`})
	output := p.succeed(p.isolated(privateDev + `mknod -m 666 /dev/fuse c 10 229; chown -R 65534:65534 .; ` + asNobody + `sh -e ~/session`))
	equal(t, "output", output, "1\n"+oldText+newText+`"created_by": "nobody"`+"\n"+newText+"0\n")
}

func TestUser_OthersAreKeptOutByDefault(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"flows/f.json": oldText})
	p.mount()
	contains(t, "cat", p.sh(`! `+asNobody+`cat flows/f.json 2>&1`), "Permission denied")
}

func TestUser_AllowOtherAppliesModesAndNamesTheAuthor(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"flows/f.json": oldText, "flows/private.json": "private"})
	p.mount("--allow-other")
	equal(t, "content", p.sh(asNobody+`cat flows/f.json .ghost/pending`), oldText)
	check(t, os.Chmod(p.path("flows/private.json"), 0o600))
	for _, refused := range []string{"cat flows/private.json", "cat .ghost/digest.json", "truncate -s 0 flows/f.json", "touch flows/g.json"} {
		contains(t, refused, p.sh(`! `+asNobody+refused+` 2>&1`), "Permission denied")
	}
	p.sh(`mkdir -m 777 flows/open; chmod 666 flows/f.json`)
	p.sh(asNobody + `sh -ec 'echo x > flows/f.json; echo x > flows/open/g.json; echo x > flows/open/n.txt'`)
	p.wantEvents("updated flows/f.json", "created flows/open/g.json")
	for _, r := range p.revisions()["flows"] {
		equal(t, "author of "+r.File, r.Author, "nobody")
	}
	equal(t, "owner of a tracked file", lstat(t, p.path("flows/open/g.json")).Uid, nobody)
	equal(t, "owner of an untracked file", lstat(t, p.source("flows/open/n.txt")).Uid, nobody)
}
