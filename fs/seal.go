package fs

import (
	"slices"
	"sync"
	"time"

	"github.com/ghostfs/ghostfs/fs/internal/process"
	"github.com/ghostfs/ghostfs/fs/internal/saves"
)

const (
	// batchDelay waits for the release that follows a close.
	batchDelay = 2 * time.Millisecond
	// batchInterval lets saves in quick succession share a transaction.
	batchInterval = 20 * time.Millisecond
	// retryDelay is for when the database has failed.
	retryDelay = time.Second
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
	if delay == saves.Never {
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
	for deadline := time.Now().Add(2 * saves.Grace); ; time.Sleep(2 * time.Millisecond) {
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
	t.op.Lock()
	wait := t.queue.DoubtsEndIn(asked)
	t.op.Unlock()
	time.Sleep(wait)
	t.op.Lock()
	defer t.op.Unlock()
	t.queue.EndDoubts(asked)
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
		if held := c.by.process().Holds(c.node.ino); held && c.alone {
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

// seal moves the saves that are due into the log. Somebody is waiting for those with an ID below wanted;
// it reports whether any of these is worth waiting for, and whether there are stale paths.
func (t *tree) seal(wanted int64) (waiting, stale bool, err error) {
	t.op.Lock()
	defer t.op.Unlock()
	if t.closed {
		return false, false, nil
	}
	exited := func(id uint32) bool { return process.ID(id).Exited() }
	due := t.queue.Due(saves.Moment{Now: t.servedUpTo(), Wanted: wanted, Exited: exited})
	if err := (&plan{t: t, Plan: due.Cleanup}).commit(); err != nil {
		return false, false, err
	}
	if len(due.Seal) > 0 {
		before, after, err := t.host.Seal(t.ctx, due.Seal)
		if err != nil {
			return false, false, err
		}
		if before == t.at.Seq {
			t.at.Seq = after // the nodes have all this already
		}
		t.queue.Sealed(due)
	}
	t.sealer.wakeIn(max(due.Next, batchDelay))
	return due.Waiting, len(t.stale) > 0, nil
}
