package fs

import (
	"errors"
	"os"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"
)

// A change from elsewhere raises no inotify event, because the kernel raises those only for system calls. So a
// thread of ours, the herald, goes through the motions of the change on the mount: it creates, removes or touches
// the name. We answer its requests as if they had done the work, and do nothing.

type motion uint8

const (
	modified motion = iota
	created
	removed
)

// event is one change that watchers are to hear of.
type event struct {
	motion motion
	dir    *node
	name   string
	// node is what is at the name, or was until it was removed.
	node *node
	// conn and folder say where dir is.
	conn   *conn
	folder string
}

type herald struct {
	tid  atomic.Uint32
	jobs chan func()
	// recognized says that the kernel names the thread in its requests as we expect.
	recognized atomic.Bool

	mu      sync.Mutex
	current event
}

// startHerald returns nil if this kernel cannot have one.
func startHerald() *herald {
	h := &herald{jobs: make(chan func())}
	started := make(chan error)
	go h.live(started)
	if <-started != nil {
		return nil
	}
	return h
}

func (h *herald) live(started chan<- error) {
	runtime.LockOSThread()
	if unix.Gettid() == os.Getpid() {
		// /proc/self shows the first thread's descriptors, so that one is held here while another is found.
		defer runtime.UnlockOSThread()
		other := make(chan error)
		go h.live(other)
		started <- <-other
		return
	}
	// The thread ends with this goroutine, since it is never unlocked.
	h.tid.Store(uint32(unix.Gettid()))
	err := dropDescriptors()
	if started <- err; err == nil {
		for job := range h.jobs {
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
		} else if n == 0 {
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

// stop ends the thread. tree.following is held.
func (h *herald) stop() {
	if h != nil {
		h.recognized.Store(false)
		h.tid.Store(0) // the number will be somebody else's
		close(h.jobs)
	}
}

func (h *herald) do(job func()) {
	done := make(chan struct{})
	h.jobs <- func() {
		defer close(done)
		job()
	}
	<-done
}

func (h *herald) is(caller fuse.Caller) bool {
	return h != nil && caller.Pid == h.tid.Load() && caller.Pid != 0
}

func (h *herald) set(e event) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.current = e
}

// expects returns the node if the herald is at that motion of that name.
func (h *herald) expects(m motion, dir *node, name string) *node {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.current.motion == m && h.current.dir == dir && h.current.name == name {
		return h.current.node
	}
	return nil
}

// raise goes through the motions. forget has the kernel drop what it knows of an event's name, which has to
// happen before a watcher reacts, but after we have got hold of the old file for those who watch that.
// Whatever fails here costs only an event.
func (h *herald) raise(events []event, forget func()) {
	if h == nil || !h.recognized.Load() || len(events) == 0 {
		forget()
		return
	}
	tops, old := map[*conn]int{}, map[int]int{}
	h.do(func() {
		for i, e := range events {
			if _, tried := tops[e.conn]; !tried {
				tops[e.conn] = e.conn.reach()
			}
			if e.motion != created && len(old) < 500 {
				old[i] = openWithin(tops[e.conn], e.folder+"/"+e.name)
			}
		}
	})
	forget()
	h.do(func() {
		for i, e := range events {
			h.set(e)
			dir := openWithin(tops[e.conn], e.folder)
			e.perform(dir)
			if before, held := old[i]; held && before >= 0 {
				if !sameFile(before, dir, e.name) {
					_ = touch(unix.AT_FDCWD, "/proc/thread-self/fd/"+strconv.Itoa(before), 0)
				}
				unix.Close(before)
			}
			unix.Close(dir)
		}
		h.set(event{})
		for _, top := range tops {
			unix.Close(top)
		}
	})
}

func (e event) perform(dir int) {
	switch isFolder := e.node.dir != nil; {
	case e.motion == removed && isFolder:
		_ = unix.Unlinkat(dir, e.name, unix.AT_REMOVEDIR)
	case e.motion == removed:
		_ = unix.Unlinkat(dir, e.name, 0)
	case isFolder:
		_ = unix.Mkdirat(dir, e.name, 0)
	default:
		if e.motion == created {
			_ = unix.Mknodat(dir, e.name, unix.S_IFREG, 0)
		}
		_ = touch(dir, e.name, unix.AT_SYMLINK_NOFOLLOW)
	}
}

// touch sets only the time of the last change, which raises IN_MODIFY rather than IN_ATTRIB.
func touch(dir int, name string, flags int) error {
	return unix.UtimesNanoAt(dir, name, []unix.Timespec{{Nsec: unix.UTIME_OMIT}, {Nsec: unix.UTIME_NOW}}, flags)
}

func sameFile(fd, dir int, name string) bool {
	var a, b unix.Stat_t
	return unix.Fstat(fd, &a) == nil && unix.Fstatat(dir, name, &b, unix.AT_SYMLINK_NOFOLLOW) == nil && a.Ino == b.Ino
}

// openWithin never leaves the mount, so no motion can reach a real disk. It returns -1, on which all else fails,
// for what it cannot open.
func openWithin(top int, path string) int {
	fd, err := unix.Openat2(top, path, &unix.OpenHow{
		Flags: unix.O_PATH, Resolve: unix.RESOLVE_BENEATH | unix.RESOLVE_NO_SYMLINKS | unix.RESOLVE_NO_XDEV,
	})
	if err != nil {
		return -1
	}
	return fd
}

// reach opens the top of the mount for the herald, or returns -1 if that is not mounted any more.
func (c *conn) reach() int {
	var (
		top int
		err error
		st  unix.Stat_t
	)
	if c.t.opts.ReadOnly {
		// The kernel refuses every motion on a read-only mount, but not on a copy of it that only we can see.
		if top, err = unix.OpenTree(unix.AT_FDCWD, c.path, unix.OPEN_TREE_CLONE); err != nil {
			return -1
		}
	} else if top, err = unix.Open(c.path, unix.O_PATH, 0); err != nil {
		return -1
	}
	if err = unix.Fstat(top, &st); err == nil && st.Ino != c.top.ino {
		err = errors.New("something else is there")
	}
	if err == nil && c.t.opts.ReadOnly {
		err = unix.MountSetattr(top, "", unix.AT_EMPTY_PATH, &unix.MountAttr{Attr_clr: unix.MOUNT_ATTR_RDONLY})
	}
	if err != nil {
		unix.Close(top)
		return -1
	}
	return top
}

// heraldedConn answers the herald's requests, and passes all others on.
type heraldedConn struct{ *conn }

// mime answers a request of the herald. fn runs with tree.mu held.
func (c heraldedConn) mime(id uint64, fn func(n *node) bool) fuse.Status {
	c.t.mu.Lock()
	defer c.t.mu.Unlock()
	if n := c.node(id); n == nil || !fn(n) {
		return fuse.ENOENT
	}
	return fuse.OK
}

func (c heraldedConn) StatFs(cancel interrupt, in *fuse.InHeader, out *fuse.StatfsOut) fuse.Status {
	if c.t.herald.is(in.Caller) {
		c.t.herald.recognized.Store(true)
	}
	return c.conn.StatFs(cancel, in, out)
}

// Lookup shows the herald a name as it was before the change. The kernel is not allowed to remember that.
func (c heraldedConn) Lookup(cancel interrupt, in *fuse.InHeader, name string, out *fuse.EntryOut) fuse.Status {
	h, mimed := c.t.herald, false
	if h.is(in.Caller) {
		status := c.mime(in.NodeId, func(dir *node) bool {
			if gone := h.expects(removed, dir, name); gone != nil && dir.dir.children[name] == nil {
				c.t.introduce(gone, out)
				out.SetEntryTimeout(0)
				mimed, out.Nlink = true, 1
				return true
			}
			mimed = h.expects(created, dir, name) != nil
			return false
		})
		if mimed {
			return status
		}
		// A name that the kernel remembered as missing could not be removed by a later motion.
		if status = c.conn.Lookup(cancel, in, name, out); status.Ok() && out.NodeId == 0 {
			return fuse.ENOENT
		}
		return status
	}
	return c.conn.Lookup(cancel, in, name, out)
}

func (c heraldedConn) appear(id uint64, name string, out *fuse.EntryOut) fuse.Status {
	return c.mime(id, func(dir *node) bool {
		n := c.t.herald.expects(created, dir, name)
		if n == nil || n != dir.dir.children[name] {
			return false
		}
		c.t.introduce(n, out)
		return true
	})
}

func (c heraldedConn) vanish(id uint64, name string) fuse.Status {
	return c.mime(id, func(dir *node) bool {
		return c.t.herald.expects(removed, dir, name) != nil && dir.dir.children[name] == nil
	})
}

func (c heraldedConn) Mknod(cancel interrupt, in *fuse.MknodIn, name string, out *fuse.EntryOut) fuse.Status {
	if c.t.herald.is(in.Caller) {
		return c.appear(in.NodeId, name, out)
	}
	return c.conn.Mknod(cancel, in, name, out)
}

func (c heraldedConn) Mkdir(cancel interrupt, in *fuse.MkdirIn, name string, out *fuse.EntryOut) fuse.Status {
	if c.t.herald.is(in.Caller) {
		return c.appear(in.NodeId, name, out)
	}
	return c.conn.Mkdir(cancel, in, name, out)
}

func (c heraldedConn) Unlink(cancel interrupt, in *fuse.InHeader, name string) fuse.Status {
	if c.t.herald.is(in.Caller) {
		return c.vanish(in.NodeId, name)
	}
	return c.conn.Unlink(cancel, in, name)
}

func (c heraldedConn) Rmdir(cancel interrupt, in *fuse.InHeader, name string) fuse.Status {
	if c.t.herald.is(in.Caller) {
		return c.vanish(in.NodeId, name)
	}
	return c.conn.Rmdir(cancel, in, name)
}

func (c heraldedConn) SetAttr(cancel interrupt, in *fuse.SetAttrIn, out *fuse.AttrOut) fuse.Status {
	if !c.t.herald.is(in.Caller) {
		return c.conn.SetAttr(cancel, in, out)
	}
	return c.mime(in.NodeId, func(n *node) bool {
		n.describe(&out.Attr)
		out.SetTimeout(n.lifetime())
		return true
	})
}

// introduceHerald has the herald make one harmless request, by which we learn that we can tell it from others.
func (c *conn) introduceHerald() {
	if h := c.t.herald; h != nil {
		h.do(func() { _ = syscall.Statfs(c.path, new(syscall.Statfs_t)) })
	}
}
