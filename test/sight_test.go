package test

import (
	"bufio"
	"os"
	"os/exec"
	"strings"
	"sync"
	"syscall"
	"testing"
)

// sight is what a daemon can find out about the processes that call it.
type sight string

const (
	sighted sight = ""
	// ownPIDs is a sidecar's: its callers have no process IDs.
	ownPIDs sight = "in its own PID namespace"
	// noPtrace is Docker's default: it may not look at its callers' descriptors.
	noPtrace sight = "without CAP_SYS_PTRACE"
)

var sights = []sight{sighted, ownPIDs, noPtrace}

func (s sight) suffix() string { return strings.TrimSuffix(", "+string(s), ", ") }

func (s sight) apply(t *testing.T, cmd *exec.Cmd) {
	switch s {
	case ownPIDs:
		cmd.SysProcAttr.Cloneflags = syscall.CLONE_NEWPID
	case noPtrace:
		setpriv, err := exec.LookPath("setpriv")
		check(t, err)
		cmd.Path, cmd.Args = setpriv, append([]string{setpriv, "--bounding-set=-sys_ptrace", "--inh-caps=-sys_ptrace"}, cmd.Args...)
	}
}

func withEachSight(t *testing.T, sources files, test func(*testing.T, *project)) {
	t.Parallel()
	for _, s := range sights {
		t.Run("daemon"+s.suffix(), func(t *testing.T) {
			t.Parallel()
			p := standardProject(t, sources)
			p.sight = s
			test(t, p)
		})
	}
}

// running starts a script, and returns once it has printed a line. It ends when its input does, with the test.
func (p *project) running(script string) (finish func()) {
	p.t.Helper()
	cmd := p.command("bash", "-c", script)
	input, err := cmd.StdinPipe()
	check(p.t, err)
	output, err := cmd.StdoutPipe()
	check(p.t, err)
	check(p.t, cmd.Start())
	finish = sync.OnceFunc(func() {
		input.Close()
		_ = cmd.Wait() // its mount may have gone
	})
	p.t.Cleanup(finish)
	_, err = bufio.NewReader(output).ReadString('\n')
	check(p.t, err)
	return finish
}

func TestSight_InterruptedRedirectionKeepsTheOldContent(t *testing.T) {
	withEachSight(t, files{"all/empty": oldText, "all/half": oldText}, func(t *testing.T, p *project) {
		d := p.mount()
		p.running(`{ { /bin/echo half; echo ready >&3; read; } > all/half; } 3>&1`)
		p.running(`{ { echo ready >&3; read; } > all/empty; } 3>&1`)
		// The daemon lists a file as open well after it has given up waiting for its release.
		p.await("settings", "name LIKE 'unclosed %' AND value LIKE '%all/empty%'")
		d.kill()

		d = p.mount()
		sameFiles(t, "after a crash", readFiles(t, p.path("all")), files{"empty": oldText, "half": oldText})
		p.wantEvents()
		equal(t, "the alert names the empty file", strings.Contains(p.read(".ghost/alert"), "all/empty"), false)
		p.running(`{ { echo ready >&3; read; } > all/empty; } 3>&1`)
		d.stop()
		equal(t, "after a stop", p.run("cat", "all/empty"), oldText)
	})
}

func TestSight_FailedRedirectionKeepsTheOldContent(t *testing.T) {
	withEachSight(t, files{"ghostfs.toml": "max_file_size = 8192\n" + twoRoots, "all/f": oldText}, func(t *testing.T, p *project) {
		p.mount()
		p.sh(`! head -c 20000 /dev/zero > all/f; ! { /bin/echo half; head -c 20000 /dev/zero; } > all/new`)
		p.wantEvents()
		p.shows("all/f", oldText)
		equal(t, "stored files", p.run("ls", "all"), "all/f\n")
	})
}

func TestSight_FinishedSavesArePendingAtOnce(t *testing.T) {
	withEachSight(t, files{"all/a": oldText, "all/b": oldText, "all/c": oldText}, func(t *testing.T, p *project) {
		p.mount()
		p.sh(`mv all/a all/a~; : > all/b; rm all/c; cp ghostfs.toml all/sedAb12Cd`)
		p.wantEvents("deleted all/a", "updated all/b", "deleted all/c", "created all/sedAb12Cd")
	})
}

func TestSight_ReaderSeesWhatIsBeingWritten(t *testing.T) {
	withEachSight(t, files{"all/f": oldText}, func(t *testing.T, p *project) {
		p.mount()
		reader, writer := openFile(t, p.path("all/f"), os.O_RDONLY), openFile(t, p.path("all/f"), os.O_WRONLY)
		start := make([]byte, 3)
		for _, want := range []string{"old", "new"} {
			_, err := reader.ReadAt(start, 0)
			check(t, err)
			equal(t, "content", string(start), want)
			writeString(t, writer, "new")
		}
	})
}
