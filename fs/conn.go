package fs

import (
	"errors"
	"os"
	"syscall"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"github.com/ghostfs/ghostfs/fs/internal/inode"
	"github.com/ghostfs/ghostfs/fs/internal/replay"
	"github.com/ghostfs/ghostfs/fs/internal/saves"
	"github.com/ghostfs/ghostfs/ghost"
)

// conn is one kernel mount. It passes requests on to the tree. What it does not implement is answered with
// ENOSYS, after which the kernel does without: it keeps locks itself, and copies and seeks by reading.
//
// Interrupts are ignored, since a caller could not tell whether its interrupted save took place.
type conn struct {
	fuse.RawFileSystem
	t      *tree
	top    *inode.Node
	path   string
	server *fuse.Server
}

type interrupt = <-chan struct{}

// serve runs one request, with its node and handle, and turns its error into an errno.
func (c *conn) serve(op string, nodeID, handleID uint64, fn func(*inode.Node, *inode.Handle) error) fuse.Status {
	var start time.Time
	if c.t.opts.Observe != nil {
		start = time.Now()
	}
	c.t.mu.Lock()
	n, h := c.node(nodeID), c.t.handles[handleID]
	c.t.mu.Unlock()
	var err error = syscall.ESTALE
	if n != nil {
		err = fn(n, h)
	}
	errno := c.errno(op, err)
	if c.t.opts.Observe != nil {
		c.t.opts.Observe(op, time.Since(start), errno)
	}
	return fuse.Status(errno)
}

// node returns the node that the kernel means. tree.mu is held.
func (c *conn) node(id uint64) *inode.Node {
	if id == fuse.FUSE_ROOT_ID {
		return c.top
	}
	return c.t.known[id]
}

// second returns the other node of a request that names two.
func (c *conn) second(id uint64, fn func(*inode.Node) error) error {
	c.t.mu.Lock()
	n := c.node(id)
	c.t.mu.Unlock()
	if n == nil {
		return syscall.ESTALE
	}
	return fn(n)
}

func (c *conn) errno(op string, err error) syscall.Errno {
	if err == nil {
		return 0
	}
	errno, ok := errors.AsType[syscall.Errno](err)
	// ENOSYS would make the kernel stop asking, for good.
	if !ok || errno == syscall.EIO || errno == syscall.ENOSYS {
		c.t.log.Error("request failed", "op", op, "error", err)
		return syscall.EIO
	}
	return errno
}

func (c *conn) String() string { return "ghostfs" }

func (c *conn) Init(server *fuse.Server) {
	c.t.mu.Lock()
	defer c.t.mu.Unlock()
	c.server = server
	c.top.Dir.Mount = &inode.Mount{Mount: replay.Mount{Path: c.path, Ino: c.top.Ino, ReadOnly: c.t.opts.ReadOnly}, Server: server}
}

func (c *conn) Forget(id, count uint64) { c.t.forget(id, count) }

func (c *conn) Lookup(_ interrupt, in *fuse.InHeader, name string, out *fuse.EntryOut) fuse.Status {
	return c.serve("lookup", in.NodeId, 0, func(dir *inode.Node, _ *inode.Handle) error {
		return c.t.lookup(dir, name, inode.Caller(in.Caller), out)
	})
}

func (c *conn) GetAttr(_ interrupt, in *fuse.GetAttrIn, out *fuse.AttrOut) fuse.Status {
	return c.serve("getattr", in.NodeId, 0, func(n *inode.Node, _ *inode.Handle) error { return c.t.getAttr(n, out) })
}

func (c *conn) SetAttr(_ interrupt, in *fuse.SetAttrIn, out *fuse.AttrOut) fuse.Status {
	handleID, _ := in.GetFh()
	return c.serve("setattr", in.NodeId, handleID, func(n *inode.Node, h *inode.Handle) error {
		defer c.t.getAttr(n, out) //nolint:errcheck // it describes the node as last seen all the same
		return c.t.setAttr(n, h, in)
	})
}

func (c *conn) Mknod(_ interrupt, in *fuse.MknodIn, name string, out *fuse.EntryOut) fuse.Status {
	return c.serve("create", in.NodeId, 0, func(dir *inode.Node, _ *inode.Handle) error {
		return c.t.mknod(dir, name, in.Mode, inode.Caller(in.Caller), out)
	})
}

func (c *conn) Mkdir(_ interrupt, in *fuse.MkdirIn, name string, out *fuse.EntryOut) fuse.Status {
	return c.serve("mkdir", in.NodeId, 0, func(dir *inode.Node, _ *inode.Handle) error {
		return c.t.mkdir(dir, name, in.Mode, inode.Caller(in.Caller), out)
	})
}

