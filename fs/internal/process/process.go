// Package process tells what the kernel shows of the processes that use a mount. That is often nothing: from a PID
// namespace of our own, without CAP_SYS_PTRACE, or before Linux 5.14. So no guarantee rests on an answer from here.
package process

import (
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/ghostfs/ghostfs/fs/internal/saves"
)

// ID is a process or one of its threads. It is zero for one in a namespace that we cannot see into.
type ID uint32

// procIsOurs reports whether /proc numbers processes as requests do. That of another PID namespace does not.
var procIsOurs = sync.OnceValue(func() bool {
	self, _ := os.Readlink("/proc/self")
	return self == strconv.Itoa(os.Getpid())
})

// procShowsInodes reports whether /proc tells which file a descriptor is of.
var procShowsInodes = sync.OnceValue(func() bool {
	dir, err := os.Open("/proc/self/fdinfo")
	if err != nil {
		return false
	}
	defer dir.Close()
	info, _ := readHead(dir, strconv.Itoa(int(dir.Fd())))
	return strings.Contains(info, "\nino:")
})

// Exited reports whether the process is known to be gone.
func (id ID) Exited() bool {
	return id != 0 && errors.Is(syscall.Kill(int(id), 0), syscall.ESRCH)
}

// SameProcess tells whether both are threads of one process.
func (id ID) SameProcess(other ID) saves.Answer {
	switch {
	case id == 0 || other == 0:
		return saves.Unknown
	case id == other:
		return saves.Yes
	case !procIsOurs() || !exists(fmt.Sprintf("/proc/%d/task", id)):
		return saves.Unknown
	case exists(fmt.Sprintf("/proc/%d/task/%d", id, other)):
		return saves.Yes
	}
	return saves.No
}

// lastName is the open file with the name of the process that IsCopier was last asked about, since `rm -r` has it asked
// for each file. The file follows an exec, and cannot be read once its process is gone.
var lastName struct {
	sync.Mutex
	of   ID
	file *os.File
}

// IsCopier reports whether the process is known to be git or rsync.
func (id ID) IsCopier() bool {
	if id == 0 || !procIsOurs() {
		return false
	}
	lastName.Lock()
	defer lastName.Unlock()
	var name string
	if lastName.of == id {
		name = readName(lastName.file)
	}
	if name == "" {
		lastName.file.Close()
		lastName.of = id
		lastName.file, _ = os.Open(fmt.Sprintf("/proc/%d/comm", id)) // nothing is read from none
		name = readName(lastName.file)
	}
	return name == "git\n" || name == "rsync\n"
}

func readName(file *os.File) string {
	var name [32]byte
	n, _ := syscall.Pread(int(file.Fd()), name[:], 0)
	return string(name[:max(n, 0)])
}

func exists(path string) bool { return syscall.Access(path, syscall.F_OK) == nil }

func (id ID) descriptors() string { return fmt.Sprintf("/proc/%d/fdinfo", id) }

// lastVisible spares a process that writes many files the same question for each, for up to visibleTime.
var lastVisible atomic.Pointer[sighting]

type sighting struct {
	id ID
	at time.Time
}

const visibleTime = 20 * time.Millisecond

// IsVisible reports whether Holds can be expected to have an answer.
func (id ID) IsVisible() bool {
	if id == 0 || !procIsOurs() || !procShowsInodes() {
		return false
	}
	if last := lastVisible.Load(); last != nil && last.id == id && time.Since(last.at) < visibleTime {
		return true
	}
	// Unlike the folder beside it, this link has always been shown only to those who may look into the process.
	var target [1]byte
	_, err := syscall.Readlink(fmt.Sprintf("/proc/%d/root", id), target[:])
	if err == nil {
		lastVisible.Store(&sighting{id, time.Now()})
	}
	return err == nil || errors.Is(err, syscall.ENOENT) && exists(id.descriptors()) // it is exiting
}

// Holds tells whether the process has the file with that inode number open for writing.
func (id ID) Holds(ino uint64) saves.Answer {
	if !id.IsVisible() {
		return saves.Unknown
	}
	dir, err := os.Open(id.descriptors())
	if err != nil {
		return saves.Unknown
	}
	defer dir.Close()
	names, err := dir.Readdirnames(-1)
	if err != nil {
		return saves.Unknown
	}
	wanted := fmt.Sprintf("\nino:\t%d\n", ino)
	for _, name := range names {
		info, err := readHead(dir, name)
		if err != nil && !errors.Is(err, syscall.ENOENT) { // the descriptor may have been closed meanwhile
			return saves.Unknown
		}
		if strings.Contains(info, wanted) && isForWriting(info) {
			return saves.Yes
		}
	}
	return saves.No
}

func isForWriting(info string) bool {
	_, rest, _ := strings.Cut(info, "flags:\t")
	octal, _, _ := strings.Cut(rest, "\n")
	flags, _ := strconv.ParseUint(octal, 8, 32)
	return flags&syscall.O_ACCMODE != syscall.O_RDONLY
}

func readHead(dir *os.File, name string) (string, error) {
	file, err := syscall.Openat(int(dir.Fd()), name, syscall.O_RDONLY|syscall.O_CLOEXEC, 0)
	if err != nil {
		return "", err
	}
	defer syscall.Close(file)
	var head [128]byte
	n, err := syscall.Read(file, head[:])
	return string(head[:max(n, 0)]), err
}
