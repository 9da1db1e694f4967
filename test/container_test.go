//go:build recipes

package test

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"sync"
	"testing"

	"github.com/ghostfs/ghostfs/test/dbtest"
)

// engine is a podman of one test, with no images and no network.
type engine struct {
	*project
	rootfs string
}

// newEngine returns an engine whose containers have the package in /usr/local, and two users.
func newEngine(p *project, dist string) engine {
	e := engine{p, p.outside + "/rootfs"}
	writeFiles(p.t, e.rootfs, files{
		"etc/passwd": "root:x:0:0::/root:/bin/sh\neditor:x:1000:1000::/:/bin/sh\n", "etc/group": "root:x:0:\neditor:x:1000:\n",
		"root/": "", "tmp/": "", "var/lib/": "", "usr/": "",
	})
	// The path of its run folder has a limit.
	run, err := os.MkdirTemp("", "podman-")
	check(p.t, err)
	writeFiles(p.t, p.outside, files{"engine": fmt.Sprintf(`
		podman() { command podman --root ~/storage --runroot %s --tmpdir %[1]s/tmp --storage-driver vfs --runtime runc \
			--cgroup-manager cgroupfs --events-backend none "$@"; }
		run() { podman run --network=none --ulimit nofile=1024:1024 --ulimit nproc=1024:1024 -v %s:/usr/local:ro "$@"; }
		`, run, filepath.Join(dist, runtime.GOARCH))})
	p.t.Cleanup(func() {
		e.do(`podman rm --all --force --time 10`)
		check(p.t, os.RemoveAll(run))
	})
	return e
}

// do runs a script that has the functions podman and run.
func (e engine) do(script string, args ...string) string {
	e.t.Helper()
	return e.sh(". ~/engine; "+script, args...)
}

// dockerFlags returns those that the docs ask for, with a folder of the test's as the volume.
func (e engine) dockerFlags() string {
	flags := regexp.MustCompile("Docker needs `(.*?)`").FindStringSubmatch(readFile(e.t, "../docs/deploying.md"))[1]
	check(e.t, os.MkdirAll(e.outside+"/volume", 0o755))
	return strings.Replace(flags, "ghost:", e.outside+"/volume:", 1)
}

// The root filesystem has busybox and no C library, as a small image has none that fits.
func testContainers(t *testing.T, dist string) {
	p := standardProject(t, files{"ghostfs.toml": rebasing, "flows/main.json": flowWith("none", "first")}).onSQLite()
	e := newEngine(p, dist)
	p.sh(`mkdir ~/rootfs/bin; cp /bin/busybox ~/rootfs/bin; for tool in sh cat sed su sleep touch; do ln -s busybox ~/rootfs/bin/$tool; done
		chmod 666 flows/main.json`)
	container := `run -e GHOSTFS_DB=/srv/data/ghost.db -v "$PWD":/srv/build ` + e.dockerFlags()
	e.do(container+` --rm --rootfs ~/rootfs ghostfs mount -C /srv/build --allow-other -- su editor -c "$1"`,
		`cd /srv/build; edited=$(sed s/none/live/ flows/main.json); echo "$edited" > flows/main.json`)

	p.write("flows/main.json", flowWith("none", "next"))
	e.do(container + ` --detach --name bot --rootfs ~/rootfs ghostfs mount -C /srv/build -- sh -c 'touch /srv/data/up; exec sleep 600'`)
	eventually(t, "the next container is up", func() bool { _, err := os.Stat(p.outside + "/volume/up"); return err == nil })
	equal(t, "what its bot reads", e.do(`podman exec bot cat /srv/build/flows/main.json`), flowWith("live", "next"))
	contains(t, "the author", e.do(`podman exec bot ghostfs status -C /srv/build --check`), "last by editor")

	sidecar := `run --rm -e GHOSTFS_DB=/srv/data/ghost.db -v "$PWD":/checkout -v ~/volume:/srv/data --rootfs ~/rootfs ghostfs -C /checkout `
	contains(t, "a sidecar's status", e.do(sidecar+"status"), "mounted in place")
	e.do(sidecar + "rm flows/main.json")
	equal(t, "the bot's files right afterwards", e.do(`podman exec bot sh -c 'cd /srv/build/flows; echo *'`), "*\n")
	e.do(`podman stop --time 30 bot`)
	contains(t, "its log", e.do(`podman logs bot 2>&1`), "msg=stopped")
}

