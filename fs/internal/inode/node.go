// Package inode has the files and folders that a mount keeps in memory, and the handles that have them open. The
// mount's lock guards all their fields, unless they say otherwise.
package inode

import (
	"sync"
	"syscall"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/ghostfs/ghostfs/fs/internal/buffer"
	"github.com/ghostfs/ghostfs/fs/internal/control"
	"github.com/ghostfs/ghostfs/fs/internal/disk"
	"github.com/ghostfs/ghostfs/fs/internal/replay"
	"github.com/ghostfs/ghostfs/ghost"
)

// Kind says where a node is kept.
type Kind uint8

const (
	// Tracked is a regular file in the database.
	Tracked Kind = iota
	// Untracked is anything on the disk below other than a folder.
	Untracked
	// Folder is a root or a folder in one. It may be in the database, on the disk or both.
	Folder
	// Fixed is a folder above the roots.
	Fixed
	// Rendered is a control file or folder, which shows the project's state.
	Rendered
)

// How long the kernel may rely on an answer.
const (
	Forever = 24 * time.Hour
	// Briefly is for what the disk can change behind our back, but rarely does.
	Briefly = time.Second
)

// Node is a file or folder.
type Node struct {
	// Parent is nil once the node has been removed.
	Parent *Node
	Name   string
	Kind   Kind
	// Replaced says that a change from elsewhere removed the node, and the kernel may not know yet.
	Replaced bool
	// Lags says that a change from elsewhere is waiting for the file's saves.
	Lags bool
	// MayHaveOldPages says that pages were dropped while a write may have been on its way. The kernel can then have
	// read one again without that write, so opens drop them until one finds no writer.
	MayHaveOldPages bool
	// Synced says that an untracked file has had an fsync.
	Synced bool
	// MadeHere says that the file was created through this mount, and CopiedByLink that a link has copied it since.
	MadeHere, MadeExclusively, CopiedByLink bool
	// HasPages says that the kernel has had a tracked file's content since it last dropped it.
	HasPages bool
	// Outdated counts the changes to the content that the kernel may still have old pages of.
	Outdated int32

	ID, Ino uint64
	// Lookups counts the kernel's references.
	Lookups uint64

	Attr         ghost.Attr
	ATime, CTime int64
	Size         int64
	// Blob is a tracked file's content as last stored. It is zero for one that was never stored.
	Blob ghost.Blob

	Dir     *Directory
	Stat    *syscall.Stat_t // of an untracked node, as last seen
	opened  *Stamp          // of an untracked file, as last opened
	View    *control.View   // of a control node
	ShownTo *Handle         // the listing that a control node is a stand-in for
	Handles []*Handle

	Saving sync.Mutex
	IO     sync.RWMutex
	// Buffer is a tracked file's content while it is being written. It changes with both IO and the mount's lock held.
	Buffer *buffer.Buffer
	// Writes counts those to an untracked file, whose times are too coarse to tell. It is guarded by IO.
	Writes uint64
	Staged StagedBuffer
}

// StagedBuffer is what a node's buffer was like when it was last staged, or started.
type StagedBuffer struct {
	Version uint64
	// MTime is the time that the file goes back to if the buffer is lost.
	MTime int64
}

// Directory is what a node with children has.
type Directory struct {
	Children map[string]*Node
	// Root is set on the node of a root folder.
	Root *ghost.Root
	// Mount is set on a node that is the top of a kernel mount.
	Mount *Mount
	// Stored says that the folder has an entry of its own, with the attributes in Entry.
	Stored bool
	Entry  ghost.Attr

	// version counts the changes to Children.
	version uint64
	listed  listed
}

// Path returns the node's project-relative path.
func (n *Node) Path() string {
	if n.Parent == nil || n.Parent.Parent == nil {
		return n.Name
	}
	return n.Parent.Path() + "/" + n.Name
}

// Place returns where the node is. Its root is nil if the node is in none, or has been removed.
func (n *Node) Place() disk.Place {
	if n.Dir != nil && n.Dir.Root != nil {
		return disk.Place{Root: n.Dir.Root}
	}
	if n.Parent == nil {
		return disk.Place{}
	}
	return n.Parent.Place().Child(n.Name)
}

// HoldsLive reports whether the database has the node, or anything below it.
func (n *Node) HoldsLive() bool {
	return n.Kind == Tracked || n.Kind == Folder && (n.Dir.Stored || n.HoldsLiveBesides(nil))
}

