// Package source reads and writes a root folder's files on disk.
package source

import (
	"crypto/sha256"
	"errors"
	"io"
	"io/fs"
	"math"
	"os"
	"path"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/stopped"
)

// ErrNotRegular is returned for a path at which, or on the way to which, is a symbolic link or another
// thing that we neither read nor replace.
var ErrNotRegular = errors.New("not a regular file, or behind a symbolic link")

// Dir is an open root folder. It reaches the disk even after something is mounted over the folder, and never
// follows a symbolic link, so no name can lead out of it.
type Dir struct{ file *os.File }

// New takes over an open folder.
func New(folder *os.File) *Dir { return &Dir{folder} }

// Close closes the folder.
func (d *Dir) Close() { _ = d.file.Close() } // nothing was written through this descriptor

// DeployingVariable is set for the command of a deploy, which would wait in vain for the lock that the deploy holds.
const DeployingVariable = "GHOSTFS_DEPLOYING"

// Lock waits until no other process or Dir holds the folder's lock. Close releases it. On a filesystem that has
// no locks it does without.
func (d *Dir) Lock() error {
	for start := time.Now(); ; time.Sleep(5*time.Millisecond + time.Since(start)/100) {
		err := unix.Flock(int(d.file.Fd()), unix.LOCK_EX|unix.LOCK_NB)
		if !errors.Is(err, unix.EWOULDBLOCK) && !errors.Is(err, unix.EINTR) {
			return nil
		}
		if os.Getenv(DeployingVariable) != "" {
			return errors.New("the folder is locked, and this process is part of a deploy's command; run it after the deploy")
		}
		var st unix.Stat_t
		if time.Since(start) > time.Second && unix.Fstat(int(d.file.Fd()), &st) == nil {
			if pid := stopped.Holder(st.Ino); pid != 0 {
				return errors.New("the folder is locked, and " + stopped.Advice(pid))
			}
		}
		if time.Since(start) > time.Minute {
			return errors.New("another process has kept the folder locked for a minute")
		}
	}
}

// File describes a source. Its zero value means that there is none.
type File struct {
	Blob model.Blob
	model.Attr
}

// Source returns what the store keeps of a source that it has seen.
func (f File) Source() model.Source {
	if !f.Blob.Exists() {
		return model.Source{}
	}
	return model.Source{Hash: f.Blob.Hash, Access: strconv.FormatUint(uint64(f.Mode), 8) + " " + strconv.Itoa(int(f.UID)) + ":" + strconv.Itoa(int(f.GID))}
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

// Opened is an open source, as far as it reached when it was opened.
type Opened struct {
	*io.SectionReader
	model.Attr
	fd descriptor
}

// Close closes the file.
func (o *Opened) Close() error { return unix.Close(int(o.fd)) }

// descriptor reads without the setup of an os.File, which costs as much as reading a small file.
type descriptor int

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
			attr := model.Attr{Mode: st.Mode & 0o7777, UID: st.Uid, GID: st.Gid, MTime: st.Mtim.Nano()}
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

// Stat hashes a source. It returns the zero File if there is none.
func (d *Dir) Stat(name string) (File, error) {
	file, err := d.Open(name)
	return describe(file, err, math.MaxInt64)
}

// describe hashes and closes a source that was just opened, if it is there.
func describe(file *Opened, err error, limit int64) (File, error) {
	if errors.Is(err, fs.ErrNotExist) {
		return File{}, nil
	} else if err != nil {
		return File{}, err
	}
	defer file.Close()
	if file.Size() > limit {
		return File{}, model.TooLarge(limit)
	}
	buffer := buffers.Get().(*[128 << 10]byte)
	defer buffers.Put(buffer)
	found, sum := File{Attr: file.Attr}, sha256.New()
	found.Blob.Size, err = io.CopyBuffer(sum, file, buffer[:])
	sum.Sum(found.Blob.Hash[:0])
	return found, err
}

var buffers = sync.Pool{New: func() any { return new([128 << 10]byte) }}

// StatOrNone is Stat, but takes what is not a regular file for no source at all, as an import does.
func (d *Dir) StatOrNone(name string) (File, error) {
	file, err := d.Stat(name)
	if errors.Is(err, ErrNotRegular) {
		return File{}, nil
	}
	return file, err
}

// HasFolder reports whether there is a folder of that name.
func (d *Dir) HasFolder(name string) bool {
	fd, err := d.folder(name, false)
	if err == nil {
		unix.Close(fd)
	}
	return err == nil
}
