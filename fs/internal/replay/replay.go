// Package replay raises inotify events for changes that came from elsewhere. The kernel raises those only for system
// calls, so a thread of ours replays each change on the mount as a system call: it creates, removes, touches, or opens
// and closes the name. The mount answers that thread as if it had done the work, and does nothing.
package replay

import (
	"strconv"

	"golang.org/x/sys/unix"
)

// Kind says what happened to a name.
type Kind uint8

// The kinds of event.
const (
	Modified Kind = iota
	Created
	Removed
)

// Mount is a kernel mount.
type Mount struct {
	Path string
	// Ino is the inode number of its top.
	Ino      uint64
	ReadOnly bool
}

// Entry is a name on a mount.
type Entry struct {
	Mount Mount
	// Folder is the path within the mount of the folder that has the Name.
	Folder, Name string
}

// Event is one change that watchers are to hear of.
type Event struct {
	Entry
	Kind     Kind
	IsFolder bool
}

// None is the index that ends a series of calls to begin.
const None = -1

// maxHeld bounds the descriptors that one replay keeps open.
const maxHeld = 500

// Replay replays events in order, and calls begin with the index of each. invalidate has the kernel drop what it
// knows of their names, which has to happen before a watcher reacts, but after we have got hold of the old files for
// those who watch these. Whatever fails here costs only an event.
func (t *Thread) Replay(events []Event, invalidate func(), begin func(i int)) {
	if t == nil || !t.recognized.Load() || len(events) == 0 {
		invalidate()
		return
	}
	tops, old := openMounts{}, map[int]int{}
	t.do(func() {
		for i, e := range events {
			if e.Kind != Created && len(old) < maxHeld {
				old[i] = openWithin(tops.get(e.Mount), e.Folder+"/"+e.Name)
			}
		}
	})
	invalidate()
	t.do(func() {
		for i, e := range events {
			begin(i)
			dir := openWithin(tops.get(e.Mount), e.Folder)
			e.perform(dir)
			if before, held := old[i]; held && before >= 0 {
				if !sameFile(before, dir, e.Name) {
					_ = touch(unix.AT_FDCWD, "/proc/thread-self/fd/"+strconv.Itoa(before), 0)
				}
				unix.Close(before)
			}
			unix.Close(dir)
		}
		begin(None)
		tops.close()
	})
}

// Revalidate has the kernel look entries up again, and calls begin with the index of each. It does so by trying to
// make a folder of that name, for which no cached answer counts since Linux 5.11. The mount refuses that.
//
// Telling the kernel directly is simpler, but waits for the folder's lock with /dev/fuse open. If the daemon is killed
// while a request holds that lock, it cannot end, and the request is never failed. This thread has no /dev/fuse.
func (t *Thread) Revalidate(entries []Entry, begin func(i int)) {
	if t == nil || !t.recognized.Load() || len(entries) == 0 {
		return
	}
	t.do(func() {
		tops := openMounts{}
		for i, e := range entries {
			begin(i)
			dir := openWithin(tops.get(e.Mount), e.Folder)
			_ = unix.Mkdirat(dir, e.Name, 0)
			unix.Close(dir)
		}
		begin(None)
		tops.close()
	})
}

// openMounts holds descriptors of the tops of mounts.
type openMounts map[Mount]int

func (tops openMounts) get(m Mount) int {
	if _, tried := tops[m]; !tried {
		tops[m] = m.open()
	}
	return tops[m]
}

func (tops openMounts) close() {
	for _, top := range tops {
		unix.Close(top)
	}
}

func (e Event) perform(dir int) {
	switch {
	case e.Kind == Removed && e.IsFolder:
		_ = unix.Unlinkat(dir, e.Name, unix.AT_REMOVEDIR)
	case e.Kind == Removed:
		_ = unix.Unlinkat(dir, e.Name, 0)
	case e.IsFolder:
		_ = unix.Mkdirat(dir, e.Name, 0)
	default:
		if e.Kind == Created {
			_ = unix.Mknodat(dir, e.Name, unix.S_IFREG, 0)
		}
		_ = touch(dir, e.Name, unix.AT_SYMLINK_NOFOLLOW)
		// Many watchers wait for IN_CLOSE_WRITE, which tells that a file is complete.
		if file, err := unix.Openat(dir, e.Name, unix.O_WRONLY|unix.O_NOFOLLOW|unix.O_NONBLOCK, 0); err == nil {
			unix.Close(file)
		}
	}
}

// touch sets only the time of the last change, which raises IN_MODIFY rather than IN_ATTRIB.
func touch(dir int, name string, flags int) error {
	return unix.UtimesNanoAt(dir, name, []unix.Timespec{{Nsec: unix.UTIME_OMIT}, {Nsec: unix.UTIME_NOW}}, flags)
}

func sameFile(fd, dir int, name string) bool {
	var a, b unix.Stat_t
	return unix.Fstat(fd, &a) == nil && unix.Fstatat(dir, name, &b, unix.AT_SYMLINK_NOFOLLOW) == nil && a.Ino == b.Ino
}

// openWithin never leaves the mount, so no replayed call can reach a real disk. It returns -1, on which all else fails,
// for what it cannot open.
func openWithin(top int, path string) int {
	fd, err := unix.Openat2(top, path, &unix.OpenHow{
		Flags: unix.O_PATH, Resolve: unix.RESOLVE_BENEATH | unix.RESOLVE_NO_SYMLINKS | unix.RESOLVE_NO_XDEV,
	})
	if err != nil {
		return -1
	}
	return fd
}

// open opens the top of the mount, or returns -1 if that is not mounted any more.
func (m Mount) open() int {
	var top int
	var err error
	if m.ReadOnly {
		// The kernel refuses every change on a read-only mount, but not on a copy of it that only we can see.
		top, err = unix.OpenTree(unix.AT_FDCWD, m.Path, unix.OPEN_TREE_CLONE)
	} else {
		top, err = unix.Open(m.Path, unix.O_PATH, 0)
	}
	if err != nil {
		return -1
	}
	var st unix.Stat_t
	usable := unix.Fstat(top, &st) == nil && st.Ino == m.Ino
	if usable && m.ReadOnly {
		usable = unix.MountSetattr(top, "", unix.AT_EMPTY_PATH, &unix.MountAttr{Attr_clr: unix.MOUNT_ATTR_RDONLY}) == nil
	}
	if !usable {
		unix.Close(top)
		return -1
	}
	return top
}
