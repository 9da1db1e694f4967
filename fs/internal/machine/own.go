package machine

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/moby/sys/mountinfo"
)

// Mount is a mount that this process makes. It is found again by its identity, not by its path: that changes when
// a folder above it is moved, and another daemon may have mounted there since.
type Mount struct {
	id, major, minor int
	// source names the project. The kernel gives the numbers out again as soon as a mount is gone.
	source string
	path   string
	// made says that the folder was made to mount on.
	made bool
}

// Prepare makes the folder to mount on, if there is none.
func Prepare(path string) (*Mount, error) {
	if _, err := os.Lstat(path); err == nil {
		return &Mount{path: path}, nil
	}
	return &Mount{path: path, made: true}, os.MkdirAll(path, 0o777)
}

// Identify notes that what has just been mounted there is ours.
func (m *Mount) Identify() error {
	table, err := mountinfo.GetMounts(func(info *mountinfo.Info) (skip, stop bool) { return info.Mountpoint != m.path, false })
	if err != nil || len(table) == 0 {
		return errors.Join(fmt.Errorf("%s is not in the mount table", m.path), err, Detach(m.path))
	}
	top := table[len(table)-1]
	m.id, m.major, m.minor, m.source = top.ID, top.Major, top.Minor, top.Source
	return nil
}

// ReadFurtherAhead has the kernel ask for 512 KiB of a large file at a time, rather than 128. That takes
// root and a writable /sys, and holds only once the mount has answered its first request.
func (m *Mount) ReadFurtherAhead() {
	_ = os.WriteFile(fmt.Sprintf("/sys/class/bdi/%d:%d/read_ahead_kb", m.major, m.minor), []byte("512"), 0)
}

// Detach unmounts it wherever it is now, unless it is gone or another mount covers it.
func (m *Mount) Detach() error {
	table, err := mountinfo.GetMounts(nil)
	i := slices.IndexFunc(table, func(info *mountinfo.Info) bool {
		return info.ID == m.id && info.Major == m.major && info.Minor == m.minor && info.Source == m.source
	})
	if i < 0 {
		return err
	}
	m.path = filepath.Clean(table[i].Mountpoint)
	if slices.ContainsFunc(table, func(info *mountinfo.Info) bool { return info.Parent == m.id && info.Mountpoint == m.path }) {
		return nil
	}
	return Detach(m.path)
}

// RemoveFolder removes the folder if it was made to mount on. It stays if somebody has put something in it.
func (m *Mount) RemoveFolder() {
	if m.made {
		_ = os.Remove(m.path)
	}
}
