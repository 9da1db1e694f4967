package saves

import (
	"slices"
	"time"

	"github.com/ghostfs/ghostfs/ghost"
)

// Plan is a change to the queue, which takes effect once the database has its Batch. It speaks of each path once.
type Plan struct {
	Batch ghost.Batch
	queue *Queue
	by    Actor
	now   time.Time
	after []func()
}

// Plan starts a change that an actor makes now.
func (q *Queue) Plan(by Actor, now time.Time) *Plan {
	return &Plan{queue: q, by: by, now: now, Batch: ghost.Batch{Withdraw: slices.Clone(q.recalled)}}
}

// IsEmpty reports whether the database has nothing to do.
func (p *Plan) IsEmpty() bool {
	return len(p.Batch.Put) == 0 && len(p.Batch.Withdraw) == 0 && !p.Batch.Durable
}

// Done tells the queue that the database has had the batch since now.
func (p *Plan) Done(now time.Time) {
	p.now, p.queue.recalled = now, nil
	for _, step := range p.after {
		step()
	}
}

// stage adds next to the queue, or puts it in the place of amended if that is not nil.
func (p *Plan) stage(next save, amended *save, born bool) {
	if next.Author == "" {
		next.by, next.Author, next.Time = p.by, p.by.Author, p.now
	}
	if amended != nil {
		next.ID, next.Base, next.slot = amended.ID, amended.Base, amended.slot
	} else {
		next.ID = p.queue.nextID()
	}
	p.Batch.Put = append(p.Batch.Put, next.Staged)
	p.after = append(p.after, func() {
		q := p.queue
		if next.since.IsZero() {
			next.since = p.now
		}
		if amended != nil {
			*amended = next
			return
		}
		next.slot = q.slots[next.Path]
		if next.slot == nil {
			next.slot = &slot{born: born}
			q.slots[next.Path] = next.slot
		}
		next.slot.saves, q.saves = append(next.slot.saves, &next), append(q.saves, &next)
	})
}

// Write stages a file's content. base is what the mount had stored at that path, and temporary says that
// the name looks like a temporary's.
func (p *Plan) Write(entry ghost.Entry, base ghost.Blob, owner *Writer, temporary bool) {
	slot, isNew := p.queue.slots[entry.Path], !base.Exists()
	next := save{Staged: ghost.Staged{Entry: entry, Base: base}, owner: owner}
	last := slot.last()
	if last == nil {
		next.Doubtful = isNew && temporary
	} else {
		next.Doubtful = slot.born && slot.saves[0].Type == ghost.TypeFile && slot.saves[0].Doubtful
		// A removal that is followed by a file was a replacement. Each writer makes one save.
		if last.Type == ghost.TypeFile && !last.AttrOnly && (owner == nil || last.owner != owner) {
			last = nil
		}
	}
	p.stage(next, last, isNew)
}

// SetAttr stages new attributes for a file whose content stays.
func (p *Plan) SetAttr(entry ghost.Entry) {
	if last := p.queue.slots[entry.Path].last(); last != nil {
		next := *last
		next.Attr = entry.Attr
		p.stage(next, last, false)
		return
	}
	p.stage(save{Staged: ghost.Staged{Entry: entry, Base: entry.Blob, AttrOnly: true}}, nil, false)
}

// Departure says how a file left its path.
type Departure int

const (
	// Unlinked is by unlink, or by a rename over it.
	Unlinked Departure = iota
	// Moved is to another tracked name.
	Moved
	// BackedUp is to an untracked name, which is how many editors begin a save.
	BackedUp
)

// Remove stages the removal of a file from a path.
func (p *Plan) Remove(file ghost.Entry, how Departure) {
	path, blob := file.Path, file.Blob
	slot := p.queue.slots[path]
	last := slot.last()
	switch {
	case last == nil && !blob.Exists():
		return
	case last != nil && slot.born && (how == Moved || slot.saves[0].Doubtful || how == Unlinked && blob.Size == 0):
		p.withdraw(slot) // it was a temporary
		return
	case last != nil && last.Type == ghost.TypeFile:
		last = nil
	}
	next := save{Staged: ghost.Staged{Entry: ghost.Entry{Path: path}, Base: blob, Doubtful: how == BackedUp}}
	if blob.Exists() {
		next.removed = file
	} else if last != nil {
		next.removed = last.removed
	}
	p.stage(next, last, false)
}

// Recreate notes that a file was opened at a path whose removal is staged. From here on the removal must not
// be sealed, not even after a crash, since it is only the first half of a replacement.
func (p *Plan) Recreate(path string, owner *Writer) {
	last := p.queue.slots[path].last()
	switch {
	case last == nil:
	case last.Doubtful:
		last.owner = owner
	default:
		p.stage(save{Staged: ghost.Staged{Entry: last.Entry, Doubtful: true}, owner: owner, removed: last.removed}, last, false)
	}
}

func (p *Plan) withdraw(slot *slot) {
	for _, s := range slot.saves {
		p.Batch.Withdraw = append(p.Batch.Withdraw, s.ID)
		p.after = append(p.after, func() { p.queue.drop(s) })
	}
}

// Folder stages a folder's entry.
func (p *Plan) Folder(entry ghost.Entry) {
	p.stage(save{Staged: ghost.Staged{Entry: entry}}, p.queue.slots[entry.Path].last(), false)
}
