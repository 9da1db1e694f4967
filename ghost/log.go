//go:build linux

package ghost

import (
	"context"

	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// The methods here are for views, which start from a snapshot and then follow the log. They do not settle.

// Head returns the sequence number of the last change.
func (m *Manager) Head(ctx context.Context) (int64, error) {
	return live.View(ctx, m.live, (*store.Tx).Head)
}

// Cursor is a place in the log, with the Seq of the last change before it. Its zero value is the start.
type Cursor = store.Cursor

// Walk calls fn for each live entry in the project's roots, and returns the place in the log that they are
// current at. Within a root, entries come in path order.
func (m *Manager) Walk(ctx context.Context, fn func(Entry) error) (Cursor, error) {
	return live.View(ctx, m.live, func(tx *store.Tx) (Cursor, error) {
		end, err := m.live.EndOfLog(tx)
		if err != nil {
			return Cursor{}, err
		}
		for _, root := range m.live.Roots() {
			if err := tx.Walk(project.Prefix(root), func(found model.Live) error { return fn(found.Entry) }); err != nil {
				return Cursor{}, err
			}
		}
		return end, nil
	})
}

// Follow calls fn with the changes after a place, oldest first and some at a time, until it has caught up. It
// returns the place after the last change that fn took. A change is never seen before an earlier one.
//
// It returns [ErrPruned] if the log has been pruned since that place was given out, or the database has lost changes.
// The view then starts anew, from a snapshot or from the zero Cursor.
func (m *Manager) Follow(ctx context.Context, at Cursor, fn func([]Change) error) (Cursor, error) {
	return m.live.Follow(ctx, at, fn)
}

// Entry returns the live entry at a path. Its type is [TypeAbsent] if there is none.
func (m *Manager) Entry(ctx context.Context, path string) (Entry, error) {
	return m.live.Entry(ctx, path)
}

// Changed returns a channel that is closed when the log next grows. Take it before reading, so that no change
// is missed. Only the Manager of a [Host] notices what other processes write.
func (m *Manager) Changed() <-chan struct{} {
	return m.live.Changed()
}
