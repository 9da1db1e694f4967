package fs

import (
	"syscall"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/ghostfs/ghostfs/fs/internal/disk"
	"github.com/ghostfs/ghostfs/fs/internal/inode"
	"github.com/ghostfs/ghostfs/fs/internal/saves"
)

// link gives a file a second name. The database has one path for each file, so only untracked names can share one.
// But a link is also how careful programs create a file whole: they write a temporary, link it and unlink it. So such a
// file, made through this mount, is copied.
func (t *tree) link(dir *inode.Node, name string, target *inode.Node, by inode.Caller, out *fuse.EntryOut) error {
	t.mu.Lock()
	at := dir.Place()
	isTracked := target.Kind == inode.Tracked || at.Root != nil && at.Root.Matches(at.Child(name).Name)
	isTemporary := target.Kind == inode.Untracked || saves.IsMadeToBeLinked(target.Name, target.MadeExclusively, name)
	copies := isTracked && target.MadeHere && isTemporary && target.Parent != nil
	t.mu.Unlock()
	if copies {
		return t.linkByCopy(dir, name, target, by, out)
	}
	defer t.dropAttr(target) // to the kernel, the second name is another file
	return t.add(dir, name, func(at disk.Place) error {
		from := target.Place()
		if target.Kind != inode.Untracked || target.FileType() == syscall.S_IFREG && at.Root.Matches(at.Name) {
			return syscall.EPERM
		}
		if from.Root == nil {
			return syscall.ENOENT
		}
		if err := t.disk.Link(from, at, dir.Attr); err != nil {
			return err
		}
		n, err := t.introduceChild(dir, name, out)
		if err == nil {
			n.Ino, out.Ino = target.Ino, target.Ino
		}
		return err
	})
}

// linkByCopy saves a copy of a file. Nobody finds half of it: the kernel has the folder locked until the request ends.
func (t *tree) linkByCopy(dir *inode.Node, name string, target *inode.Node, by inode.Caller, out *fuse.EntryOut) error {
	var shown fuse.AttrOut
	if err := t.getAttr(target, &shown); err != nil {
		return err
	}
	h, err := t.create(dir, name, syscall.O_RDWR|syscall.O_EXCL, shown.Mode, by, out)
	if err != nil {
		return err
	}
	defer t.release(h)
	if err := t.copyInto(h, target, shown.Attr); err != nil {
		t.abandon(h, err)
		_ = t.unlink(dir, name, by) // only an untracked copy is still there
		t.forget(out.NodeId, 1)
		return err
	}
	_ = t.getAttr(h.Node, &shown) // it is open, so it can be reached
	out.Attr = shown.Attr
	t.mu.Lock()
	defer t.mu.Unlock()
	target.CopiedByLink = true
	return nil
}

func (t *tree) copyInto(h *inode.Handle, from *inode.Node, attr fuse.Attr) error {
	piece := make([]byte, min(attr.Size, 1<<20))
	for offset := int64(0); ; {
		data, err := t.read(from, nil, piece, offset)
		if err != nil {
			return err
		}
		if len(data) == 0 {
			break
		}
		if err := t.write(h, data, offset, false, 0); err != nil {
			return err
		}
		offset += int64(len(data))
	}
	var same fuse.SetAttrIn
	same.Caller, same.Owner, same.Mtime, same.Mtimensec = fuse.Caller(h.By), attr.Owner, attr.Mtime, attr.Mtimensec
	same.Valid = fuse.FATTR_UID | fuse.FATTR_GID | fuse.FATTR_MTIME
	if err := t.setAttr(h.Node, h, &same); err != nil {
		return err
	}
	t.mu.Lock()
	wasSynced := from.Synced
	t.mu.Unlock()
	if wasSynced {
		return t.fsync(h)
	}
	return t.save(h, saves.Complete, false)
}
