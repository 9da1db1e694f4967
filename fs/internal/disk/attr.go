package disk

import (
	"os"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"github.com/ghostfs/ghostfs/ghost"
)

// SetAttr applies a request to a file on disk, and closes the file.
func (d *Disk) SetAttr(file *os.File, in *fuse.SetAttrIn) error {
	defer file.Close()
	if err := d.MayChange(StatFile(file)); err != nil {
		return err
	}
	uid, hasUID := in.GetUID()
	gid, hasGID := in.GetGID()
	if hasUID || hasGID {
		if err := unix.Fchownat(fd(file), "", int(int32(uid)), int(int32(gid)), unix.AT_EMPTY_PATH); err != nil {
			return err
		}
	}
	if mode, ok := in.GetMode(); ok {
		if err := chmod(file, mode); err != nil {
			return err
		}
	}
	if in.Valid&(fuse.FATTR_ATIME|fuse.FATTR_MTIME) == 0 {
		return nil
	}
	// The link in /proc leads to the very inode that was opened, even if that is a symbolic link.
	return unix.UtimesNano(procPath(fd(file)), []unix.Timespec{timespec(in.GetATime()), timespec(in.GetMTime())})
}

func timespec(t time.Time, set bool) unix.Timespec {
	if !set {
		return unix.Timespec{Nsec: unix.UTIME_OMIT}
	}
	return unix.Timespec{Sec: t.Unix(), Nsec: int64(t.Nanosecond())}
}

// Init gives the entry at a place its owner and mode.
func (d *Disk) Init(at Place, attr ghost.Attr) error {
	return d.in(at, nil, func(dir *os.File, name string) error { return initEntry(dir, name, attr) })
}
