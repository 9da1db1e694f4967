package disk

import (
	"errors"
	"os"
	"strconv"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/ghostfs/ghostfs/ghost"
)

func fd(file *os.File) int { return int(file.Fd()) }

func openAt(dir *os.File, name string, flags int, mode uint32) (*os.File, error) {
	for {
		opened, err := unix.Openat(fd(dir), name, flags|unix.O_NOFOLLOW|unix.O_CLOEXEC, mode)
		if err == nil {
			return os.NewFile(uintptr(opened), procPath(opened)), nil
		}
		if !errors.Is(err, unix.EINTR) {
			return nil, err
		}
	}
}

func procPath(fd int) string { return "/proc/self/fd/" + strconv.Itoa(fd) }

// StatFile describes an open file.
func StatFile(file *os.File) (*syscall.Stat_t, error) {
	var st syscall.Stat_t
	if err := syscall.Fstat(fd(file), &st); err != nil {
		return nil, err
	}
	return &st, nil
}

func statAt(dir *os.File, name string) (*syscall.Stat_t, error) {
	file, err := openAt(dir, name, unix.O_PATH, 0)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return StatFile(file)
}

func makeFolder(parent *os.File, name string, attr ghost.Attr) error {
	if err := unix.Mkdirat(fd(parent), name, 0o700); err != nil {
		return err
	}
	return initNew(parent, name, attr, unix.AT_REMOVEDIR)
}

// initEntry gives an entry its owner, and the mode that the daemon's umask has no say in.
func initEntry(dir *os.File, name string, attr ghost.Attr) error {
	file, err := openAt(dir, name, unix.O_PATH, 0)
	if err != nil {
		return err
	}
	defer file.Close()
	return initFile(file, attr)
}

// initNew is initEntry for what has just been made, which goes again if that fails. The flags are those of unlinkat.
func initNew(dir *os.File, name string, attr ghost.Attr, flags int) error {
	err := initEntry(dir, name, attr)
	if err != nil {
		_ = unix.Unlinkat(fd(dir), name, flags)
	}
	return err
}

func initFile(file *os.File, attr ghost.Attr) error {
	err := unix.Fchownat(fd(file), "", int(attr.UID), int(attr.GID), unix.AT_EMPTY_PATH)
	if err != nil {
		// Only root can give a file away. One that stays ours must not run with our rights.
		attr.Mode &^= syscall.S_ISUID | syscall.S_ISGID
	}
	if err := chmod(file, attr.Mode); !errors.Is(err, unix.EOPNOTSUPP) {
		return err
	}
	return nil
}

// chmod works on a descriptor that was opened with O_PATH too.
func chmod(file *os.File, mode uint32) error {
	// Before Linux 6.6 it takes the way through /proc.
	if unix.Fchmodat(fd(file), "", mode, unix.AT_EMPTY_PATH) == nil {
		return nil
	}
	st, err := StatFile(file)
	if err != nil {
		return err
	}
	if st.Mode&syscall.S_IFMT == syscall.S_IFLNK {
		return unix.EOPNOTSUPP
	}
	return unix.Chmod(procPath(fd(file)), mode)
}

// IsAbsent reports whether an error says that nothing is at a place.
func IsAbsent(err error) bool {
	return errors.Is(err, syscall.ENOENT) || errors.Is(err, syscall.ENOTDIR) || errors.Is(err, syscall.ELOOP)
}

// AttrOf returns the attributes in the result of a stat.
func AttrOf(st *syscall.Stat_t) ghost.Attr {
	return ghost.Attr{Mode: st.Mode & 0o7777, UID: st.Uid, GID: st.Gid, MTime: st.Mtim.Nano()}
}

// Reopen returns a new descriptor of an open file, which need not have a name any more.
func Reopen(file *os.File, flags int) (*os.File, error) {
	return os.OpenFile(procPath(fd(file)), flags, 0)
}

// Truncate sets the length of an open file, however that was opened.
func Truncate(file *os.File, size int64) error { return os.Truncate(procPath(fd(file)), size) }

// SetMTime sets the time at which an open file was last changed.
func SetMTime(file *os.File, mtime int64) error {
	return os.Chtimes(procPath(fd(file)), time.Time{}, time.Unix(0, mtime))
}

// Dup returns another descriptor of an open file.
func Dup(file *os.File) (*os.File, error) {
	copied, err := unix.FcntlInt(file.Fd(), unix.F_DUPFD_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	return os.NewFile(uintptr(copied), file.Name()), nil
}
