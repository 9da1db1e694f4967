package live

import (
	"context"
	"fmt"
	"io/fs"
	"syscall"
	"time"

	"github.com/ghostfs/ghostfs/ghost/internal/author"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// Condition decides, within the transaction of a write, whether it may replace the file's current content.
// That is the zero Blob if there is no file. A nil Condition allows any.
type Condition func(current model.Blob) bool

// Write is Edit for an entry that comes from outside, by the author of ctx. It checks the path first.
func (p *Project) Write(ctx context.Context, tx *store.Tx, entry model.Entry, only Condition) (revision model.Change, err error) {
	if entry.Path, err = p.Writable(entry.Path, entry.Blob.Exists()); err != nil {
		return model.Change{}, err
	}
	return Edit(tx, model.Change{Entry: entry, Author: author.Of(ctx)}, only)
}

// Writable returns a path in its one spelling, or why no edit can be made there. A file that is not tracked any
// more can be deleted, but not given content.
func (p *Project) Writable(path string, withContent bool) (string, error) {
	locate := p.Locate
	if withContent {
		locate = p.LocateTracked
	}
	root, name, err := locate(path)
	return root.Join(name), err
}

// Edit records c, of which only the path, blob and author are needed, unless the file has that content already.
// A file keeps its mode and owner; a new one takes c's, if c has a mode.
func Edit(tx *store.Tx, c model.Change, only Condition) (model.Change, error) {
	return edit(tx, c, only, false)
}

// edit is Edit. With keepPrivate, a file that exists does not stay easier to read than c, and takes its owner then.
func edit(tx *store.Tx, c model.Change, only Condition, keepPrivate bool) (model.Change, error) {
	live, err := Latest(tx, c.Path)
	switch {
	case err != nil:
		return c, err
	case only != nil && !only(live.Blob):
		return c, fmt.Errorf("%s: %w", c.Path, model.ErrStale)
	case c.Blob == live.Blob:
		return model.Change{Entry: live.Entry, Prev: live.Blob}, nil
	}
	if c.Time.IsZero() {
		c.Time = time.Now().UTC()
	}
	if !c.Blob.Exists() {
		c.Entry = model.Entry{Path: c.Path}
		err = Record(tx, &c, live)
		return c, err
	}
	if err := CheckStored(tx, c.Entry); err != nil {
		return c, err
	}
	c.Type = model.TypeFile
	switch {
	case live.Type != model.TypeFile:
		if err := CheckRoom(tx, c.Path); err != nil {
			return c, err
		}
		if c.Mode == 0 && !keepPrivate {
			c.Attr = model.NewFileAttr
		}
	case !keepPrivate || !c.IsPrivate() || model.Narrowed(live.Mode, c.Mode) == live.Mode:
		c.Attr = live.Attr
	default:
		c.Mode = model.Narrowed(live.Mode, c.Mode)
	}
	c.MTime = c.Time.UnixNano()
	err = Record(tx, &c, live)
	return c, err
}

// CheckStored keeps a file from being given content that has been pruned.
func CheckStored(tx *store.Tx, entry model.Entry) error {
	stored, err := tx.HasBlob(entry.Blob.Hash)
	if err == nil && !stored {
		err = fmt.Errorf("%s: that version has been pruned", entry.Path)
	}
	return err
}

// CheckRoom refuses a new file at a path that a live file is in the way of.
func CheckRoom(tx *store.Tx, path string) error {
	blocking, err := tx.InTheWay(path)
	switch {
	case err != nil || len(blocking) == 0:
		return err
	case len(blocking[0].Path) > len(path):
		return &fs.PathError{Op: "write", Path: path, Err: syscall.EISDIR}
	}
	return &fs.PathError{Op: "write", Path: path, Err: syscall.ENOTDIR}
}

// Record appends a revision that replaces live.
func Record(tx *store.Tx, revision *model.Change, live model.Live) error {
	revision.Kind, revision.State, revision.Prev = model.KindEdit, model.StatePending, live.Blob
	if tx.Branch() != store.LiveBranch {
		revision.State = model.StateDraft
	}
	return tx.Append(revision, live.Source)
}
