// Package disk reads and writes the untracked files below a mount.
package disk

import (
	"cmp"
	"errors"
	"os"
	"path"
	"strings"
	"sync"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/ghostfs/ghostfs/ghost"
)

// The daemon may have more rights than its caller, whom the kernel has checked only against what the mount
// shows. So nothing here follows a symbolic link on the disk.

// Disk is the disk below the roots of one mount.
type Disk struct {
	openRoot func(ghost.Root) (*os.File, error)
	// shown returns the attributes that the mount shows for the folder at a path, if it has one.
	shown func(path string) (ghost.Attr, bool)
	// isDraft says that the mount is a draft's. made then holds the entryID of all that it has put on the disk.
	isDraft bool
	made    sync.Map
	// covered holds an open folder for each root that is under the mount itself, and so stays what it is.
	covered map[string]*os.File
}

// New returns the disk below a host's roots. A folder that it has to make gets the attributes that shown has for
// its path, if any.
func New(host *ghost.Host, shown func(path string) (ghost.Attr, bool)) *Disk {
	return &Disk{openRoot: host.OpenRoot, shown: shown, isDraft: host.Config().Branch != ""}
}

// folder opens a folder on the disk below. If like is not nil, it creates what is missing of it, with the
// attributes that the mount shows for it or else with those.
func (d *Disk) folder(at Place, like *ghost.Attr) (*os.File, error) {
	if fd, isDone, err := d.openAtOnce(at, unix.O_PATH|unix.O_DIRECTORY); isDone && err == nil {
		return os.NewFile(uintptr(fd), procPath(fd)), nil
	}
	dir, err := d.openRoot(*at.Root)
	if at.Name == "" || at.Name == "." {
		return dir, err
	}
	reached := Place{Root: at.Root}
	for name := range strings.SplitSeq(at.Name, "/") {
		if err != nil {
			break
		}
		parent := dir
		reached = reached.Child(name)
		dir, err = openAt(parent, name, unix.O_PATH|unix.O_DIRECTORY, 0)
		if errors.Is(err, unix.ENOENT) && like != nil {
			attr := *like
			if shown, ok := d.shown(reached.Path()); ok {
				attr = shown
			}
			attr.Mode |= 0o700
			if err = makeFolder(parent, name, attr); err == nil {
				d.claim(parent, name)
				dir, err = openAt(parent, name, unix.O_PATH|unix.O_DIRECTORY, 0)
			}
		} else if errors.Is(err, unix.ENOTDIR) && like != nil {
			err = errHidesSource
		}
		parent.Close()
	}
	return dir, err
}

// in calls fn with the open folder of a place and its last name. See folder for like.
func (d *Disk) in(at Place, like *ghost.Attr, fn func(dir *os.File, name string) error) error {
	dir, err := d.folder(Place{at.Root, path.Dir(at.Name)}, like)
	if err != nil {
		return err
	}
	defer dir.Close()
	return fn(dir, path.Base(at.Name))
}

// KeepRoots opens the roots for good, until Close. It is for a mount in place, before that is in use.
func (d *Disk) KeepRoots(roots []ghost.Root) {
	d.covered = map[string]*os.File{}
	for _, root := range roots {
		d.covered[root.Path], _ = d.openRoot(root) // each use tries again, and tells of the fault
	}
}

// Close closes what KeepRoots has opened.
func (d *Disk) Close() {
	for _, root := range d.covered {
		root.Close()
	}
}

// openAtOnce opens a place with one system call. If it is not done, the place has to be reached folder by folder.
func (d *Disk) openAtOnce(at Place, flags int) (opened int, isDone bool, err error) {
	root := d.covered[at.Root.Path]
	if root == nil {
		return -1, false, nil
	}
	if flags&unix.O_PATH != 0 {
		flags &^= unix.O_NONBLOCK // openat2 refuses what openat ignores
	}
	how := unix.OpenHow{Flags: uint64(flags | unix.O_NOFOLLOW | unix.O_CLOEXEC), Resolve: unix.RESOLVE_BENEATH | unix.RESOLVE_NO_SYMLINKS}
	raw, err := root.SyscallConn()
	if err != nil || raw.Control(func(dir uintptr) { opened, err = unix.Openat2(int(dir), cmp.Or(at.Name, "."), &how) }) != nil {
		return -1, false, nil //nolint:nilerr // the other way tells of the fault
	}
	return opened, err == nil || errors.Is(err, unix.ENOENT), err
}

