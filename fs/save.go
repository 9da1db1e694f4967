package fs

import (
	"time"

	"github.com/ghostfs/ghostfs/fs/internal/saves"
	"github.com/ghostfs/ghostfs/ghost"
)

// flush is called for each close of a descriptor, of which a handle may have several.
func (t *tree) flush(h *handle, closer actor, table saves.Table) error {
	if !h.writes {
		return nil
	}
	t.mu.Lock()
	closing := h.writer.Close(table)
	h.closed, h.lingers = true, false
	undecided := h.failed == nil && (h.dirty || h.unsure)
	t.mu.Unlock()
	certainty := saves.Complete
	if undecided {
		opener := h.by.process()
		certainty = closing.Judge(opener.SameProcess(closer.process()), func() saves.Answer { return opener.Holds(h.node.ino) })
	}
	if certainty == saves.Incomplete {
		return nil
	}
	return t.save(h, certainty, false)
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
	return t.save(h, saves.Complete, true)
}

func (t *tree) fsyncFolder(dir *node) error {
	t.mu.Lock()
	at := dir.place()
	t.mu.Unlock()
	if at.Root == nil {
		return nil
	}
	if err := t.disk.SyncFolder(at); err != nil {
		return err
	}
	return t.stageNow(actor{}, func(p *plan) error {
		p.Fsync(at.FolderPath())
		return nil
	})
}

// save stages what a handle has written, and how certain that is to be complete. If that fails, the file goes back
// to its last stored content.
func (t *tree) save(h *handle, certainty saves.Certainty, durable bool) error {
	n := h.node
	state := func() (dirty, unsure bool, failed error) {
		t.mu.Lock()
		defer t.mu.Unlock()
		return h.dirty, h.unsure, h.failed
	}
	dirty, unsure, failed := state()
	if dirty {
		n.saving.Lock()
		defer n.saving.Unlock()
		// Another close of this handle may have saved it meanwhile. The buffer may then hold the next writer's
		// content, which must not amend this save.
		dirty, unsure, failed = state()
	}
	if !dirty {
		if failed != nil || !unsure && !durable {
			return failed
		}
		return t.rejudge(h, certainty, durable)
	}
	if failed == nil {
		failed = t.stageBuffer(h, certainty, durable)
	}
	if failed != nil {
		t.abandon(h, failed)
	}
	return failed
}

// rejudge is save for a handle that has nothing new.
func (t *tree) rejudge(h *handle, certainty saves.Certainty, durable bool) error {
	return t.stageNow(h.by, func(p *plan) error {
		if durable {
			p.Fsync(h.node.path())
		} else {
			p.Judge(h.node.path(), h.writer, certainty)
		}
		return nil
	})
}

func (t *tree) stageBuffer(h *handle, certainty saves.Certainty, durable bool) error {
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
	t.mu.Lock()
	defer t.mu.Unlock()
	// A rename may have staged this version or a later one meanwhile, or taken the file out of the database.
	current := n.buffer == b && n.parent != nil && n.staged.version < version
	err = t.stage(h.by, func(p *plan) error {
		p.Batch.Durable = durable
		if current {
			before := n.entry(n.path())
			file := before
			file.Blob, before.MTime = upload.Blob, n.staged.mtime
			p.Batch.Uploads = []*ghost.Upload{upload}
			p.Write(file, before, h.writer, certainty)
		}
		return nil
	})
	if err != nil {
		return err
	}
	if current {
		n.blob, n.staged = upload.Blob, stagedBuffer{version, n.attr.MTime}
		h.unsure, h.dirtySince = certainty != saves.Complete, time.Now()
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
		t.undoSave(n, h.writer, &inv)
	}
	t.mu.Unlock()
	n.io.Unlock()
	t.op.Unlock()
	t.dropAttr(n)
	// The request that failed may hold locks in the kernel that the other invalidations would wait for.
	go t.invalidate(&inv)
}

// undoSave returns a file to what it was before a save that has failed. If it is new, it gives way to the one that it
// was to replace. tree.op, node.io and tree.mu are held.
func (t *tree) undoSave(n *node, w *saves.Writer, inv *invalidations) {
	path := n.path()
	before, recalled := t.queue.Recall(path, w)
	if recalled {
		t.markStale(path)
		n.blob, n.attr.MTime = before.Blob, before.MTime
	}
	n.buffer, n.size = nil, n.blob.Size
	inv.pages(n)
	if n.blob.Exists() && (!recalled || !w.Creates) {
		return
	}
	t.markStale(path)
	inv.name(n.parent, n.name)
	n.replaced = true
	n.detach()
	if before.Blob.Exists() {
		t.apply(before, inv)
	}
}

// undoRemoval brings back a file whose removal is staged, and was the first half of a replacement that could not
// even begin. tree.op and tree.mu are held.
func (t *tree) undoRemoval(path string) {
	before, recalled := t.queue.Recall(path, nil)
	if !recalled {
		return
	}
	t.markStale(path)
	if before.Blob.Exists() {
		var inv invalidations
		t.apply(before, &inv)
		go t.invalidate(&inv) // the kernel has the folder locked until this request ends
	}
}
