package test

import (
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

func (p *project) wantUnmounted() {
	p.t.Helper()
	equal(p.t, "mounts", strings.Join(mountsUnder(p.t, p.dir), " "), "")
}

func TestStory_EditSurvivesDeployAndIsSynced(t *testing.T) {
	t.Parallel()
	const flow = "flows/main.flow.json"
	bot := readFiles(t, "example-bot")
	delete(bot, "ghostfs.toml")
	edited := strings.Replace(bot[flow], "Hello", "Howdy", 1)
	p := newProject(t, bot)
	p.env = append(p.env, "GHOSTFS_DB="+p.outside+"/ghost.db")
	d := p.mount()
	p.sh(vim + `-c '%s/Hello/Howdy/' -c wq ` + flow)
	pending := p.sh(`cat .ghost/pending`)
	equal(t, "pending IDs", len(strings.Fields(pending)), 1)
	equal(t, "digest", inlined(t, p.read(".ghost/digest.json"), flow), edited)
	d.stop()

	check(t, os.RemoveAll(p.dir))
	writeFiles(t, p.dir, bot)
	d = p.mount()
	equal(t, "content after a deploy", p.read(flow), edited)
	equal(t, "pending after a deploy", p.read(".ghost/pending"), pending)
	contains(t, "alert", p.read(".ghost/alert"), "ghostfs sync")

	p.run("sync")
	equal(t, "pending after a sync", p.read(".ghost/pending"), "")
	equal(t, "alert after a sync", p.read(".ghost/alert"), "")
	d.stop()
	equal(t, "source", p.read(flow), edited)
	contains(t, "ledger", p.read("flows/.ghost-revisions"), pending)
}

func TestMount_StopsCleanlyWhenTold(t *testing.T) {
	t.Parallel()
	for name, stop := range map[string]func(*project, *daemon){
		"SIGINT":              func(_ *project, d *daemon) { d.signal(syscall.SIGINT) },
		"SIGTERM":             func(_ *project, d *daemon) { d.signal(syscall.SIGTERM) },
		"unmount":             func(p *project, _ *daemon) { p.run("unmount"); p.wantUnmounted() },
		"unmount from inside": func(p *project, _ *daemon) { p.sh(`cd flows; ghostfs unmount`) },
		"umount":              func(p *project, _ *daemon) { p.sh(`umount -l flows`) },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p := standardProject(t, files{"flows/f.json": oldText})
			d := p.mount()
			p.write("flows/f.json", newText)
			stop(p, d)
			equal(t, "exit status", d.wait(), 0)
			p.wantUnmounted()
			equal(t, "source", p.read("flows/f.json"), oldText)
			equal(t, "live", p.run("cat", "flows/f.json"), newText)
			_, err := os.Lstat(p.path(".ghost"))
			wantErrno(t, ".ghost", err, syscall.ENOENT)
			p.run("unmount")
		})
	}
}

func TestMount_StoppingKeepsWhatLooksLikeHalfASave(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"all/a": oldText, "all/b": oldText})
	d := p.mount()
	check(t, os.Rename(p.path("all/a"), p.path("all/a.bak")))
	p.write("all/b.new", newText)
	d.stop()
	p.mount()
	sameFiles(t, "mount", readFiles(t, p.path("all")), files{"a.bak": oldText, "b": oldText, "b.new": newText})
	p.wantEvents("deleted all/a", "created all/b.new")
}

func TestMount_AtShowsOneTreeAndLeavesSourcesVisible(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"flows/f.json": oldText})
	at := p.outside + "/live"
	d := p.mount("--at", at)
	p.wantUnmounted()
	equal(t, "listing", p.sh(`ls -A $1`, at), ".ghost\nall\ndigest.json\nflows\n")
	p.sh(`sed -i s/old/new/ $1/flows/f.json`, at)
	equal(t, "pending IDs", len(strings.Fields(readFile(t, at+"/.ghost/pending"))), 1)
	equal(t, "digest", inlined(t, readFile(t, at+"/digest.json"), "flows/f.json"), newText)
	equal(t, "source", p.read("flows/f.json"), oldText)
	equal(t, "cat from inside", p.sh(`cd $1/flows; ghostfs cat f.json`, at), newText)
	wantErrno(t, "file outside the roots", os.WriteFile(at+"/x", nil, 0o644), syscall.EROFS)
	check(t, os.Rename(at+"/flows/f.json", at+"/all/f"))
	p.run("sync")
	equal(t, "source after a sync", p.read("all/f"), newText)
	p.run("unmount", at)
	equal(t, "exit status", d.wait(), 0)
}

