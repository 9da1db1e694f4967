package fs

import (
	"os"
	"slices"
	"syscall"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/ghostfs/ghostfs/fs/internal/saves"
)

// handle is an open file or folder. What changes of it is guarded by tree.mu, unless it says otherwise.
type handle struct {
	id            uint64
	node          *node
	writes, reads bool
	// by opened it. Writes from a mapping carry no caller, so this is the author of all.
	by actor
	// writer and released are set if it writes.
	writer   *saves.Writer
	released chan struct{}
	// direct says that its writes go around the kernel's cache.
	direct bool

	// file is set while the node is untracked. It changes with both node.io and tree.mu held.
	file *os.File
	// listing is a folder's entries as they were when reading began.
	listing []fuse.DirEntry

	// used says that it has changed the file, and dirty that some of that has not been staged since dirtySince.
	used, dirty bool
	dirtySince  time.Time
	// unsure says that what it has staged may not be complete.
	unsure bool
	// version is that of the buffer after its last change.
	version uint64
	// closed says that a descriptor of it has been closed, and lingers that no release has followed.
	closed, lingers bool
	// failed is why what it wrote is lost.
	failed error
}

func (n *node) writers() (count int) {
	for _, h := range n.handles {
		if h.writes {
			count++
		}
	}
	return count
}

// dirtyHandle returns a handle with changes that are not staged, if there is one.
func (n *node) dirtyHandle() *handle {
	for _, h := range n.handles {
		if h.dirty {
			return h
		}
	}
	return nil
}

func newHandle(n *node, flags uint32, by actor) *handle {
	access := flags & syscall.O_ACCMODE
	h := &handle{node: n, by: by, reads: access != syscall.O_WRONLY, writes: access != syscall.O_RDONLY || flags&(syscall.O_TRUNC|syscall.O_CREAT) != 0}
	if h.writes {
		h.writer = &saves.Writer{Opening: saves.Opening{Appends: flags&syscall.O_APPEND != 0, Time: time.Now()}}
		h.released = make(chan struct{})
		// Only a direct write says whose descriptor it came through. That tells the writer's close from a child's,
		// where /proc cannot. A file that is open for reading too may be mapped, which needs the cache.
		h.direct = access == syscall.O_WRONLY && !by.process().IsVisible()
	}
	return h
}

// treatment returns the flags that tell the kernel how to treat the handle.
func (h *handle) treatment() uint32 {
	switch {
	case h.direct:
		return fuse.FOPEN_DIRECT_IO
	case !h.writes:
		return fuse.FOPEN_NOFLUSH
	}
	return 0
}

// markDirty notes a change that is not staged. tree.mu is held.
func (t *tree) markDirty(h *handle) {
	if !h.dirty {
		h.used, h.dirty, h.dirtySince = true, true, time.Now()
		t.openFiles.timer.wakeIn(openInterval)
	}
}

// register makes a handle known. tree.mu is held.
func (t *tree) register(h *handle) {
	t.lastID++
	h.id = t.lastID
	t.handles[h.id] = h
	h.node.handles = append(h.node.handles, h)
}

// open returns a handle, and the flags that tell the kernel how to treat it.
func (t *tree) open(n *node, flags uint32, by actor) (*handle, uint32, error) {
	h := newHandle(n, flags, by)
	treatment, outdated, err := t.attach(h, flags)
	if err != nil {
		return nil, 0, err
	}
	if outdated {
		t.dropAttr(n)
	}
	if flags&syscall.O_TRUNC != 0 {
		if err := t.truncate(h, 0); err != nil {
			t.release(h)
			return nil, 0, err
		}
	}
	return h, treatment | h.treatment(), nil
}

func (t *tree) attach(h *handle, flags uint32) (treatment uint32, outdated bool, err error) {
	n := h.node
	n.io.RLock()
	defer n.io.RUnlock()
	t.mu.Lock()
	defer t.mu.Unlock()
	switch {
	case n.replaced:
		return 0, false, syscall.ESTALE // the kernel looks the name up again
	case h.writes && (n.kind == rendered || t.opts.ReadOnly):
		return 0, false, syscall.EROFS
	case n.kind == untracked:
		if h.writes && t.disk.MayChange(n.stat, nil) != nil {
			return 0, false, syscall.EROFS
		}
		if h.file, err = t.reachUntracked(n, int(flags&syscall.O_ACCMODE)); err != nil {
			return 0, false, err
		}
	case n.kind == rendered && n.size > directSize:
		treatment = fuse.FOPEN_DIRECT_IO
	case n.outdated == 0:
		treatment = fuse.FOPEN_KEEP_CACHE
	}
	t.register(h)
	return treatment, n.outdated > 0, nil
}

// release ends a handle.
func (t *tree) release(h *handle) {
	n := h.node
	t.mu.Lock()
	ownsBuffer := h.writes || n.buffer != nil && n.parent == nil
	t.mu.Unlock()
	if h.writes {
		// A mapping is written back after the last flush. There is nobody left to return an error to.
		_ = t.save(h, saves.Complete, false)
	}
	if ownsBuffer {
		n.io.Lock()
		defer n.io.Unlock()
	} else {
		n.io.RLock()
		defer n.io.RUnlock()
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	delete(t.handles, h.id)
	n.handles = slices.DeleteFunc(n.handles, func(other *handle) bool { return other == h })
	if len(n.handles) == 0 {
		n.handles = nil
	}
	if h.file != nil {
		h.file.Close()
	}
	// The buffer of a removed file is the only copy that its readers have.
	if ownsBuffer && n.buffer != nil && n.writers() == 0 && (n.parent != nil || n.handles == nil) {
		n.buffer.Close()
		n.buffer, n.size = nil, n.blob.Size
	}
	if h.writes {
		h.writer.Release()
		close(h.released)
		t.sealer.wakeIn(batchDelay)
	}
}
