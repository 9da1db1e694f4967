package fs

import (
	"cmp"
	"errors"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"github.com/ghostfs/ghostfs/fs/internal/disk"
	"github.com/ghostfs/ghostfs/fs/internal/inode"
	"github.com/ghostfs/ghostfs/fs/internal/saves"
	"github.com/ghostfs/ghostfs/ghost"
)

// changeFolder runs one change to the names in dir. fn gets the place of the name and the node that is there,
// if any. It runs with tree.op and tree.mu held.
func (t *tree) changeFolder(dir *inode.Node, name string, fn func(at disk.Place, old *inode.Node) error) error {
	t.awaitTurn()
	defer t.op.Unlock()
	t.mu.Lock()
	defer t.mu.Unlock()
	at, old, err := t.resolve(dir, name)
	if err == nil {
		err = fn(at, old)
	}
	if err == nil {
		dir.Touch()
	}
	return err
}

func (t *tree) resolve(dir *inode.Node, name string) (disk.Place, *inode.Node, error) {
	at := dir.Place()
	switch {
	case t.closed:
		return at, nil, syscall.ENOTCONN
	case dir.Kind != inode.Folder || t.opts.ReadOnly || t.isReserved(dir, name):
		return at, nil, syscall.EROFS
	case at.Root == nil:
		return at, nil, syscall.ESTALE // the kernel looks the folder up again
	case t.disk.Protects(at.Child(name)):
		return at, nil, syscall.EPERM
	}
	n, err := t.child(dir, name)
	return at.Child(name), n, err
}

func (t *tree) create(dir *inode.Node, name string, flags, mode uint32, by inode.Caller, out *fuse.EntryOut) (h *inode.Handle, err error) {
	unavailable := t.host.Available(t.ctx)
	h = inode.NewHandle(nil, flags|syscall.O_CREAT, by)
	h.Writer.Name, h.Writer.Creates, h.Writer.Exclusive = name, true, flags&syscall.O_EXCL != 0
	err = t.changeFolder(dir, name, func(at disk.Place, old *inode.Node) error {
		if old != nil && flags&syscall.O_EXCL != 0 {
			return syscall.EEXIST
		}
		if old != nil {
			return syscall.ESTALE // it came from elsewhere; the kernel looks it up, and checks its permissions
		}
		isTracked, err := at.Tracks()
		if err != nil || isTracked && unavailable != nil {
			return cmp.Or(err, unavailable)
		}
		n := t.newNode(inode.Tracked, inode.NewAttr(dir, mode, by))
		n.MadeHere, n.MadeExclusively, h.Node = true, h.Writer.Exclusive, n
		if isTracked {
			err = t.createTracked(h, at.Path())
		} else {
			n.Kind = inode.Untracked
			h.File, n.Stat, err = t.disk.Create(at, dir.Attr, n.Attr)
		}
		if err == nil {
			dir.Adopt(name, n)
			t.register(h)
			t.introduce(n, out)
		}
		return err
	})
	return h, err
}

// createTracked gives a new file its empty buffer. tree.op and tree.mu are held.
func (t *tree) createTracked(h *inode.Handle, path string) error {
	err := t.stage(h.By, func(p *plan) error {
		p.Create(path, h.Writer)
		return nil
	})
	if err != nil {
		t.undoRemoval(path)
		return err
	}
	h.Node.Buffer = t.buffers.Empty()
	t.markDirty(h)
	return nil
}

// add runs fn to put something new at a name.
func (t *tree) add(dir *inode.Node, name string, fn func(at disk.Place) error) error {
	return t.changeFolder(dir, name, func(at disk.Place, old *inode.Node) error {
		if old != nil {
			return syscall.EEXIST
		}
		return fn(at)
	})
}

// addOnDisk is add for an entry that only the disk can hold. It introduces that to the kernel.
func (t *tree) addOnDisk(dir *inode.Node, name string, out *fuse.EntryOut, create func(at disk.Place) error) error {
	return t.add(dir, name, func(at disk.Place) error {
		if err := create(at); err != nil {
			return err
		}
		_, err := t.introduceChild(dir, name, out)
		return err
	})
}

func (t *tree) introduceChild(dir *inode.Node, name string, out *fuse.EntryOut) (*inode.Node, error) {
	n, err := t.child(dir, name)
	if n == nil {
		return nil, errors.Join(err, syscall.ENOENT)
	}
	t.introduce(n, out)
	return n, nil
}

