package fs

import (
	"time"

	"github.com/ghostfs/ghostfs/fs/internal/inode"
	"github.com/ghostfs/ghostfs/fs/internal/saves"
	"github.com/ghostfs/ghostfs/ghost"
)

// flush is called for each close of a descriptor, of which a handle may have several.
func (t *tree) flush(h *inode.Handle, closer inode.Caller, table saves.Table) error {
	if !h.Writes {
		return nil
	}
	t.mu.Lock()
	closing := h.Writer.Close(table)
	h.Closed, h.Lingers = true, false
	undecided := h.Failed == nil && (h.Dirty || h.Unsure)
	t.mu.Unlock()
	certainty := saves.Complete
	if undecided {
		opener := h.By.Process()
		certainty = closing.Judge(opener.SameProcess(closer.Process()), func() saves.Answer { return opener.Holds(h.Node.Ino) })
	}
	if certainty == saves.Incomplete {
		return nil
	}
	return t.save(h, certainty, false)
}

func (t *tree) fsync(h *inode.Handle) error {
	h.Node.IO.RLock()
	if file := h.File; file != nil {
		defer h.Node.IO.RUnlock()
		t.mu.Lock()
		h.Node.Synced = true
		t.mu.Unlock()
		return file.Sync()
	}
	h.Node.IO.RUnlock()
	t.mu.Lock()
	// It covers the file, whichever descriptor the changes were made through.
	if other := h.Node.DirtyHandle(); other != nil && !h.Dirty {
		h = other
	}
	t.mu.Unlock()
	return t.save(h, saves.Complete, true)
}

func (t *tree) fsyncFolder(dir *inode.Node) error {
	t.mu.Lock()
	at := dir.Place()
	t.mu.Unlock()
	if at.Root == nil {
		return nil
	}
	if err := t.disk.SyncFolder(at); err != nil {
		return err
	}
	return t.stageNow(inode.Caller{}, func(p *plan) error {
		p.Fsync(at.FolderPath())
		return nil
	})
}

// save stages what a handle has written, and how certain that is to be complete. If that fails, the file goes back
// to its last stored content.
func (t *tree) save(h *inode.Handle, certainty saves.Certainty, durable bool) error {
	n := h.Node
	state := func() (dirty, unsure bool, failed error) {
		t.mu.Lock()
		defer t.mu.Unlock()
		return h.Dirty, h.Unsure, h.Failed
	}
	dirty, unsure, failed := state()
	if dirty {
		n.Saving.Lock()
		defer n.Saving.Unlock()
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
func (t *tree) rejudge(h *inode.Handle, certainty saves.Certainty, durable bool) error {
	return t.stageNow(h.By, func(p *plan) error {
		if durable {
			p.Fsync(h.Node.Path())
		} else {
			p.Judge(h.Node.Path(), h.Writer, certainty)
		}
		return nil
	})
}

func (t *tree) stageBuffer(h *inode.Handle, certainty saves.Certainty, durable bool) error {
	n := h.Node
	n.IO.RLock()
	t.mu.Lock()
	b, gone := n.Buffer, n.Parent == nil
	t.mu.Unlock()
	if b == nil || gone {
		n.IO.RUnlock()
		return nil
	}
	version := b.Version()
	upload, err := b.Upload()
	n.IO.RUnlock()
	if err != nil {
		return err
	}

	t.op.Lock()
	defer t.op.Unlock()
	t.mu.Lock()
	defer t.mu.Unlock()
	// A rename may have staged this version or a later one meanwhile, or taken the file out of the database.
	current := n.Buffer == b && n.Parent != nil && n.Staged.Version < version
	err = t.stage(h.By, func(p *plan) error {
		p.Batch.Durable = durable
		if current {
			before := n.Entry(n.Path())
			file := before
			file.Blob, before.MTime = upload.Blob, n.Staged.MTime
			p.Batch.Uploads = []*ghost.Upload{upload}
			p.Write(file, before, h.Writer, certainty)
		}
		return nil
	})
	if err != nil {
		return err
	}
	if current {
		n.Blob, n.Staged = upload.Blob, inode.StagedBuffer{Version: version, MTime: n.Attr.MTime}
		h.Unsure, h.DirtySince = certainty != saves.Complete, time.Now()
	}
	if h.Version <= n.Staged.Version && h.Failed == nil {
		h.Dirty = false
	}
	return nil
}

// abandon drops a buffer that cannot be stored, and fails the handles that had changes in it.
func (t *tree) abandon(h *inode.Handle, cause error) {
	n := h.Node
	var inv invalidations
	t.op.Lock()
	n.IO.Lock()
	t.mu.Lock()
	for _, other := range n.Handles {
		if other.Dirty || other == h {
			other.Failed, other.Dirty = cause, false
		}
	}
	if n.Kind == inode.Tracked && n.Parent != nil {
		t.log.Error("a save failed, and the file keeps its old content", "path", n.Path(), "error", cause)
		if n.Buffer != nil {
			n.Buffer.Close()
			n.Attr.MTime = n.Staged.MTime
		}
		t.undoSave(n, h.Writer, &inv)
	}
	t.mu.Unlock()
	n.IO.Unlock()
	t.op.Unlock()
	t.dropAttr(n)
	// The request that failed may hold locks in the kernel that the other invalidations would wait for.
	go t.invalidate(&inv)
}

// undoSave returns a file to what it was before a save that has failed. If it is new, it gives way to the one that it
// was to replace. tree.op, Node.IO and tree.mu are held.
func (t *tree) undoSave(n *inode.Node, w *saves.Writer, inv *invalidations) {
	path := n.Path()
	before, recalled := t.queue.Recall(path, w)
	if recalled {
		t.markStale(path)
		n.Blob, n.Attr.MTime = before.Blob, before.MTime
	}
	n.Buffer, n.Size = nil, n.Blob.Size
	inv.pages(n)
	if n.Blob.Exists() && (!recalled || !w.Creates) {
		return
	}
	t.markStale(path)
	inv.name(n.Parent, n.Name)
	n.Replaced = true
	n.Detach()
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
