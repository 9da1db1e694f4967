package saves

import (
	"slices"
	"time"

	"github.com/ghostfs/ghostfs/ghost"
)

// Actor is who is behind a change.
type Actor struct {
	Author  string
	Process uint32
}

// Queue mirrors what one mount has staged in the database. It is not safe for concurrent use.
type Queue struct {
	nextID func() int64
	// saves is oldest first. One that is gone stays until the next Due, without its slot.
	saves []*save
	slots map[string]*slot
	// recalled holds the IDs of saves that were dropped while the database took no writes. The next batch
	// withdraws them.
	recalled []int64
	trails   trails
	// copied has the content of the files whose last save was a copy.
	copied map[string]ghost.Blob
	// seen is an ID above those of all saves that somebody has asked for.
	seen int64
}

// NewQueue returns an empty queue. nextID gives rising IDs.
func NewQueue(nextID func() int64) *Queue {
	return &Queue{nextID: nextID, slots: map[string]*slot{}, copied: map[string]ghost.Blob{}, trails: trails{byPath: map[string]*trail{}}}
}

// save is a staged save. Its Doubtful says that its name, or an open file, makes it a likely step of another.
type save struct {
	ghost.Staged
	slot *slot
	by   Actor
	// began is when its tool started on it, and since when the database had it, so that the tool could go on.
	began, since time.Time
	// before is what the mount had at the path, which comes back if this save fails.
	before ghost.Entry

	// owner may amend it for as long as that is open.
	owner     *Writer
	certainty Certainty
	// stalled says that its owner has stayed open well after the close that staged it.
	stalled bool
	// blank says that it is a file that was created and left empty, and rewrites that it replaces content outright.
	blank, rewrites bool
	// isCopy says that it was made as git, rsync or tar make theirs.
	isCopy bool
	// how says where a removed file went.
	how Departure
	// endsTemporary says that it removes a new file that has gone on to its real name. A next one is another file.
	endsTemporary bool
	// seen is the queue's as of a removal.
	seen int64
}

// row returns the save as the database is to have it, in case this mount never comes to seal it.
func (s *save) row() ghost.Staged {
	row := s.Staged
	row.Doubtful = s.Doubtful || s.certainty == Unlikely
	// An empty file that nobody has meant to save is not worth an alert.
	if s.Type == ghost.TypeFile && s.Blob.Size == 0 && (s.Doubtful || s.certainty == Unlikely && s.stalled) {
		row.AttrOnly = true
	}
	return row
}

// slot is the staged saves of one path.
type slot struct {
	saves []*save
	// born says that the path has no live file, so that all of this may turn out to be a temporary.
	born bool
	// inherits says that the file was renamed from one whose revisions are folded for that, so that history needs it.
	inherits bool
}

func (s *slot) last() *save {
	if s == nil {
		return nil
	}
	return s.saves[len(s.saves)-1]
}

// isDoubted reports whether the slot is that of a new file with the name of a temporary.
func (s *slot) isDoubted() bool {
	return s != nil && s.born && s.saves[0].Type == ghost.TypeFile && s.saves[0].Doubtful
}

// wasTemporary reports whether the file, which leaves its path in that way with that content, was only a step.
func (s *slot) wasTemporary(how Departure, content ghost.Blob) bool {
	if s == nil || !s.born {
		return false
	}
	wasRewritten := slices.ContainsFunc(s.saves, func(each *save) bool { return each.rewrites })
	return s.isDoubted() || how == Moved && !wasRewritten || how == Unlinked && content.Size == 0 && len(s.saves) == 1
}

// isFleeting reports whether a new file has been deleted again. It was a temporary, unless another takes its place.
func (s *slot) isFleeting() bool {
	last := s.last()
	return s.born && !s.inherits && last.Type == ghost.TypeAbsent && last.how != Moved && !last.isCopy
}

// Has reports whether anything is staged at a path.
func (q *Queue) Has(path string) bool { return q.slots[path] != nil }

// drop forgets one save.
func (q *Queue) drop(s *save) {
	slot := s.slot
	if s == slot.saves[0] {
		slot.saves = slot.saves[1:]
	} else {
		slot.saves = slices.DeleteFunc(slot.saves, func(other *save) bool { return other == s })
	}
	s.slot = nil
	if len(slot.saves) == 0 {
		delete(q.slots, s.Path)
	}
}

// Learn takes what a transaction has found. It forgets the saves that another process has sealed or set aside, and
// returns their paths, of which the mount may now show the wrong thing.
func (q *Queue) Learn(found ghost.Found) (paths []string) {
	for _, path := range found.Occupied {
		q.slots[path].born = false
	}
	for _, s := range q.saves {
		if s.slot != nil && !found.Staged[s.ID] {
			s.slot.born = false
			q.drop(s)
			q.trails.forget(s.Path)
			paths = append(paths, s.Path)
		}
	}
	return paths
}

// Recall drops what was staged at a path on the way to a save that has failed: the removal that made room for it, or
// what its writer had closed without being done. It returns what was there before. It does without the database,
// which may be what failed.
func (q *Queue) Recall(path string, w *Writer) (before ghost.Entry, recalled bool) {
	s := q.slots[path].last()
	if s == nil {
		return ghost.Entry{}, false
	}
	madeRoom := s.Type == ghost.TypeAbsent && !s.endsTemporary
	if !madeRoom && (s.owner != w || s.certainty == Complete) {
		return ghost.Entry{}, false
	}
	q.drop(s)
	q.recalled = append(q.recalled, s.ID)
	return s.before, true
}
