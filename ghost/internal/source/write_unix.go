//go:build unix

package source

import (
	"errors"
	"io"
	"os"
	"path"

	"golang.org/x/sys/unix"
)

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
		_ = unix.Fchmod(fd, modeOf(old)&0o777)     // some filesystems have no modes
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

func (d *Dir) unlink(name string, isFolder bool) error {
	flags := 0
	if isFolder {
		flags = unix.AT_REMOVEDIR
	}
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

func (d *Dir) rename(name string, to *Dir, newName string) error {
	parent, err := d.folder(path.Dir(name), false)
	if err != nil {
		return err
	}
	defer unix.Close(parent)
	newParent, err := to.folder(path.Dir(newName), true)
	if err != nil {
		return err
	}
	defer unix.Close(newParent)
	if err := unix.Renameat(parent, path.Base(name), newParent, path.Base(newName)); err != nil {
		return err
	}
	return errors.Join(unix.Fsync(newParent), unix.Fsync(parent))
}
