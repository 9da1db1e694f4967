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
	"github.com/ghostfs/ghostfs/ghost/internal/fpm"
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
	var stored []Track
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
		stored = append(stored, tracks...)
	}
	found := targets{tx, RecordsOf(p)}
	stored, err := found.withFPM(stored)
	if bad = errors.Join(bad, err); err != nil && !errors.Is(err, ErrBadTracks) {
		return nil, err
	}
	all = []Track{}
	for _, t := range stored {
		file, err := tx.Live(t.File)
		if err != nil {
			return nil, err
		}
		target, err := found.current(t.Target)
		if err != nil && !fpm.InDependency(t.Target) {
			return nil, err
		}
		if err != nil {
			bad = errors.Join(bad, fmt.Errorf("%w: %w", ErrBadTracks, err))
		}
		if file.Type == model.TypeFile {
			t.State = t.StateFor(target.Blob)
			all = append(all, t)
		}
	}
	slices.SortFunc(all, func(a, b Track) int { return cmp.Or(cmp.Compare(a.File, b.File), cmp.Compare(a.Target, b.Target)) })
	return all, bad
}

// Add has a file follow a target. Both must exist. The track starts as never marked. A target in a dependency is
// .packages/NAME/PATH, or NAME/PATH if no live file has that path.
func Add(ctx context.Context, p *live.Project, file, target string) error {
	return editTracks(ctx, p, file, func(found targets, marks map[string]mark) error {
		if err := project.CheckName(target); err != nil {
			return err
		}
		if file == target {
			return fmt.Errorf("%s cannot track itself", file)
		}
		if own, err := found.tx.Live(file); err != nil || own.Type != model.TypeFile {
			return cmp.Or(err, model.NoSuchFile(file))
		}
		for _, path := range spellings(target) {
			if current, err := found.current(path); err != nil || current.Blob.Exists() {
				if _, isKnown := marks[path]; !isKnown && !slices.Contains(found.followedInFPM(file), path) {
					marks[path] = mark{}
				}
				return err
			}
		}
		if _, _, err := p.Locate(target); err != nil && !fpm.InDependency(target) {
			return err
		}
		return model.NoSuchFile(target)
	})
}

// spellings returns the paths that the name of a target may stand for.
func spellings(target string) []string { return []string{target, fpm.DependencyFolder + "/" + target} }

// Mark records that a file has caught up with a target as that is now, or with all of its targets if that is empty.
func Mark(ctx context.Context, p *live.Project, file, target string) error {
	return editTargets(ctx, p, file, target, func(found targets, marks map[string]mark, target string) error {
		current, err := found.current(target)
		if err != nil || !current.Blob.Exists() {
			return cmp.Or(err, model.NoSuchFile(target))
		}
		if marks[target].Hash != current.Blob.Hash {
			marks[target] = mark{current.Time, current.Blob.Hash, current.Blob.Size}
		}
		return found.keep(target, current.Blob)
	})
}

// Remove ends a file's track of a target, or all of them if that is empty.
func Remove(ctx context.Context, p *live.Project, file, target string) error {
	return editTargets(ctx, p, file, target, func(found targets, marks map[string]mark, target string) error {
		if slices.Contains(found.followedInFPM(file), target) {
			return fmt.Errorf("FPM itself has %s track %s; take that out of its file in .tracks first", file, target)
		}
		delete(marks, target)
		return nil
	})
}

func editTargets(ctx context.Context, p *live.Project, file, only string, fn func(targets, map[string]mark, string) error) error {
	return editTracks(ctx, p, file, func(found targets, marks map[string]mark) (err error) {
		chosen := slices.AppendSeq(found.followedInFPM(file), maps.Keys(marks))
		slices.Sort(chosen)
		chosen = slices.DeleteFunc(slices.Compact(chosen), func(target string) bool { return only != "" && !slices.Contains(spellings(only), target) })
		if len(chosen) == 0 {
			return fmt.Errorf("%s does not track %s: %w", file, cmp.Or(only, "anything"), model.ErrNotFound)
		}
		for i := 0; i < len(chosen) && err == nil; i++ {
			err = fn(found, marks, chosen[i])
		}
		return err
	})
}

// editTracks lets fn change a file's marks, and saves them as a revision of its root's tracks file.
func editTracks(ctx context.Context, p *live.Project, file string, fn func(targets, map[string]mark) error) error {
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
		if err := fn(targets{tx, RecordsOf(p)}, table[file]); err != nil {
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

// Sides returns a track's target as it was marked, and as it is now, which is nil if it is gone. It returns
// [ErrNotFound] if neither the database nor FPM's history has the marked version.
func Sides(ctx context.Context, p *live.Project, t Track) (marked, current *io.SectionReader, err error) {
	records := RecordsOf(p)
	now, err := live.View(ctx, p, func(tx *store.Tx) (fpm.Version, error) { return targets{tx, records}.current(t.Target) })
	if err != nil {
		return nil, nil, err
	}
	open := func(blob model.Blob) (*io.SectionReader, error) {
		if isStored, err := p.HasBlob(ctx, blob); err != nil || isStored || !blob.Exists() {
			return p.OpenSide(ctx, blob), err
		}
		if records == nil {
			return nil, model.ErrNotFound
		}
		data, err := records.Content(t.Target, blob)
		return io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data))), err
	}
	if marked, err = open(t.Marked); errors.Is(err, model.ErrNotFound) {
		return nil, nil, fmt.Errorf("there is no diff for %s, since neither this database nor .history has the version that was marked: %w", t.Target, model.ErrNotFound)
	} else if err != nil {
		return nil, nil, err
	}
	current, err = open(now.Blob)
	return marked, current, err
}

// WriteDiff writes how a track's target has changed since the mark. It fails as Sides does.
func WriteDiff(ctx context.Context, p *live.Project, w io.Writer, t Track) error {
	now, err := live.View(ctx, p, func(tx *store.Tx) (fpm.Version, error) { return targets{tx, RecordsOf(p)}.current(t.Target) })
	if err != nil || t.StateFor(now.Blob) != OutOfDate {
		return err
	}
	marked, current, err := Sides(ctx, p, t)
	if err != nil {
		return err
	}
	return diff.WriteFile(w, diff.File{Path: t.Target, Old: marked, New: current}, diff.Options{OmitBinary: true})
}
