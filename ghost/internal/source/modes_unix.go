//go:build unix

package source

import (
	"errors"
	"fmt"

	"golang.org/x/sys/unix"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
)

// SetExecutable lets those who may read a file execute it, or nobody.
func (d *Dir) SetExecutable(name string, executable bool) error {
	file, err := d.Open(name)
	if err != nil {
		return err
	}
	defer file.Close()
	if executable == (file.Mode&0o100 != 0) {
		return nil
	}
	mode := file.Mode &^ 0o111
	if executable {
		mode |= mode & 0o444 >> 2
	}
	return unix.Fchmod(int(file.fd), mode)
}

// Narrow takes from a file's group and others the rights that a mode denies them.
func (d *Dir) Narrow(name string, mode uint32) error {
	file, err := d.Open(name)
	if err != nil {
		return err
	}
	defer file.Close()
	return narrow(int(file.fd), mode)
}

// NarrowFolder is Narrow for a folder, which it creates if need be.
func (d *Dir) NarrowFolder(name string, mode uint32) error {
	fd, err := d.folder(name, true)
	if err != nil {
		return err
	}
	defer unix.Close(fd)
	return narrow(fd, mode)
}

func narrow(fd int, mode uint32) error {
	var st unix.Stat_t
	if err := unix.Fstat(fd, &st); err != nil {
		return err
	}
	had := modeOf(st)
	if model.Narrowed(had, mode) == had {
		return nil
	}
	// Some filesystems have no modes.
	if err := unix.Fchmod(fd, model.Narrowed(had, mode)); err != nil && !errors.Is(err, unix.ENOTSUP) {
		return fmt.Errorf("it is private, and the source cannot be made so: %w", err)
	}
	return nil
}

// FolderMode returns the mode of a folder.
func (d *Dir) FolderMode(name string) (uint32, error) {
	fd, err := d.folder(name, false)
	if err != nil {
		return 0, err
	}
	defer unix.Close(fd)
	var st unix.Stat_t
	err = unix.Fstat(fd, &st)
	return modeOf(st) & 0o777, err
}