// HoldsLiveBesides is HoldsLive for what is in a folder, but for one child.
func (n *Node) HoldsLiveBesides(except *Node) bool {
	for _, child := range n.Dir.Children {
		if child != except && child.HoldsLive() {
			return true
		}
	}
	return false
}

// Adopt gives a child a name in the folder, and detaches what had that.
func (n *Node) Adopt(name string, child *Node) {
	if old := n.Dir.Children[name]; old != nil {
		old.Detach()
	}
	child.Parent, child.Name = n, name
	n.Dir.Children[name] = child
	n.Dir.version++
	if child.Dir != nil {
		child.Dir.version++ // its listing has the new parent
	}
}

// Detach takes the node out of its folder.
func (n *Node) Detach() {
	if n.Parent != nil {
		delete(n.Parent.Dir.Children, n.Name)
		n.Parent.Dir.version++
		n.Parent = nil
	}
}

// Touch stamps a change of content.
func (n *Node) Touch() {
	n.CTime = time.Now().UnixNano()
	n.Attr.MTime = n.CTime
}

// FileType returns the S_IFMT bits of its mode.
func (n *Node) FileType() uint32 {
	switch {
	case n.Dir != nil:
		return syscall.S_IFDIR
	case n.Kind == Untracked:
		return n.Stat.Mode & syscall.S_IFMT
	}
	return syscall.S_IFREG
}

// Entry returns what the database has of a tracked file, as if that were at a path.
func (n *Node) Entry(path string) ghost.Entry {
	return ghost.Entry{Path: path, Type: ghost.TypeFile, Blob: n.Blob, Attr: n.Attr}
}

// IsPublic reports whether every user may read all that the database has at and below the node.
func (n *Node) IsPublic() bool {
	switch n.Kind {
	case Tracked:
		return n.Attr.Mode&0o044 == 0o044
	case Folder, Fixed:
		// Whoever reaches the control folder has passed the top already.
		if n.Attr.Mode&0o055 != 0o055 && n.Parent != nil && (n.Kind == Fixed || n.HoldsLive()) {
			return false
		}
		for _, child := range n.Dir.Children {
			if !child.IsPublic() {
				return false
			}
		}
	}
	return true
}

// HoldsFiles reports whether any tracked file is below the folder.
func (n *Node) HoldsFiles() bool {
	for _, child := range n.Dir.Children {
		if child.Kind == Tracked || child.Kind == Folder && child.HoldsFiles() {
			return true
		}
	}
	return false
}

// IsKnown reports whether the kernel can have cached anything of the node.
func (n *Node) IsKnown() bool { return n.Lookups > 0 || n.Dir != nil && n.Dir.Mount != nil }

// OnMount returns where a kernel mount shows a name in the folder, if one does.
func (n *Node) OnMount(name string) (entry replay.Entry, shown bool) {
	folder, top := ".", n
	for ; top != nil && top.Dir.Mount == nil; top = top.Parent {
		folder = top.Name + "/" + folder
	}
	if top == nil {
		return replay.Entry{}, false
	}
	return replay.Entry{Mount: top.Dir.Mount.Mount, Folder: folder, Name: name}, true
}

// Mount is a kernel mount.
type Mount struct {
	replay.Mount
	Server *fuse.Server
}

// MayBeDurable reports whether an untracked file could be expected to survive a loss of power.
func (n *Node) MayBeDurable() bool {
	return n.Synced || !n.MadeHere || time.Since(time.Unix(n.Stat.Ctim.Unix())) > 4*time.Second
}

// LiveSize returns the bytes in the tracked files at and below the node.
func (n *Node) LiveSize() (size int64) {
	if n.Kind == Tracked {
		return n.Size
	}
	if n.Kind == Folder || n.Kind == Fixed {
		for _, child := range n.Dir.Children {
			size += child.LiveSize()
		}
	}
	return size
}

// EachStored calls fn with the path of each entry that the database has at and below the node.
func (n *Node) EachStored(fn func(path string)) {
	if n.Kind == Tracked {
		fn(n.Path())
	} else if n.Kind == Folder && n.Dir.Stored {
		fn(n.Path() + "/")
	}
	if n.Kind == Folder || n.Kind == Fixed {
		for _, child := range n.Dir.Children {
			child.EachStored(fn)
		}
	}
}
