package live

import (
	"context"
	"fmt"
	"io"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// OpenBlob returns a reader of stored content. It fails with [ErrDamaged] rather than return wrong bytes.
func (p *Project) OpenBlob(ctx context.Context, blob model.Blob) *io.SectionReader {
	return p.Store.Open(ctx, blob)
}

// HasBlob reports whether content is stored. What a change replaced may have been pruned, unless that is pending.
func (p *Project) HasBlob(ctx context.Context, blob model.Blob) (bool, error) {
	return View(ctx, p, func(tx *store.Tx) (bool, error) { return tx.HasBlob(blob.Hash) })
}

// OpenSide is OpenBlob for one side of a diff, which is nil if there is no file.
func (p *Project) OpenSide(ctx context.Context, blob model.Blob) *io.SectionReader {
	if !blob.Exists() {
		return nil
	}
	return p.OpenBlob(ctx, blob)
}

// Entry returns the live entry at a path. Its type is [TypeAbsent] if there is none.
func (p *Project) Entry(ctx context.Context, path string) (model.Entry, error) {
	live, err := View(ctx, p, func(tx *store.Tx) (model.Live, error) { return tx.Live(path) })
	return live.Entry, err
}

// Put creates or replaces a file with all that content holds, if the condition allows it.
func (p *Project) Put(ctx context.Context, path string, content io.Reader, only Condition) (revision model.Change, err error) {
	// The path is checked before the content is read, which can take long.
	if path, err = p.Writable(path, true); err != nil {
		return model.Change{}, err
	}
	upload, err := p.Store.Upload(ctx, content, int64(p.Config.MaxFileSize))
	if err != nil {
		return model.Change{}, fmt.Errorf("%s: %w", path, err)
	}
	err = p.Update(ctx, func(tx *store.Tx) (err error) {
		if err := tx.Put(upload); err != nil {
			return err
		}
		revision, err = p.Write(ctx, tx, model.Entry{Path: path, Blob: upload.Blob}, only)
		return err
	})
	return revision, err
}

// Remove deletes a file if the condition allows it.
func (p *Project) Remove(ctx context.Context, path string, only Condition) (revision model.Change, err error) {
	err = p.Update(ctx, func(tx *store.Tx) (err error) {
		revision, err = p.Write(ctx, tx, model.Entry{Path: path}, only)
		if err == nil && revision.Seq == 0 {
			return model.NoSuchFile(revision.Path)
		}
		return err
	})
	return revision, err
}

// Restore gives a file the state that it had after the change with that ID, as a new revision.
func (p *Project) Restore(ctx context.Context, id string) (revision model.Change, err error) {
	err = p.Update(ctx, func(tx *store.Tx) error {
		past, err := FindChange(tx, id)
		if err != nil {
			return err
		}
		if _, _, err := p.LocateTracked(past.Path); err != nil {
			return err
		}
		revision, err = p.bringBack(ctx, tx, NewAccessFinder(tx), past.Path, past.Blob)
		return err
	})
	return revision, err
}
