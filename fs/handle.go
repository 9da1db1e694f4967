package fs

import (
	"slices"
	"syscall"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/ghostfs/ghostfs/fs/internal/disk"
	"github.com/ghostfs/ghostfs/fs/internal/inode"
	"github.com/ghostfs/ghostfs/fs/internal/saves"
)

// markDirty notes a change that is not staged. tree.mu is held.
func (t *tree) markDirty(h *inode.Handle) {
	if !h.Dirty {
		h.Used, h.Dirty, h.DirtySince = true, true, time.Now()
		t.openFiles.timer.WakeIn(openInterval)
	}
}

// register makes a handle known. tree.mu is held.
func (t *tree) register(h *inode.Handle) {
	t.lastID++
	h.ID = t.lastID
	t.handles[h.ID] = h
	h.Node.Handles = append(h.Node.Handles, h)
}

// open returns a handle, and the flags that tell the kernel how to treat it.
func (t *tree) open(n *inode.Node, flags uint32, by inode.Caller) (*inode.Handle, uint32, error) {
	h := inode.NewHandle(n, flags, by)
	// Whoever empties the file has read it before, and that save has to be merged with what it has not seen.
	if flags&syscall.O_TRUNC == 0 {
		t.freshen(n)
	}
	treatment, outdated, err := t.attach(h, flags)
	if err != nil {
		return nil, 0, err
	}
	if outdated {
		t.dropAttr(n)
	}
	if treatment == fuse.FOPEN_KEEP_CACHE && !h.Writes {
		t.handOver(h)
	}
	if flags&syscall.O_TRUNC != 0 {
		if err := t.truncate(h, 0); err != nil {
			t.release(h)
			return nil, 0, err
		}
	}
	return h, treatment | h.Treatment(), nil
}

func (t *tree) attach(h *inode.Handle, flags uint32) (treatment uint32, outdated bool, err error) {
	n := h.Node
	n.IO.RLock()
	defer n.IO.RUnlock()
	t.mu.Lock()
	defer t.mu.Unlock()
	switch {
	case n.Replaced:
		if n.ShownTo != nil {
			n.ShownTo.IsReader = true
		}
		return 0, false, syscall.ESTALE // the kernel looks the name up again
	case h.Writes && (n.Kind == inode.Rendered || t.opts.ReadOnly):
		return 0, false, syscall.EROFS
	case n.Kind == inode.Untracked:
		if h.Writes && t.disk.MayChange(n.Stat, nil) != nil {
			return 0, false, syscall.EROFS
		}
		var st *syscall.Stat_t
		if h.File, st, err = t.reachUntracked(n, int(flags&syscall.O_ACCMODE)); err != nil {
			return 0, false, err
		}
		pages, attr := n.KeepsPages(st)
		if outdated = !attr; pages && n.Outdated == 0 {
			treatment = fuse.FOPEN_KEEP_CACHE
		}
	case n.Kind == inode.Rendered && n.Size > directSize:
		treatment = fuse.FOPEN_DIRECT_IO
	case n.Outdated == 0 && !n.MayHaveOldPages:
		treatment = fuse.FOPEN_KEEP_CACHE
	}
	n.CopiedByLink = n.CopiedByLink && !h.Writes // it is no temporary, then
	t.register(h)
	n.MayHaveOldPages = n.MayHaveOldPages && n.Writers() > 0
	return treatment, outdated || n.Outdated > 0, nil
}

// handOverSize is the size up to which a file is given to the kernel when it is opened.
const handOverSize = 32 << 10

// handOver gives a small file's content to the kernel, which spares that a read, and the getattr that follows one. With
// no other handle, no request has a page locked. With this one, a change from elsewhere gets a node of its own.
func (t *tree) handOver(h *inode.Handle) {
	n := h.Node
	t.mu.Lock()
	wanted := n.Kind == inode.Tracked && !n.HasPages && n.Size > 0 && n.Size <= handOverSize
	blob := n.Blob
	t.mu.Unlock()
	if !wanted || t.host.Available(t.ctx) != nil {
		return
	}
	content, err := t.host.ReadBlob(t.ctx, blob)
	server, id := t.address(n)
	if err != nil || server == nil || !n.IO.TryLock() { // a read meets the error again
		return
	}
	defer n.IO.Unlock()
	t.mu.Lock()
	isAlone := len(n.Handles) == 1 && n.Kind == inode.Tracked && n.Blob == blob && n.Buffer == nil && n.Outdated == 0
	n.HasPages = true
	t.mu.Unlock()
	if isAlone {
		server.InodeNotifyStoreCache(id, 0, content)
	}
}

// release ends a handle.
func (t *tree) release(h *inode.Handle) {
	n := h.Node
	t.mu.Lock()
	ownsBuffer := h.Writes || n.Buffer != nil && n.Parent == nil
	t.mu.Unlock()
	if h.Writes {
		// A mapping is written back after the last flush. There is nobody left to return an error to.
		_ = t.save(h, saves.Complete, false)
	}
	if ownsBuffer {
		n.IO.Lock()
		defer n.IO.Unlock()
	} else {
		n.IO.RLock()
		defer n.IO.RUnlock()
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	delete(t.handles, h.ID)
	n.Handles = slices.DeleteFunc(n.Handles, func(other *inode.Handle) bool { return other == h })
	if len(n.Handles) == 0 {
		n.Handles = nil
	}
	if h.File != nil {
		disk.Release(h.File)
	}
	// The buffer of a removed file is the only copy that its readers have.
	if ownsBuffer && n.Buffer != nil && n.Writers() == 0 && (n.Parent != nil || n.Handles == nil) {
		n.Buffer.Close()
		n.Buffer, n.Size = nil, n.Blob.Size
	}
	if h.Writes {
		h.Writer.Release()
		close(h.Released)
		t.sealer.WakeIn(batchDelay)
	}
}
