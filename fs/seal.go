package fs

import (
	"math"
	"slices"
	"sync"
	"time"

	"github.com/ghostfs/ghostfs/ghost"
)

// How long a staged save waits for the editor's next step.
const (
	// batchDelay waits for the release that follows a close.
	batchDelay = 2 * time.Millisecond
	// batchInterval lets saves in quick succession share a transaction.
	batchInterval = 20 * time.Millisecond
	// grace is for a new file, which may be a temporary, and a removal, which may be a replacement.
	grace = 300 * time.Millisecond
	// shortGrace is for a new file when somebody is waiting to see it.
	shortGrace = 50 * time.Millisecond
	// longGrace is for a doubtful save.
	longGrace = 10 * time.Second
	// retryDelay is for when the database has failed.
	retryDelay = time.Second

	never = time.Duration(math.MaxInt64)
)

// sealer runs a function in the background at the earliest time that was asked for.
type sealer struct {
	mu    sync.Mutex
	run   func()
	timer *time.Timer
	// due is when the timer fires, and last when it did.
	due, last time.Time
}

func (s *sealer) wakeIn(delay time.Duration) {
	if delay == never {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	delay = max(delay, batchInterval-time.Since(s.last))
	if due := time.Now().Add(delay); s.timer == nil || due.Before(s.due.Add(-batchDelay)) {
		if s.timer != nil {
			s.timer.Stop()
		}
		s.due = due
		s.timer = time.AfterFunc(delay, func() {
			s.mu.Lock()
			s.timer, s.last = nil, time.Now()
			s.mu.Unlock()
			s.run()
		})
	}
}

func (t *tree) sealInBackground() {
	_, stale, err := t.seal(0)
	if err == nil && stale {
		err = t.Refresh()
	}
	if err != nil {
		t.log.Error("staged saves are safe, but cannot become revisions yet", "error", err)
		t.sealer.wakeIn(retryDelay)
	}
}

// Settle seals every save that has finished. It waits a moment for one that a running tool may go on with.
func (t *tree) Settle() error {
	t.awaitReleases()
	upTo := t.host.NextID()
	for deadline := time.Now().Add(2 * grace); ; time.Sleep(2 * time.Millisecond) {
		if waiting, _, err := t.seal(upTo); err != nil || !waiting || time.Now().After(deadline) {
			return err
		}
	}
}

// endDoubts is for a mount that is about to stop, where a doubtful save would otherwise be undone as after a
// crash. It gives tools a moment to take their next step, and takes what they leave alone as meant.
func (t *tree) endDoubts() {
	t.awaitReleases()
	asked := time.Now()
	isDoubt := func(s *save) bool {
		return s.slot != nil && s.Doubtful && s.Time.Before(asked) && (s.owner == nil || s.owner.isReleased())
	}
	var wait time.Duration
	t.op.Lock()
	for _, s := range t.queue.saves {
		if isDoubt(s) {
			wait = max(wait, grace-asked.Sub(s.Time))
		}
	}
	t.op.Unlock()
	time.Sleep(wait)
	t.op.Lock()
	defer t.op.Unlock()
	for _, s := range t.queue.saves {
		if isDoubt(s) {
			// Its grace is over too: left staged, it would be undone, since the database still has it as doubtful.
			s.Doubtful, s.since = false, time.Time{}
		}
	}
}

// awaitReleases waits for news that is on its way: the kernel reports the last close of a file only after
// close has returned.
func (t *tree) awaitReleases() {
	type candidate struct {
		*handle
		alone, waited bool
	}
	var candidates []candidate
	t.mu.Lock()
	for _, h := range t.handles {
		if h.used && h.node.kind == tracked && h.node.parent != nil {
			candidates = append(candidates, candidate{h, h.node.writers() == 1, h.lingers})
		}
	}
	t.mu.Unlock()
	for _, c := range candidates {
		patience := 500 * time.Millisecond
		if held := c.by.holds(c.node.ino); held && c.alone {
			continue
		} else if held || c.waited {
			patience = 20 * time.Millisecond
		}
		select {
		case <-c.released:
		case <-time.After(patience):
			// A mapping or a child process keeps it open.
			t.mu.Lock()
			c.lingers = true
			t.mu.Unlock()
		}
	}
}

// awaitTurn takes tree.op for a change to names, which may be the step that a staged save is waiting for.
func (t *tree) awaitTurn() {
	t.mu.Lock()
	arrival := time.Now()
	t.arrivals = append(t.arrivals, arrival)
	t.mu.Unlock()
	t.op.Lock()
	t.mu.Lock()
	defer t.mu.Unlock()
	i := slices.Index(t.arrivals, arrival)
	t.arrivals = slices.Delete(t.arrivals, i, i+1)
}

// servedUpTo returns the time before which every change to names has had its turn. Saves age by this clock,
// so that a slow database does not use up a tool's time for its next step.
func (t *tree) servedUpTo() time.Time {
	t.mu.Lock()
	defer t.mu.Unlock()
	if len(t.arrivals) > 0 {
		return t.arrivals[0]
	}
	return time.Now()
}

// seal moves the saves that are ready into the log. Somebody is waiting for those with an ID below wanted;
// it reports whether any of these is worth waiting for, and whether there are stale paths.
func (t *tree) seal(wanted int64) (waiting, stale bool, err error) {
	t.op.Lock()
	defer t.op.Unlock()
	if t.closed {
		return false, false, nil
	}
	var (
		now      = t.servedUpTo()
		ready    []*save
		staged   []ghost.Staged
		cleanup  = t.plan(actor{})
		next     = never
		skipped  = map[*slot]bool{}
		inQueue  = t.queue.saves
		finished = func(s *save) bool { return s.slot == nil }
	)
	for _, s := range inQueue {
		if finished(s) || skipped[s.slot] {
			continue
		}
		// A new file that has been removed again is a temporary, unless another takes its place in time.
		fleeting := s.slot.born && s.slot.last().Type == ghost.TypeAbsent
		decisive := s
		if fleeting {
			decisive = s.slot.last()
		}
		wait := decisive.wait(now, s.ID < wanted)
		if wait <= 0 && !fleeting {
			ready, staged = append(ready, s), append(staged, s.Staged)
			continue
		}
		skipped[s.slot] = true
		if wait <= 0 {
			cleanup.withdraw(s.slot)
			continue
		}
		// The log keeps the order of saves, so a short wait holds up the later ones. A long one must not.
		if next = min(next, wait); wait != never && !decisive.Doubtful && !fleeting {
			waiting = s.ID < wanted
			break
		}
	}
	cleanup.batch.Withdraw = append(cleanup.batch.Withdraw, t.queue.recalled...)
	if err := cleanup.commit(); err != nil {
		return false, false, err
	}
	if len(ready) > 0 {
		before, after, err := t.host.Seal(t.ctx, staged)
		if err != nil {
			return false, false, err
		}
		if before == t.at.Seq {
			t.at.Seq = after // the nodes have all this already
		}
		for _, s := range ready {
			s.slot.born = false
			t.queue.drop(s)
		}
	}
	t.queue.saves = slices.DeleteFunc(inQueue, finished)
	if next != never {
		t.sealer.wakeIn(max(next, batchDelay))
	}
	return waiting, len(t.stale) > 0, nil
}

// wait returns how much longer the save may be amended or withdrawn. If it is wanted, the end of the tool
// that made it ends the wait.
func (s *save) wait(now time.Time, wanted bool) time.Duration {
	isLast := s == s.slot.last()
	var hold time.Duration
	switch {
	case isLast && s.owner != nil && !s.owner.isReleased():
		return never
	case s.IsFolder():
		return 0
	case s.Doubtful:
		hold = longGrace
	case isLast && s.Type == ghost.TypeAbsent, s.slot.born && !wanted:
		hold = grace
	case s.slot.born:
		hold = shortGrace
	}
	if left := hold - max(now.Sub(s.since), 0); left > 0 && (!wanted || !s.by.exited()) {
		return left
	}
	return 0
}
