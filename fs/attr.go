package fs

import (
	"syscall"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"github.com/ghostfs/ghostfs/fs/internal/disk"
	"github.com/ghostfs/ghostfs/fs/internal/saves"
	"github.com/ghostfs/ghostfs/ghost"
)

func (t *tree) getAttr(n *node, out *fuse.AttrOut) {
	t.mu.Lock()
	isUntracked := n.kind == untracked
	t.mu.Unlock()
	if isUntracked {
		n.io.RLock()
		defer n.io.RUnlock()
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	// What cannot be reached on disk any more is described as it was last seen.
	if at := n.place(); isUntracked && n.kind == untracked {
		if file, err := t.reachUntracked(n, unix.O_PATH); err == nil {
			if st, err := disk.StatFile(file); err == nil {
				n.stat = st
			}
			file.Close()
		}
	} else if n.kind == folder && !n.dir.stored && at.Root != nil {
		if st, err := t.disk.Stat(at); err == nil && st.Mode&syscall.S_IFMT == syscall.S_IFDIR {
			n.takeDiskAttr(st)
		}
	}
	n.describe(&out.Attr)
	out.SetTimeout(n.lifetime())
}

func (t *tree) setAttr(n *node, h *handle, in *fuse.SetAttrIn) error {
	if t.opts.ReadOnly {
		return syscall.EROFS
	}
	by := actor(in.Caller)
	if size, ok := in.GetSize(); ok {
		if err := t.resize(n, h, int64(size), by); err != nil {
			return err
		}
		in.Valid &^= fuse.FATTR_MTIME // truncating has stamped the time, and it has been staged with it
	}
	if in.Valid&(fuse.FATTR_MODE|fuse.FATTR_UID|fuse.FATTR_GID|fuse.FATTR_ATIME|fuse.FATTR_MTIME) == 0 {
		return nil
	}
	t.op.Lock()
	defer t.op.Unlock()
	t.mu.Lock()
	defer t.mu.Unlock()
	if err := t.stage(by, func(p *plan) error { return t.planAttr(p, n, in) }); err != nil {
		return err
	}
	n.attr, n.ctime = changed(n.attr, in), time.Now().UnixNano()
	if atime, ok := in.GetATime(); ok {
		n.atime = nanoseconds(atime)
	}
	return nil
}

// resize truncates through h, or by path if that is nil, which is a save of its own.
func (t *tree) resize(n *node, h *handle, size int64, by actor) error {
	if h != nil {
		return t.truncate(h, size)
	}
	h, _, err := t.open(n, syscall.O_WRONLY, by)
	if err != nil {
		return err
	}
	defer t.release(h)
	if err := t.truncate(h, size); err != nil {
		return err
	}
	return t.save(h, saves.Complete, false)
}

// planAttr plans or, for what is on the disk, makes a change of attributes. tree.mu is held.
func (t *tree) planAttr(p *plan, n *node, in *fuse.SetAttrIn) error {
	attr, at := changed(n.attr, in), n.place()
	switch {
	case n.kind == fixed || n.kind == rendered:
		return syscall.EROFS
	case n.replaced && n.handles == nil:
		return syscall.ESTALE
	case n.kind == untracked:
		file, err := t.reachUntracked(n, unix.O_PATH)
		if err != nil {
			return err
		}
		return t.disk.SetAttr(file, in)
	case at.Root == nil || attr == n.attr:
	case n.kind == folder && !at.Root.Reaches(at.Name):
		file, err := t.disk.Open(at, unix.O_PATH)
		if err != nil {
			return err
		}
		return t.disk.SetAttr(file, in)
	case n.kind == folder:
		p.storeFolder(n, at, attr)
	case n.dirtyHandle() != nil:
		n.attr = attr // it is staged with the content
	default:
		p.SetAttr(ghost.Entry{Path: at.Path(), Type: ghost.TypeFile, Blob: n.blob, Attr: attr})
	}
	return nil
}

// changed returns attr with what a request sets. A request for the present time is given that time for good.
func changed(attr ghost.Attr, in *fuse.SetAttrIn) ghost.Attr {
	if mode, ok := in.GetMode(); ok {
		attr.Mode = mode
	}
	if uid, ok := in.GetUID(); ok {
		attr.UID = uid
	}
	if gid, ok := in.GetGID(); ok {
		attr.GID = gid
	}
	if mtime, ok := in.GetMTime(); ok {
		attr.MTime = nanoseconds(mtime)
		in.Valid &^= fuse.FATTR_MTIME_NOW
		in.Mtime, in.Mtimensec = split(attr.MTime)
	}
	return attr
}

// nanoseconds clamps a time to what 64 bits hold, as filesystems do with times past their range.
func nanoseconds(t time.Time) int64 {
	const limit = (1<<63 - 1) / int64(time.Second)
	if seconds := t.Unix(); seconds >= limit || seconds <= -limit {
		return max(-limit, min(seconds, limit)) * int64(time.Second)
	}
	return t.UnixNano()
}
