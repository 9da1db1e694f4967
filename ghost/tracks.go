package ghost

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/ghostfs/ghostfs/ghost/internal/diff"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
	"github.com/ghostfs/ghostfs/ghost/internal/textfile"
)

// TracksFile, in a root, holds the tracks of that root's files. It is tracked under any glob, so tracks have
// revisions, are merged by a sync and come back with an import, like all content.
const TracksFile = ".ghost-tracks"

const maxTracksSize = 16 << 20

// Track says that a file follows another, as a translation follows its original.
type Track struct {
	File   string `json:"file"`
	Target string `json:"target"`
	// Marked is the target's content when the file was last marked as up to date, and MarkedTime the time of that
	// version, in Unix nanoseconds. Both are zero if it never was.
	Marked     Blob  `json:"-"`
	MarkedTime int64 `json:"last_merged_on,omitempty"`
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
func (t Track) StateFor(target Blob) string {
	switch {
	case !t.Marked.Exists():
		return NeverMarked
	case t.Marked == target:
		return UpToDate
	}
	return OutOfDate
}

// trackTable is a tracks file: marks by file and then by target.
type trackTable map[string]map[string]mark

type mark struct {
	Time int64 `json:"last-merged-on,omitempty"`
	Hash Hash  `json:"sha256,omitzero"`
	Size int64 `json:"size,omitempty"`
}

func readTrackTable(content *io.SectionReader) (table trackTable, err error) {
	if content.Size() > maxTracksSize {
		return nil, fmt.Errorf("larger than the limit of %d bytes", maxTracksSize)
	}
	data, err := readAll(content)
	if err == nil {
		data, err = textfile.Decode(data)
	}
	if err == nil && len(bytes.TrimSpace(data)) > 0 {
		err = json.Unmarshal(data, &table)
	}
	if table == nil {
		table = trackTable{}
	}
	return table, err
}

// ReadTracks reads a tracks file, and returns its tracks by file and target, without their states.
func ReadTracks(content *io.SectionReader) (tracks []Track, err error) {
	table, err := readTrackTable(content)
	for _, file := range slices.Sorted(maps.Keys(table)) {
		for _, target := range slices.Sorted(maps.Keys(table[file])) {
			if failed := errors.Join(CheckName(file), CheckName(target)); failed != nil {
				return nil, failed
			}
			mark := table[file][target]
			tracks = append(tracks, Track{File: file, Target: target, Marked: Blob{Hash: mark.Hash, Size: mark.Size}, MarkedTime: mark.Time})
		}
	}
	return tracks, err
}

// Tracks returns the tracks of live files, by file and target. If a tracks file cannot be read, it returns the
// others together with an error that is [ErrBadTracks].
func (m *Manager) Tracks(ctx context.Context) ([]Track, error) { return current(ctx, m, m.tracks) }

func (m *Manager) tracks(tx *store.Tx) (all []Track, bad error) {
	all = []Track{}
	for _, root := range m.rootList() {
		table, err := tx.Live(root.Join(TracksFile))
		if err != nil {
			return nil, err
		}
		tracks, err := ReadTracks(tx.Open(table.Blob))
		if err != nil {
			bad = errors.Join(bad, fmt.Errorf("%s: %w: %w", table.Path, ErrBadTracks, err))
			continue
		}
		for _, t := range tracks {
			file, err := tx.Live(t.File)
			target, failed := tx.Live(t.Target)
			if err = cmp.Or(err, failed); err != nil {
				return nil, err
			} else if t.State = t.StateFor(target.Blob); file.Type == TypeFile {
				all = append(all, t)
			}
		}
	}
	return all, bad
}

// AddTrack has a file follow a target. Both must exist. The track starts as never marked.
func (m *Manager) AddTrack(ctx context.Context, file, target string) error {
	return m.editTracks(ctx, file, func(tx *store.Tx, marks map[string]mark) error {
		if _, _, err := m.Locate(target); err != nil {
			return err
		} else if file == target {
			return fmt.Errorf("%s cannot track itself", file)
		}
		for _, path := range []string{file, target} {
			if live, err := tx.Live(path); err != nil || live.Type != TypeFile {
				return cmp.Or(err, notFound(path))
			}
		}
		if _, tracked := marks[target]; !tracked {
			marks[target] = mark{}
		}
		return nil
	})
}

// MarkTrack records that a file has caught up with a target as that is now, or with all of its targets if that is empty.
func (m *Manager) MarkTrack(ctx context.Context, file, target string) error {
	return m.editTargets(ctx, file, target, func(tx *store.Tx, marks map[string]mark, target string) error {
		latest, err := tx.LastVersion(target)
		if err == nil && latest.Type != TypeFile {
			return notFound(target)
		}
		if marks[target].Hash != latest.Blob.Hash {
			marks[target] = mark{latest.Time.UnixNano(), latest.Blob.Hash, latest.Blob.Size}
		}
		return err
	})
}

// RemoveTrack ends a file's track of a target, or all of them if that is empty.
func (m *Manager) RemoveTrack(ctx context.Context, file, target string) error {
	return m.editTargets(ctx, file, target, func(_ *store.Tx, marks map[string]mark, target string) error {
		delete(marks, target)
		return nil
	})
}

func (m *Manager) editTargets(ctx context.Context, file, only string, fn func(*store.Tx, map[string]mark, string) error) error {
	return m.editTracks(ctx, file, func(tx *store.Tx, marks map[string]mark) (err error) {
		targets := slices.DeleteFunc(slices.Sorted(maps.Keys(marks)), func(target string) bool { return only != "" && target != only })
		if len(targets) == 0 {
			return fmt.Errorf("%s does not track %s: %w", file, cmp.Or(only, "anything"), ErrNotFound)
		}
		for i := 0; i < len(targets) && err == nil; i++ {
			err = fn(tx, marks, targets[i])
		}
		return err
	})
}

// editTracks lets fn change a file's marks, and saves them as a revision of its root's tracks file.
func (m *Manager) editTracks(ctx context.Context, file string, fn func(*store.Tx, map[string]mark) error) error {
	root, _, err := m.Locate(file)
	if err != nil {
		return err
	}
	return m.update(ctx, func(tx *store.Tx) error {
		live, err := tx.Live(root.Join(TracksFile))
		if err != nil {
			return err
		}
		table, err := readTrackTable(tx.Open(live.Blob))
		if err != nil {
			return fmt.Errorf("%s: %w: %w", live.Path, ErrBadTracks, err)
		} else if table[file] == nil {
			table[file] = map[string]mark{}
		}
		if err := fn(tx, table[file]); err != nil {
			return err
		} else if len(table[file]) == 0 {
			delete(table, file)
		}
		text, err := json.MarshalIndent(table, "", "  ")
		if err != nil {
			return err
		}
		change := Change{Entry: Entry{Path: live.Path}, Author: authorOf(ctx)}
		if change.Blob, err = tx.Store(bytes.NewReader(append(text, '\n')), maxTracksSize); err == nil {
			_, err = edit(tx, change, nil)
		}
		return err
	})
}

// WriteTrackDiff writes how a track's target has changed since the mark. It returns [ErrNotFound] if this
// database never had the marked version.
func (m *Manager) WriteTrackDiff(ctx context.Context, w io.Writer, t Track) error {
	target, err := m.Entry(ctx, t.Target)
	if err != nil || t.StateFor(target.Blob) != OutOfDate {
		return err
	} else if stored, err := m.HasBlob(ctx, t.Marked); err != nil || !stored {
		return cmp.Or(err, fmt.Errorf("the version of %s that was marked: %w", t.Target, ErrNotFound))
	}
	file, out := diff.File{Path: t.Target, Old: m.OpenBlob(ctx, t.Marked)}, bufio.NewWriter(w)
	if target.Type == TypeFile {
		file.New = m.OpenBlob(ctx, target.Blob)
	}
	return errors.Join(diff.WritePatch(out, file, false), out.Flush())
}
