package disk

import (
	"errors"
	"os"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/ghostfs/ghostfs/ghost"
)

// Each of these makes the folders that are missing on the way, with the attributes in parent.

// Create makes a regular file, and opens it.
func (d *Disk) Create(at Place, parent, attr ghost.Attr) (file *os.File, st *syscall.Stat_t, err error) {
	err = d.in(at, &parent, func(dir *os.File, name string) (err error) {
		if file, err = openAt(dir, name, unix.O_RDWR|unix.O_CREAT|unix.O_EXCL, 0o600); errors.Is(err, unix.EEXIST) {
			return errHidesSource
		}
		if err != nil {
			return err
		}
		d.claim(dir, name)
		if err = initFile(file, attr); err == nil {
			st, err = StatFile(file)
		}
		if err != nil {
			file.Close()
			_ = unix.Unlinkat(fd(dir), name, 0)
		}
		return err
	})
	return file, st, err
}

// Mkdir makes a folder.
func (d *Disk) Mkdir(at Place, parent, attr ghost.Attr) error {
	return d.make(at, parent, func(dir *os.File, name string) error { return makeFolder(dir, name, attr) })
}

// MkdirAll makes what is missing of a folder.
func (d *Disk) MkdirAll(at Place, attr ghost.Attr) error {
	dir, err := d.folder(at, &attr)
	if err != nil {
		return err
	}
	return dir.Close()
}

// Mknod makes a pipe or a socket.
func (d *Disk) Mknod(at Place, mode uint32, parent, attr ghost.Attr) error {
	return d.make(at, parent, func(dir *os.File, name string) error {
		if err := unix.Mknodat(fd(dir), name, mode, 0); err != nil {
			return err
		}
		return initNew(dir, name, attr, 0)
	})
}

// Symlink makes a symbolic link.
func (d *Disk) Symlink(at Place, target string, parent, attr ghost.Attr) error {
	return d.make(at, parent, func(dir *os.File, name string) error {
		if err := unix.Symlinkat(target, fd(dir), name); err != nil {
			return err
		}
		return initNew(dir, name, attr, 0)
	})
}

// Link makes a hard link.
func (d *Disk) Link(from, to Place, parent ghost.Attr) error {
	if isOwnData(from) {
		return syscall.EPERM
	}
	return d.make(to, parent, func(toDir *os.File, toName string) error {
		return d.in(from, nil, func(fromDir *os.File, fromName string) error {
			if err := d.MayChange(statAt(fromDir, fromName)); err != nil {
				return err
			}
			return unix.Linkat(fd(fromDir), fromName, fd(toDir), toName, 0)
		})
	})
}

func (d *Disk) make(at Place, parent ghost.Attr, create func(dir *os.File, name string) error) error {
	err := d.in(at, &parent, func(dir *os.File, name string) error {
		err := create(dir, name)
		if err == nil {
			d.claim(dir, name)
		}
		return err
	})
	if errors.Is(err, syscall.EEXIST) {
		return errHidesSource
	}
	return err
}
