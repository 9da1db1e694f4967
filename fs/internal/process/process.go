// Package process tells what the kernel shows of the processes that use a mount.
package process

import (
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"
	"syscall"
)

// ID is a process or one of its threads. It is zero for one in a namespace that we cannot see into.
type ID uint32

// Exited reports whether the process is known to be gone.
func (id ID) Exited() bool {
	return id != 0 && errors.Is(syscall.Kill(int(id), 0), syscall.ESRCH)
}

// SameProcess reports whether both are known to be threads of one process.
func (id ID) SameProcess(other ID) bool {
	return id == other || syscall.Access(fmt.Sprintf("/proc/%d/task/%d", id, other), syscall.F_OK) == nil
}

// Holds reports whether the process is known to have the file with that inode number open for writing.
// FUSE does not say whether a close is the last one, but /proc does.
func (id ID) Holds(ino uint64) bool {
	dir, err := os.Open(fmt.Sprintf("/proc/%d/fdinfo", id))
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
	file, err := syscall.Openat(int(dir.Fd()), name, syscall.O_RDONLY|syscall.O_CLOEXEC, 0)
	if err != nil {
		return ""
	}
	defer syscall.Close(file)
	var head [128]byte
	n, _ := syscall.Read(file, head[:])
	return string(head[:max(n, 0)])
}
