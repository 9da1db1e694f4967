//go:build unix

package source

import (
	"errors"
	"io"
	"os"
	"path"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/stopped"
)

// Dir is an open root folder. It reaches the disk even after something is mounted over the folder, and never
// follows a symbolic link, so no name can lead out of it.
type Dir struct{ file *os.File }

// New takes over an open folder.
func New(folder *os.File) *Dir { return &Dir{folder} }

// Close closes the folder.
func (d *Dir) Close() { _ = d.file.Close() } // nothing was written through this descriptor

// TryLock is Lock, but reports whether it has succeeded at once.
func (d *Dir) TryLock() bool {
	err := retry(func() error { return unix.Flock(int(d.file.Fd()), unix.LOCK_EX|unix.LOCK_NB) })
	return !errors.Is(err, unix.EWOULDBLOCK)
}

// stoppedHolder says what to do if the process that has the lock is stopped.
func (d *Dir) stoppedHolder() string {
	var st unix.Stat_t
	if unix.Fstat(int(d.file.Fd()), &st) != nil {
		return ""
	}
	if pid := stopped.Holder(st.Ino); pid != 0 {
		return stopped.Advice(pid)
	}
	return ""
}

func modeOf(st unix.Stat_t) uint32 {
	return uint32(st.Mode) & 0o7777 //nolint:unconvert // it is narrower on macOS
}

// retry repeats a system call that a signal cut short, as happens on network and FUSE filesystems.
func retry(call func() error) error {
	for {
		if err := call(); !errors.Is(err, unix.EINTR) {
			return err
		}
	}
}

func openat(dir int, name string, flags int, mode uint32) (fd int, err error) {
	err = retry(func() error {
		fd, err = unix.Openat(dir, name, flags|unix.O_CLOEXEC|unix.O_NOFOLLOW, mode)
		return err
	})
	return fd, err
}

// folder opens the folder of that name, creating what is missing of it if asked to.
func (d *Dir) folder(name string, create bool) (int, error) {
	fd, err := openat(int(d.file.Fd()), ".", unix.O_DIRECTORY, 0)
	if name == "." {
		return fd, err
	}
	for segment := range strings.SplitSeq(name, "/") {
		if err != nil {
			break
		}
		parent := fd
		fd, err = child(parent, segment, create)
		unix.Close(parent)
	}
	return fd, err
}

func child(parent int, name string, create bool) (int, error) {
	if name == ".." {
		return -1, ErrNotRegular
	}
	fd, err := openat(parent, name, unix.O_DIRECTORY, 0)
	if errors.Is(err, unix.ENOENT) && create {
		if err = unix.Mkdirat(parent, name, 0o777); err == nil || errors.Is(err, unix.EEXIST) {
			if fd, err = openat(parent, name, unix.O_DIRECTORY, 0); err == nil {
				inheritOwner(fd, parent)
				err = unix.Fsync(parent)
			}
		}
	}
	var st unix.Stat_t
	if err != nil && unix.Fstatat(parent, name, &st, unix.AT_SYMLINK_NOFOLLOW) == nil && st.Mode&unix.S_IFMT == unix.S_IFLNK {
		err = ErrNotRegular
	}
	return fd, err
}

// inheritOwner keeps what root creates in somebody's checkout theirs.
func inheritOwner(fd, parent int) {
	var st unix.Stat_t
	if os.Geteuid() == 0 && unix.Fstat(parent, &st) == nil {
		_ = unix.Fchown(fd, int(st.Uid), int(st.Gid)) // some filesystems have no owners
	}
}

// descriptor reads without the setup of an os.File, which costs as much as reading a small file.
type descriptor int

func (fd descriptor) Close() error { return unix.Close(int(fd)) }

func (fd descriptor) ReadAt(p []byte, offset int64) (n int, err error) {
	for n < len(p) && err == nil {
		var more int
		err = retry(func() (err error) {
			more, err = unix.Pread(int(fd), p[n:], offset+int64(n))
			return err
		})
		if n += max(more, 0); err == nil && more == 0 {
			err = io.EOF
		}
	}
	return n, err
}

// Open opens a regular file. The error is fs.ErrNotExist also if a folder has that name, or a file that of
// one of its folders.
func (d *Dir) Open(name string) (*Opened, error) {
	parent, err := d.folder(path.Dir(name), false)
	if errors.Is(err, unix.ENOTDIR) {
		err = syscall.ENOENT
	}
	if err != nil {
		return nil, err
	}
	defer unix.Close(parent)
	return openRegular(parent, path.Base(name))
}

func openRegular(parent int, name string) (*Opened, error) {
	fd, err := openat(parent, name, unix.O_RDONLY|unix.O_NONBLOCK, 0)
	if errors.Is(err, unix.ELOOP) || errors.Is(err, unix.ENXIO) {
		err = ErrNotRegular
	}
	if err != nil {
		return nil, err
	}
	var st unix.Stat_t
	if err = unix.Fstat(fd, &st); err == nil {
		switch st.Mode & unix.S_IFMT {
		case unix.S_IFREG:
			attr := model.Attr{Mode: modeOf(st), UID: st.Uid, GID: st.Gid, MTime: st.Mtim.Nano()}
			return &Opened{io.NewSectionReader(descriptor(fd), 0, st.Size), attr, descriptor(fd)}, nil
		case unix.S_IFDIR:
			err = syscall.ENOENT
		default:
			err = ErrNotRegular
		}
	}
	unix.Close(fd)
	return nil, err
}

// HasFolder reports whether there is a folder of that name.
func (d *Dir) HasFolder(name string) bool {
	fd, err := d.folder(name, false)
	if err == nil {
		unix.Close(fd)
	}
	return err == nil
}

// MakeFolder makes what is missing of a folder.
func (d *Dir) MakeFolder(name string) error {
	fd, err := d.folder(name, true)
	if err != nil {
		return err
	}
	return unix.Close(fd)
}
