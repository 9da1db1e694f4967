package saves

import (
	"time"

	"github.com/ghostfs/ghostfs/ghost"
)

const (
	// stepTime is how long a tool may take between two steps of a save that are folded.
	stepTime = 15 * time.Second
	// trailTime is how long all the steps of such a save may take.
	trailTime = time.Minute
)

// trail is the newest revisions of a path, while they may still turn out to be steps of a save. It is a removal, a
// file that was created empty, or the life of a new file that has never been rewritten.
type trail struct {
	path  string
	steps []ghost.Sealed
	// first and last are when the steps were staged, and firstID is the ID that the first had.
	first, last time.Time
	firstID     int64
	// isGap says that the last step left the file missing or blank, and isNew that the first created it.
	isGap, isNew bool
	// looksTemporary says that its name or its being empty speak for a temporary.
	looksTemporary bool
}

type trails struct {
	byPath map[string]*trail
	// order is oldest first, and may have trails that have ended.
	order []*trail
}

func (t *trails) forget(path string) { delete(t.byPath, path) }

func (t *trails) expire(now time.Time) {
	for len(t.order) > 0 && now.Sub(t.order[0].first) > trailTime {
		if oldest := t.order[0]; t.byPath[oldest.path] == oldest {
			t.forget(oldest.path)
		}
		t.order[0] = nil
		t.order = t.order[1:]
	}
}

// note takes a save that has been sealed.
func (t *trails) note(s *save, sealed ghost.Sealed) {
	known := t.byPath[s.Path]
	isGap := s.Type == ghost.TypeAbsent || s.blank
	switch {
	case s.AttrOnly && !sealed.Gone:
	case sealed.Seq == 0:
		if sealed.Gone || known != nil && (known.isGap || isGap) {
			t.forget(s.Path)
		}
	case sealed.Created || isGap:
		started := &trail{
			path: s.Path, steps: []ghost.Sealed{sealed}, first: s.since, last: s.since, firstID: s.ID,
			isGap: isGap, isNew: sealed.Created && !s.rewrites, looksTemporary: s.Doubtful || s.blank,
		}
		t.byPath[s.Path] = started
		t.order = append(t.order, started)
	case known != nil && known.isNew && !known.isGap && !s.rewrites && known.leadsTo(s):
		known.steps = append(known.steps, sealed)
		known.last = s.since
	default:
		t.forget(s.Path)
	}
}

// isNew reports whether the file at a path is new enough to be a temporary.
func (t *trails) isNew(path string, now time.Time) bool {
	known := t.byPath[path]
	return known != nil && known.isNew && now.Sub(known.last) <= stepTime
}

func (t *trail) leadsTo(s *save) bool { return s.began.Sub(t.last) <= stepTime }

// stepsOf returns the revisions that were only steps of a save, and whether they should stay in history all the same.
func (t *trails) stepsOf(s *save) (steps []ghost.Sealed, keep bool) {
	known := t.byPath[s.Path]
	switch {
	case known == nil || !known.leadsTo(s) || s.AttrOnly:
		return nil, false
	case s.Type == ghost.TypeFile && known.isGap:
		return known.steps, false // a replacement
	case s.Type == ghost.TypeFile || !known.isNew:
		return nil, false
	case s.how == Moved || known.looksTemporary:
		return known.steps, false
	case known.firstID >= s.seen && !s.isCopy:
		// It came and went unnoticed, as a temporary does. It could be somebody's file, and deleted by mistake.
		return known.steps, true
	}
	return nil, false
}
