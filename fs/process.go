package fs

import (
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/ghostfs/ghostfs/ghost"
)

// actor is the process behind a request. Its pid is zero if it lives in a namespace that we cannot see into.
type actor fuse.Caller

func (a actor) name() string { return ghost.UserName(a.Uid) }

// exited reports whether the process is known to be gone.
func (a actor) exited() bool {
	return a.Pid != 0 && errors.Is(syscall.Kill(int(a.Pid), 0), syscall.ESRCH)
}

// sameProcess reports whether both are known to be threads of one process.
func (a actor) sameProcess(other actor) bool {
	return a.Pid == other.Pid || syscall.Access(fmt.Sprintf("/proc/%d/task/%d", a.Pid, other.Pid), syscall.F_OK) == nil
}

// holds reports whether the process is known to have the file with that inode number open for writing.
// FUSE does not say whether a close is the last one, but /proc does.
func (a actor) holds(ino uint64) bool {
	dir, err := os.Open(fmt.Sprintf("/proc/%d/fdinfo", a.Pid))
	if err != nil {
		return false
	}
	defer dir.Close()
	descriptors, _ := dir.Readdirnames(-1) // the process may exit meanwhile
	wanted := fmt.Sprintf("\nino:\t%d\n", ino)
	for _, name := range descriptors {
		if info := readHead(dir, name); strings.Contains(info, wanted) {
			_, rest, _ := strings.Cut(info, "flags:\t")
			octal, _, _ := strings.Cut(rest, "\n")
			if flags, _ := strconv.ParseUint(octal, 8, 32); flags&syscall.O_ACCMODE != syscall.O_RDONLY {
				return true
			}
		}
	}
	return false
}

func readHead(dir *os.File, name string) string {
	file, err := syscall.Openat(fd(dir), name, syscall.O_RDONLY|syscall.O_CLOEXEC, 0)
	if err != nil {
		return ""
	}
	defer syscall.Close(file)
	var head [128]byte
	n, _ := syscall.Read(file, head[:])
	return string(head[:max(n, 0)])
}
