package checkout

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/ghostfs/ghostfs/ghost/internal/diff"
	"github.com/ghostfs/ghostfs/ghost/internal/merge"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/pending"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/source"
	"github.com/ghostfs/ghostfs/ghost/internal/textfile"
)

// rootSync is the sync of one root. It holds the root's lock until its dir is closed.
type rootSync struct {
	root    project.Root
	dir     *source.Dir
	ledger  *source.Ledger
	intents []source.Intent

	bundle     *Bundle
	resolution merge.Choice
	steps      []*step
	// reverted holds the IDs that commits have taken out of the ledger again.
	reverted map[string]bool
}

// step is what is to be done with one file.
type step struct {
	pending.File
	// action is empty if the sources have all of the file's revisions already.
	action Action
	note   string
	// found is the source that the step was planned for.
	found model.Blob
	// merged is the new content, unless that is the live one.
	merged []byte
	// overruled says that the source may have won a conflict.
	overruled bool
}

func openForSync(p *project.Folder, root project.Root) (r *rootSync, err error) {
	r = &rootSync{root: root}
	if r.dir, err = p.Sources(root); err != nil {
		return nil, err
	}
	if err = r.dir.Lock(); err == nil {
		r.ledger, err = r.dir.Ledger()
	}
	if err == nil {
		r.intents, err = r.dir.Intents()
	}
	if err != nil {
		r.dir.Close()
		return nil, fmt.Errorf("root %s: %w", root.Path, err)
	}
	return r, nil
}

func (r *rootSync) plan(files []pending.File) error {
	for _, file := range files {
		s := &step{File: file}
		if err := r.decide(s); err != nil {
			s.fail(err)
		}
		r.steps = append(r.steps, s)
	}
	// Deletions go first, since a new file may take the name of a folder.
	slices.SortStableFunc(r.steps, func(a, b *step) int { return int(a.Live.Type) - int(b.Live.Type) })
	return r.checkNames()
}

func (s *step) fail(cause error) { s.action, s.note, s.merged = Conflict, cause.Error(), nil }

func (r *rootSync) decide(s *step) error {
	if !slices.ContainsFunc(s.Revisions, func(c model.Change) bool { return !r.ledger.Lists(c.ID) }) {
		return nil
	}
	if !r.bundle.trusted {
		if err := project.CheckTracked(r.root, s.Name); err != nil {
			return err
		}
	}
	onDisk, err := r.dir.Stat(s.Name)
	// A symbolic link is no source, and is in the way only of a file that has to be written.
	if err != nil && (s.Live.Type == model.TypeFile || !errors.Is(err, source.ErrNotRegular)) {
		return fmt.Errorf("source: %w", err)
	}
	s.found = onDisk.Blob

	// The two sides parted after the last revision that the source has.
	last := -1
	for i, revision := range s.Revisions {
		if r.reverted[revision.ID] && !r.ledger.Lists(revision.ID) {
			s.note = "git has reverted this edit, so it is only listed; the next deploy takes it off the live tree"
		}
		if r.ledger.Lists(revision.ID) || r.reverted[revision.ID] || slices.Contains(r.intents, source.Intent{File: s.Name, Result: s.found.Hash, Revision: revision.ID}) {
			last = i
		}
	}
	rest := pending.File{Live: s.Live, Revisions: s.Revisions[last+1:]}
	switch {
	case len(rest.Revisions) == 0, s.found == s.Live.Blob:
		s.action = Kept
	case !pending.Diverged(rest, s.found):
		r.takeLive(s)
	case rest.Base() == s.Live.Blob:
		s.action = Kept // the edits cancel out
	default:
		s.overruled = r.resolution == merge.Ours || r.resolution == merge.Markers
		if err := r.merge(s, rest.Base()); err != nil {
			return err
		}
	}
	if s.action != Kept && slices.Contains(r.bundle.undoing, s.Live.Path) {
		s.note = "warning: this undoes a change that was deployed; if an app has saved from its memory, check the diff"
	}
	return nil
}

func (r *rootSync) takeLive(s *step) {
	if s.Live.Type == model.TypeAbsent {
		s.action = Deleted
		return
	}
	s.action = Written
	if !strings.HasSuffix(s.Name, ".json") || r.root.Binary || s.Live.Blob.Size > diff.MaxTextSize {
		return
	}
	// The save is the editor's word, so it goes through, but not unnoticed.
	content, err := r.read(s.Live.Blob)
	text, _, _ := textfile.Open(content)
	if err == nil && !json.Valid(text) {
		s.note = "the live content is not valid JSON"
	}
}

func (r *rootSync) read(blob model.Blob) ([]byte, error) {
	var content bytes.Buffer
	if !blob.Exists() {
		return nil, nil
	}
	err := r.bundle.copyBlob(&content, blob)
	return content.Bytes(), err
}

func (r *rootSync) merge(s *step, base model.Blob) error {
	// conflict is set if the file can only be taken from one side, or be marked.
	var conflict error
	switch {
	case !s.found.Exists():
		conflict = errors.New("it was edited live, and deleted in the sources")
	case s.Live.Type == model.TypeAbsent:
		conflict = errors.New("it was deleted live, and changed in the sources")
	case !base.Exists() && s.Name != project.TracksFile:
		conflict = errors.New("both sides created it, with different content")
	}
	var merged []byte
	err := merge.ErrNotText
	isText := !r.root.Binary && !s.Root.Binary || s.Name == project.TracksFile
	fits := max(base.Size, s.found.Size, s.Live.Blob.Size) <= diff.MaxTextSize
	if isText && fits && (conflict == nil || r.resolution == merge.Markers) {
		merged, err = r.mergeContent(s, base, conflict != nil)
	}
	switch {
	case err == nil:
		s.action, s.merged = Merged, append([]byte{}, merged...)
		if r.resolution == merge.Markers && merge.HasMarkers(merged) {
			s.action, s.note = Marked, "edit it to settle the conflict"
		} else if model.BlobOf(merged) == s.found {
			s.action, s.merged = Kept, nil
		}
	case r.resolution == merge.Ours:
		s.action = Kept
	case r.resolution == merge.Theirs:
		r.takeLive(s)
	case conflict != nil:
		return conflict
	case errors.Is(err, merge.ErrNotText):
		return errors.New("both sides changed it, and it is binary or too large to merge")
	default:
		return err
	}
	return nil
}

// mergeContent merges the two sides, or only sets them against each other if whole is set.
func (r *rootSync) mergeContent(s *step, base model.Blob, whole bool) (_ []byte, err error) {
	var before, ours, theirs []byte
	if s.found.Exists() {
		if ours, err = r.dir.ReadFile(s.Name, diff.MaxTextSize); err != nil {
			return nil, err
		}
	}
	if theirs, err = r.read(s.Live.Blob); err != nil {
		return nil, err
	}
	if whole {
		return merge.Mark(ours, theirs)
	}
	if before, err = r.read(base); err != nil {
		return nil, fmt.Errorf("the version that both sides started from: %w", err)
	}
	if before == nil {
		before = []byte("{}") // both sides have made their first track
	}
	return merge.Merge(s.Name, before, ours, theirs, r.resolution)
}
