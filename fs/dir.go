package fs

import (
	"cmp"
	"errors"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"github.com/ghostfs/ghostfs/fs/internal/disk"
	"github.com/ghostfs/ghostfs/fs/internal/saves"
	"github.com/ghostfs/ghostfs/ghost"
)

// changeFolder runs one change to the names in dir. fn gets the place of the name and the node that is there,
// if any. It runs with tree.op and tree.mu held.
func (t *tree) changeFolder(dir *node, name string, fn func(at disk.Place, old *node) error) error {
	t.awaitTurn()
	defer t.op.Unlock()
	t.mu.Lock()
	defer t.mu.Unlock()
	at, old, err := t.resolve(dir, name)
	if err == nil {
		err = fn(at, old)
	}
	if err == nil {
		dir.touch()
	}
	return err
}

func (t *tree) resolve(dir *node, name string) (disk.Place, *node, error) {
	at := dir.place()
	switch {
	case t.closed:
		return at, nil, syscall.ENOTCONN
	case dir.kind != folder || t.opts.ReadOnly || t.isReserved(dir, name):
		return at, nil, syscall.EROFS
	case at.Root == nil:
		return at, nil, syscall.ESTALE // the kernel looks the folder up again
	case at.Child(name).IsHidden():
		return at, nil, syscall.EPERM
	}
	n, err := t.child(dir, name)
	return at.Child(name), n, err
}

// newAttr returns the attributes of what an actor creates in dir.
func newAttr(dir *node, mode uint32, by actor) ghost.Attr {
	attr := ghost.Attr{Mode: mode & 0o7777, UID: by.Uid, GID: by.Gid, MTime: time.Now().UnixNano()}
	if dir.attr.Mode&syscall.S_ISGID != 0 {
		attr.GID = dir.attr.GID
		if mode&syscall.S_IFMT == syscall.S_IFDIR {
			attr.Mode |= syscall.S_ISGID
		}
	}
	return attr
}

func (t *tree) create(dir *node, name string, flags, mode uint32, by actor, out *fuse.EntryOut) (h *handle, err error) {
	unavailable := t.host.Available(t.ctx)
	h = newHandle(nil, flags|syscall.O_CREAT, by)
	h.writer.Name, h.writer.Creates, h.writer.Exclusive = name, true, flags&syscall.O_EXCL != 0
	err = t.changeFolder(dir, name, func(at disk.Place, old *node) error {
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
		n := t.newNode(tracked, newAttr(dir, mode, by))
		n.madeHere, n.madeExclusively, h.node = true, h.writer.Exclusive, n
		if isTracked {
			err = t.createTracked(h, at.Path())
		} else {
			n.kind = untracked
			h.file, n.stat, err = t.disk.Create(at, dir.attr, n.attr)
		}
		if err == nil {
			dir.adopt(name, n)
			t.register(h)
			t.introduce(n, out)
		}
		return err
	})
	return h, err
}

// createTracked gives a new file its empty buffer. tree.op and tree.mu are held.
func (t *tree) createTracked(h *handle, path string) error {
	err := t.stage(h.by, func(p *plan) error {
		p.Create(path, h.writer)
		return nil
	})
	if err != nil {
		t.undoRemoval(path)
		return err
	}
	h.node.buffer = t.buffers.Empty()
	t.markDirty(h)
	return nil
}

// add runs fn to put something new at a name.
func (t *tree) add(dir *node, name string, fn func(at disk.Place) error) error {
	return t.changeFolder(dir, name, func(at disk.Place, old *node) error {
		if old != nil {
			return syscall.EEXIST
		}
		return fn(at)
	})
}

// addOnDisk is add for an entry that only the disk can hold. It introduces that to the kernel.
func (t *tree) addOnDisk(dir *node, name string, out *fuse.EntryOut, create func(at disk.Place) error) error {
	return t.add(dir, name, func(at disk.Place) error {
		if err := create(at); err != nil {
			return err
		}
		_, err := t.introduceChild(dir, name, out)
		return err
	})
}

func (t *tree) introduceChild(dir *node, name string, out *fuse.EntryOut) (*node, error) {
	n, err := t.child(dir, name)
	if n == nil {
		return nil, errors.Join(err, syscall.ENOENT)
	}
	t.introduce(n, out)
	return n, nil
}