func (t *tree) mkdir(dir *inode.Node, name string, mode uint32, by inode.Caller, out *fuse.EntryOut) error {
	return t.add(dir, name, func(at disk.Place) error {
		attr := inode.NewAttr(dir, mode|syscall.S_IFDIR, by)
		if !at.Root.Reaches(at.Name) {
			if err := t.disk.Mkdir(at, dir.Attr, attr); err != nil {
				return err
			}
			_, err := t.introduceChild(dir, name, out)
			return err
		}
		if err := ghost.CheckName(at.Name); err != nil {
			return err
		}
		n := t.newNode(inode.Folder, attr)
		err := t.stage(by, func(p *plan) error {
			p.storeFolder(n, at, attr)
			return nil
		})
		if err != nil {
			return err
		}
		dir.Adopt(name, n)
		t.introduce(n, out)
		return nil
	})
}

func (t *tree) mknod(dir *inode.Node, name string, mode uint32, by inode.Caller, out *fuse.EntryOut) error {
	switch mode & syscall.S_IFMT {
	case syscall.S_IFREG:
		h, err := t.create(dir, name, syscall.O_EXCL, mode, by, out)
		if err != nil {
			return err
		}
		defer t.release(h)
		return t.save(h, saves.Complete, false)
	case syscall.S_IFIFO, syscall.S_IFSOCK:
		return t.addOnDisk(dir, name, out, func(at disk.Place) error { return t.disk.Mknod(at, mode, dir.Attr, inode.NewAttr(dir, mode, by)) })
	}
	return syscall.EPERM
}

func (t *tree) symlink(dir *inode.Node, name, target string, by inode.Caller, out *fuse.EntryOut) error {
	return t.addOnDisk(dir, name, out, func(at disk.Place) error { return t.disk.Symlink(at, target, dir.Attr, inode.NewAttr(dir, 0o777, by)) })
}

func (t *tree) readlink(n *inode.Node) ([]byte, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	at := n.Place()
	if at.Root == nil {
		return nil, syscall.ESTALE
	}
	return t.disk.Readlink(at)
}

func (t *tree) unlink(dir *inode.Node, name string, by inode.Caller) error {
	return t.changeFolder(dir, name, func(at disk.Place, n *inode.Node) (err error) {
		switch {
		case n == nil:
			return syscall.ENOENT
		case n.Kind == inode.Folder:
			return syscall.EISDIR
		case n.Kind == inode.Untracked:
			err = t.disk.Remove(at, 0)
		default:
			how := saves.Unlinked
			if n.CopiedByLink {
				how = saves.Moved
			} else if by.Process().IsCopier() {
				how = saves.Pruned
			}
			err = t.stage(by, func(p *plan) error {
				p.Remove(n.Entry(at.Path()), how)
				p.keepFolder(dir, n)
				return nil
			})
		}
		if err == nil {
			n.Detach()
		}
		return err
	})
}

func (t *tree) rmdir(dir *inode.Node, name string, by inode.Caller) error {
	return t.changeFolder(dir, name, func(at disk.Place, n *inode.Node) error {
		if n == nil {
			return syscall.ENOENT
		}
		if err := t.checkEmptyFolder(n); err != nil {
			return err
		}
		// A folder that still holds sources stays on the disk, and is hidden instead.
		onDisk, _ := t.disk.Stat(at)
		stays := t.disk.Remove(at, unix.AT_REMOVEDIR)
		if stays != nil && !at.Root.Reaches(at.Name) {
			return stays
		}
		err := t.stage(by, func(p *plan) error {
			p.removeFolder(n, at)
			p.keepFolder(dir, n)
			return nil
		})
		if err != nil {
			if stays == nil && onDisk != nil {
				_ = t.disk.Mkdir(at, dir.Attr, disk.AttrOf(onDisk)) // it has just been there
			}
			return err
		}
		n.Detach()
		return nil
	})
}

func (t *tree) checkEmptyFolder(n *inode.Node) error {
	if n.Kind != inode.Folder {
		return syscall.ENOTDIR
	}
	if err := t.scan(n); err != nil {
		return err
	}
	if len(n.Dir.Children) > 0 {
		return syscall.ENOTEMPTY
	}
	return nil
}
