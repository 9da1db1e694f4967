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
	// found is nil unless this is the second plan of a request, made within its transaction.
	found *ghost.Found

	staged    []staging
	withdrawn []*save
}

// staging is a save that is added to the queue, or that takes the place of amended.
type staging struct {
	save
	amended        *save
	born, inherits bool
}

// Plan starts a change that an actor makes now. If its batch has to be replanned, the mount calls Learn with what
// was found, and makes the same change again with that.
func (q *Queue) Plan(by Actor, now time.Time, found *ghost.Found) *Plan {
	return &Plan{queue: q, by: by, now: now, found: found, Batch: ghost.Batch{Withdraw: slices.Clone(q.recalled)}}
}

// IsEmpty reports whether the database has nothing to do.
func (p *Plan) IsEmpty() bool {
	return len(p.Batch.Put) == 0 && len(p.Batch.Withdraw) == 0 && !p.Batch.Durable && !p.Batch.ReadSource
}

// Done tells the queue that the database has had the batch since now.
func (p *Plan) Done(now time.Time) {
	q := p.queue
	q.recalled = nil
	for _, s := range p.withdrawn {
		q.drop(s)
	}
	for _, next := range p.staged {
		s := next.save
		if s.since.IsZero() {
			s.since = now
		}
		if next.amended != nil {
			*next.amended = s
			s.slot.inherits = s.slot.inherits || next.inherits
			continue
		}
		s.slot = q.slots[s.Path]
		if s.slot == nil {
			s.slot = &slot{born: next.born}
			q.slots[s.Path] = s.slot
		}
		s.slot.inherits = s.slot.inherits || next.inherits
		s.slot.saves = append(s.slot.saves, &s)
		q.saves = append(q.saves, &s)
	}
}

// slot returns the slot of a path, which is nil if nothing is staged there. The plan then depends on it.
func (p *Plan) slot(path string) *slot {
	slot := p.queue.slots[path]
	if slot != nil {
		p.Batch.Expect = append(p.Batch.Expect, slot.last().ID)
	}
	return slot
}

// stage adds next to the queue as the actor's, or puts it in the place of amended if that is not nil.
func (p *Plan) stage(next save, amended *save) {
	next.by, next.Author, next.Time = p.by, p.by.Author, p.now
	if next.began.IsZero() {
		next.began = p.now
	}
	if amended == nil {
		next.ID, next.Base = p.queue.nextID(), next.before.Blob
	} else {
		next.ID, next.Base, next.before, next.began, next.slot = amended.ID, amended.Base, amended.before, amended.began, amended.slot
	}
	p.Batch.Put = append(p.Batch.Put, next.row())
	p.staged = append(p.staged, staging{save: next, amended: amended, born: next.Type == ghost.TypeFile && !next.Base.Exists()})
}

// restage changes a staged save that stays the same save, by the same author.
func (p *Plan) restage(s *save, change func(*save)) {
	next := *s
	change(&next)
	p.Batch.Expect = append(p.Batch.Expect, s.ID)
	p.Batch.Put = append(p.Batch.Put, next.row())
	p.staged = append(p.staged, staging{save: next, amended: s})
}

// withdraw takes back all that is staged of a new file.
func (p *Plan) withdraw(slot *slot) {
	p.Batch.Vacant = append(p.Batch.Vacant, slot.last().Path)
	for _, s := range slot.saves {
		p.Batch.Expect = append(p.Batch.Expect, s.ID)
		p.Batch.Withdraw = append(p.Batch.Withdraw, s.ID)
		p.withdrawn = append(p.withdrawn, s)
	}
}
