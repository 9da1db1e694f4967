package disk

import (
	"os"
	"syscall"
)

// The disk below a draft is that of the sources and of the live tree. So the mount of a draft changes only
// those entries there that it has made itself, such as an editor's swap files.

type entryID struct{ dev, ino uint64 }

func entryIDOf(st *syscall.Stat_t) entryID { return entryID{st.Dev, st.Ino} }

// claim notes that this mount has made an entry.
func (d *Disk) claim(dir *os.File, name string) {
	if !d.isDraft {
		return
	}
	if st, err := statAt(dir, name); err == nil {
		d.made.Store(entryIDOf(st), true)
	}
}

// MayChange takes the result of a stat, and refuses an entry that a draft's mount has not made.
func (d *Disk) MayChange(st *syscall.Stat_t, err error) error {
	if !d.isDraft {
		return nil
	}
	if err != nil {
		return err
	}
	if _, ours := d.made.Load(entryIDOf(st)); !ours {
		return syscall.EROFS
	}
	return nil
}

// displace runs fn, which removes or replaces what has a name, if the mount may change that.
func (d *Disk) displace(dir *os.File, name string, fn func() error) error {
	if !d.isDraft {
		return fn()
	}
	st, err := statAt(dir, name)
	if os.IsNotExist(err) {
		return fn()
	}
	if err := d.MayChange(st, err); err != nil {
		return err
	}
	if err = fn(); err == nil && (st.Nlink == 1 || st.Mode&syscall.S_IFMT == syscall.S_IFDIR) {
		d.made.Delete(entryIDOf(st)) // the number may go to somebody else's file
	}
	return err
}
