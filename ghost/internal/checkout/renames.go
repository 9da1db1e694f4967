package checkout

import (
	"cmp"
	"context"
	"maps"
	"path"
	"slices"

	"github.com/ghostfs/ghostfs/ghost/internal/diff"
	"github.com/ghostfs/ghostfs/ghost/internal/merge"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/pending"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/rename"
	"github.com/ghostfs/ghostfs/ghost/internal/source"
)

// A bundle has the base only of pending files. For all others the live tree is the base, so the sources have added
// what that lacks, and deleted what only that has.

// sides is what a sync knows of the two trees.
type sides struct {
	ours, theirs map[string]rename.Change
	// ourFolders and theirFolders hold the folders that have files.
	ourFolders, theirFolders map[string]bool
	// steps and found are by path. The latter has the sources among ours.
	steps map[string]*step
	found map[string]source.File
}

// followRenames points the steps of renamed files at their sources.
func (y *syncer) followRenames(ctx context.Context) error {
	if !slices.ContainsFunc(y.steps, (*step).isOpen) {
		return nil
	}
	known := sides{
		ours: map[string]rename.Change{}, theirs: map[string]rename.Change{}, ourFolders: map[string]bool{}, theirFolders: map[string]bool{},
		steps: map[string]*step{}, found: map[string]source.File{},
	}
	for _, s := range y.steps {
		y.addPending(known, s)
	}
	for _, r := range y.roots {
		if err := y.addOthers(known, r); err != nil {
			return err
		}
	}
	y.keepToGit(ctx, known)
	canHold := func(file string) bool {
		at, ok := y.locate(file)
		if !ok || !at.root.Tracks(at.name) {
			return false
		}
		there, err := at.stat()
		return err == nil && !there.Blob.Exists()
	}
	ours := rename.Side{Changes: known.ours, HasFolder: y.hasFolder(known.ourFolders)}
	theirs := rename.Side{Changes: known.theirs, HasFolder: y.hasFolder(known.theirFolders)}
	for _, move := range rename.Plan(ours, theirs, y.Resolution, canHold) {
		y.follow(known, move)
	}
	if y.Only != nil {
		for from, to := range rename.All(theirs) {
			known.steps[from].partner = known.steps[to]
		}
	}
	return nil
}

// keepToGit drops the sources' changes that git's history speaks against. A branch that has never had a file, because
// it is behind, has not renamed that. And a commit must not take in a file that nobody has added to git.
func (y *syncer) keepToGit(ctx context.Context, known sides) {
	isNew := func(change rename.Change) bool { return !change.Old.Blob.Exists() && change.New.Blob.Exists() }
	if y.history == nil || !slices.ContainsFunc(slices.Collect(maps.Values(known.ours)), isNew) {
		return
	}
	had := y.history.Tracked(ctx)
	for _, s := range y.steps {
		for _, revision := range s.Revisions {
			had[s.own.path()] = had[s.own.path()] || s.own.ledger.Lists(revision.ID)
			for _, path := range s.own.ledger.Moved(revision.ID) {
				had[path] = true
			}
		}
	}
	if y.Commit {
		maps.DeleteFunc(known.ours, func(path string, change rename.Change) bool {
			return isNew(change) && !had[path] && known.steps[path] == nil
		})
	}
	if !y.history.IsWhole(ctx) {
		return
	}
	for _, r := range y.roots {
		maps.Copy(had, y.history.Deleted(ctx, r.root.Path))
	}
	head := y.history.Head(ctx, ".")
	maps.DeleteFunc(known.ours, func(path string, change rename.Change) bool {
		_, isCommitted := head[path]
		return !change.New.Blob.Exists() && !had[path] && !isCommitted
	})
}

// hasFolder takes a folder to be there if it is not inside a root whose live files are known.
func (y *syncer) hasFolder(folders map[string]bool) func(string) bool {
	return func(dir string) bool {
		at, isInside := y.locate(dir)
		return folders[dir] || !isInside || y.bundle.work.Tree[at.root.Path] == nil
	}
}