func (c *conn) Unlink(_ interrupt, in *fuse.InHeader, name string) fuse.Status {
	return c.serve("unlink", in.NodeId, 0, func(dir *inode.Node, _ *inode.Handle) error { return c.t.unlink(dir, name, inode.Caller(in.Caller)) })
}

func (c *conn) Rmdir(_ interrupt, in *fuse.InHeader, name string) fuse.Status {
	return c.serve("rmdir", in.NodeId, 0, func(dir *inode.Node, _ *inode.Handle) error { return c.t.rmdir(dir, name, inode.Caller(in.Caller)) })
}

func (c *conn) Rename(_ interrupt, in *fuse.RenameIn, from, to string) fuse.Status {
	return c.serve("rename", in.NodeId, 0, func(fromDir *inode.Node, _ *inode.Handle) error {
		return c.second(in.Newdir, func(toDir *inode.Node) error {
			return c.t.rename(fromDir, from, toDir, to, in.Flags, inode.Caller(in.Caller))
		})
	})
}

func (c *conn) Link(_ interrupt, in *fuse.LinkIn, name string, out *fuse.EntryOut) fuse.Status {
	return c.serve("link", in.NodeId, 0, func(dir *inode.Node, _ *inode.Handle) error {
		return c.second(in.Oldnodeid, func(target *inode.Node) error { return c.t.link(dir, name, target, inode.Caller(in.Caller), out) })
	})
}

func (c *conn) Symlink(_ interrupt, in *fuse.InHeader, target, name string, out *fuse.EntryOut) fuse.Status {
	return c.serve("symlink", in.NodeId, 0, func(dir *inode.Node, _ *inode.Handle) error {
		return c.t.symlink(dir, name, target, inode.Caller(in.Caller), out)
	})
}

func (c *conn) Readlink(_ interrupt, in *fuse.InHeader) (target []byte, status fuse.Status) {
	status = c.serve("readlink", in.NodeId, 0, func(n *inode.Node, _ *inode.Handle) (err error) {
		target, err = c.t.readlink(n)
		return err
	})
	return target, status
}

func (c *conn) Create(_ interrupt, in *fuse.CreateIn, name string, out *fuse.CreateOut) fuse.Status {
	return c.serve("create", in.NodeId, 0, func(dir *inode.Node, _ *inode.Handle) error {
		h, err := c.t.create(dir, name, in.Flags, in.Mode, inode.Caller(in.Caller), &out.EntryOut)
		if err == nil {
			out.Fh, out.OpenFlags = h.ID, h.Treatment()
		}
		return err
	})
}

// Open answers ENOSYS on a read-only mount. The kernel then opens and closes files without asking, which makes
// cached reads as fast as those of a local disk.
func (c *conn) Open(_ interrupt, in *fuse.OpenIn, out *fuse.OpenOut) fuse.Status {
	if c.t.opts.ReadOnly && c.server.KernelSettings().Flags64()&fuse.CAP_NO_OPEN_SUPPORT != 0 {
		return fuse.ENOSYS
	}
	return c.serve("open", in.NodeId, 0, func(n *inode.Node, _ *inode.Handle) error {
		h, treatment, err := c.t.open(n, in.Flags, inode.Caller(in.Caller))
		if err == nil {
			out.Fh, out.OpenFlags = h.ID, treatment
		}
		return err
	})
}

func (c *conn) Read(_ interrupt, in *fuse.ReadIn, data []byte) (result fuse.ReadResult, status fuse.Status) {
	status = c.serve("read", in.NodeId, in.Fh, func(n *inode.Node, h *inode.Handle) error {
		if file, at, ok := n.View.InFile(int64(in.Offset), int(in.Size)); ok {
			result = fuse.ReadResultFd(file.Fd(), at, int(in.Size))
			return nil
		}
		c.noteOffset(in.Offset)
		filled, err := c.t.read(n, h, data[:in.Size], int64(in.Offset))
		result = fuse.ReadResultData(filled)
		return err
	})
	return result, status
}

func (c *conn) noteOffset(offset uint64) {
	const large = 4 << 20
	if offset >= large && c.t.opts.Bulk != nil {
		c.t.opts.Bulk()
	}
}

// withHandle is serve for a request that needs its handle.
func (c *conn) withHandle(op string, nodeID, handleID uint64, fn func(*inode.Handle) error) fuse.Status {
	return c.serve(op, nodeID, handleID, func(_ *inode.Node, h *inode.Handle) error {
		if h == nil {
			return syscall.EBADF
		}
		return fn(h)
	})
}

