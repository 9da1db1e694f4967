package fs

import (
	"sync"
	"syscall"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/ghostfs/ghostfs/fs/internal/buffer"
	"github.com/ghostfs/ghostfs/fs/internal/control"
	"github.com/ghostfs/ghostfs/fs/internal/disk"
	"github.com/ghostfs/ghostfs/ghost"
)

type kind uint8

const (
	// tracked is a regular file in the database.
	tracked kind = iota
	// untracked is anything on the disk below other than a folder.
	untracked
	// folder is a root or a folder in one. It may be in the database, on the disk or both.
	folder
	// fixed is a folder above the roots.
	fixed
	// rendered is a control file or folder, which shows the project's state.
	rendered
)

// How long the kernel may rely on an answer.
const (
	forever = 24 * time.Hour
	// briefly is for what the disk can change behind our back, but rarely does.
	briefly = time.Second
)

// node is a file or folder. Its fields are guarded by tree.mu, unless they say otherwise.
type node struct {
	// parent is nil once the node has been removed.
	parent *node
	name   string
	kind   kind
	// replaced says that a change from elsewhere removed the node, and the kernel may not know yet.
	replaced bool
	// synced says that an untracked file has had an fsync.
	synced bool
	// madeHere says that the file was created through this mount, and copiedByLink that a link has copied it since.
	madeHere, madeExclusively, copiedByLink bool
	// outdated counts the changes to the content that the kernel may still have old pages of.
	outdated int32

	id, ino uint64
	// lookups counts the kernel's references.
	lookups uint64

	attr         ghost.Attr
	atime, ctime int64
	size         int64
	// blob is a tracked file's content as last stored. It is zero for one that was never stored.
	blob ghost.Blob

	dir     *directory
	stat    *syscall.Stat_t // of an untracked node, as last seen
	view    *control.View   // of a control node
	handles []*handle

	saving sync.Mutex
	io     sync.RWMutex
	// buffer is a tracked file's content while it is being written. It changes with both io and tree.mu held.
	buffer *buffer.Buffer
	// writes counts those to an untracked file, whose times are too coarse to tell. It is guarded by io.
	writes uint64
	staged stagedBuffer
}

// stagedBuffer is what a node's buffer was like when it was last staged, or started.
type stagedBuffer struct {
	version uint64
	// mtime is the time that the file goes back to if the buffer is lost.
	mtime int64
}

// directory is what a node with children has.
type directory struct {
	children map[string]*node
	// root is set on the node of a root folder.
	root *ghost.Root
	// conn is set on a node that is the top of a kernel mount.
	conn *conn
	// stored says that the folder has an entry of its own, with the attributes in entry.
	stored bool
	entry  ghost.Attr
}

// path returns the node's project-relative path.
func (n *node) path() string {
	if n.parent == nil || n.parent.parent == nil {
		return n.name
	}
	return n.parent.path() + "/" + n.name
}

// place returns where the node is. Its root is nil if the node is in none, or has been removed.
func (n *node) place() disk.Place {
	if n.dir != nil && n.dir.root != nil {
		return disk.Place{Root: n.dir.root}
	}
	if n.parent == nil {
		return disk.Place{}
	}
	return n.parent.place().Child(n.name)
}

// holdsLive reports whether the database has the node, or anything below it.
func (n *node) holdsLive() bool {
	return n.kind == tracked || n.kind == folder && (n.dir.stored || n.holdsLiveBesides(nil))
}

func (n *node) holdsLiveBesides(except *node) bool {
	for _, child := range n.dir.children {
		if child != except && child.holdsLive() {
			return true
		}
	}
	return false
}

func (n *node) adopt(name string, child *node) {
	if old := n.dir.children[name]; old != nil {
		old.detach()
	}
	child.parent, child.name = n, name
	n.dir.children[name] = child
}

func (n *node) detach() {
	if n.parent != nil {
		delete(n.parent.dir.children, n.name)
		n.parent = nil
	}
}

// touch stamps a change of content.
func (n *node) touch() {
	n.ctime = time.Now().UnixNano()
	n.attr.MTime = n.ctime
}

func (n *node) fileType() uint32 {
	switch {
	case n.dir != nil:
		return syscall.S_IFDIR
	case n.kind == untracked:
		return n.stat.Mode & syscall.S_IFMT
	}
	return syscall.S_IFREG
}

// lifetime returns how long the kernel may cache the node's name and attributes.
func (n *node) lifetime() time.Duration {
	switch {
	case n.kind == tracked, n.kind == fixed, n.kind == folder && n.dir.stored:
		return forever
	case n.kind == folder:
		return briefly
	}
	return 0
}

// describe fills in the node's attributes.
func (n *node) describe(out *fuse.Attr) {
	if n.kind == untracked {
		out.FromStat(n.stat)
		out.Ino = n.ino
		return
	}
	*out = fuse.Attr{
		Ino: n.ino, Size: uint64(n.size), Blocks: uint64(n.size+511) / 512, Blksize: 4096,
		Mode: n.fileType() | n.attr.Mode, Owner: fuse.Owner{Uid: n.attr.UID, Gid: n.attr.GID},
	}
	// One link also is how a folder says that it does not count its subfolders.
	if n.parent != nil || n.dir != nil && n.dir.root != nil || n.kind == fixed || n.kind == rendered {
		out.Nlink = 1
	}
	out.Atime, out.Atimensec = split(n.atime)
	out.Mtime, out.Mtimensec = split(n.attr.MTime)
	out.Ctime, out.Ctimensec = split(n.ctime)
}

func split(nanoseconds int64) (uint64, uint32) {
	t := time.Unix(0, nanoseconds)
	return uint64(t.Unix()), uint32(t.Nanosecond())
}

// entry returns what the database has of a tracked file, as if that were at a path.
func (n *node) entry(path string) ghost.Entry {
	return ghost.Entry{Path: path, Type: ghost.TypeFile, Blob: n.blob, Attr: n.attr}
}
