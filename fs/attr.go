package fs

import (
	"errors"
	"syscall"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"github.com/ghostfs/ghostfs/fs/internal/inode"
	"github.com/ghostfs/ghostfs/fs/internal/saves"
	"github.com/ghostfs/ghostfs/ghost"
)

// getAttr describes what cannot be reached on the disk any more as it was last seen.
func (t *tree) getAttr(n *inode.Node, out *fuse.AttrOut) (stale error) {
	t.mu.Lock()
	isUntracked := n.Kind == inode.Untracked
	t.mu.Unlock()
	if isUntracked {
		n.IO.RLock()
		defer n.IO.RUnlock()
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if at := n.Place(); isUntracked && n.Kind == inode.Untracked {
		if file, st, err := t.reachUntracked(n, unix.O_PATH); err == nil {
			n.Stat = st
			file.Close()
		} else if errors.Is(err, syscall.ESTALE) && at.Root != nil {
			stale = err // the kernel looks the name up again
		}
	} else if n.Kind == inode.Folder && !n.Dir.Stored && at.Root != nil {
		if st, err := t.disk.Stat(at); err == nil && st.Mode&syscall.S_IFMT == syscall.S_IFDIR {
			n.TakeDiskAttr(st)
		}
	}
	n.Describe(&out.Attr)
	out.SetTimeout(t.lifetime(n))
	return stale
}

func (t *tree) setAttr(n *inode.Node, h *inode.Handle, in *fuse.SetAttrIn) error {
	if t.opts.ReadOnly {
		return syscall.EROFS
	}
	by := inode.Caller(in.Caller)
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
	n.Attr, n.CTime = inode.Changed(n.Attr, in), time.Now().UnixNano()
	if atime, ok := in.GetATime(); ok {
		n.ATime = inode.Nanoseconds(atime)
	}
	return nil
}

// resize truncates through h, or by path if that is nil, which is a save of its own.
func (t *tree) resize(n *inode.Node, h *inode.Handle, size int64, by inode.Caller) error {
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
func (t *tree) planAttr(p *plan, n *inode.Node, in *fuse.SetAttrIn) error {
	attr, at := inode.Changed(n.Attr, in), n.Place()
	switch {
	case n.Kind == inode.Fixed || n.Kind == inode.Rendered:
		return syscall.EROFS
	case n.Replaced && n.Handles == nil:
		return syscall.ESTALE
	case n.Kind == inode.Untracked:
		file, _, err := t.reachUntracked(n, unix.O_PATH)
		if err != nil {
			return err
		}
		return t.disk.SetAttr(file, in)
	case at.Root == nil || attr == n.Attr:
	case n.Kind == inode.Folder && !at.Root.Reaches(at.Name):
		file, err := t.disk.Open(at, unix.O_PATH)
		if err != nil {
			return err
		}
		return t.disk.SetAttr(file, in)
	case n.Kind == inode.Folder:
		p.storeFolder(n, at, attr)
	case n.DirtyHandle() != nil:
		n.Attr = attr // it is staged with the content
	default:
		p.SetAttr(ghost.Entry{Path: at.Path(), Type: ghost.TypeFile, Blob: n.Blob, Attr: attr})
	}
	return nil
}
