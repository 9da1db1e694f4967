package checkout

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/ghostfs/ghostfs/ghost/internal/diff"
	"github.com/ghostfs/ghostfs/ghost/internal/merge"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/textfile"
)

func (y *syncer) takeLive(s *step) {
	if s.Live.Type == model.TypeAbsent {
		s.action = Deleted
		return
	}
	s.action = Written
	if !strings.HasSuffix(s.Name, ".json") || s.own.root.Binary || s.Live.Blob.Size > diff.MaxTextSize {
		return
	}
	// The save is the editor's word, so it goes through, but not unnoticed.
	content, err := y.bundle.read(s.Live.Blob)
	text, _, _ := textfile.Open(content)
	if err == nil && !json.Valid(text) {
		s.note = "the live content is not valid JSON"
	}
}

// merge decides on a file that both sides have changed.
func (y *syncer) merge(s *step) error {
	isText := !s.own.root.Binary && !s.Root.Binary || s.Name == project.TracksFile
	if s.Live.Type == model.TypeAbsent && isText && s.hasOnlyOtherLineEnds() {
		s.action, s.overruled = Deleted, false
		return nil
	}
	// conflict is set if the file can only be taken from one side, or be marked.
	var conflict error
	switch {
	case !s.found.Blob.Exists():
		conflict = errors.New("it was edited live, and deleted in the sources")
	case s.Live.Type == model.TypeAbsent:
		conflict = errors.New("it was deleted live, and changed in the sources")
	case !s.base.Exists() && s.Name != project.TracksFile:
		conflict = errors.New("both sides created it, with different content")
	case s.found.Pointee.Exists():
		conflict = errors.New("both sides changed it, and the source is a Git LFS pointer; `git lfs pull` gets its content")
	}
	var merged []byte
	err := merge.ErrNotText
	fits := max(s.base.Size, s.found.Blob.Size, s.Live.Blob.Size) <= diff.MaxTextSize
	if isText && fits && !s.found.Pointee.Exists() && (conflict == nil || y.Resolution == merge.Markers) {
		merged, err = y.mergeContent(s, conflict != nil)
	}
	switch {
	case err == nil:
		s.action, s.merged = Merged, append([]byte{}, merged...)
		if y.Resolution == merge.Markers && merge.HasMarkers(merged) {
			s.action, s.note = Marked, "edit it to settle the conflict"
		} else if model.BlobOf(merged) == s.found.Blob {
			s.action, s.merged = Kept, nil
		}
	case y.Resolution == merge.Ours:
		s.action = Kept
	case y.Resolution == merge.Theirs:
		y.takeLive(s)
	case conflict != nil:
		return conflict
	case errors.Is(err, merge.ErrNotText):
		return errors.New("both sides changed it, and it is binary or too large to merge")
	default:
		return err
	}
	return nil
}

// hasOnlyOtherLineEnds reports whether the source is the base as git checks it out on Windows.
func (s *step) hasOnlyOtherLineEnds() bool {
	text, err := s.from.dir.ReadFile(s.from.name, diff.MaxTextSize)
	return err == nil && model.BlobOf(bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n"))) == s.base
}

// mergeContent merges the two sides, or only sets them against each other if whole is set.
func (y *syncer) mergeContent(s *step, whole bool) (_ []byte, err error) {
	var before, ours, theirs []byte
	if s.found.Blob.Exists() {
		if ours, err = s.from.dir.ReadFile(s.from.name, diff.MaxTextSize); err != nil {
			return nil, err
		}
	}
	if theirs, err = y.bundle.read(s.Live.Blob); err != nil {
		return nil, err
	}
	if whole {
		return merge.Mark(ours, theirs)
	}
	if before, err = y.bundle.read(s.base); err != nil {
		return nil, fmt.Errorf("the version that both sides started from: %w", err)
	}
	if !s.base.Exists() {
		before = []byte("{}") // both sides have made their first track
	}
	return merge.Merge(s.to.name, before, ours, theirs, y.Resolution)
}

// stillHas reports whether the sources have an edit that was withdrawn, whole or merged, under any name.
func (y *syncer) stillHas(w manifestWithdrawn) bool {
	at, ok := y.locate(w.Path)
	if !ok || !at.ledger.Lists(w.ID) {
		return false
	}
	for _, path := range at.ledger.Moved(w.ID) {
		if other, ok := y.locate(path); ok && w.After.Exists() {
			if found, _ := other.dir.Stat(other.name); found.Blob.Exists() {
				at = other
				break
			}
		}
	}
	if found, err := at.dir.Stat(at.name); err != nil || found.Blob == w.After {
		return err == nil
	}
	ours, err := at.dir.ReadFile(at.name, diff.MaxTextSize)
	before, noBase := y.bundle.read(w.Before)
	after, noEdit := y.bundle.read(w.After)
	if errors.Join(err, noBase, noEdit) != nil {
		return false
	}
	merged, err := merge.Merge(at.name, before, ours, after, merge.Fail)
	return err == nil && bytes.Equal(merged, ours)
}
