package ghost

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"io/fs"
	"math"
	"strings"
	"syscall"
	"time"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// NoOwner, as a UID or GID, stands for the owner of the root folder on whichever machine shows the file.
const NoOwner = math.MaxUint32

// newFileAttr is for a file that is not made through a mount.
var newFileAttr = Attr{Mode: 0o644, UID: NoOwner, GID: NoOwner}

// Condition decides, within the transaction of a write, whether it may replace the file's current content.
// That is the zero Blob if there is no file. A nil Condition allows any.
type Condition func(current Blob) bool

// Upsert creates or replaces a file. Unless the content is unchanged, it records a revision.
func (m *Manager) Upsert(ctx context.Context, root, file string, content []byte) error {
	r, name, err := m.locate(root, file)
	if err == nil {
		_, err = m.Put(ctx, r.Join(name), bytes.NewReader(content), nil)
	}
	return err
}

// Read returns a file's live content, or [ErrNotFound].
func (m *Manager) Read(ctx context.Context, root, file string) ([]byte, error) {
	r, name, err := m.locate(root, file)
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
	r, name, err := m.locate(root, file)
	if err == nil {
		_, err = m.Remove(ctx, r.Join(name), nil)
	}
	return err
}

// List returns the sorted names of the root's files, at any depth, that have the ending.
func (m *Manager) List(ctx context.Context, root, ending string) ([]string, error) {
	r, err := m.root(root)
	if err != nil {
		return nil, err
	}
	return current(ctx, m, func(tx *store.Tx) ([]string, error) {
		names := []string{}
		err := tx.Walk(r.prefix(), func(live model.Live) error {
			if name, _ := r.Name(live.Path); live.Type == TypeFile && name != TracksFile && strings.HasSuffix(name, ending) {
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
	live, err := current(ctx, m, func(tx *store.Tx) (model.Live, error) { return tx.Live(root.Join(name)) })
	if err == nil && live.Type != TypeFile {
		err = notFound(live.Path)
	}
	return live.Entry, err
}

// OpenBlob returns a reader of stored content. It fails with [ErrDamaged] rather than return wrong bytes.
func (m *Manager) OpenBlob(ctx context.Context, blob Blob) *io.SectionReader {
	return m.store.Open(ctx, blob)
}

// HasBlob reports whether content is stored. What a change replaced may have been pruned, unless that is pending.
func (m *Manager) HasBlob(ctx context.Context, blob Blob) (bool, error) {
	return view(ctx, m, func(tx *store.Tx) (bool, error) { return tx.HasBlob(blob.Hash) })
}

// ReadBlob returns stored content.
func (m *Manager) ReadBlob(ctx context.Context, blob Blob) ([]byte, error) {
	return readAll(m.OpenBlob(ctx, blob))
}

func readAll(r *io.SectionReader) ([]byte, error) {
	data := make([]byte, r.Size())
	if _, err := io.ReadFull(r, data); err != nil {
		return nil, err
	}
	return data, nil
}

// Put creates or replaces a file with all that content holds, if the condition allows it, and else returns
// [ErrStale]. It returns the revision. If the content is unchanged there is none, and the result has no ID.
func (m *Manager) Put(ctx context.Context, path string, content io.Reader, only Condition) (Change, error) {
	root, name, err := m.Locate(path)
	if err == nil {
		err = checkTracked(root, name)
	}
	if err != nil {
		return Change{}, err
	}
	upload, err := m.store.Upload(ctx, content, int64(m.cfg.MaxFileSize))
	if err != nil {
		return Change{}, fmt.Errorf("%s: %w", root.Join(name), err)
	}
	var revision Change
	err = m.update(ctx, func(tx *store.Tx) (err error) {
		if err := tx.Put(upload); err != nil {
			return err
		}
		revision, err = edit(tx, Change{Entry: Entry{Path: root.Join(name), Blob: upload.Blob}, Author: authorOf(ctx)}, only)
		return err
	})
	return revision, err
}

// Remove deletes a file if the condition allows it, and else returns [ErrStale]. It returns the revision.
func (m *Manager) Remove(ctx context.Context, path string, only Condition) (revision Change, err error) {
	root, name, err := m.Locate(path)
	if err != nil {
		return revision, err
	}
	err = m.update(ctx, func(tx *store.Tx) (err error) {
		revision, err = edit(tx, Change{Entry: Entry{Path: root.Join(name)}, Author: authorOf(ctx)}, only)
		if err == nil && revision.Seq == 0 {
			err = notFound(revision.Path)
		}
		return err
	})
	return revision, err
}

// edit records c, of which only the path, blob and author are needed, unless the file has that content already.
// A file keeps its mode and owner; a new one takes c's, if c has a mode.
func edit(tx *store.Tx, c Change, only Condition) (Change, error) {
	live, err := tx.Live(c.Path)
	switch {
	case err != nil:
		return c, err
	case only != nil && !only(live.Blob):
		return c, fmt.Errorf("%s: %w", c.Path, ErrStale)
	case c.Blob == live.Blob:
		return Change{Entry: live.Entry, Prev: live.Blob}, nil
	}
	if c.Time.IsZero() {
		c.Time = time.Now().UTC()
	}
	if !c.Blob.Exists() {
		c.Entry = Entry{Path: c.Path}
		err = record(tx, &c, live)
		return c, err
	}
	if err := checkStored(tx, c.Entry); err != nil {
		return c, err
	}
	if live.Type == TypeFile {
		c.Attr = live.Attr
	} else if err := checkRoom(tx, c.Path); err != nil {
		return c, err
	} else if c.Mode == 0 {
		c.Attr = newFileAttr
	}
	c.Type, c.MTime = TypeFile, c.Time.UnixNano()
	err = record(tx, &c, live)
	return c, err
}

// checkStored keeps a file from being given content that has been pruned.
func checkStored(tx *store.Tx, entry Entry) error {
	stored, err := tx.HasBlob(entry.Blob.Hash)
	if err == nil && !stored {
		err = fmt.Errorf("%s: that version has been pruned", entry.Path)
	}
	return err
}

func checkRoom(tx *store.Tx, path string) error {
	blocking, err := tx.InTheWay(path)
	switch {
	case err != nil || len(blocking) == 0:
		return err
	case len(blocking[0].Path) > len(path):
		return &fs.PathError{Op: "write", Path: path, Err: syscall.EISDIR}
	}
	return &fs.PathError{Op: "write", Path: path, Err: syscall.ENOTDIR}
}
