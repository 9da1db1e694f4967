package source

import (
	"errors"
	"io"
	"os"
	"path"

	"golang.org/x/sys/unix"
)

// TempName is where a file is written before it takes its place. There is one such name, so what a killed
// writer leaves behind is replaced by the next. Writers hold the Dir's lock.
const TempName = ".ghost-tmp"

// Write replaces a file, or creates it with that mode, and returns once it is on the disk. An existing file
// keeps its mode and owner.
func (d *Dir) Write(name string, content io.Reader, mode uint32) (err error) {
	parent, err := d.folder(path.Dir(name), true)
	if err != nil {
		return err
	}
	defer unix.Close(parent)
	var old unix.Stat_t
	exists := unix.Fstatat(parent, path.Base(name), &old, unix.AT_SYMLINK_NOFOLLOW) == nil
	if exists && old.Mode&unix.S_IFMT == unix.S_IFDIR {
		if err := unix.Unlinkat(parent, path.Base(name), unix.AT_REMOVEDIR); err != nil {
			return unix.EISDIR
		}
		exists = false
	} else if exists && old.Mode&unix.S_IFMT != unix.S_IFREG {
		return ErrNotRegular
	}

	_ = unix.Unlinkat(parent, TempName, 0) // if it stays, the next line says so
	fd, err := openat(parent, TempName, unix.O_WRONLY|unix.O_CREAT|unix.O_EXCL, mode&0o777)
	if err != nil {
		return err
	}
	temp := os.NewFile(uintptr(fd), name)
	defer func() {
		if err = errors.Join(err, temp.Close()); err != nil {
			_ = unix.Unlinkat(parent, TempName, 0)
		}
	}()
	if exists {
		_ = temp.Chown(int(old.Uid), int(old.Gid)) // only root can keep somebody else's ownership
		_ = unix.Fchmod(fd, old.Mode&0o777)        // some filesystems have no modes
	} else {
		inheritOwner(fd, parent)
	}
	if _, err := io.Copy(temp, content); err != nil {
		return err
	}
	if err := temp.Sync(); err != nil {
		return err
	}
	if err := unix.Renameat(parent, TempName, parent, path.Base(name)); err != nil {
		return err
	}
	return unix.Fsync(parent)
}

// Remove removes a file if it is there and, as git does, the folders that this leaves empty.
func (d *Dir) Remove(name string) error {
	err := d.unlink(name, 0)
	if err == nil {
		d.RemoveEmpty(path.Dir(name))
	}
	return err
}

// RemoveEmpty removes a folder if it is empty, and so on upward.
func (d *Dir) RemoveEmpty(name string) {
	for name != "." && d.unlink(name, unix.AT_REMOVEDIR) == nil {
		name = path.Dir(name)
	}
}

func (d *Dir) unlink(name string, flags int) error {
	parent, err := d.folder(path.Dir(name), false)
	if err == nil {
		defer unix.Close(parent)
		if err = unix.Unlinkat(parent, path.Base(name), flags); err == nil {
			err = unix.Fsync(parent)
		}
	}
	if errors.Is(err, unix.ENOENT) {
		return nil
	}
	return err
}
