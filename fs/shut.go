package fs

import (
	"syscall"

	"github.com/ghostfs/ghostfs/fs/internal/inode"
	"github.com/ghostfs/ghostfs/fs/internal/saves"
)

// collectMappings makes the kernel hand over what shared mappings have changed, as it does before it drops pages.
func (t *tree) collectMappings() {
	var inv invalidations
	t.mu.Lock()
	for _, h := range t.handles {
		if h.Writes {
			inv.pages(h.Node)
		}
	}
	t.mu.Unlock()
	t.invalidate(&inv)
}

// shut stores what open files have written, seals all that is finished, and refuses further changes.
func (t *tree) shut() (err error) {
	t.collectMappings()
	var unsaved []*inode.Handle
	t.mu.Lock()
	for _, h := range t.handles {
		if h.IsUnclosed() && h.Writer.HasWritten() {
			unsaved = append(unsaved, h)
		}
	}
	t.mu.Unlock()
	for _, h := range unsaved {
		if failed := t.save(h, saves.Complete, false); failed != nil {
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
		if h.Writes && h.Failed == nil {
			h.Failed, h.Dirty = syscall.ENOTCONN, false
		}
	}
	return err
}