func TestMount_ReadOnlyRefusesChangesAndShowsThoseOfOthers(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"flows/f.json": oldText, "flows/n.txt": "note"})
	p.mount("--read-only")
	for _, name := range []string{"f.json", "n.txt", "new.json"} {
		wantErrno(t, "write "+name, os.WriteFile(p.path("flows/"+name), nil, 0o644), syscall.EROFS)
	}
	wantErrno(t, "unlink", syscall.Unlink(p.path("flows/f.json")), syscall.EROFS)
	sameFiles(t, "mount", readFiles(t, p.path("flows")), files{"f.json": oldText, "n.txt": "note"})
	equal(t, "pending", p.read(".ghost/pending"), "")
	id := p.put("flows/f.json", newText)
	check(t, os.WriteFile(p.source("flows/n.txt"), []byte("NOTE"), 0o644))
	sameFiles(t, "mount", readFiles(t, p.path("flows")), files{"f.json": newText, "n.txt": "NOTE"})
	equal(t, "pending", p.read(".ghost/pending"), id+"\n")
}

func TestMount_BackgroundReturnsWhenReady(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"flows/f.json": oldText})
	p.run("mount", "--background")
	p.write("flows/f.json", newText)
	p.wantEvents("updated flows/f.json")
	p.run("unmount")
	p.wantUnmounted()
	equal(t, "daemons", len(p.status().Daemons), 0)
	contains(t, "log", p.read(".ghost-data/ghostfs.log"), "ready")
}

func TestMount_CommandRunsOnTheMountAndGivesItsStatus(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"flows/f.json": oldText})
	r := p.exec(p.command("sh", "-c", `cd flows; ghostfs mount -- sh -c 'echo new text > f.json; wc -l < ../.ghost/pending; exit 7'`))
	equal(t, "exit status", r.status, 7)
	equal(t, "output", r.stdout, "1\n")
	p.wantUnmounted()
	equal(t, "source", p.read("flows/f.json"), oldText)
	equal(t, "status of a missing command", p.try("mount", "--", "no-such-command").status, 127)
	equal(t, "status of a killed command", p.try("mount", "--", "sh", "-c", "kill -9 $$").status, 128+9)
	p.wantUnmounted()
}

func TestMount_CommandGetsSignalsWhileStillMounted(t *testing.T) {
	t.Parallel()
	for _, sig := range []syscall.Signal{syscall.SIGTERM, syscall.SIGINT, syscall.SIGHUP, syscall.SIGUSR1} {
		t.Run(sig.String(), func(t *testing.T) {
			t.Parallel()
			p := standardProject(t, nil)
			d := p.mount("--", "perl", "-e", `$| = 1;
				$SIG{$_} = sub { open my $f, ">", "flows/bye.json"; print $f "bye"; close $f; exit 5 } for qw(TERM INT HUP USR1);
				print "waiting\n"; sleep 1 for 1..60`)
			eventually(t, "the command waits", func() bool { return strings.Contains(d.log(), "waiting\n") })
			d.signal(sig)
			equal(t, "exit status", d.wait(), 5)
			p.wantUnmounted()
			equal(t, "live", p.run("cat", "flows/bye.json"), "bye")
			sameFiles(t, "sources", readFiles(t, p.path("flows")), nil)
		})
	}
}

func TestMount_SighupImportsSources(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"flows/f.json": oldText})
	d := p.mount()
	writeFiles(t, p.source("flows"), files{"f.json": newText})
	equal(t, "before the signal", p.read("flows/f.json"), oldText)
	d.signal(syscall.SIGHUP)
	eventually(t, "the import shows", func() bool { return p.read("flows/f.json") == newText })
	p.wantEvents()
}