// Stat describes what is at a place.
func (d *Disk) Stat(at Place) (st *syscall.Stat_t, err error) {
	if fd, isDone, err := d.openAtOnce(at, unix.O_PATH); isDone && err != nil {
		return nil, err
	} else if isDone {
		defer unix.Close(fd)
		st = &syscall.Stat_t{}
		return st, syscall.Fstat(fd, st)
	}
	err = d.in(at, nil, func(dir *os.File, name string) (err error) {
		st, err = statAt(dir, name)
		return err
	})
	return st, err
}

// HasFolder reports whether there is a folder at a place.
func (d *Disk) HasFolder(at Place) bool {
	st, err := d.Stat(at)
	return err == nil && st.Mode&syscall.S_IFMT == syscall.S_IFDIR
}

// List describes the entries of a folder on disk whose names are wanted.
func (d *Disk) List(at Place, wanted func(name string) bool) (map[string]*syscall.Stat_t, error) {
	var dir *os.File
	err := d.in(at, nil, func(parent *os.File, name string) (err error) {
		dir, err = openAt(parent, name, unix.O_DIRECTORY, 0)
		return err
	})
	if err != nil {
		return nil, err
	}
	defer dir.Close()
	names, err := dir.Readdirnames(-1)
	found := map[string]*syscall.Stat_t{}
	for _, name := range names {
		if wanted(name) {
			if st, err := statAt(dir, name); err == nil {
				found[name] = st
			}
		}
	}
	return found, err
}

// Open opens what is at a place, without waiting if that is a pipe. Unless it is with O_PATH, Release closes it.
func (d *Disk) Open(at Place, flags int) (*os.File, error) {
	if isOwnData(at) && flags&(unix.O_PATH|unix.O_DIRECTORY) == 0 {
		return d.openOwnData(at, flags)
	}
	return d.open(at, flags)
}

func (d *Disk) open(at Place, flags int) (file *os.File, err error) {
	if fd, isDone, err := d.openAtOnce(at, flags|unix.O_NONBLOCK); isDone && err != nil {
		return nil, err
	} else if isDone {
		return os.NewFile(uintptr(fd), procPath(fd)), nil
	}
	err = d.in(at, nil, func(dir *os.File, name string) (err error) {
		file, err = openAt(dir, name, flags|unix.O_NONBLOCK, 0)
		return err
	})
	return file, err
}

// Remove removes an entry. The flags are those of unlinkat.
func (d *Disk) Remove(at Place, flags int) error {
	return d.in(at, nil, func(dir *os.File, name string) error {
		return d.displace(dir, name, func() error { return unix.Unlinkat(fd(dir), name, flags) })
	})
}

// Rename moves an entry on disk. Unless replace is set, it refuses to overwrite what the mount hides.
func (d *Disk) Rename(from, to Place, like ghost.Attr, replace bool) error {
	return d.in(from, nil, func(fromDir *os.File, fromName string) error {
		if err := d.MayChange(statAt(fromDir, fromName)); err != nil {
			return err
		}
		return d.in(to, &like, func(toDir *os.File, toName string) error {
			if _, err := statAt(toDir, toName); err == nil && !replace {
				return errHidesSource
			}
			return d.displace(toDir, toName, func() error { return unix.Renameat(fd(fromDir), fromName, fd(toDir), toName) })
		})
	})
}

// errHidesSource is for putting something on the disk where a tracked file has its source.
var errHidesSource = syscall.EPERM

// Readlink returns the target of a symbolic link.
func (d *Disk) Readlink(at Place) (target []byte, err error) {
	err = d.in(at, nil, func(dir *os.File, name string) error {
		target = make([]byte, unix.PathMax)
		length, err := unix.Readlinkat(fd(dir), name, target)
		target = target[:max(length, 0)]
		return err
	})
	return target, err
}

// SyncFolder makes the names in a folder survive a loss of power, if the disk has that folder.
func (d *Disk) SyncFolder(at Place) error {
	folder, err := d.Open(at, unix.O_DIRECTORY)
	if IsAbsent(err) {
		return nil
	}
	if err != nil {
		return err
	}
	defer folder.Close()
	return folder.Sync()
}
