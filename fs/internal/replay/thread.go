package replay

import (
	"os"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"

	"golang.org/x/sys/unix"
)

// Thread replays changes on mounts. A nil Thread replays nothing.
type Thread struct {
	tid  atomic.Uint32
	jobs chan func()
	// stopping is held to stop the thread, and shared while a job runs.
	stopping sync.RWMutex
	// recognized says that the kernel names the thread in its requests as we expect.
	recognized atomic.Bool
}

// Start returns nil if this kernel cannot have one.
func Start() *Thread {
	t := &Thread{jobs: make(chan func())}
	started := make(chan error)
	go t.run(started)
	if <-started != nil {
		return nil
	}
	return t
}

func (t *Thread) run(started chan<- error) {
	runtime.LockOSThread()
	if unix.Gettid() == os.Getpid() {
		// /proc/self shows the first thread's descriptors, so that one is held here while another is found.
		defer runtime.UnlockOSThread()
		other := make(chan error)
		go t.run(other)
		started <- <-other
		return
	}
	// The thread ends with this goroutine, since it is never unlocked.
	t.tid.Store(uint32(unix.Gettid()))
	err := dropDescriptors()
	started <- err
	if err == nil {
		for job := range t.jobs {
			job()
		}
	}
}

// dropDescriptors gives the thread a table of its own, with only what the Go runtime needs. A thread that waits
// for a request cannot be killed. If it shared /dev/fuse, a killed daemon would wait for itself for good.
func dropDescriptors() error {
	if err := unix.CloseRange(1<<30, 1<<30, unix.CLOSE_RANGE_UNSHARE); err != nil {
		return err
	}
	dir, err := unix.Open("/proc/thread-self/fd", unix.O_DIRECTORY, 0)
	if err != nil {
		return err
	}
	defer unix.Close(dir)
	var names []string
	for buffer := make([]byte, 4096); ; {
		n, err := unix.ReadDirent(dir, buffer)
		if err != nil {
			return err
		}
		if n == 0 {
			break
		}
		_, _, names = unix.ParseDirent(buffer[:n], -1, names)
	}
	for _, name := range names {
		target, _ := os.Readlink("/proc/thread-self/fd/" + name)
		if fd, _ := strconv.Atoi(name); fd > 2 && fd != dir && !strings.HasPrefix(target, "anon_inode:") {
			unix.Close(fd)
		}
	}
	return nil
}

// Stop ends the thread.
func (t *Thread) Stop() {
	if t != nil {
		t.stopping.Lock()
		defer t.stopping.Unlock()
		t.recognized.Store(false)
		t.tid.Store(0) // the number will be somebody else's
		close(t.jobs)
	}
}

func (t *Thread) do(job func()) {
	t.stopping.RLock()
	defer t.stopping.RUnlock()
	if t.tid.Load() == 0 {
		return
	}
	done := make(chan struct{})
	t.jobs <- func() {
		defer close(done)
		job()
	}
	<-done
}

// Is reports whether the caller of a request, known by its ID, is the thread.
func (t *Thread) Is(caller uint32) bool { return t != nil && caller != 0 && caller == t.tid.Load() }

// Introduce has the thread make one harmless request on a mount, a statfs, whose handler calls Recognize.
func (t *Thread) Introduce(mountpoint string) {
	if t != nil {
		t.do(func() { _ = syscall.Statfs(mountpoint, new(syscall.Statfs_t)) })
	}
}

// Recognize lets the thread replay changes if it is the caller. Until then its calls would be taken for real ones.
func (t *Thread) Recognize(caller uint32) {
	if t.Is(caller) {
		t.recognized.Store(true)
	}
}
