//go:build linux

package ghost

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/source"
)

// Transparent is a project without a database: it reads and writes the sources, and nothing is ever pending.
// It suits development, where edits belong in the checkout at once. It is safe for concurrent use.
type Transparent struct{ folder *project.Folder }

// OpenTransparent opens a project in transparent mode. It ignores cfg.Database.
func OpenTransparent(cfg Config) (*Transparent, error) {
	p, err := project.OpenSources(cfg)
	if err != nil {
		return nil, err
	}
	return &Transparent{p}, nil
}

// AddRoot starts to manage a folder, which must exist.
func (t *Transparent) AddRoot(ctx context.Context, root Root) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	_, err := t.folder.AddRoot(root)
	return err
}

// Upsert creates or replaces a file.
func (t *Transparent) Upsert(ctx context.Context, root, file string, content []byte) error {
	return t.with(ctx, root, file, func(dir *source.Dir, r Root, name string) error {
		if err := project.CheckTracked(r, name); err != nil {
			return err
		}
		if limit := int64(t.folder.Config.MaxFileSize); int64(len(content)) > limit {
			return model.TooLarge(limit)
		}
		if err := dir.Lock(); err != nil {
			return err
		}
		return dir.Write(name, bytes.NewReader(content), 0o666)
	})
}

// Read returns a file's content, or [ErrNotFound].
func (t *Transparent) Read(ctx context.Context, root, file string) (content []byte, err error) {
	err = t.with(ctx, root, file, func(dir *source.Dir, r Root, name string) (err error) {
		if err = checkSource(dir, r, name); err == nil {
			content, err = dir.ReadFile(name, int64(t.folder.Config.MaxFileSize))
		}
		return err
	})
	return content, err
}

// Delete removes a file, or returns [ErrNotFound].
func (t *Transparent) Delete(ctx context.Context, root, file string) error {
	return t.with(ctx, root, file, func(dir *source.Dir, r Root, name string) error {
		if err := dir.Lock(); err != nil {
			return err
		}
		if err := checkSource(dir, r, name); err != nil {
			return err
		}
		return dir.Remove(name)
	})
}

// List returns the sorted names of the root's files, at any depth, that have the ending.
func (t *Transparent) List(ctx context.Context, root, ending string) ([]string, error) {
	r, err := t.folder.Root(root)
	if err = errors.Join(ctx.Err(), err); err != nil {
		return nil, err
	}
	dir, err := t.folder.Sources(r)
	if err != nil {
		return nil, err
	}
	defer dir.Close()
	names, err := dir.List(source.Filter{File: r.Tracks, Folder: r.Reaches})
	return slices.DeleteFunc(append([]string{}, names...), func(name string) bool { return name == TracksFile || !strings.HasSuffix(name, ending) }), err
}

// Pending returns no revisions, since every write is in the sources at once.
func (*Transparent) Pending(ctx context.Context) (Pending, error) { return Pending{}, ctx.Err() }

// PendingWithContent returns no revisions, since every write is in the sources at once.
func (*Transparent) PendingWithContent(ctx context.Context, _ Encoding) (Export, error) {
	return Export{}, ctx.Err()
}

// Close does nothing, since nothing is held open between calls.
func (*Transparent) Close() error { return nil }

func (t *Transparent) with(ctx context.Context, root, file string, fn func(*source.Dir, Root, string) error) error {
	r, name, err := t.folder.LocateIn(root, file)
	if err = errors.Join(ctx.Err(), err); err != nil {
		return err
	}
	dir, err := t.folder.Sources(r)
	if err != nil {
		return err
	}
	defer dir.Close()
	if err := fn(dir, r, name); err != nil {
		return fmt.Errorf("%s: %w", r.Join(name), err)
	}
	return nil
}

// checkSource returns ErrNotFound unless real mode would have imported the file.
func checkSource(dir *source.Dir, root Root, name string) error {
	file, err := dir.Open(name)
	if err == nil {
		err = file.Close()
	}
	if !root.Tracks(name) || errors.Is(err, source.ErrNotRegular) || errors.Is(err, fs.ErrNotExist) {
		return ErrNotFound
	}
	return err
}
