// Package peer connects the processes that work on one project folder on one machine.
//
// Every process uses the database directly, so a daemon is asked only for what it alone has: saves that
// are still staged, the kernel's caches, and the sources hidden under its mounts.
//
// A daemon listens on an abstract Unix socket named after the folder, which needs no place to write. Any user can take
// such a name, and other network namespaces do not see it, so the daemon also has socket files. Neither kind is
// trusted by itself: both ends check the other's user.
package peer

import (
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"

	"golang.org/x/sys/unix"
)

// slots is how many daemons one project folder can have. The first slot is for the one that takes edits.
const slots = 8

// ErrTaken is returned by Listen when another daemon is in the way.
var ErrTaken = errors.New("a ghostfs daemon is running on this project already")

// Op is what a daemon is asked to do.
type Op string

const (
	// Describe asks for the daemon's Info.
	Describe Op = "describe"
	// ping asks for a sign of life. Any answer is one, also that of a daemon which does not know the word.
	ping Op = "ping"
	// Settle asks it to turn finished saves into revisions.
	Settle Op = "settle"
	// Refresh asks it to show what has been written to the database.
	Refresh Op = "refresh"
	// Reload asks it to read its own files again.
	Reload Op = "reload"
	// Sources asks for a descriptor of a root folder that is hidden under its mount.
	Sources Op = "sources"
	// Stop asks it to exit. The answer is the end of the connection.
	Stop Op = "stop"
)

// Root is a daemon's setting for a root folder.
type Root struct {
	Path, Glob string
	Exclude    []string `json:",omitempty"`
	Binary     bool
	OnPending  string
}

// Info describes a daemon.
type Info struct {
	PID int
	// Dir is the project folder by the daemon's name for it.
	Dir         string
	Database    string
	Name        string
	Branch      string
	Replica     bool
	Roots       []Root
	Mountpoints []string
	// IsBelow says that it goes on reaching its database when a mount covers the project folder.
	IsBelow bool `json:",omitempty"`
	// Fault says why the daemon refuses saves, or that it does not answer.
	Fault string `json:",omitempty"`
	// Socket is the daemon's abstract name, which stands for all of its sockets.
	Socket string `json:"-"`
	// Silent says that it does not answer, so that the rest is from its note, where a URL has no password.
	Silent bool `json:"-"`
}

type request struct {
	Op   Op
	Root string `json:",omitempty"`
}

type response struct {
	Error string `json:",omitempty"`
	Info  *Info  `json:",omitempty"`
}

// folder identifies a project folder, whatever path leads to it.
type folder struct {
	dev, ino uint64
	// owners holds the folder's owner, and those of its data folders, who could change the database anyway.
	owners []uint32
}

func identify(dir string, dataFolders []string) (folder, error) {
	var st unix.Stat_t
	if err := unix.Stat(dir, &st); err != nil {
		return folder{}, &os.PathError{Op: "stat", Path: dir, Err: err}
	}
	f := folder{st.Dev, st.Ino, []uint32{st.Uid}}
	for _, data := range dataFolders {
		// Where everybody may create it, owning it shows nothing.
		var parent unix.Stat_t
		if unix.Stat(filepath.Dir(data), &parent) == nil && parent.Mode&0o002 == 0 && unix.Lstat(data, &st) == nil {
			f.owners = append(f.owners, st.Uid)
		}
	}
	return f, nil
}

func (f folder) socket(slot int) string { return fmt.Sprintf("@ghostfs/%d:%d/%d", f.dev, f.ino, slot) }

func isRootOrSelf(uid uint32) bool { return uid == 0 || uid == uint32(os.Geteuid()) }

// credentialsOf returns who is at the other end of a connection.
func credentialsOf(conn *net.UnixConn) (cred *unix.Ucred, err error) {
	raw, err := conn.SyscallConn()
	if err != nil {
		return nil, err
	}
	controlErr := raw.Control(func(fd uintptr) { cred, err = unix.GetsockoptUcred(int(fd), unix.SOL_SOCKET, unix.SO_PEERCRED) })
	return cred, errors.Join(controlErr, err)
}

// trusts reports whether a user's daemon may tell us which database to open and where to write.
func (f folder) trusts(uid uint32) bool { return isRootOrSelf(uid) || slices.Contains(f.owners, uid) }
