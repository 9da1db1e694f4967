package test

import (
	"bufio"
	"os"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"
)

// traced runs fn while strace records the daemon's syncs and its answers to the kernel, and returns that record.
func (p *project) traced(d *daemon, fn func(), options ...string) string {
	record := p.outside + "/trace"
	cmd := p.command("strace", append(options, "-f", "-y", "-o", record, "-p", strconv.Itoa(d.cmd.Process.Pid))...)
	messages, err := cmd.StderrPipe()
	check(p.t, err)
	check(p.t, cmd.Start())
	line, _ := bufio.NewReader(messages).ReadString('\n')
	contains(p.t, "what strace says", line, "attached")
	fn()
	check(p.t, cmd.Process.Signal(syscall.SIGINT))
	_ = cmd.Wait() // it ends by the signal
	return readFile(p.t, record)
}

// Failing each sync shows who waits for one, whatever the background checkpoint does meanwhile.
func TestDurable_FsyncWaitsForTheLogAndCloseDoesNot(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"all/f": oldText}).onSQLite()
	d := p.mount()
	// A reader keeps the log from starting over, which takes a sync of its own.
	p.write("all/f", "first")
	execute(t, connect(t, p.path(".ghost-data/ghost.db")), `UPDATE ghostfs_schema SET syncs = syncs + 1; BEGIN; SELECT * FROM ghostfs_schema`)
	p.write("all/f", "second")

	record := p.traced(d, func() {
		p.write("all/f", "closed")
		file := openFile(t, p.path("all/f"), os.O_WRONLY|os.O_TRUNC)
		writeString(t, file, "synced")
		wantErrno(t, "fsync", file.Sync(), syscall.EIO)
		wantErrno(t, "close", file.Close(), syscall.EIO)
	}, "-e", "trace=fsync,fdatasync", "-e", "inject=fsync,fdatasync:error=EIO")
	if !regexp.MustCompile(`sync\(\d+<.*ghost\.db-wal>`).MatchString(record) || !strings.Contains(record, "INJECTED") {
		t.Errorf("the write-ahead log was not synced:\n%s", record)
	}
	p.shows("all/f", "closed")
	writeSynced(t, p.path("all/f"), os.O_TRUNC, newText)
}

func TestStop_OpenFilesAreStored(t *testing.T) {
	p := standardProject(t, files{"all/small": oldText, "all/mapped": oldText, "all/emptied": oldText})
	d := p.mount()
	large := noise("large", streamed)
	writeString(t, openFile(t, p.path("all/small"), os.O_WRONLY|os.O_TRUNC), newText)
	writeString(t, openFile(t, p.path("all/large"), os.O_WRONLY|os.O_CREATE), large)
	openFile(t, p.path("all/emptied"), os.O_WRONLY|os.O_TRUNC)
	file := openFile(t, p.path("all/mapped"), os.O_RDWR)
	mapped, err := syscall.Mmap(int(file.Fd()), 0, len(oldText), syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_SHARED)
	check(t, err)
	check(t, file.Close())
	copy(mapped, newText)
	d.stop()
	check(t, syscall.Munmap(mapped))
	p.wantUnmounted()

	p.mount()
	sameFiles(t, "the mount", readFiles(t, p.path("all")), files{"small": newText, "mapped": newText, "large": large, "emptied": oldText})
	p.wantEvents("updated all/small", "updated all/mapped", "created all/large")
}

func TestStatus_ReportsSourceChangedUnderTheMount(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"all/changed": oldText, "all/gone": oldText, "all/both": oldText})
	p.mount()
	p.write("all/both", "live")
	writeFiles(t, p.source("all"), files{"changed": newText, "new": newText, "both": newText})
	check(t, os.Remove(p.source("all/gone")))
	status := p.run("status")
	for _, line := range []string{"updated  all/changed\n", "created  all/new\n", "deleted  all/gone\n", "updated  all/both  (has pending edits too)"} {
		contains(t, "the status", status, line)
	}
	sameFiles(t, "the mount", readFiles(t, p.path("all")), files{"changed": oldText, "gone": oldText, "both": "live"})
}