func (y *syncer) addPending(known sides, s *step) {
	at := s.own.path()
	if known.steps[at] = s; !s.isOpen() || s.Name == project.TracksFile {
		return
	}
	base := y.bundle.content(s.base)
	if s.Live.Blob != s.base {
		known.theirs[at] = rename.Change{Old: base, New: y.bundle.content(s.Live.Blob)}
	}
	if s.stands() != s.base {
		known.ours[at], known.found[at] = rename.Change{Old: base, New: s.own.content(s.stands())}, s.found
	}
}

// addOthers adds what the sources of a root have added and deleted, other than at the names of open steps.
func (y *syncer) addOthers(known sides, r *rootSync) error {
	live := y.bundle.work.Tree[r.root.Path]
	if live == nil {
		return nil
	}
	names, err := r.list()
	if err != nil {
		return err
	}
	isLeftOut := func(name string) bool {
		s := known.steps[r.root.Join(name)]
		return s != nil && (s.isOpen() || s.action == Conflict) || name == project.TracksFile || !r.root.Tracks(name)
	}
	for _, name := range names.files {
		addFolders(known.ourFolders, r.root.Join(name))
		if _, isLive := live[name]; isLive || isLeftOut(name) {
			continue
		}
		// What cannot be read is no candidate.
		if file, err := r.dir.Stat(name); err == nil {
			known.ours[r.root.Join(name)] = rename.Change{New: place{r, name}.content(cmp.Or(file.Pointee, file.Blob))}
			known.found[r.root.Join(name)] = file
		}
	}
	for name := range live {
		addFolders(known.theirFolders, r.root.Join(name))
		if !names.has(name) && !isLeftOut(name) {
			known.ours[r.root.Join(name)] = rename.Change{Old: y.bundle.content(live[name])}
		}
	}
	return nil
}

func addFolders(folders map[string]bool, file string) {
	for dir := path.Dir(file); dir != "." && dir != "/" && !folders[dir]; dir = path.Dir(dir) {
		folders[dir] = true
	}
}

// content returns the source at a place, which stands for a blob.
func (p place) content(blob model.Blob) model.Content {
	return model.Content{Blob: blob, Read: func() ([]byte, error) { return p.dir.ReadFile(p.name, diff.MaxTextSize) }}
}

// follow has the step of a file's live name do a move.
func (y *syncer) follow(known sides, move rename.Move) {
	s := known.steps[cmp.Or(move.Theirs.Path, move.Base.Path)]
	from, _ := y.locate(cmp.Or(move.Ours.Path, move.To, move.Base.Path))
	to, _ := y.locate(cmp.Or(move.To, from.path()))
	found, isKnown := known.found[move.Ours.Path]
	if !isKnown && move.Ours.Path != "" {
		found, _ = from.stat() // writing it tells of any fault
	}
	if s == nil || !s.isOpen() {
		file := pending.File{Root: from.root, Name: from.name, Live: model.Entry{Path: from.path(), Type: model.TypeFile}}
		y.steps = append(y.steps, &step{File: file, own: from, from: from, to: to, found: found, action: Moved, note: "its folder was renamed live"})
		return
	}
	s.from, s.to, s.found, s.base = from, to, found, move.Base.Blob
	if old := known.steps[move.Base.Path]; old != nil && old != s {
		old.leader = s
	}
	if from != to && from != s.own && move.Ours.Path != "" {
		s.note = "it was " + from.path()
	}
	s.overruled = move.Conflict != nil && y.Resolution == merge.Ours
	switch isOneGone := move.Ours.Path == "" || move.Theirs.Path == ""; {
	case move.Conflict == nil:
	case y.Resolution != merge.Ours && y.Resolution != merge.Theirs:
		s.fail(move.Conflict)
	case isOneGone && y.Resolution == merge.Ours:
		s.action = Kept
	case isOneGone:
		y.takeLive(s)
	}
}
