package ghost

import (
	"context"

	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// The methods here are for views, which start from a snapshot and then follow the log. They do not settle.

// Head returns the sequence number of the last change.
func (m *Manager) Head(ctx context.Context) (int64, error) { return view(ctx, m, (*store.Tx).Head) }

// Snapshot calls fn for each live entry in the project's roots, and returns the sequence number that they are
// current at. Within a root, entries come in path order.
func (m *Manager) Snapshot(ctx context.Context, fn func(Entry) error) (int64, error) {
	return view(ctx, m, func(tx *store.Tx) (int64, error) {
		for _, root := range m.rootList() {
			if err := tx.Walk(root.prefix(), func(live store.Live) error { return fn(live.Entry) }); err != nil {
				return 0, err
			}
		}
		return tx.Head()
	})
}

// Follow calls fn with the changes after seq, oldest first and some at a time, until it has caught up. It
// returns the sequence number of the last change that fn took. A change is never seen before an earlier one.
func (m *Manager) Follow(ctx context.Context, seq int64, fn func([]Change) error) (int64, error) {
	const page = 2000
	for {
		changes, err := view(ctx, m, func(tx *store.Tx) ([]Change, error) { return tx.Since(seq, page) })
		if err != nil || len(changes) == 0 {
			return seq, err
		}
		if err := fn(changes); err != nil {
			return seq, err
		}
		if seq = changes[len(changes)-1].Seq; len(changes) < page {
			return seq, nil
		}
	}
}

// Entry returns the live entry at a path. Its type is [TypeAbsent] if there is none.
func (m *Manager) Entry(ctx context.Context, path string) (Entry, error) {
	live, err := view(ctx, m, func(tx *store.Tx) (store.Live, error) { return tx.Live(path) })
	return live.Entry, err
}