func testSystemd(t *testing.T, dist string) {
	pg := ownPostgres(t)
	dbtest.Exec(t, pg.url, `CREATE ROLE bot LOGIN SUPERUSER PASSWORD 'in-pgpass'`)
	writeFiles(t, pg.dir, files{"data/pg_hba.conf": "local all bot scram-sha-256\nlocal all all trust\n"})
	pg.do("stop")
	startPostgres := sync.OnceFunc(func() { pg.do("start") })
	defer startPostgres()

	p := standardProject(t, files{"all/a": "source"}).onSQLite()
	e := newEngine(p, dist)
	instance := strings.TrimSpace(p.sh(`systemd-escape --path /srv/my-bot`))
	writeFiles(t, e.rootfs, files{
		"etc/os-release": "ID=test\n", "etc/machine-id": "", "root/.pgpass": "*:*:*:bot:in-pgpass\n",
		"root/.aws/credentials":      "[default]\naws_access_key_id = tester\naws_secret_access_key = secret\n",
		"etc/ghostfs/srv/my-bot.env": "GHOSTFS_DB=postgres://bot@/postgres?host=/run/database\n",
		"etc/ghostfs/srv-media.env":  "AWS_ENDPOINT_URL=http://127.0.0.1:1\nGHOSTFS_FLAGS=--blobs s3://content\n",
		"etc/systemd/system/bot.service": fmt.Sprintf("[Unit]\nBindsTo=ghostfs@%s.service\nAfter=ghostfs@%[1]s.service\n"+
			"[Service]\nExecStart=sh -c 'printf edit > /srv/my-bot/all/a; exec sleep 600'\n", instance),
		"srv/media/media/a": "", "srv/local-bot/flows/a.json": "source",
	})
	e.do(`chmod 600 ~/rootfs/root/.pgpass; for dir in bin sbin lib lib64; do ln -s usr/$dir ~/rootfs/$dir; done
		run --detach --name host --systemd=always --device /dev/fuse --cap-add SYS_ADMIN -v /usr:/usr:ro -v "$PWD":/srv/my-bot -v "$1":/run/database \
			--rootfs ~/rootfs /lib/systemd/systemd --unit=basic.target`, pg.dir)
	inside := func(script string) string {
		t.Helper()
		return e.do(`podman exec -e unit="ghostfs@$2" host sh -ec "$1"`, script, instance)
	}
	await := func(script, want string) {
		t.Helper()
		var said string
		defer func() {
			if t.Failed() {
				t.Log(said, inside(`journalctl -u 'ghostfs@*' 2>&1 | tail -30`))
			}
		}()
		eventually(t, script+" says "+want, func() bool { said = inside(script + " 2>&1 || true"); return strings.Contains(said, want) })
	}
	await(`systemctl is-active basic.target | grep -x active`, "active")

	inside(`systemctl start --no-block bot`)
	await(`journalctl -u "$unit"`, "waiting for the database")
	startPostgres()
	await(`cat /srv/my-bot/all/a`, "edit")
	equal(t, "restarts", inside(`systemctl show -P NRestarts "$unit"`), "0\n")

	inside(`cd /srv/my-bot; ghostfs serve --background --listen 127.0.0.1:8080; systemctl kill -s KILL "$unit"`)
	await(`systemctl show -P NRestarts "$unit"`, "1")
	await(`cat /srv/my-bot/all/a`, "edit")
	inside(`systemctl reload "$unit"; systemctl stop "$unit"`)
	contains(t, "another daemon of the project", inside(`ghostfs status -C /srv/my-bot`), "(served)")
	equal(t, "after the stop", inside(`cat /srv/my-bot/all/a; systemctl is-active bot || true`), "sourceinactive\n")

	equal(t, "on SQLite", inside(`systemctl start "$(systemd-escape --path --template ghostfs@.service /srv/local-bot)"
		cd /srv/local-bot; printf edit > flows/a.json; ghostfs cat flows/a.json; ls /var/lib/ghostfs/*local*/*.db | wc -l`), "edit1\n")
	// The container has no network, so having found the keys shows in how far the start gets.
	inside(`systemctl start --no-block ghostfs@srv-media`)
	await(`journalctl -u ghostfs@srv-media`, "connection refused")
}
