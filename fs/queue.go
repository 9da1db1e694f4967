package fs

import (
	"syscall"
	"time"

	"github.com/ghostfs/ghostfs/ghost"
)

// queue mirrors what this mount has staged in the database. It is guarded by tree.op.
type queue struct {
	// saves is oldest first. One that was withdrawn stays until the next sealing, without its slot.
	saves []*save
	slots map[string]*slot
	// recalled holds the IDs of saves that were dropped while the database took no writes. The next batch
	// withdraws them.
	recalled []int64
}

type save struct {
	ghost.Staged
	slot *slot
	by   actor
	// owner is the handle that may amend the save for as long as it is open.
	owner *handle
	// removed is the file that a removal took away, which comes back if its replacement cannot be stored.
	removed ghost.Entry
	// since is when the database had it, from which its tool could take the next step.
	since time.Time
}

// slot is the staged saves of one path.
type slot struct {
	saves []*save
	// born says that the path has no live file, so that all of this may turn out to be a temporary.
	born bool
}

func (s *slot) last() *save {
	if s == nil {
		return nil
	}
	return s.saves[len(s.saves)-1]
}

// drop forgets one save.
func (q *queue) drop(s *save) {
	slot := s.slot
	if s == slot.saves[0] {
		slot.saves = slot.saves[1:]
	} else {
		slot.saves = slot.saves[:len(slot.saves)-1] // only a slot's ends are ever dropped
	}
	if s.slot = nil; len(slot.saves) == 0 {
		delete(q.slots, s.Path)
	}
}

// plan is a change to the queue, which takes effect in memory once the database has it. It is made with
// tree.op held, and speaks of each path once.
type plan struct {
	t     *tree
	by    actor
	batch ghost.Batch
	after []func()
}

func (t *tree) plan(by actor) *plan { return &plan{t: t, by: by} }

func (p *plan) commit() error {
	if p.t.closed {
		return syscall.ENOTCONN
	}
	if len(p.after) == 0 && len(p.batch.Withdraw) == 0 && !p.batch.Durable {
		return nil
	}
	p.batch.Withdraw = append(p.batch.Withdraw, p.t.queue.recalled...)
	if err := p.t.host.Stage(p.t.ctx, p.batch); err != nil {
		return err
	}
	p.t.queue.recalled = nil
	for _, step := range p.after {
		step()
	}
	p.t.sealer.wakeIn(batchDelay)
	return nil
}

// stage adds next to the queue, or puts it in the place of amended if that is not nil.
func (p *plan) stage(next save, amended *save, born bool) {
	if next.Author == "" {
		next.by, next.Author, next.Time = p.by, p.by.name(), time.Now()
	}
	if amended != nil {
		next.ID, next.Base, next.slot = amended.ID, amended.Base, amended.slot
	} else {
		next.ID = p.t.host.NextID()
	}
	p.batch.Put = append(p.batch.Put, next.Staged)
	p.after = append(p.after, func() {
		q := &p.t.queue
		if next.since.IsZero() {
			next.since = time.Now()
		}
		if amended != nil {
			*amended = next
			return
		}
		if next.slot = q.slots[next.Path]; next.slot == nil {
			next.slot = &slot{born: born}
			q.slots[next.Path] = next.slot
		}
		next.slot.saves, q.saves = append(next.slot.saves, &next), append(q.saves, &next)
	})
}

// write stages a file's content. base is what the mount had stored at that path, and temporary says that
// the name looks like a temporary's.
func (p *plan) write(entry ghost.Entry, base ghost.Blob, owner *handle, temporary bool) {
	slot, isNew := p.t.queue.slots[entry.Path], !base.Exists()
	next := save{Staged: ghost.Staged{Entry: entry, Base: base}, owner: owner}
	last := slot.last()
	if last == nil {
		next.Doubtful = isNew && temporary
	} else {
		next.Doubtful = slot.born && slot.saves[0].Type == ghost.TypeFile && slot.saves[0].Doubtful
		// A removal that is followed by a file was a replacement. Each handle makes one save.
		if last.Type == ghost.TypeFile && !last.AttrOnly && (owner == nil || last.owner != owner) {
			last = nil
		}
	}
	p.stage(next, last, isNew)
}

