// Package tracks records that one file follows another, as a translation follows its original.
package tracks

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/ghostfs/ghostfs/ghost/internal/author"
	"github.com/ghostfs/ghostfs/ghost/internal/diff"
	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// ErrBadTracks is returned for a tracks file that somebody has broken.
var ErrBadTracks = errors.New("the tracks cannot be read")

// Track says that a file follows another, as a translation follows its original.
type Track struct {
	File   string `json:"file"`
	Target string `json:"target"`
	// Marked is the target's content when the file was last marked as up to date, and MarkedTime the time of that
	// version, in Unix nanoseconds. Both are zero if it never was.
	Marked     model.Blob `json:"-"`
	MarkedTime int64      `json:"last_merged_on,omitempty"`
	// State is "never marked", "up to date" or "out of date".
	State string `json:"state"`
}

// The states of a track. They go by content, since times differ from one database to the next.
const (
	NeverMarked = "never marked"
	UpToDate    = "up to date"
	OutOfDate   = "out of date"
)

// StateFor returns the track's state while its target has that content.
func (t Track) StateFor(target model.Blob) string {
	switch {
	case !t.Marked.Exists():
		return NeverMarked
	case t.Marked == target:
		return UpToDate
	}
	return OutOfDate
}

// List returns the tracks of live files, by file and target. If a tracks file cannot be read, it returns the
// others together with an error that is [ErrBadTracks].
func List(ctx context.Context, p *live.Project) ([]Track, error) {
	return live.Current(ctx, p, func(tx *store.Tx) ([]Track, error) { return list(p, tx) })
}

func list(p *live.Project, tx *store.Tx) (all []Track, bad error) {
	all = []Track{}
	for _, root := range p.Roots() {
		table, err := tx.Live(root.Join(project.TracksFile))
		if err != nil {
			return nil, err
		}
		tracks, err := Read(tx.Open(table.Blob))
		if err != nil {
			bad = errors.Join(bad, fmt.Errorf("%s: %w: %w", table.Path, ErrBadTracks, err))
			continue
		}
		for _, t := range tracks {
			file, err := tx.Live(t.File)
			if err != nil {
				return nil, err
			}
			target, err := tx.Live(t.Target)
			if err != nil {
				return nil, err
			}
			if file.Type == model.TypeFile {
				t.State = t.StateFor(target.Blob)
				all = append(all, t)
			}
		}
	}
	return all, bad
}

// Add has a file follow a target. Both must exist. The track starts as never marked.
func Add(ctx context.Context, p *live.Project, file, target string) error {
	return editTracks(ctx, p, file, func(tx *store.Tx, marks map[string]mark) error {
		if _, _, err := p.Locate(target); err != nil {
			return err
		}
		if file == target {
			return fmt.Errorf("%s cannot track itself", file)
		}
		for _, path := range []string{file, target} {
			if found, err := tx.Live(path); err != nil || found.Type != model.TypeFile {
				return cmp.Or(err, model.NoSuchFile(path))
			}
		}
		if _, tracked := marks[target]; !tracked {
			marks[target] = mark{}
		}
		return nil
	})
}

// Mark records that a file has caught up with a target as that is now, or with all of its targets if that is empty.
func Mark(ctx context.Context, p *live.Project, file, target string) error {
	return editTargets(ctx, p, file, target, func(tx *store.Tx, marks map[string]mark, target string) error {
		latest, err := tx.LastVersion(target)
		if err == nil && latest.Type != model.TypeFile {
			return model.NoSuchFile(target)
		}
		if marks[target].Hash != latest.Blob.Hash {
			marks[target] = mark{latest.Time.UnixNano(), latest.Blob.Hash, latest.Blob.Size}
		}
		return err
	})
}

// Remove ends a file's track of a target, or all of them if that is empty.
func Remove(ctx context.Context, p *live.Project, file, target string) error {
	return editTargets(ctx, p, file, target, func(_ *store.Tx, marks map[string]mark, target string) error {
		delete(marks, target)
		return nil
	})
}

func editTargets(ctx context.Context, p *live.Project, file, only string, fn func(*store.Tx, map[string]mark, string) error) error {
	return editTracks(ctx, p, file, func(tx *store.Tx, marks map[string]mark) (err error) {
		targets := slices.DeleteFunc(slices.Sorted(maps.Keys(marks)), func(target string) bool { return only != "" && target != only })
		if len(targets) == 0 {
			return fmt.Errorf("%s does not track %s: %w", file, cmp.Or(only, "anything"), model.ErrNotFound)
		}
		for i := 0; i < len(targets) && err == nil; i++ {
			err = fn(tx, marks, targets[i])
		}
		return err
	})
}

// editTracks lets fn change a file's marks, and saves them as a revision of its root's tracks file.
func editTracks(ctx context.Context, p *live.Project, file string, fn func(*store.Tx, map[string]mark) error) error {
	root, _, err := p.Locate(file)
	if err != nil {
		return err
	}
	return p.Update(ctx, func(tx *store.Tx) error {
		stored, err := live.Latest(tx, root.Join(project.TracksFile))
		if err != nil {
			return err
		}
		table, err := readTrackTable(tx.Open(stored.Blob))
		if err != nil {
			return fmt.Errorf("%s: %w: %w", stored.Path, ErrBadTracks, err)
		}
		if table[file] == nil {
			table[file] = map[string]mark{}
		}
		if err := fn(tx, table[file]); err != nil {
			return err
		}
		if len(table[file]) == 0 {
			delete(table, file)
		}
		text, err := json.MarshalIndent(table, "", "  ")
		if err != nil {
			return err
		}
		change := model.Change{Entry: model.Entry{Path: stored.Path}, Author: author.Of(ctx)}
		if change.Blob, err = tx.Store(bytes.NewReader(append(text, '\n')), maxTracksSize); err == nil {
			_, err = live.Edit(tx, change, nil)
		}
		return err
	})
}

// WriteDiff writes how a track's target has changed since the mark. It returns [ErrNotFound] if this
// database never had the marked version.
func WriteDiff(ctx context.Context, p *live.Project, w io.Writer, t Track) error {
	target, err := p.Entry(ctx, t.Target)
	if err != nil || t.StateFor(target.Blob) != OutOfDate {
		return err
	}
	if stored, err := p.HasBlob(ctx, t.Marked); err != nil || !stored {
		return cmp.Or(err, fmt.Errorf("the version of %s that was marked: %w", t.Target, model.ErrNotFound))
	}
	file := diff.File{Path: t.Target, Old: p.OpenBlob(ctx, t.Marked), New: p.OpenSide(ctx, target.Blob)}
	return diff.WriteFile(w, file, diff.Options{OmitBinary: true})
}
