package fs

import (
	"slices"
	"time"

	"github.com/ghostfs/ghostfs/fs/internal/inode"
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

func (t *tree) sealInBackground() {
	_, stale, err := t.seal(0)
	if err == nil && stale {
		err = t.Refresh()
	}
	if err != nil {
		t.log.Error("staged saves are safe, but cannot become revisions yet", "error", err)
		t.sealer.WakeIn(retryDelay)
	}
}

// Settle seals every save that has finished. It waits a moment for one that a running tool may go on with.
func (t *tree) Settle() error {
	inode.AwaitReleases(&t.mu, t.handles)
	upTo, deadline := t.host.NextID(), time.Now().Add(2*saves.Grace)
	for {
		waiting, _, err := t.seal(upTo)
		if err != nil {
			return err
		}
		if !waiting || time.Now().After(deadline) {
			t.publishUnclosed(0)
			return nil
		}
		time.Sleep(batchDelay)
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
	at := saves.Moment{Now: t.servedUpTo(), Wanted: wanted, Exited: func(id uint32) bool { return process.ID(id).Exited() }}
	t.mu.Lock()
	err = t.stage(inode.Caller{}, func(p *plan) error {
		p.Tidy(at)
		return nil
	})
	t.mu.Unlock()
	if err != nil {
		return false, false, err
	}
	due := t.queue.Due(at)
	if len(due.Seal) > 0 {
		result, err := t.host.SealAll(t.ctx, due.Seal)
		if err != nil {
			return false, false, err
		}
		if result.Before == t.at.Seq {
			t.at.Seq = result.After // the nodes have all this already
		}
		t.markStale(t.queue.Sealed(due, result.Saves)...)
	}
	if due.Next != saves.Never {
		t.sealer.WakeIn(max(due.Next, batchDelay))
	}
	return due.Waiting, len(t.stale) > 0, nil
}
