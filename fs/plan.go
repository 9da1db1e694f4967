package fs

import (
	"syscall"
	"time"

	"github.com/ghostfs/ghostfs/fs/internal/disk"
	"github.com/ghostfs/ghostfs/fs/internal/inode"
	"github.com/ghostfs/ghostfs/fs/internal/saves"
	"github.com/ghostfs/ghostfs/ghost"
)

// plan is a change to what is staged, and to the folders that this gives an entry. It is made with tree.op held.
type plan struct {
	*saves.Plan
	t       *tree
	folders []folderChange
}

// folderChange is a folder's new entry. node is nil for one that is gone.
type folderChange struct {
	node  *inode.Node
	entry ghost.Entry
}

// stage makes the change that fn plans in the database, and then has the queue and the folders show it. tree.op and
// tree.mu are held, and the latter is let go while the database works. If what fn has planned on turns out not to hold,
// it is called again within the transaction.
func (t *tree) stage(by inode.Caller, fn func(*plan) error) error {
	if t.closed {
		return syscall.ENOTCONN
	}
	var p *plan
	makePlan := func(found *ghost.Found) error {
		p = &plan{t: t, Plan: t.queue.Plan(saves.Actor{Author: ghost.UserName(by.Uid), Process: by.Pid}, time.Now(), found)}
		return fn(p)
	}
	if err := makePlan(nil); err != nil || p.IsEmpty() {
		return err
	}
	batch := p.Batch
	batch.Replan = func(found ghost.Found) (ghost.Batch, error) {
		t.mu.Lock()
		defer t.mu.Unlock()
		t.markStale(t.queue.Learn(found)...)
		err := makePlan(&found)
		return p.Batch, err
	}
	t.mu.Unlock()
	err := t.host.Stage(t.ctx, batch)
	t.mu.Lock()
	if err != nil {
		return err
	}
	p.Done(time.Now())
	t.sealer.WakeIn(batchDelay)
	for _, change := range p.folders {
		t.setHidden(change.entry)
		if n := change.node; n != nil {
			n.Dir.Stored, n.Dir.Entry, n.Attr = true, change.entry.Attr, change.entry.Attr
		}
	}
	return nil
}

// stageNow is stage for a caller that holds no lock.
func (t *tree) stageNow(by inode.Caller, fn func(*plan) error) error {
	t.op.Lock()
	defer t.op.Unlock()
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.stage(by, fn)
}

// markStale has paths read from the database again. tree.op is held.
func (t *tree) markStale(paths ...string) {
	for _, path := range paths {
		t.stale[path] = true
		t.sealer.WakeIn(batchDelay)
	}
}

func (p *plan) folder(n *inode.Node, at disk.Place, kind ghost.Type, attr ghost.Attr) {
	entry := ghost.Entry{Path: at.FolderPath(), Type: kind, Attr: attr}
	p.Folder(entry)
	p.folders = append(p.folders, folderChange{n, entry})
}

// storeFolder stages attr as the entry of a folder at that place.
func (p *plan) storeFolder(n *inode.Node, at disk.Place, attr ghost.Attr) {
	p.folder(n, at, ghost.TypeFolder, attr)
}

// keepFolder stages an entry for a folder that would otherwise go with its child. tree.mu is held.
func (p *plan) keepFolder(dir, leaving *inode.Node) {
	at := dir.Place()
	if dir.Dir.Stored || at.Name == "" || dir.HoldsLiveBesides(leaving) || p.t.disk.HasFolder(at) && !p.t.hidden[at.FolderPath()] {
		return
	}
	p.storeFolder(dir, at, dir.Attr)
}

// removeFolder stages that the folder at a place is gone. tree.mu is held.
func (p *plan) removeFolder(n *inode.Node, at disk.Place) {
	switch {
	case !at.Root.Reaches(at.Name):
	case p.t.disk.HasFolder(at):
		p.folder(nil, at, ghost.TypeHidden, ghost.Attr{})
	case n.Dir.Stored:
		p.folder(nil, at, ghost.TypeAbsent, ghost.Attr{})
	}
}
