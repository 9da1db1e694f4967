package fs

import (
	"syscall"

	"github.com/ghostfs/ghostfs/ghost"
)

// flush is called for each close of a descriptor, of which a handle may have several.
func (t *tree) flush(h *handle, closer actor) error {
	t.mu.Lock()
	h.shared = h.shared || !h.wrote
	unsaved, shared := h.dirty && h.failed == nil, h.shared
	t.mu.Unlock()
	// A shell closes a copy of the descriptor before it writes, and again after each command of a group.
	// So does any child that the writer starts meanwhile. Staging that would let a crash seal an empty or
	// half-written file.
	if unsaved && (shared || !h.by.process().SameProcess(closer.process())) && h.by.process().Holds(h.node.ino) {
		return nil
	}
	return t.save(h, false)
}

func (t *tree) fsync(h *handle) error {
	h.node.io.RLock()
	if file := h.file; file != nil {
		defer h.node.io.RUnlock()
		t.mu.Lock()
		h.node.synced = true
		t.mu.Unlock()
		return file.Sync()
	}
	h.node.io.RUnlock()
	t.mu.Lock()
	// It covers the file, whichever descriptor the changes were made through.
	if other := h.node.dirtyHandle(); other != nil && !h.dirty {
		h = other
	}
	t.mu.Unlock()
	return t.save(h, true)
}

func (t *tree) fsyncFolder(dir *node) error {
	t.mu.Lock()
	at := dir.place()
	t.mu.Unlock()
	if at.Root == nil {
		return nil
	}
	if folder, err := t.disk.Open(at, syscall.O_DIRECTORY); err == nil {
		defer folder.Close()
		if err := folder.Sync(); err != nil {
			return err
		}
	}
	return t.barrier()
}

// barrier makes all that is staged survive a loss of power.
func (t *tree) barrier() error {
	t.op.Lock()
	defer t.op.Unlock()
	p := t.plan(actor{})
	p.Batch.Durable = true
	return p.commit()
}

// save stages what a handle has written. If that fails, the file goes back to its last stored content.
func (t *tree) save(h *handle, durable bool) error {
	n := h.node
	state := func() (dirty bool, failed error) {
		t.mu.Lock()
		defer t.mu.Unlock()
		return h.dirty, h.failed
	}
	dirty, failed := state()
	if dirty {
		n.saving.Lock()
		defer n.saving.Unlock()
		// Another close of this handle may have saved it meanwhile. The buffer may then hold the next writer's
		// content, which must not amend this save.
		dirty, failed = state()
	}
	switch {
	case !dirty && failed == nil && durable:
		return t.barrier()
	case !dirty:
		return failed
	}
	if failed == nil {
		failed = t.stageBuffer(h, durable)
		if failed == nil {
			return nil
		}
	}
	t.abandon(h, failed)
	return failed
}

func (t *tree) stageBuffer(h *handle, durable bool) error {
	n := h.node
	n.io.RLock()
	t.mu.Lock()
	b, gone := n.buffer, n.parent == nil
	t.mu.Unlock()
	if b == nil || gone {
		n.io.RUnlock()
		return nil
	}
	version := b.Version()
	upload, err := b.Upload()
	n.io.RUnlock()
	if err != nil {
		return err
	}

	t.op.Lock()
	defer t.op.Unlock()
	p := t.plan(h.by)
	p.Batch.Durable = durable
	t.mu.Lock()
	// A rename may have staged this version or a later one meanwhile, or taken the file out of the database.
	current := n.buffer == b && n.parent != nil && n.staged.version < version
	if current {
		p.Batch.Uploads = []*ghost.Upload{upload}
		p.Write(ghost.Entry{Path: n.path(), Type: ghost.TypeFile, Blob: upload.Blob, Attr: n.attr}, n.blob, &h.writer, h.writer.Temporary)
	}
	t.mu.Unlock()
	if err := p.commit(); err != nil {
		return err
	}

	t.mu.Lock()
	defer t.mu.Unlock()
	if current {
		n.blob, n.staged.version, n.staged.mtime = upload.Blob, version, n.attr.MTime
	}
	if h.version <= n.staged.version && h.failed == nil {
		h.dirty = false
	}
	return nil
}

// abandon drops a buffer that cannot be stored, and fails the handles that had changes in it.
func (t *tree) abandon(h *handle, cause error) {
	n := h.node
	var inv invalidations
	t.op.Lock()
	n.io.Lock()
	t.mu.Lock()
	for _, other := range n.handles {
		if other.dirty || other == h {
			other.failed, other.dirty = cause, false
		}
	}
	if n.kind == tracked && n.parent != nil {
		t.log.Error("a save failed, and the file keeps its old content", "path", n.path(), "error", cause)
		if n.buffer != nil {
			n.buffer.Close()
			n.attr.MTime = n.staged.mtime
		}
		n.buffer, n.size = nil, n.blob.Size
		inv.pages(n)
		if !n.blob.Exists() {
			t.undoCreation(n, &inv)
		}
	}
	t.mu.Unlock()
	n.io.Unlock()
	t.op.Unlock()
	t.dropAttr(n)
	// The request that failed may hold locks in the kernel that the other invalidations would wait for.
	go t.invalidate(&inv)
}

// undoCreation removes a file that was never stored, and brings back the one that it was to replace.
func (t *tree) undoCreation(n *node, inv *invalidations) {
	path, dir := n.path(), n.parent
	t.stale[path] = true
	n.replaced = true
	n.detach()
	inv.name(dir, n.name)
	t.undoRemoval(path, inv)
}

// undoRemoval brings back a file whose removal is staged, and was the first half of a replacement that has
// failed. tree.op and tree.mu are held.
func (t *tree) undoRemoval(path string, inv *invalidations) {
	file, undone := t.queue.UndoRemoval(path)
	if !undone {
		return
	}
	t.stale[path] = true
	if file.Blob.Exists() {
		t.apply(file, inv)
	}
	t.sealer.wakeIn(batchDelay)
}

// collectMappings makes the kernel hand over what shared mappings have changed, as it does before it drops pages.
func (t *tree) collectMappings() {
	var inv invalidations
	t.mu.Lock()
	for _, h := range t.handles {
		if h.writes {
			inv.pages(h.node)
		}
	}
	t.mu.Unlock()
	t.invalidate(&inv)
}

// shut stores what open files have written, seals all that is not doubtful, and refuses further changes.
func (t *tree) shut() (err error) {
	t.collectMappings()
	var unsaved []*handle
	t.mu.Lock()
	for _, h := range t.handles {
		if h.dirty && h.wrote && h.failed == nil {
			unsaved = append(unsaved, h)
		}
	}
	t.mu.Unlock()
	for _, h := range unsaved {
		if failed := t.save(h, false); failed != nil {
			err = failed
		}
	}
	if failed := t.Settle(); failed != nil {
		err = failed
	}
	t.op.Lock()
	defer t.op.Unlock()
	t.closed = true
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, h := range t.handles {
		if h.writes && h.failed == nil {
			h.failed, h.dirty = syscall.ENOTCONN, false
		}
	}
	return err
}