func TestMount_RecoversFromKill(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"flows/a.json": oldText, "flows/b.json": oldText, "flows/open.json": oldText, "flows/backup.json": oldText})
	d := p.mount()
	half := openFile(t, p.path("flows/open.json"), os.O_WRONLY|os.O_TRUNC)
	p.sh(`cd flows; mv backup.json backup.json~; echo new text > a.json; sed -i s/old/new/ b.json; echo new text > c.json`)
	d.kill()
	half.Close()
	_, err := os.ReadDir(p.path("flows"))
	wantErrno(t, "dead mount", err, syscall.ENOTCONN)
	p.mount()
	equal(t, "mounts", len(mountsUnder(t, p.dir)), 3)
	p.wantEvents("updated flows/a.json", "updated flows/b.json", "created flows/c.json")
	sameFiles(t, "mount", readFiles(t, p.path("flows")), files{
		"a.json": newText, "b.json": newText, "c.json": newText, "open.json": oldText, "backup.json": oldText, "backup.json~": oldText,
	})
}

func TestMount_DeadMountIsCleared(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"flows/f.json": oldText})
	at := p.outside + "/live"
	p.mount("--at", at).kill()
	d := p.mount("--at", at)
	equal(t, "content", readFile(t, at+"/flows/f.json"), oldText)
	d.kill()
	p.run("unmount", at)
	equal(t, "mounts", len(mountsUnder(t, at)), 0)
	p.mount().kill()
	p.run("unmount")
	p.wantUnmounted()
}

// get returns the status and body of a daemon's answer.
func (d *daemon) get(route string) (int, string) {
	d.t.Helper()
	client := http.Client{Timeout: patience, Transport: &http.Transport{DisableKeepAlives: true}}
	response, err := client.Get(d.url + route)
	check(d.t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	check(d.t, err)
	return response.StatusCode, string(body)
}

func TestListen_ServesHealthAndMetricsWithoutFileNames(t *testing.T) {
	t.Parallel()
	p := standardProject(t, nil)
	d := p.mount("--listen", "127.0.0.1:0")
	status, _ := d.get("/healthz")
	equal(t, "/healthz", status, http.StatusOK)
	p.sh(`echo secret > flows/secret.json; ! ln flows/secret.json flows/other.json`)
	p.wantEvents("created flows/secret.json")
	status, metrics := d.get("/metrics")
	equal(t, "/metrics", status, http.StatusOK)
	for _, want := range []string{
		`ghostfs_operations_total{op="write"} 1`, `ghostfs_operation_errors_total{errno="EPERM",op="link"} 1`,
		`ghostfs_operation_duration_seconds_count{op="write"} 1`, `ghostfs_pending_revisions{root="flows"} 1`,
		`ghostfs_pending_revisions{root="all"} 0`, `ghostfs_oldest_pending_age_seconds{root="flows"} `,
		`ghostfs_conflicts{root="flows"} 0`, `ghostfs_database_size_bytes `,
	} {
		contains(t, "/metrics", metrics, "\n"+want)
	}
	equal(t, "/metrics names a file", strings.Contains(metrics, "secret"), false)
}

func TestTheDaemonTellsSystemdOnceItIsMounted(t *testing.T) {
	t.Parallel()
	p := exampleProject(t)
	socket := &net.UnixAddr{Net: "unixgram", Name: filepath.Join(p.outside, "notify")}
	listener, err := net.ListenUnixgram(socket.Net, socket)
	check(t, err)
	defer listener.Close()
	p.env = append(p.env, "NOTIFY_SOCKET="+socket.Name)
	d := p.mount()
	check(t, listener.SetDeadline(time.Now().Add(patience)))
	message := make([]byte, 100)
	n, err := listener.Read(message)
	check(t, err)
	equal(t, "the message", string(message[:n]), "READY=1")
	d.stop()
	equal(t, "mounts after the stop", len(mountsUnder(t, p.dir)), 0)
}
