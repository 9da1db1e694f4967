package fs

import (
	"errors"
	"fmt"
	"os"
	"path"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/ghostfs/ghostfs/ghost"
)

// The daemon may have more rights than its caller, whom the kernel has checked only against what the mount
// shows. So nothing here follows a symbolic link on the disk.

const maxNameLength = 255

// diskFolder opens a folder on the disk below. If like is not nil, it creates what is missing of it, with the
// attributes that the mount shows for it or else with those.
func (t *tree) diskFolder(at place, like *ghost.Attr) (*os.File, error) {
	dir, err := t.host.OpenRoot(*at.root)
	if at.name == "" || at.name == "." {
		return dir, err
	}
	reached := place{root: at.root}
	for name := range strings.SplitSeq(at.name, "/") {
		if err != nil {
			break
		}
		parent := dir
		reached = reached.child(name)
		dir, err = openAt(parent, name, unix.O_PATH|unix.O_DIRECTORY, 0)
		if errors.Is(err, unix.ENOENT) && like != nil {
			attr := *like
			if n := t.find(reached.path()); n != nil && n.kind == folder {
				attr = n.attr
			}
			attr.Mode |= 0o700
			if err = makeDiskFolder(parent, name, attr); err == nil {
				t.claim(parent, name)
				dir, err = openAt(parent, name, unix.O_PATH|unix.O_DIRECTORY, 0)
			}
		} else if errors.Is(err, unix.ENOTDIR) && like != nil {
			err = errHidesSource
		}
		parent.Close()
	}
	return dir, err
}

// onDisk calls fn with the open folder of a place and its last name. See diskFolder for like.
func (t *tree) onDisk(at place, like *ghost.Attr, fn func(dir *os.File, name string) error) error {
	dir, err := t.diskFolder(place{at.root, path.Dir(at.name)}, like)
	if err != nil {
		return err
	}
	defer dir.Close()
	return fn(dir, path.Base(at.name))
}

func fd(file *os.File) int { return int(file.Fd()) }

func openAt(dir *os.File, name string, flags int, mode uint32) (*os.File, error) {
	for {
		opened, err := unix.Openat(fd(dir), name, flags|unix.O_NOFOLLOW|unix.O_CLOEXEC, mode)
		if err == nil {
			return os.NewFile(uintptr(opened), procPath(opened)), nil
		} else if !errors.Is(err, unix.EINTR) {
			return nil, err
		}
	}
}

func procPath(fd int) string { return fmt.Sprintf("/proc/self/fd/%d", fd) }

func statFile(file *os.File) (*syscall.Stat_t, error) {
	var st syscall.Stat_t
	if err := syscall.Fstat(fd(file), &st); err != nil {
		return nil, err
	}
	return &st, nil
}

func statAt(dir *os.File, name string) (*syscall.Stat_t, error) {
	file, err := openAt(dir, name, unix.O_PATH, 0)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return statFile(file)
}

func (t *tree) diskStat(at place) (st *syscall.Stat_t, err error) {
	err = t.onDisk(at, nil, func(dir *os.File, name string) (err error) {
		st, err = statAt(dir, name)
		return err
	})
	return st, err
}

func (t *tree) hasDiskFolder(at place) bool {
	st, err := t.diskStat(at)
	return err == nil && st.Mode&syscall.S_IFMT == syscall.S_IFDIR
}

// diskList describes the entries of a folder on disk whose names are wanted.
func (t *tree) diskList(at place, wanted func(name string) bool) (map[string]*syscall.Stat_t, error) {
	var dir *os.File
	err := t.onDisk(at, nil, func(parent *os.File, name string) (err error) {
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

func (t *tree) diskOpen(at place, flags int) (file *os.File, err error) {
	err = t.onDisk(at, nil, func(dir *os.File, name string) (err error) {
		file, err = openAt(dir, name, flags|unix.O_NONBLOCK, 0)
		return err
	})
	return file, err
}

func (t *tree) diskRemove(at place, flags int) error {
	return t.onDisk(at, nil, func(dir *os.File, name string) error {
		return t.displace(dir, name, func() error { return unix.Unlinkat(fd(dir), name, flags) })
	})
}

// diskRename moves an entry on disk. Unless replace is set, it refuses to overwrite what the mount hides.
func (t *tree) diskRename(from, to place, like ghost.Attr, replace bool) error {
	return t.onDisk(from, nil, func(fromDir *os.File, fromName string) error {
		if err := t.mayChange(statAt(fromDir, fromName)); err != nil {
			return err
		}
		return t.onDisk(to, &like, func(toDir *os.File, toName string) error {
			if _, err := statAt(toDir, toName); err == nil && !replace {
				return errHidesSource
			}
			return t.displace(toDir, toName, func() error { return unix.Renameat(fd(fromDir), fromName, fd(toDir), toName) })
		})
	})
}

// errHidesSource is for putting something on the disk where a tracked file has its source.
var errHidesSource = syscall.EPERM

func makeDiskFolder(parent *os.File, name string, attr ghost.Attr) error {
	if err := unix.Mkdirat(fd(parent), name, 0o700); err != nil {
		return err
	}
	return initDiskEntry(parent, name, attr)
}

// initDiskEntry gives a new entry its owner, and the mode that the daemon's umask has no say in.
func initDiskEntry(dir *os.File, name string, attr ghost.Attr) error {
	file, err := openAt(dir, name, unix.O_PATH, 0)
	if err != nil {
		return err
	}
	defer file.Close()
	return initDiskFile(file, attr)
}

func initDiskFile(file *os.File, attr ghost.Attr) error {
	err := unix.Fchownat(fd(file), "", int(attr.UID), int(attr.GID), unix.AT_EMPTY_PATH)
	if err != nil {
		// Only root can give a file away. One that stays ours must not run with our rights.
		attr.Mode &^= syscall.S_ISUID | syscall.S_ISGID
	}
	if err := chmod(file, attr.Mode); !errors.Is(err, unix.EOPNOTSUPP) {
		return err
	}
	return nil
}

// chmod works on a descriptor that was opened with O_PATH too.
func chmod(file *os.File, mode uint32) error {
	if st, err := statFile(file); err != nil {
		return err
	} else if st.Mode&syscall.S_IFMT == syscall.S_IFLNK {
		return unix.EOPNOTSUPP
	}
	return unix.Chmod(procPath(fd(file)), mode)
}