func (c *conn) Write(_ interrupt, in *fuse.WriteIn, data []byte) (uint32, fuse.Status) {
	c.noteOffset(in.Offset)
	return uint32(len(data)), c.withHandle("write", in.NodeId, in.Fh, func(h *inode.Handle) error {
		appends := in.Flags&syscall.O_APPEND != 0 && in.WriteFlags&fuse.WRITE_CACHE == 0
		if in.WriteFlags&fuse.WRITE_LOCKOWNER == 0 {
			return c.t.write(h, data, int64(in.Offset), appends, 0)
		}
		// Before Linux 6.6, which speaks version 7.39, a direct write leaves old pages in the cache.
		if !c.server.KernelSettings().SupportsVersion(7, 39) {
			defer c.server.InodeNotify(in.NodeId, int64(in.Offset), int64(len(data)))
		}
		return c.t.write(h, data, int64(in.Offset), appends, saves.Table(in.LockOwner))
	})
}

func (c *conn) Fallocate(_ interrupt, in *fuse.FallocateIn) fuse.Status {
	return c.withHandle("fallocate", in.NodeId, in.Fh, func(h *inode.Handle) error {
		return c.t.allocate(h, in.Mode, int64(in.Offset), int64(in.Length))
	})
}

func (c *conn) Flush(_ interrupt, in *fuse.FlushIn) fuse.Status {
	if c.t.opts.ReadOnly {
		return fuse.ENOSYS
	}
	return c.withHandle("flush", in.NodeId, in.Fh, func(h *inode.Handle) error { return c.t.flush(h, inode.Caller(in.Caller), saves.Table(in.LockOwner)) })
}

func (c *conn) Fsync(_ interrupt, in *fuse.FsyncIn) fuse.Status {
	if c.t.opts.ReadOnly {
		return fuse.OK
	}
	return c.withHandle("fsync", in.NodeId, in.Fh, c.t.fsync)
}

func (c *conn) FsyncDir(_ interrupt, in *fuse.FsyncIn) fuse.Status {
	if c.t.opts.ReadOnly {
		return fuse.OK
	}
	return c.serve("fsync", in.NodeId, 0, func(dir *inode.Node, _ *inode.Handle) error { return c.t.fsyncFolder(dir) })
}

func (c *conn) Release(_ interrupt, in *fuse.ReleaseIn) { c.ReleaseDir(in) }

func (c *conn) ReleaseDir(in *fuse.ReleaseIn) {
	// The kernel may have forgotten the node already.
	c.withHandle("release", fuse.FUSE_ROOT_ID, in.Fh, func(h *inode.Handle) error {
		c.t.release(h)
		return nil
	})
}

func (c *conn) OpenDir(_ interrupt, in *fuse.OpenIn, out *fuse.OpenOut) fuse.Status {
	return c.serve("opendir", in.NodeId, 0, func(dir *inode.Node, _ *inode.Handle) error {
		h, treatment := c.t.openFolder(dir, inode.Caller(in.Caller))
		out.Fh, out.OpenFlags = h.ID, treatment
		return nil
	})
}

func (c *conn) ReadDir(_ interrupt, in *fuse.ReadIn, out *fuse.DirEntryList) fuse.Status {
	return c.withHandle("readdir", in.NodeId, in.Fh, func(h *inode.Handle) error { return c.t.readFolder(h, in.Offset, out, false) })
}

func (c *conn) ReadDirPlus(_ interrupt, in *fuse.ReadIn, out *fuse.DirEntryList) fuse.Status {
	return c.withHandle("readdir", in.NodeId, in.Fh, func(h *inode.Handle) error { return c.t.readFolder(h, in.Offset, out, true) })
}

// Ioctl knows no commands. That sends cp, which first tries to clone a file, on to copying it.
func (*conn) Ioctl(interrupt, *fuse.IoctlIn, []byte, *fuse.IoctlOut, []byte) fuse.Status {
	return fuse.Status(syscall.ENOTTY)
}

// StatFs describes the disk that saves go to.
func (c *conn) StatFs(_ interrupt, in *fuse.InHeader, out *fuse.StatfsOut) fuse.Status {
	return c.serve("statfs", in.NodeId, 0, func(*inode.Node, *inode.Handle) error {
		var st syscall.Statfs_t
		err := syscall.Statfs(ghost.OnDisk(c.t.host.DataFolder()), &st)
		if err != nil {
			err = syscall.Statfs(os.TempDir(), &st) // with PostgreSQL there need be no data folder
		}
		out.FromStatfsT(&st)
		out.NameLen = unix.NAME_MAX
		return err
	})
}
