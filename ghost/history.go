//go:build linux

package ghost

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"path"

	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// LogQuery chooses versions. Its zero value chooses all.
type LogQuery struct {
	// Path is that of a file or a folder.
	Path string
	// Before, if not zero, leaves out that sequence number and all later ones.
	Before int64
	Limit  int
}

// Log returns versions of files, newest first: revisions in any state, imports and reverts.
func (m *Manager) Log(ctx context.Context, q LogQuery) ([]Change, error) {
	q.Path = path.Clean(q.Path)
	if q.Path == "." {
		q.Path = ""
	}
	return live.Current(ctx, m.live, func(tx *store.Tx) ([]Change, error) {
		return tx.Log(q.Path, cmp.Or(q.Before, store.Latest), cmp.Or(q.Limit, math.MaxInt32))
	})
}

// Versions returns the versions of one file, newest first.
func (m *Manager) Versions(ctx context.Context, path string) ([]Change, error) {
	return live.Current(ctx, m.live, func(tx *store.Tx) ([]Change, error) { return tx.Versions(path) })
}

// Change returns the change with that ID, or [ErrNotFound].
func (m *Manager) Change(ctx context.Context, id string) (Change, error) {
	return live.Current(ctx, m.live, func(tx *store.Tx) (Change, error) { return live.FindChange(tx, id) })
}

// VersionAt returns the version that a file had just after a change, or [ErrNotFound] if it did not exist then.
func (m *Manager) VersionAt(ctx context.Context, path string, at Change) (Change, error) {
	version, err := at, error(nil)
	if at.Path != path {
		version, err = live.View(ctx, m.live, func(tx *store.Tx) (Change, error) { return tx.VersionAt(path, at.Seq) })
	}
	if err == nil && version.Type != TypeFile {
		err = fmt.Errorf("%s as of %s: %w", path, at.ID, ErrNotFound)
	}
	return version, err
}

// StatAt returns a file's entry as of the change with that ID, or its live one if the ID is empty.
func (m *Manager) StatAt(ctx context.Context, path, id string) (Entry, error) {
	if id == "" {
		return m.Stat(ctx, path)
	}
	at, err := m.Change(ctx, id)
	if err == nil {
		at, err = m.VersionAt(ctx, path, at)
	}
	return at.Entry, err
}

// PastNames returns up to limit names in a folder, those of folders with a slash. They are those that existed
// just after a change or, if that is nil, at any time. The project folder has the empty path.
func (m *Manager) PastNames(ctx context.Context, folder string, at *Change, limit int) ([]string, error) {
	if folder != "" {
		folder += "/"
	}
	if at == nil {
		return live.Current(ctx, m.live, func(tx *store.Tx) ([]string, error) { return tx.Names(folder, -1, limit) })
	}
	return live.View(ctx, m.live, func(tx *store.Tx) ([]string, error) { return tx.Names(folder, at.Seq, limit) })
}

// Restore gives a file the content that it had after the change with that ID, as a new revision. If that
// change deleted the file, so does this. If the file is in that state already, the result has no ID.
func (m *Manager) Restore(ctx context.Context, id string) (revision Change, err error) {
	return m.live.Restore(ctx, id)
}

// RestoreDeleted brings back the files of a root that revisions have deleted from the one with that ID on, unless they
// have had a version since. It returns the new revisions.
func (m *Manager) RestoreDeleted(ctx context.Context, id string) ([]Change, error) {
	return m.live.Undelete(ctx, id)
}
