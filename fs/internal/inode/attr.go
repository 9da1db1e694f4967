package inode

import (
	"os"
	"syscall"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/ghostfs/ghostfs/fs/internal/disk"
	"github.com/ghostfs/ghostfs/fs/internal/process"
	"github.com/ghostfs/ghostfs/ghost"
)

// Caller is the process behind a request.
type Caller fuse.Caller

// Process returns its ID.
func (c Caller) Process() process.ID { return process.ID(c.Pid) }

// NewAttr returns the attributes of what an actor creates in dir.
func NewAttr(dir *Node, mode uint32, by Caller) ghost.Attr {
	attr := ghost.Attr{Mode: mode & 0o7777, UID: by.Uid, GID: by.Gid, MTime: time.Now().UnixNano()}
	if dir.Attr.Mode&syscall.S_ISGID != 0 {
		attr.GID = dir.Attr.GID
		if mode&syscall.S_IFMT == syscall.S_IFDIR {
			attr.Mode |= syscall.S_ISGID
		}
	}
	return attr
}

// FixedAttr returns the attributes of a read-only folder that lets in whom its counterpart on disk does.
func FixedAttr(counterpart string) ghost.Attr {
	var st syscall.Stat_t
	if syscall.Stat(counterpart, &st) != nil {
		return ghost.Attr{Mode: 0o555, UID: uint32(os.Geteuid()), GID: uint32(os.Getegid()), MTime: time.Now().UnixNano()}
	}
	attr := disk.AttrOf(&st)
	attr.Mode &= 0o555
	return attr
}

// Changed returns attr with what a request sets. A request for the present time is given that time for good.
func Changed(attr ghost.Attr, in *fuse.SetAttrIn) ghost.Attr {
	if mode, ok := in.GetMode(); ok {
		attr.Mode = mode
	}
	if uid, ok := in.GetUID(); ok {
		attr.UID = uid
	}
	if gid, ok := in.GetGID(); ok {
		attr.GID = gid
	}
	if mtime, ok := in.GetMTime(); ok {
		attr.MTime = Nanoseconds(mtime)
		in.Valid &^= fuse.FATTR_MTIME_NOW
		in.Mtime, in.Mtimensec = split(attr.MTime)
	}
	return attr
}

// Nanoseconds clamps a time to what 64 bits hold, as filesystems do with times past their range.
func Nanoseconds(t time.Time) int64 {
	const limit = (1<<63 - 1) / int64(time.Second)
	if seconds := t.Unix(); seconds >= limit || seconds <= -limit {
		return max(-limit, min(seconds, limit)) * int64(time.Second)
	}
	return t.UnixNano()
}

// TakeDiskAttr gives a folder the attributes that it has on disk. Saves in it have a say in its time too.
func (n *Node) TakeDiskAttr(st *syscall.Stat_t) {
	mtime := max(n.Attr.MTime, st.Mtim.Nano())
	n.Attr, n.CTime = disk.AttrOf(st), max(n.CTime, st.Ctim.Nano())
	n.Attr.MTime = mtime
}

// Lifetime returns how long the kernel may cache the node's name and attributes.
func (n *Node) Lifetime() time.Duration {
	switch {
	case n.Kind == Tracked, n.Kind == Fixed, n.Kind == Folder && n.Dir.Stored:
		return Forever
	case n.Kind == Folder, n.Kind == Rendered && n.View.Lasts:
		return Briefly
	}
	return 0
}

// Describe fills in the node's attributes.
func (n *Node) Describe(out *fuse.Attr) {
	if n.Kind == Untracked {
		out.FromStat(n.Stat)
		out.Ino = n.Ino
		return
	}
	*out = fuse.Attr{
		Ino: n.Ino, Size: uint64(n.Size), Blocks: uint64(n.Size+511) / 512, Blksize: 4096,
		Mode: n.FileType() | n.Attr.Mode, Owner: fuse.Owner{Uid: n.Attr.UID, Gid: n.Attr.GID},
	}
	// One link also is how a folder says that it does not count its subfolders.
	if n.Parent != nil || n.Dir != nil && n.Dir.Root != nil || n.Kind == Fixed || n.Kind == Rendered {
		out.Nlink = 1
	}
	out.Atime, out.Atimensec = split(n.ATime)
	out.Mtime, out.Mtimensec = split(n.Attr.MTime)
	out.Ctime, out.Ctimensec = split(n.CTime)
}

func split(nanoseconds int64) (uint64, uint32) {
	t := time.Unix(0, nanoseconds)
	return uint64(t.Unix()), uint32(t.Nanosecond())
}