// setAttr stages new attributes for a file whose content stays.
func (p *plan) setAttr(entry ghost.Entry) {
	if last := p.t.queue.slots[entry.Path].last(); last != nil {
		next := *last
		next.Attr = entry.Attr
		p.stage(next, last, false)
		return
	}
	p.stage(save{Staged: ghost.Staged{Entry: entry, Base: entry.Blob, AttrOnly: true}}, nil, false)
}

// departure says how a file left its path.
type departure int

const (
	unlinked departure = iota
	// moved is to another tracked name.
	moved
	// backedUp is to an untracked name, which is how many editors begin a save.
	backedUp
)

// remove stages the removal of a file from a path. tree.mu is held.
func (p *plan) remove(path string, n *node, how departure) {
	blob := n.blob
	slot := p.t.queue.slots[path]
	last := slot.last()
	switch {
	case last == nil && !blob.Exists():
		return
	case last != nil && slot.born && (how == moved || slot.saves[0].Doubtful || how == unlinked && blob.Size == 0):
		p.withdraw(slot) // it was a temporary
		return
	case last != nil && last.Type == ghost.TypeFile:
		last = nil
	}
	next := save{Staged: ghost.Staged{Entry: ghost.Entry{Path: path}, Base: blob, Doubtful: how == backedUp}}
	if blob.Exists() {
		next.removed = ghost.Entry{Path: path, Type: ghost.TypeFile, Blob: blob, Attr: n.attr}
	} else if last != nil {
		next.removed = last.removed
	}
	p.stage(next, last, false)
}

// recreate notes that a file was opened at a path whose removal is staged. From here on the removal must not
// be sealed, not even after a crash, since it is only the first half of a replacement.
func (p *plan) recreate(path string, owner *handle) {
	last := p.t.queue.slots[path].last()
	switch {
	case last == nil:
	case last.Doubtful:
		last.owner = owner
	default:
		p.stage(save{Staged: ghost.Staged{Entry: last.Entry, Doubtful: true}, owner: owner, removed: last.removed}, last, false)
	}
}

func (p *plan) withdraw(slot *slot) {
	for _, s := range slot.saves {
		p.batch.Withdraw = append(p.batch.Withdraw, s.ID)
		p.after = append(p.after, func() { p.t.queue.drop(s) })
	}
}

// folder stages a folder's entry.
func (p *plan) folder(at place, kind ghost.Type, attr ghost.Attr) {
	entry := ghost.Entry{Path: at.folderPath(), Type: kind, Attr: attr}
	p.stage(save{Staged: ghost.Staged{Entry: entry}}, p.t.queue.slots[entry.Path].last(), false)
	p.after = append(p.after, func() {
		p.t.mu.Lock()
		defer p.t.mu.Unlock()
		p.t.setHidden(entry)
	})
}

// keepFolder stages an entry for a folder that would otherwise go with its child. tree.mu is held.
func (p *plan) keepFolder(dir, leaving *node) {
	at := dir.place()
	if dir.dir.stored || at.name == "" || dir.holdsLiveBesides(leaving) || p.t.hasDiskFolder(at) && !p.t.hidden[at.folderPath()] {
		return
	}
	p.storeFolder(dir, at, dir.attr)
}

// storeFolder stages attr as the entry of a folder at that place.
func (p *plan) storeFolder(n *node, at place, attr ghost.Attr) {
	p.folder(at, ghost.TypeFolder, attr)
	p.after = append(p.after, func() {
		p.t.mu.Lock()
		defer p.t.mu.Unlock()
		n.dir.stored, n.dir.entry, n.attr = true, attr, attr
	})
}

// removeFolder stages that the folder at a place is gone. tree.mu is held.
func (p *plan) removeFolder(n *node, at place) {
	switch {
	case !at.root.Reaches(at.name):
	case p.t.hasDiskFolder(at):
		p.folder(at, ghost.TypeHidden, ghost.Attr{})
	case n.dir.stored:
		p.folder(at, ghost.TypeAbsent, ghost.Attr{})
	}
}
