//go:build linux

package ghost

import (
	"bytes"
	"context"
	"io"
	"strings"

	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// Upsert creates or replaces a file. Unless the content is unchanged, it records a revision.
func (m *Manager) Upsert(ctx context.Context, root, file string, content []byte) error {
	r, name, err := m.live.LocateIn(root, file)
	if err == nil {
		_, err = m.Put(ctx, r.Join(name), bytes.NewReader(content), nil)
	}
	return err
}

// Read returns a file's live content, or [ErrNotFound].
func (m *Manager) Read(ctx context.Context, root, file string) ([]byte, error) {
	r, name, err := m.live.LocateIn(root, file)
	if err != nil {
		return nil, err
	}
	entry, err := m.Stat(ctx, r.Join(name))
	if err != nil {
		return nil, err
	}
	return m.ReadBlob(ctx, entry.Blob)
}

// Delete removes a file and records a revision, or returns [ErrNotFound].
func (m *Manager) Delete(ctx context.Context, root, file string) error {
	r, name, err := m.live.LocateIn(root, file)
	if err == nil {
		_, err = m.Remove(ctx, r.Join(name), nil)
	}
	return err
}

// List returns the sorted names of the root's files, at any depth, that have the ending.
func (m *Manager) List(ctx context.Context, root, ending string) ([]string, error) {
	r, err := m.live.Root(root)
	if err != nil {
		return nil, err
	}
	return live.Current(ctx, m.live, func(tx *store.Tx) ([]string, error) {
		names := []string{}
		err := tx.Walk(project.Prefix(r), func(found model.Live) error {
			if name, _ := r.Name(found.Path); found.Type == TypeFile && name != TracksFile && strings.HasSuffix(name, ending) {
				names = append(names, name)
			}
			return nil
		})
		return names, err
	})
}

// Stat returns a live file's entry, or [ErrNotFound].
func (m *Manager) Stat(ctx context.Context, path string) (Entry, error) {
	root, name, err := m.Locate(path)
	if err != nil {
		return Entry{}, err
	}
	found, err := live.Current(ctx, m.live, func(tx *store.Tx) (model.Live, error) { return tx.Live(root.Join(name)) })
	if err == nil && found.Type != TypeFile {
		err = model.NoSuchFile(found.Path)
	}
	return found.Entry, err
}

// IsBinary reports whether a path is in a binary root. For a replica that is one of its origin's.
func (m *Manager) IsBinary(ctx context.Context, path string) (bool, error) {
	roots, err := m.live.Roots(), error(nil)
	if m.live.Config.Replica {
		roots, err = live.View(ctx, m.live, live.KnownRoots)
	}
	root, _, _ := project.RootOf(roots, path)
	return root.Binary, err
}

// Put creates or replaces a file with all that content holds, if the condition allows it, and else returns
// [ErrStale]. It returns the revision. If the content is unchanged there is none, and the result has no ID.
func (m *Manager) Put(ctx context.Context, path string, content io.Reader, only Condition) (Change, error) {
	return m.live.Put(ctx, path, content, only)
}

// Remove deletes a file if the condition allows it, and else returns [ErrStale]. It returns the revision.
func (m *Manager) Remove(ctx context.Context, path string, only Condition) (revision Change, err error) {
	return m.live.Remove(ctx, path, only)
}

// Condition decides, within the transaction of a write, whether it may replace the file's current content.
// That is the zero Blob if there is no file. A nil Condition allows any.
type Condition = live.Condition

// OpenBlob returns a reader of stored content. It fails with [ErrDamaged] rather than return wrong bytes.
func (m *Manager) OpenBlob(ctx context.Context, blob Blob) *io.SectionReader {
	return m.live.OpenBlob(ctx, blob)
}

// HasBlob reports whether content is stored. What a change replaced may have been pruned, unless that is pending.
func (m *Manager) HasBlob(ctx context.Context, blob Blob) (bool, error) {
	return m.live.HasBlob(ctx, blob)
}

// ReadBlob returns stored content.
func (m *Manager) ReadBlob(ctx context.Context, blob Blob) ([]byte, error) {
	return model.ReadAll(m.OpenBlob(ctx, blob))
}