func (t *tree) mkdir(dir *node, name string, mode uint32, by actor, out *fuse.EntryOut) error {
	return t.add(dir, name, func(at disk.Place) error {
		attr := newAttr(dir, mode|syscall.S_IFDIR, by)
		if !at.Root.Reaches(at.Name) {
			if err := t.disk.Mkdir(at, dir.attr, attr); err != nil {
				return err
			}
			_, err := t.introduceChild(dir, name, out)
			return err
		}
		if err := ghost.CheckName(at.Name); err != nil {
			return err
		}
		n := t.newNode(folder, attr)
		err := t.stage(by, func(p *plan) error {
			p.storeFolder(n, at, attr)
			return nil
		})
		if err != nil {
			return err
		}
		dir.adopt(name, n)
		t.introduce(n, out)
		return nil
	})
}

func (t *tree) mknod(dir *node, name string, mode uint32, by actor, out *fuse.EntryOut) error {
	switch mode & syscall.S_IFMT {
	case syscall.S_IFREG:
		h, err := t.create(dir, name, syscall.O_EXCL, mode, by, out)
		if err != nil {
			return err
		}
		defer t.release(h)
		return t.save(h, saves.Complete, false)
	case syscall.S_IFIFO, syscall.S_IFSOCK:
		return t.addOnDisk(dir, name, out, func(at disk.Place) error { return t.disk.Mknod(at, mode, dir.attr, newAttr(dir, mode, by)) })
	}
	return syscall.EPERM
}

func (t *tree) symlink(dir *node, name, target string, by actor, out *fuse.EntryOut) error {
	return t.addOnDisk(dir, name, out, func(at disk.Place) error { return t.disk.Symlink(at, target, dir.attr, newAttr(dir, 0o777, by)) })
}

func (t *tree) readlink(n *node) ([]byte, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	at := n.place()
	if at.Root == nil {
		return nil, syscall.ESTALE
	}
	return t.disk.Readlink(at)
}

func (t *tree) unlink(dir *node, name string, by actor) error {
	return t.changeFolder(dir, name, func(at disk.Place, n *node) (err error) {
		switch {
		case n == nil:
			return syscall.ENOENT
		case n.kind == folder:
			return syscall.EISDIR
		case n.kind == untracked:
			err = t.disk.Remove(at, 0)
		default:
			how := saves.Unlinked
			if n.copiedByLink {
				how = saves.Moved
			}
			err = t.stage(by, func(p *plan) error {
				p.Remove(n.entry(at.Path()), how)
				p.keepFolder(dir, n)
				return nil
			})
		}
		if err == nil {
			n.detach()
		}
		return err
	})
}

func (t *tree) rmdir(dir *node, name string, by actor) error {
	return t.changeFolder(dir, name, func(at disk.Place, n *node) error {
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
				_ = t.disk.Mkdir(at, dir.attr, disk.AttrOf(onDisk)) // it has just been there
			}
			return err
		}
		n.detach()
		return nil
	})
}

func (t *tree) checkEmptyFolder(n *node) error {
	if n.kind != folder {
		return syscall.ENOTDIR
	}
	if err := t.scan(n); err != nil {
		return err
	}
	if len(n.dir.children) > 0 {
		return syscall.ENOTEMPTY
	}
	return nil
}

// list returns a folder's entries, sorted by name.
func (t *tree) list(dir *node) ([]fuse.DirEntry, error) {
	entries, err := t.listControl(dir)
	if err != nil {
		return nil, err
	}
	t.mu.Lock()
	if dir.view == nil {
		err = t.scan(dir)
		for name, n := range dir.dir.children {
			if n.kind != rendered || n.dir != nil {
				entries = append(entries, fuse.DirEntry{Name: name, Ino: n.ino, Mode: n.fileType()})
			}
		}
	}
	up := dir
	if dir.parent != nil {
		up = dir.parent
	}
	t.mu.Unlock()
	slices.SortFunc(entries, func(a, b fuse.DirEntry) int { return strings.Compare(a.Name, b.Name) })
	return slices.Insert(entries, 0,
		fuse.DirEntry{Name: ".", Ino: dir.ino, Mode: syscall.S_IFDIR},
		fuse.DirEntry{Name: "..", Ino: up.ino, Mode: syscall.S_IFDIR}), err
}
