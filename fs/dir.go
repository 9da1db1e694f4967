package fs

import (
	"cmp"
	"errors"
	"os"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"github.com/ghostfs/ghostfs/ghost"
)

// changeFolder runs one change to the names in dir. fn gets the place of the name and the node that is there,
// if any. It runs with tree.op and tree.mu held, and commits its plan with commitUnlocked.
func (t *tree) changeFolder(dir *node, name string, fn func(at place, old *node) error) error {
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

func (t *tree) resolve(dir *node, name string) (place, *node, error) {
	at := dir.place()
	switch {
	case t.closed:
		return at, nil, syscall.ENOTCONN
	case dir.kind != folder || t.opts.ReadOnly || t.isReserved(dir, name):
		return at, nil, syscall.EROFS
	case at.root == nil:
		return at, nil, syscall.ESTALE // the kernel looks the folder up again
	case at.root.Hides(at.child(name).name):
		return at, nil, syscall.EPERM
	}
	n, err := t.child(dir, name)
	return at.child(name), n, err
}

// commitUnlocked commits a plan without tree.mu, which its caller holds.
func (p *plan) commitUnlocked() error {
	p.t.mu.Unlock()
	defer p.t.mu.Lock()
	return p.commit()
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

// tracks reports whether a regular file at a place belongs in the database, or why it cannot be there.
func (p place) tracks() (bool, error) {
	if !p.root.Matches(p.name) {
		return false, nil
	}
	return true, ghost.CheckName(p.name)
}

func (t *tree) create(dir *node, name string, flags, mode uint32, by actor, out *fuse.EntryOut) (h *handle, err error) {
	unavailable := t.host.Available(t.ctx)
	err = t.changeFolder(dir, name, func(at place, old *node) error {
		if old != nil && flags&syscall.O_EXCL != 0 {
			return syscall.EEXIST
		} else if old != nil {
			return syscall.ESTALE // it came from elsewhere; the kernel looks it up, and checks its permissions
		}
		isTracked, err := at.tracks()
		if err != nil || isTracked && unavailable != nil {
			return cmp.Or(err, unavailable)
		}
		n := t.newNode(tracked, newAttr(dir, mode, by))
		h = newHandle(n, syscall.O_RDWR, by)
		if isTracked {
			n.draft = &draft{t: t, version: 1}
			h.used, h.dirty, h.temporary = true, true, looksTemporary(dir, name, flags&syscall.O_EXCL != 0)
			p := t.plan(by)
			p.recreate(at.path(), h)
			if err = p.commitUnlocked(); err != nil {
				var heard news
				t.undoRemoval(at.path(), &heard)
				go t.tell(&heard) // the kernel has the folder locked until this request ends
			}
		} else {
			n.kind = untracked
			h.file, n.disk, err = t.createOnDisk(at, dir.attr, n.attr)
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

func (t *tree) createOnDisk(at place, parent, attr ghost.Attr) (file *os.File, st *syscall.Stat_t, err error) {
	err = t.onDisk(at, &parent, func(dir *os.File, name string) (err error) {
		if file, err = openAt(dir, name, unix.O_RDWR|unix.O_CREAT|unix.O_EXCL, 0o600); errors.Is(err, unix.EEXIST) {
			return errHidesSource
		} else if err != nil {
			return err
		}
		t.claim(dir, name)
		if err = initDiskFile(file, attr); err == nil {
			st, err = statFile(file)
		}
		if err != nil {
			file.Close()
		}
		return err
	})
	return file, st, err
}

// makeOnDisk creates an entry that only the disk can hold, and introduces it to the kernel.
func (t *tree) makeOnDisk(dir *node, name string, at place, out *fuse.EntryOut, create func(*os.File, string) error) (*node, error) {
	err := t.onDisk(at, &dir.attr, func(parent *os.File, name string) error {
		err := create(parent, name)
		if err == nil {
			t.claim(parent, name)
		}
		return err
	})
	if errors.Is(err, syscall.EEXIST) {
		err = errHidesSource
	}
	if err != nil {
		return nil, err
	}
	n, err := t.child(dir, name)
	if n == nil {
		return nil, errors.Join(err, syscall.ENOENT)
	}
	t.introduce(n, out)
	return n, nil
}

// add runs fn to put something new at a name.
func (t *tree) add(dir *node, name string, fn func(at place) error) error {
	return t.changeFolder(dir, name, func(at place, old *node) error {
		if old != nil {
			return syscall.EEXIST
		}
		return fn(at)
	})
}

func (t *tree) mkdir(dir *node, name string, mode uint32, by actor, out *fuse.EntryOut) error {
	return t.add(dir, name, func(at place) error {
		attr := newAttr(dir, mode|syscall.S_IFDIR, by)
		if !at.root.Reaches(at.name) {
			_, err := t.makeOnDisk(dir, name, at, out, func(parent *os.File, name string) error { return makeDiskFolder(parent, name, attr) })
			return err
		}
		if err := ghost.CheckName(at.name); err != nil {
			return err
		}
		n, p := t.newNode(folder, attr), t.plan(by)
		p.storeFolder(n, at, attr)
		if err := p.commitUnlocked(); err != nil {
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
		return t.save(h, false)
	case syscall.S_IFIFO, syscall.S_IFSOCK:
		return t.special(dir, name, mode, by, out, func(parent int, name string) error { return unix.Mknodat(parent, name, mode, 0) })
	}
	return syscall.EPERM
}

func (t *tree) symlink(dir *node, name, target string, by actor, out *fuse.EntryOut) error {
	return t.special(dir, name, 0o777, by, out, func(parent int, name string) error { return unix.Symlinkat(target, parent, name) })
}

func (t *tree) special(dir *node, name string, mode uint32, by actor, out *fuse.EntryOut, create func(int, string) error) error {
	return t.add(dir, name, func(at place) error {
		_, err := t.makeOnDisk(dir, name, at, out, func(parent *os.File, name string) error {
			if err := create(fd(parent), name); err != nil {
				return err
			}
			return initDiskEntry(parent, name, newAttr(dir, mode, by))
		})
		return err
	})
}

// link works among untracked names only: the database has one path for each file.
func (t *tree) link(dir *node, name string, target *node, out *fuse.EntryOut) error {
	return t.add(dir, name, func(at place) error {
		from := target.place()
		if target.kind != untracked || target.fileType() == syscall.S_IFREG && at.root.Matches(at.name) {
			return syscall.EPERM
		} else if from.root == nil {
			return syscall.ENOENT
		}
		n, err := t.makeOnDisk(dir, name, at, out, func(toDir *os.File, toName string) error {
			return t.onDisk(from, nil, func(fromDir *os.File, fromName string) error {
				if err := t.mayChange(statAt(fromDir, fromName)); err != nil {
					return err
				}
				return unix.Linkat(fd(fromDir), fromName, fd(toDir), toName, 0)
			})
		})
		if err == nil {
			n.ino, out.Ino = target.ino, target.ino
		}
		return err
	})
}

func (t *tree) readlink(n *node) (target []byte, err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	at := n.place()
	if at.root == nil {
		return nil, syscall.ESTALE
	}
	err = t.onDisk(at, nil, func(dir *os.File, name string) error {
		target = make([]byte, unix.PathMax)
		length, err := unix.Readlinkat(fd(dir), name, target)
		target = target[:max(length, 0)]
		return err
	})
	return target, err
}

func (t *tree) unlink(dir *node, name string, by actor) error {
	return t.changeFolder(dir, name, func(at place, n *node) (err error) {
		switch {
		case n == nil:
			return syscall.ENOENT
		case n.kind == folder:
			return syscall.EISDIR
		case n.kind == untracked:
			err = t.diskRemove(at, 0)
		default:
			p := t.plan(by)
			p.remove(at.path(), n, unlinked)
			p.keepFolder(dir, n)
			err = p.commitUnlocked()
		}
		if err == nil {
			n.detach()
		}
		return err
	})
}

func (t *tree) rmdir(dir *node, name string, by actor) error {
	return t.changeFolder(dir, name, func(at place, n *node) error {
		if n == nil {
			return syscall.ENOENT
		} else if err := t.checkEmptyFolder(n); err != nil {
			return err
		}
		// A folder that still holds sources stays on the disk, and is hidden instead.
		if err := t.diskRemove(at, unix.AT_REMOVEDIR); err != nil && !at.root.Reaches(at.name) {
			return err
		}
		p := t.plan(by)
		p.removeFolder(n, at)
		p.keepFolder(dir, n)
		if err := p.commitUnlocked(); err != nil {
			return err
		}
		n.detach()
		return nil
	})
}

func (t *tree) checkEmptyFolder(n *node) error {
	if n.kind != folder {
		return syscall.ENOTDIR
	} else if err := t.scan(n); err != nil {
		return err
	} else if len(n.dir.children) > 0 {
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
			if n.kind != control || n.dir != nil {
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
