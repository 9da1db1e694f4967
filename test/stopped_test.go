package test

import (
	"fmt"
	"net"
	"os"
	"runtime"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/ghostfs/ghostfs/test/dbtest"
)

// suspend stops a daemon until the returned function is called, or the test ends.
func (d *daemon) suspend() (resume func()) {
	d.signal(syscall.SIGSTOP)
	resume = sync.OnceFunc(func() { d.signal(syscall.SIGCONT) })
	d.t.Cleanup(resume)
	return resume
}

// A wait for the stopped daemon would last as long as the test's patience, and end in an error.
func TestStopped_ADaemonHoldsUpNoCommandAndNoOtherDaemon(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"all/a": "source"})
	p.env = append(p.env, "GHOSTFS_TOKEN="+syncToken)
	main := p.mount()
	server := p.listening("serve").api(syncToken)
	p.write("all/new", "staged")
	resume := main.suspend()

	equal(t, "its last save", server.want(200, "GET", "/api/files/all/new", ""), "staged")
	server.want(200, "PUT", "/api/files/all/a", "over HTTP")
	p.put("all/b", "by a command")
	contains(t, "log", p.run("log"), "all/b")
	contains(t, "status", p.run("status"), fmt.Sprintf("kill -CONT %d", main.cmd.Process.Pid))
	p.wantDoctor(1, "kill -CONT")
	for _, command := range []string{"sync", "reload", "unmount"} {
		contains(t, command, p.try(command).stderr, "kill -CONT")
	}
	resume()
	eventually(t, "it catches up", func() bool { return p.read("all/a") == "over HTTP" })
	equal(t, "pending", len(p.pending()), 3)
}

func TestStopped_ACommandFindsItsDatabaseWhereProcTellsNothing(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"all/a": "source"}).onSQLite()
	d := p.mount("--db", p.outside+"/ghost.db", "--at", p.outside+"/at")
	check(t, os.WriteFile(p.outside+"/at/all/a", []byte("edit"), 0o644))
	readFile(t, p.outside+"/at/.ghost/pending")
	d.suspend()
	cmd := p.command(binary, "cat", "all/a")
	cmd.SysProcAttr = &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWPID}
	equal(t, "the content", p.succeed(cmd), "edit")
}

// stopInAWrite stops a daemon in the middle of a write.
func (p *project) stopInAWrite(d *daemon, at string, holdsLock func() bool) (resume func()) {
	// If this process had the file open, each child that it starts would wait for the daemon, to close its copy.
	done := p.outside + "/done"
	writer := p.command("perl", "-e", `until (-e $ARGV[1]) { open F, ">", $ARGV[0]; print F $i++; close F }`, at, done)
	check(p.t, writer.Start())
	eventually(p.t, "the daemon is stopped with the lock", func() bool {
		d.signal(syscall.SIGSTOP)
		time.Sleep(50 * time.Millisecond)
		if holdsLock() {
			return true
		}
		d.signal(syscall.SIGCONT)
		return false
	})
	check(p.t, os.WriteFile(done, nil, 0o644))
	resume = sync.OnceFunc(func() { d.signal(syscall.SIGCONT); check(p.t, writer.Wait()) })
	p.t.Cleanup(resume)
	return resume
}

func TestStopped_AHostLosesItsLockOnPostgres(t *testing.T) {
	t.Parallel()
	hosts, daemons := hostsOn(t, dbtest.NewPostgres(t), 2, files{"all/a": "source"})
	resume := hosts[0].stopInAWrite(daemons[0], hosts[0].path("all/a"), func() bool {
		return hosts[0].count(`SELECT COUNT(*) FROM pg_locks l JOIN pg_database d ON d.oid = l.database
			WHERE datname = current_database() AND locktype = 'advisory' AND mode = 'ExclusiveLock' AND classid = x'67686f73'::int`) > 0
	})
	check(t, hosts[1].fsynced("all/b", "meanwhile"))
	resume()
	eventually(t, "it catches up", func() bool { return hosts[0].sh(`cat all/b 2>&1 || true`) == "meanwhile" })
	eventually(t, "it saves again", func() bool { return hosts[0].fsynced("all/a", "after") == nil })
	hosts[0].run("check")
}

func TestStopped_ADaemonWithTheLockOfSQLiteIsNamed(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"all/a": "source"}).onSQLite()
	d := p.mount("--at", p.outside+"/at")
	index := fmt.Sprintf(":%d 120 ", lstat(t, p.path(defaultDatabase+"-shm")).Ino)
	p.stopInAWrite(d, p.outside+"/at/all/a", func() bool { return strings.Contains(readFile(t, "/proc/locks"), index) })
	contains(t, "a write", p.try("rm", "all/a").stderr, fmt.Sprintf("kill -CONT %d", d.cmd.Process.Pid))
	contains(t, "a read", p.run("ls"), "all/a")
}

func TestSocket_AnotherUserWhoHasItsNameBlocksNothing(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"all/a": "source"}).onSQLite()
	st := lstat(t, p.dir)
	held := make(chan error)
	go func() {
		// Only this thread changes its user, and it ends with the goroutine.
		runtime.LockOSThread()
		if _, _, errno := syscall.RawSyscall(syscall.SYS_SETRESUID, nobody, nobody, 0); errno != 0 {
			held <- errno
			return
		}
		for slot := range 8 {
			listener, err := net.Listen("unix", fmt.Sprintf("@ghostfs/%d:%d/%d", st.Dev, st.Ino, slot))
			if err != nil {
				held <- err
				return
			}
			t.Cleanup(func() { listener.Close() })
		}
		held <- nil
	}()
	check(t, <-held)

	p.wantDoctor(0, "user 65534 has taken")
	contains(t, "a command that would make a database", p.try("status").stderr, "user 65534 seems to run a daemon")
	d := p.mount("--db", p.outside+"/ghost.db")
	p.mount("--read-only", "--at", p.outside+"/at")
	p.write("all/a", "edit")
	contains(t, "a second mount", p.try("mount", "--at", p.outside+"/second").stderr, "running on this project already")
	contains(t, "sync", p.run("sync"), "written")
	p.run("unmount")
	equal(t, "the daemon's status", d.wait(), 0)
}

func TestSocket_ACommandInAnotherNetworkNamespaceFindsTheDaemon(t *testing.T) {
	t.Parallel()
	for name, sidecar := range map[string]string{"on the same machine": "", "with only the project's volume": "GHOSTFS_RUN_DIR=/nowhere"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p := standardProject(t, files{"all/a": "source"})
			var flags []string
			if sidecar == "" && !dbtest.OnPostgres() {
				flags = []string{"--db", p.outside + "/ghost.db"}
			}
			d := p.mount(flags...)
			p.write("all/a", "edit")
			inSidecar := func(command string) string {
				return p.sh(sidecar + " unshare --net ghostfs " + command + " 2>&1 || true")
			}
			contains(t, "sync", inSidecar("sync"), "written")
			equal(t, "the source", readFile(t, p.source("all/a")), "edit")
			contains(t, "a second mount", inSidecar("mount --at ~/second"), "running on this project already")
			contains(t, "unmount", inSidecar("unmount"), "Unmounted")
			equal(t, "the daemon's status", d.wait(), 0)
			equal(t, "what is left of its sockets", p.sh(`find . ~ -name '.ghost-daemon-*'`), "")
		})
	}
}
