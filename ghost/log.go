package ghost

import (
	"context"
	"sync"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// The methods here are for views, which start from a snapshot and then follow the log. They do not settle.

// Head returns the sequence number of the last change.
func (m *Manager) Head(ctx context.Context) (int64, error) { return view(ctx, m, (*store.Tx).Head) }

// Cursor is a place in the log, with the Seq of the last change before it. Its zero value is the start.
type Cursor = store.Cursor

// Walk calls fn for each live entry in the project's roots, and returns the place in the log that they are
// current at. Within a root, entries come in path order.
func (m *Manager) Walk(ctx context.Context, fn func(Entry) error) (Cursor, error) {
	return view(ctx, m, func(tx *store.Tx) (Cursor, error) {
		for _, root := range m.rootList() {
			if err := tx.Walk(root.prefix(), func(live model.Live) error { return fn(live.Entry) }); err != nil {
				return Cursor{}, err
			}
		}
		return endOfLog(tx)
	})
}

func endOfLog(tx *store.Tx) (Cursor, error) {
	end, _, err := tx.Cursor()
	return end, err
}

// Follow calls fn with the changes after a place, oldest first and some at a time, until it has caught up. It
// returns the place after the last change that fn took. A change is never seen before an earlier one.
//
// It returns [ErrPruned] if the log has been pruned since that place was given out. The view then starts anew,
// from a snapshot or from the zero Cursor.
func (m *Manager) Follow(ctx context.Context, at Cursor, fn func([]Change) error) (Cursor, error) {
	const page = 2000
	for {
		var next Cursor
		changes, err := view(ctx, m, func(tx *store.Tx) (_ []Change, err error) {
			if next, err = endOfLog(tx); err != nil || next == at {
				return nil, err
			} else if at != (Cursor{}) && (next.Epoch != at.Epoch || next.Seq < at.Seq) {
				return nil, ErrPruned
			}
			return tx.Since(at.Seq, page)
		})
		if err == nil && len(changes) > 0 {
			err = fn(changes)
		}
		if err != nil {
			return at, err
		} else if len(changes) < page {
			return next, nil
		}
		at = Cursor{Seq: changes[page-1].Seq, Epoch: next.Epoch}
	}
}

// Entry returns the live entry at a path. Its type is [TypeAbsent] if there is none.
func (m *Manager) Entry(ctx context.Context, path string) (Entry, error) {
	live, err := view(ctx, m, func(tx *store.Tx) (model.Live, error) { return tx.Live(path) })
	return live.Entry, err
}

// Changed returns a channel that is closed when the log next grows. Take it before reading, so that no change
// is missed. Only the Manager of a [Host] notices what other processes write.
func (m *Manager) Changed() <-chan struct{} { return m.changes.next() }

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
