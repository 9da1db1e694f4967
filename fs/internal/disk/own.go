package disk

import (
	"os"
	"strings"
	"sync"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/ghostfs/ghostfs/ghost"
)

// A root that is the project folder has git's data and ghostfs's own in it. A mount at another folder shows neither.
// A mount in place passes git's through, and shows ours read-only.

// Hides reports whether the mount never shows what the disk has at a place.
func (d *Disk) Hides(at Place) bool {
	return at.isTemporary() || d.covered == nil && at.Root.Hides(at.Name)
}

// Protects reports whether the mount lets nobody change the name or the content at a place.
func (d *Disk) Protects(at Place) bool { return d.Hides(at) || isOwnData(at) }

func isOwnData(at Place) bool {
	top, _, _ := strings.Cut(at.Name, "/")
	return at.Root.Hides(at.Name) && top != ".git" && top != ghost.DigestFile
}

// neverClosed holds the descriptors of a database's files, by their entryID. Closing any descriptor of a file drops all
// locks that the process has on it, and SQLite's would be among them.
var neverClosed sync.Map

// openOwnData is Open for such a place, with other flags than O_PATH.
func (d *Disk) openOwnData(at Place, flags int) (*os.File, error) {
	if flags&unix.O_ACCMODE != unix.O_RDONLY {
		return nil, syscall.EROFS
	}
	reached, err := d.open(at, unix.O_PATH)
	if err != nil {
		return nil, err
	}
	defer reached.Close()
	st, err := StatFile(reached)
	if err != nil {
		return nil, err
	}
	if kept, isKept := neverClosed.Load(entryIDOf(st)); isKept {
		return kept.(*os.File), nil
	}
	file, err := Reopen(reached, flags|unix.O_NONBLOCK)
	if err == nil && st.Mode&syscall.S_IFMT == syscall.S_IFREG {
		neverClosed.Store(entryIDOf(st), file)
	}
	return file, err
}

// Release closes what Open has returned, unless that has to stay open.
func Release(file *os.File) {
	isKept := false
	neverClosed.Range(func(_, kept any) bool {
		isKept = kept == file
		return !isKept
	})
	if !isKept {
		file.Close()
	}
}
