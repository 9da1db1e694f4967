package ghost

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"

	"github.com/ghostfs/ghostfs/ghost/internal/diff"
	"github.com/ghostfs/ghostfs/ghost/internal/merge"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/source"
	"github.com/ghostfs/ghostfs/ghost/internal/textfile"
)

// rootSync is the sync of one root. It holds the root's lock until its dir is closed.
type rootSync struct {
	root    Root
	dir     *source.Dir
	ledger  *source.Ledger
	intents []source.Intent

	pkg        *Package
	resolution Resolution
	steps      []*step
}

// step is what is to be done with one file.
type step struct {
	PendingFile
	// action is empty if the sources have all of the file's revisions already.
	action SyncAction
	note   string
	// found is the source that the step was planned for.
	found Blob
	// merged is the new content, unless that is the live one.
	merged []byte
}

func (p *project) openForSync(root Root) (r *rootSync, err error) {
	r = &rootSync{root: root}
	if r.dir, err = p.sources(root); err != nil {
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

func (r *rootSync) plan(files []PendingFile) error {
	for _, file := range files {
		s := &step{PendingFile: file}
		if err := r.decide(s); err != nil {
			s.fail(err)
		}
		r.steps = append(r.steps, s)
	}
	// Deletions go first, since a new file may take the name of a folder.
	slices.SortStableFunc(r.steps, func(a, b *step) int { return int(a.Live.Type) - int(b.Live.Type) })
	return r.checkNames()
}

func (s *step) fail(cause error) { s.action, s.note, s.merged = SyncConflict, cause.Error(), nil }

func (r *rootSync) decide(s *step) error {
	if !slices.ContainsFunc(s.Revisions, func(c Change) bool { return !r.ledger.Lists(c.ID) }) {
		return nil
	} else if !r.pkg.trusted {
		if err := checkTracked(r.root, s.Name); err != nil {
			return err
		}
	}
	onDisk, err := r.dir.Stat(s.Name)
	// A symbolic link is no source, and is in the way only of a file that has to be written.
	if err != nil && (s.Live.Type == TypeFile || !errors.Is(err, source.ErrNotRegular)) {
		return fmt.Errorf("source: %w", err)
	}
	s.found = onDisk.Blob

	// The two sides parted after the last revision that the source has.
	last := -1
	for i, revision := range s.Revisions {
		if r.ledger.Lists(revision.ID) || slices.Contains(r.intents, source.Intent{File: s.Name, Result: s.found.Hash, Revision: revision.ID}) {
			last = i
		}
	}
	rest := PendingFile{Live: s.Live, Revisions: s.Revisions[last+1:]}
	switch {
	case len(rest.Revisions) == 0, s.found == s.Live.Blob:
		s.action = SyncKept
	case !divergedFrom(rest, s.found):
		r.takeLive(s)
	case rest.Base() == s.Live.Blob:
		s.action = SyncKept // the edits cancel out
	default:
		return r.merge(s, rest.Base())
	}
	return nil
}

func (r *rootSync) takeLive(s *step) {
	if s.action = SyncWritten; s.Live.Type == TypeAbsent {
		s.action = SyncDeleted
	} else if strings.HasSuffix(s.Name, ".json") && !r.root.Binary && s.Live.Blob.Size <= diff.MaxTextSize {
		// The save is the editor's word, so it goes through, but not unnoticed.
		content, err := r.read(s.Live.Blob)
		if text, _, _ := textfile.Open(content); err == nil && !json.Valid(text) {
			s.note = "the live content is not valid JSON"
		}
	}
}

func (r *rootSync) read(blob Blob) ([]byte, error) {
	var content bytes.Buffer
	if !blob.Exists() {
		return nil, nil
	}
	err := r.pkg.copyBlob(&content, blob)
	return content.Bytes(), err
}

func (r *rootSync) merge(s *step, base Blob) error {
	// conflict is set if the file can only be taken from one side, or be marked.
	var conflict error
	switch {
	case !s.found.Exists():
		conflict = errors.New("it was edited live, and deleted in the sources")
	case s.Live.Type == TypeAbsent:
		conflict = errors.New("it was deleted live, and changed in the sources")
	case !base.Exists() && s.Name != TracksFile:
		conflict = errors.New("both sides created it, with different content")
	}
	var merged []byte
	err := merge.ErrNotText
	if isText := (!r.root.Binary && !s.Root.Binary || s.Name == TracksFile) && max(base.Size, s.found.Size, s.Live.Blob.Size) <= diff.MaxTextSize; isText &&
		(conflict == nil || r.resolution == MarkConflicts) {
		merged, err = r.mergeContent(s, base, conflict != nil)
	}
	switch {
	case err == nil:
		s.action, s.merged = SyncMerged, append([]byte{}, merged...)
		if r.resolution == MarkConflicts && merge.HasMarkers(merged) {
			s.action, s.note = SyncMarked, "edit it to settle the conflict"
		} else if model.BlobOf(merged) == s.found {
			s.action, s.merged = SyncKept, nil
		}
	case r.resolution == TakeOurs:
		s.action = SyncKept
	case r.resolution == TakeTheirs:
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
func (r *rootSync) mergeContent(s *step, base Blob, whole bool) (_ []byte, err error) {
	var before, ours, theirs []byte
	if s.found.Exists() {
		if ours, err = r.dir.ReadFile(s.Name, diff.MaxTextSize); err != nil {
			return nil, err
		}
	}
	if theirs, err = r.read(s.Live.Blob); err != nil {
		return nil, err
	} else if whole {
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

// checkNames fails the new files that a checkout cannot hold: those in the way of another, and those whose
// names differ from another's only by case or by how an accent is encoded, which macOS and Windows take for one.
func (r *rootSync) checkNames() error {
	isNew := func(s *step) bool { return !s.found.Exists() && (s.action == SyncWritten || s.action == SyncMarked) }
	if !slices.ContainsFunc(r.steps, isNew) {
		return nil
	}
	existing, err := r.dir.List(source.Filter{File: r.root.Reaches, Folder: r.root.Reaches})
	if err != nil {
		return err
	}
	deleted := map[string]bool{}
	for _, s := range r.steps {
		deleted[s.Name] = s.action == SyncDeleted
	}
	// taken holds the names in use by their folded form, those of folders with a slash.
	taken, folder := map[string][]string{}, cases.Fold()
	eachLevel := func(name string, fn func(key, spelled string)) {
		for slash := ""; name != "."; name, slash = path.Dir(name), "/" {
			fn(norm.NFC.String(folder.String(name)), name+slash)
		}
	}
	take := func(key, spelled string) {
		if !slices.Contains(taken[key], spelled) {
			taken[key] = append(taken[key], spelled)
		}
	}
	for _, name := range existing {
		if !deleted[name] {
			eachLevel(name, take)
		}
	}
	for _, s := range r.steps {
		if !isNew(s) {
			continue
		}
		eachLevel(s.Name, func(key, spelled string) {
			bare := strings.TrimSuffix(spelled, "/")
			switch others := taken[key]; {
			case len(others) == 0 || slices.Contains(others, spelled):
			case slices.Contains(others, bare) || slices.Contains(others, bare+"/"):
				s.fail(fmt.Errorf("%s is a file on one side and a folder on the other; rename one of them", r.root.Join(bare)))
			case r.resolution == TakeOurs:
				s.action, s.merged = SyncKept, nil
			case r.resolution != TakeTheirs:
				s.fail(fmt.Errorf("its name collides by case or accent form with %s; rename one of them", r.root.Join(others[0])))
			}
		})
		if isNew(s) {
			eachLevel(s.Name, take)
		}
	}
	return nil
}
