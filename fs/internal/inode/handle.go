package inode

import (
	"os"
	"slices"
	"syscall"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/ghostfs/ghostfs/fs/internal/control"
	"github.com/ghostfs/ghostfs/fs/internal/saves"
)

// Handle is an open file or folder.
type Handle struct {
	ID            uint64
	Node          *Node
	Writes, Reads bool
	// By opened it. Writes from a mapping carry no caller, so this is the author of all.
	By Caller
	// Writer and Released are set if it writes.
	Writer   *saves.Writer
	Released chan struct{}
	// Direct says that its writes go around the kernel's cache.
	Direct bool

	// File is set while the node is untracked. It changes with both its node's IO and the mount's lock held.
	File *os.File
	// Listing is a folder's entries as they were when reading began.
	Listing []fuse.DirEntry
	// Views holds what is known of a control folder's entries.
	Views map[string]*control.View
	// IsListing says that a listing has begun and not reached its end, and IsReader that its caller opens what it lists.
	IsListing, IsReader bool

	// Used says that it has changed the file, and Dirty that some of that has not been staged since DirtySince.
	Used, Dirty bool
	DirtySince  time.Time
	// Unsure says that what it has staged may not be complete.
	Unsure bool
	// Version is that of the buffer after its last change.
	Version uint64
	// Closed says that a descriptor of it has been closed, and Lingers that no release has followed.
	Closed, Lingers bool
	// Failed is why what it wrote is lost.
	Failed error
}

// NewHandle takes the flags of open(2).
func NewHandle(n *Node, flags uint32, by Caller) *Handle {
	access := flags & syscall.O_ACCMODE
	h := &Handle{Node: n, By: by, Reads: access != syscall.O_WRONLY, Writes: access != syscall.O_RDONLY || flags&(syscall.O_TRUNC|syscall.O_CREAT) != 0}
	if h.Writes {
		h.Writer = &saves.Writer{Opening: saves.Opening{Appends: flags&syscall.O_APPEND != 0, Time: time.Now()}}
		h.Writer.ByCopier = flags&(syscall.O_TRUNC|syscall.O_APPEND|syscall.O_CREAT) == 0 && by.Process().IsCopier()
		h.Released = make(chan struct{})
		// Only a direct write says whose descriptor it came through. That tells the writer's close from a child's,
		// where /proc cannot. A file that is open for reading too may be mapped, which needs the cache.
		h.Direct = access == syscall.O_WRONLY && !by.Process().IsVisible()
	}
	return h
}

// Treatment returns the flags that tell the kernel how to treat the handle.
func (h *Handle) Treatment() uint32 {
	switch {
	case h.Direct:
		return fuse.FOPEN_DIRECT_IO
	case !h.Writes:
		return fuse.FOPEN_NOFLUSH
	}
	return 0
}

// IsUnclosed reports whether the handle has changes that become a revision when it is released.
func (h *Handle) IsUnclosed() bool {
	return h.Used && h.Failed == nil && h.Node.Kind == Tracked && h.Node.Parent != nil
}

// Writers counts the handles that can write.
func (n *Node) Writers() (count int) {
	for _, h := range n.Handles {
		if h.Writes {
			count++
		}
	}
	return count
}

// IsBeingWritten reports whether a writer has the file open, rather than only a release on its way.
func (n *Node) IsBeingWritten() bool {
	return slices.ContainsFunc(n.Handles, func(h *Handle) bool { return h.Writes && (!h.Closed || h.Lingers) })
}

// DirtyHandle returns a handle with changes that are not staged, if there is one.
func (n *Node) DirtyHandle() *Handle {
	for _, h := range n.Handles {
		if h.Dirty {
			return h
		}
	}
	return nil
}

// IsIdle reports whether a file is open only for writing that has not begun, so that its content can be replaced
// under those handles, as another program would do in a normal folder.
func (n *Node) IsIdle() bool {
	if !n.IO.TryRLock() {
		return false
	}
	defer n.IO.RUnlock()
	return n.Buffer == nil && !slices.ContainsFunc(n.Handles, func(h *Handle) bool { return h.Reads })
}

// Lister returns the handle with which a process is in the middle of listing the folder, as `ls -l` is when it asks
// for attributes. Most other programs read a listing to its end first.
func (n *Node) Lister(by Caller) *Handle {
	for _, h := range n.Handles {
		if h.IsListing && h.By.Pid == by.Pid && by.Pid != 0 {
			return h
		}
	}
	return nil
}
