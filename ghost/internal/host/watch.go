package host

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

const (
	// pollInterval is how soon a host notices a write that nobody told it of.
	pollInterval = time.Second
	// tellInterval spaces the calls with which a busy mount tells the other daemons of its saves.
	tellInterval = 20 * time.Millisecond
)

// watch keeps the view and the other daemons up to date until the returned function is called.
func (h *Host) watch(ctx context.Context) (stop func() error) {
	ctx, cancel := context.WithCancel(context.WithoutCancel(ctx))
	var group sync.WaitGroup
	group.Go(func() { h.poll(ctx) })
	group.Go(func() { h.tell(ctx) })
	return func() error {
		cancel()
		group.Wait()
		return nil
	}
}

func (h *Host) poll(ctx context.Context) {
	ticker := time.NewTicker(pollInterval)
	defer ticker.Stop()
	for seen, failing := (store.Cursor{Seq: -1}), false; ; {
		isTick := false
		select {
		case <-ctx.Done():
			return
		case <-h.notified:
		case <-ticker.C:
			isTick = true
		}
		head, err := live.View(ctx, h.project, h.project.EndOfLog)
		if err = cmp.Or(h.project.DB.Mend(), err); err == nil {
			err = h.tellOfLoss(ctx)
		}
		if err == nil && head != seen {
			if err = h.refresh(); err == nil {
				seen = head
			}
		}
		if isTick {
			h.advertise()
			h.remember()
		}
		if isTick && err == nil {
			err = h.tend(ctx)
		}
		if err != nil && !failing && ctx.Err() == nil {
			h.project.Config.Logger.Error("cannot follow the database", "error", err)
		} else if err == nil && failing {
			h.project.Config.Logger.Info("following the database again")
		}
		failing = err != nil
		h.down.Store(errors.Is(err, store.ErrDown) || errors.Is(err, store.ErrMisplaced))
	}
}

func (h *Host) tell(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-h.sealed:
			_ = h.peers.refreshOthers(ctx) // they also poll
			time.Sleep(tellInterval)
		}
	}
}

// nudge leaves a token in a channel that holds one.
func nudge(token chan<- struct{}) {
	select {
	case token <- struct{}{}:
	default:
	}
}

// tend seals what dead hosts have left, and registers this one again if it was taken for dead.
func (h *Host) tend(ctx context.Context) error {
	if count := h.project.DB.WrittenBack(); count != h.writtenBack {
		h.writtenBack = count
		h.project.Config.Logger.Warn("the database had been deleted, and has been written back whole", "database", h.project.Config.Database)
	}
	hosts, err := live.View(ctx, h.project, (*store.Tx).Hosts)
	if err != nil {
		return err
	}
	registered := slices.ContainsFunc(hosts, func(other store.Host) bool { return other.ID == h.self.ID })
	if !registered || h.unsure.any() {
		if err := h.Stage(ctx, Batch{}); err != nil {
			return err
		}
	}
	for _, other := range hosts {
		if other.Alive || other.ID == h.self.ID {
			continue
		}
		if err := h.peers.recoverIfDead(ctx, other.ID); err != nil {
			return err
		}
	}
	return nil
}
