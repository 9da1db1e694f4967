package live

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// ErrPruned is returned by Follow when changes may be missing from the log.
var ErrPruned = errors.New("the log has been pruned")

// Follow calls fn with the changes after a place, some at a time, and returns the place after the last that fn took.
func (p *Project) Follow(ctx context.Context, at store.Cursor, fn func([]model.Change) error) (store.Cursor, error) {
	const page = 2000
	for {
		var end store.Cursor
		changes, err := View(ctx, p, func(tx *store.Tx) (_ []model.Change, err error) {
			end, err = p.EndOfLog(tx)
			if err != nil || end == at {
				return nil, err
			}
			if at != (store.Cursor{}) && (end.Epoch != at.Epoch || end.Seq < at.Seq) {
				return nil, ErrPruned
			}
			return tx.Since(at.Seq, page)
		})
		if err == nil && len(changes) > 0 {
			err = fn(changes)
		}
		if err != nil {
			return at, err
		}
		if len(changes) < page {
			return end, nil
		}
		at = store.Cursor{Seq: changes[page-1].Seq, Epoch: end.Epoch}
	}
}

// FindChange returns the version with that ID, or ErrNotFound.
func FindChange(tx *store.Tx, id string) (change model.Change, err error) {
	if model.IsValidID(id) {
		change, err = tx.Change(id)
	}
	switch {
	case err != nil:
		return change, err
	case change.Seq == 0 || change.Kind == model.KindMeta:
		return change, model.NotFound(fmt.Sprintf("there is no revision %.50q; `ghostfs log` lists them, and `ghostfs branch list` the snapshots", id))
	case change.Pruned && change.State != model.StatePending:
		return change, fmt.Errorf("revision %s has been pruned: %w", id, model.ErrNotFound)
	}
	return change, nil
}

// Changed returns a channel that is closed at the next SignalChange.
func (p *Project) Changed() <-chan struct{} { return p.changes.next() }

// SignalChange wakes those who wait for the log to grow.
func (p *Project) SignalChange() { p.changes.signal() }

// broadcast wakes any number of waiters.
type broadcast struct {
	mu      sync.Mutex
	waiting chan struct{}
}

func (b *broadcast) next() <-chan struct{} {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.waiting == nil {
		b.waiting = make(chan struct{})
	}
	return b.waiting
}

func (b *broadcast) signal() {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.waiting != nil {
		close(b.waiting)
		b.waiting = nil
	}
}
