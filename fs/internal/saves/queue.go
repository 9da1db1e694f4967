// Package saves has the rules that turn what editors do into saves. It has no kernel, clock, processes or database of
// its own: a mount tells it of events and of the time, and carries out the effects.
package saves

import (
	"sync/atomic"
	"time"

	"github.com/ghostfs/ghostfs/ghost"
)

// Actor is who is behind a change.
type Actor struct {
	Author  string
	Process uint32
}

// Writer is a file that is open for writing, through however many descriptors.
type Writer struct {
	// Temporary says that it created a file whose name looks like a temporary's.
	Temporary bool
	released  atomic.Bool
}

// Release notes that the last descriptor is gone. Unlike other events it needs no lock.
func (w *Writer) Release() { w.released.Store(true) }

func (w *Writer) isOpen() bool { return w != nil && !w.released.Load() }

// Queue mirrors what one mount has staged in the database. It is not safe for concurrent use.
type Queue struct {
	nextID func() int64
	// saves is oldest first. One that was withdrawn stays until the next sealing, without its slot.
	saves []*save
	slots map[string]*slot
	// recalled holds the IDs of saves that were dropped while the database took no writes. The next batch
	// withdraws them.
	recalled []int64
}

// NewQueue returns an empty queue. nextID gives rising IDs.
func NewQueue(nextID func() int64) *Queue { return &Queue{nextID: nextID, slots: map[string]*slot{}} }

// Has reports whether anything is staged at a path.
func (q *Queue) Has(path string) bool { return q.slots[path] != nil }

// UndoRemoval drops the staged removal of a file whose replacement has failed, and returns the file. It does without
// the database, which is what failed.
func (q *Queue) UndoRemoval(path string) (file ghost.Entry, undone bool) {
	removal := q.slots[path].last()
	if removal == nil || removal.Type != ghost.TypeAbsent {
		return ghost.Entry{}, false
	}
	q.drop(removal)
	q.recalled = append(q.recalled, removal.ID)
	return removal.removed, true
}

type save struct {
	ghost.Staged
	slot *slot
	by   Actor
	// owner is who may amend the save for as long as it is open.
	owner *Writer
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
func (q *Queue) drop(s *save) {
	slot := s.slot
	if s == slot.saves[0] {
		slot.saves = slot.saves[1:]
	} else {
		slot.saves = slot.saves[:len(slot.saves)-1] // only a slot's ends are ever dropped
	}
	s.slot = nil
	if len(slot.saves) == 0 {
		delete(q.slots, s.Path)
	}
}
