package saves

import (
	"math"
	"slices"
	"time"

	"github.com/ghostfs/ghostfs/ghost"
)

// How long a staged save waits for the editor's next step.
const (
	// Grace is for a new file, which may be a temporary, and a removal, which may be a replacement. No save waits
	// longer while somebody wants to see it.
	Grace = 300 * time.Millisecond
	// shortGrace is for a new file that somebody wants to see.
	shortGrace = 50 * time.Millisecond
	// longGrace is for a doubtful save.
	longGrace = 10 * time.Second
	// releaseTime is how long the kernel may take to report that a close was the last.
	releaseTime = 250 * time.Millisecond
	// Never is the wait for an event rather than a time.
	Never = time.Duration(math.MaxInt64)
)

// Moment is when the queue is asked what is due.
type Moment struct {
	Now time.Time
	// Somebody wants to see the saves with an ID below Wanted.
	Wanted int64
	// Exited reports whether a process is known to be gone. That only ends a wait sooner.
	Exited func(process uint32) bool
}

// Tidy plans what the passing of time does to staged saves, short of sealing them.
func (p *Plan) Tidy(at Moment) {
	for _, s := range p.queue.saves {
		switch {
		case s.slot == nil:
		case s.slot.isFleeting():
			if s == s.slot.last() && s.wait(at) <= 0 {
				p.withdraw(s.slot)
			}
		case s.awaitsRelease() && s.untilStalled(at) <= 0:
			p.restage(s, func(s *save) { s.certainty, s.stalled = Unlikely, true })
		}
	}
}

func (s *save) awaitsRelease() bool { return s.certainty != Complete && !s.stalled && s.owner.isOpen() }

func (s *save) untilStalled(at Moment) time.Duration { return releaseTime - at.Now.Sub(s.since) }

// Due is what is to be sealed at a Moment.
type Due struct {
	Seal []ghost.Sealing
	// Next is when to ask again, and Waiting says that a wanted save will be due by then.
	Next    time.Duration
	Waiting bool
	saves   []*save
}

// Due returns the saves that have waited long enough. A plan with Tidy comes first.
func (q *Queue) Due(at Moment) Due {
	q.saves = slices.DeleteFunc(q.saves, func(s *save) bool { return s.slot == nil })
	q.trails.expire(at.Now)
	due := Due{Next: Never}
	skipped, sealing := map[*slot]bool{}, map[*slot]bool{}
	at.Exited = remembering(at.Exited)
	held := false
	for _, s := range q.saves {
		if s.awaitsRelease() {
			due.Next = min(due.Next, s.untilStalled(at))
		}
		if held || skipped[s.slot] {
			continue
		}
		if s.slot.isFleeting() {
			skipped[s.slot] = true
			removal := s.slot.last()
			wait := removal.wait(at)
			due.Next = min(due.Next, wait)
			// A crash would drop a doubtful removal, and leave the file.
			due.Waiting = due.Waiting || removal.Doubtful && removal.ID < at.Wanted && wait <= Grace
			continue
		}
		wait := s.wait(at)
		// Whether it has steps to fold is known once the one before it has been sealed.
		if wait <= 0 && sealing[s.slot] && s.Type == ghost.TypeAbsent {
			wait = time.Nanosecond
		}
		if wait <= 0 {
			due.add(s, q.sealing(s, !sealing[s.slot]))
			sealing[s.slot] = true
			continue
		}
		skipped[s.slot] = true
		due.Next = min(due.Next, wait)
		if wait <= Grace {
			due.Waiting = due.Waiting || s.ID < at.Wanted
			// The log keeps the order of saves, so a short wait holds up the later ones. A long one must not.
			held = !s.Doubtful
		}
	}
	q.seen = max(q.seen, at.Wanted)
	return due
}

// remembering asks once about a process that has staged many saves in a row.
func remembering(exited func(process uint32) bool) func(uint32) bool {
	var last uint32
	var isKnown, answer bool
	return func(process uint32) bool {
		if !isKnown || process != last {
			last, isKnown, answer = process, true, exited(process)
		}
		return answer
	}
}

func (d *Due) add(s *save, sealing ghost.Sealing) {
	d.saves = append(d.saves, s)
	d.Seal = append(d.Seal, sealing)
}

// sealing returns a save as it enters the log. follows says that it comes right after what was last sealed at its path.
func (q *Queue) sealing(s *save, follows bool) ghost.Sealing {
	sealing := ghost.Sealing{Staged: s.Staged, Copy: q.copyKind(s)}
	sealing.Doubtful = false
	if follows {
		sealing.Steps, sealing.KeepSteps = q.trails.stepsOf(s)
	}
	return sealing
}

// Sealed tells the queue what became of the saves that were due. It returns the paths at which something else is live.
func (q *Queue) Sealed(due Due, results []ghost.Sealed) (stale []string) {
	for i, s := range due.saves {
		s.slot.born = false
		q.drop(s)
		q.trails.note(s, results[i])
		q.noteCopy(s)
		if results[i].Gone || results[i].Differs {
			stale = append(stale, s.Path)
		}
	}
	return stale
}

// wait returns how much longer the save may be amended or withdrawn.
func (s *save) wait(at Moment) time.Duration {
	isLast, wanted := s == s.slot.last(), s.ID < at.Wanted
	var hold time.Duration
	switch {
	case isLast && s.owner.isOpen():
		return Never
	case s.IsFolder():
		return 0
	case s.Doubtful && !wanted:
		hold = longGrace
	case s.Doubtful, isLast && s.Type == ghost.TypeAbsent, isLast && s.blank, s.slot.born && !wanted:
		hold = Grace
	case s.slot.born:
		hold = shortGrace
	}
	left := hold - max(at.Now.Sub(s.since), 0)
	if left <= 0 || wanted && at.Exited(s.by.Process) {
		return 0
	}
	return left
}
