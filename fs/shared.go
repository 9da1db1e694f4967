package fs

import (
	"os"
	"syscall"
)

// The disk below a draft is that of the sources and of the live tree. So the mount of a draft changes only
// those entries there that it has made itself, such as an editor's swap files.

type diskID struct{ dev, ino uint64 }

func diskIDOf(st *syscall.Stat_t) diskID { return diskID{st.Dev, st.Ino} }

// claim notes that this mount has made an entry.
func (t *tree) claim(dir *os.File, name string) {
	if t.cfg.Branch == "" {
		return
	} else if st, err := statAt(dir, name); err == nil {
		t.made.Store(diskIDOf(st), true)
	}
}

// mayChange takes the result of a stat, and refuses an entry that a draft's mount has not made.
func (t *tree) mayChange(st *syscall.Stat_t, err error) error {
	if t.cfg.Branch == "" {
		return nil
	} else if err != nil {
		return err
	} else if _, ours := t.made.Load(diskIDOf(st)); !ours {
		return syscall.EROFS
	}
	return nil
}

// displace runs fn, which removes or replaces what has a name, if the mount may change that.
func (t *tree) displace(dir *os.File, name string, fn func() error) error {
	if t.cfg.Branch == "" {
		return fn()
	}
	st, err := statAt(dir, name)
	if os.IsNotExist(err) {
		return fn()
	} else if err := t.mayChange(st, err); err != nil {
		return err
	}
	if err = fn(); err == nil && (st.Nlink == 1 || st.Mode&syscall.S_IFMT == syscall.S_IFDIR) {
		t.made.Delete(diskIDOf(st)) // the number may go to somebody else's file
	}
	return err
}
