package saves

import (
	"math"
	"slices"
	"time"

	"github.com/ghostfs/ghostfs/ghost"
)

// How long a staged save waits for the editor's next step.
const (
	// Grace is for a new file, which may be a temporary, and a removal, which may be a replacement.
	Grace = 300 * time.Millisecond
	// shortGrace is for a new file when somebody is waiting to see it.
	shortGrace = 50 * time.Millisecond
	// longGrace is for a doubtful save.
	longGrace = 10 * time.Second
	// Never is the wait for an event rather than a time.
	Never = time.Duration(math.MaxInt64)
)

// Moment is when the queue is asked what is due.
type Moment struct {
	Now time.Time
	// Somebody is waiting for the saves with an ID below Wanted.
	Wanted int64
	// Exited reports whether a process is known to be gone.
	Exited func(process uint32) bool
}

// Due is what is to be done at a Moment: first Cleanup, then Seal.
type Due struct {
	Cleanup *Plan
	Seal    []ghost.Staged
	// Next is when to ask again, and Waiting says that a wanted save will be due by then.
	Next    time.Duration
	Waiting bool
	ready   []*save
}

// Due returns the saves that no editor can take back any more.
func (q *Queue) Due(at Moment) Due {
	q.saves = slices.DeleteFunc(q.saves, func(s *save) bool { return s.slot == nil })
	due := Due{Cleanup: q.Plan(Actor{}, at.Now), Next: Never}
	skipped := map[*slot]bool{}
	for _, s := range q.saves {
		if skipped[s.slot] {
			continue
		}
		// A new file that has been removed again is a temporary, unless another takes its place in time.
		fleeting := s.slot.born && s.slot.last().Type == ghost.TypeAbsent
		decisive := s
		if fleeting {
			decisive = s.slot.last()
		}
		wait := decisive.wait(at, s.ID < at.Wanted)
		if wait <= 0 && !fleeting {
			due.ready, due.Seal = append(due.ready, s), append(due.Seal, s.Staged)
			continue
		}
		skipped[s.slot] = true
		if wait <= 0 {
			due.Cleanup.withdraw(s.slot)
			continue
		}
		due.Next = min(due.Next, wait)
		// The log keeps the order of saves, so a short wait holds up the later ones. A long one must not.
		if wait != Never && !decisive.Doubtful && !fleeting {
			due.Waiting = s.ID < at.Wanted
			break
		}
	}
	return due
}

// Sealed tells the queue that the log has the saves that were due.
func (q *Queue) Sealed(due Due) {
	for _, s := range due.ready {
		s.slot.born = false
		q.drop(s)
	}
}

// DoubtsEndIn returns how long tools should still get for their next step, before EndDoubts.
func (q *Queue) DoubtsEndIn(now time.Time) (wait time.Duration) {
	for _, s := range q.saves {
		if s.isDoubt(now) {
			wait = max(wait, Grace-now.Sub(s.Time))
		}
	}
	return wait
}

// EndDoubts takes the doubtful saves from before a time as meant.
func (q *Queue) EndDoubts(before time.Time) {
	for _, s := range q.saves {
		if s.isDoubt(before) {
			// Its grace is over too: left staged, it would be undone, since the database still has it as doubtful.
			s.Doubtful, s.since = false, time.Time{}
		}
	}
}

func (s *save) isDoubt(before time.Time) bool {
	return s.slot != nil && s.Doubtful && s.Time.Before(before) && !s.owner.isOpen()
}

// wait returns how much longer the save may be amended or withdrawn. If it is wanted, the end of the tool
// that made it ends the wait.
func (s *save) wait(at Moment, wanted bool) time.Duration {
	isLast := s == s.slot.last()
	var hold time.Duration
	switch {
	case isLast && s.owner.isOpen():
		return Never
	case s.IsFolder():
		return 0
	case s.Doubtful:
		hold = longGrace
	case isLast && s.Type == ghost.TypeAbsent, s.slot.born && !wanted:
		hold = Grace
	case s.slot.born:
		hold = shortGrace
	}
	if left := hold - max(at.Now.Sub(s.since), 0); left > 0 && (!wanted || !at.Exited(s.by.Process)) {
		return left
	}
	return 0
}
