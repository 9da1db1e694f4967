package checkout

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/ghostfs/ghostfs/ghost/internal/merge"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/pending"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/source"
)

// step is what is to be done with one file. A source that only follows a renamed folder has no revisions.
type step struct {
	pending.File
	// own is the place with the file's live name. Its source is at from, and ends up at to. Only a rename sets them apart.
	own, from, to place
	// found is the source that the step was planned for.
	found source.File
	// base is the version at which the two sides parted.
	base model.Blob
	// leader is the step that does this one's work, which is that of the file's new name.
	leader *step
	// partner is that step also where each does its own work. It is set only for --only.
	partner *step

	// action is empty while it is undecided, and if there is nothing to do. isSettled says that it is the latter.
	action    Action
	isSettled bool
	note      string
	// merged is the new content, unless that is the live one.
	merged []byte
	// overruled says that the source may have won a conflict.
	overruled bool
	// isIgnored says that git would not commit the file.
	isIgnored bool
	// replaced is the content of found, where an undo cannot get that from the bundle.
	replaced []byte
}

func (s *step) fail(cause error) {
	s.action, s.merged = Conflict, nil
	s.note = strings.TrimPrefix(cause.Error(), s.Live.Path+": ") // the report names the file
}

func (s *step) isOpen() bool { return s.action == "" && !s.isSettled }

// newIDs returns those that the ledger lacks.
func (s *step) newIDs() []string {
	return slices.DeleteFunc(pending.IDs([]pending.File{s.File}), s.own.ledger.Lists)
}

// stands returns the content that the source stands for. An LFS pointer stands for a version that the edits know.
func (s *step) stands() model.Blob {
	if pointee := s.found.Pointee; pointee.Exists() && (pointee == s.base || !pending.Diverged(s.File, pointee)) {
		return pointee
	}
	return s.found.Blob
}

func (y *syncer) plan(ctx context.Context) error {
	if err := y.addSteps(ctx); err != nil {
		return err
	}
	if err := y.followRenames(ctx); err != nil {
		return err
	}
	for _, s := range y.steps {
		if !s.isOpen() || s.leader != nil {
			continue
		}
		if err := y.decide(s); err != nil {
			s.fail(err)
		}
	}
	y.keepSelected()
	if err := y.checkWithGit(ctx); err != nil {
		return err
	}
	// Deletions go first, since a new file may take the name of a folder.
	slices.SortStableFunc(y.steps, func(a, b *step) int { return int(a.Live.Type) - int(b.Live.Type) })
	err := y.checkNames()
	y.followLeaders()
	return err
}

// addSteps adds a step for each of the bundle's files that has not been reverted since.
func (y *syncer) addSteps(ctx context.Context) error {
	var reverted map[string]bool
	if !y.DryRun {
		if err := y.bundle.withoutReverts(func(ids map[string]bool) error { reverted = ids; return nil }); err != nil {
			return err
		}
	}
	for _, file := range y.bundle.work.Files {
		i := slices.IndexFunc(y.roots, func(r *rootSync) bool { return r.root.Path == file.Root.Path })
		if i < 0 {
			y.addStray(file)
			continue
		}
		if reverted[file.Last().ID] {
			continue
		}
		own := place{y.roots[i], file.Name}
		if y.history != nil && own.reverted == nil {
			own.reverted = y.history.RemovedLines(ctx, own.root.Join(project.LedgerFile))
		}
		s := &step{File: file, own: own, from: own, to: own}
		if err := y.findBase(s); err != nil {
			s.fail(err)
		}
		y.steps = append(y.steps, s)
	}
	return nil
}

// findBase reads a file's source, and finds the version at which the two sides parted.
func (y *syncer) findBase(s *step) (err error) {
	r := s.own.rootSync
	if s.isSettled = len(s.newIDs()) == 0; s.isSettled {
		return nil
	}
	if !y.bundle.trusted {
		if err := project.CheckTracked(r.root, s.Name); err != nil {
			return fmt.Errorf("%w, here but not on the server; give both the same roots", err)
		}
	}
	s.found, err = s.own.stat()
	// A symbolic link is no source, and is in the way only of a file that has to be written.
	if err != nil && (s.Live.Type == model.TypeFile || !errors.Is(err, source.ErrNotRegular)) {
		return fmt.Errorf("source: %w", err)
	}
	last := -1
	for i, revision := range s.Revisions {
		if r.reverted[revision.ID] && !r.ledger.Lists(revision.ID) {
			s.note = "git has reverted this edit, so it is only listed; the next deploy takes it off the live tree"
		}
		if r.ledger.Lists(revision.ID) || r.reverted[revision.ID] || y.wasCarriedOut(s, revision.ID) {
			last = i
		}
	}
	rest := pending.File{Live: s.Live, Revisions: s.Revisions[last+1:]}
	switch {
	case len(rest.Revisions) == 0:
		s.action = Kept
	case s.stands() != s.Live.Blob && !pending.Diverged(rest, s.stands()):
		s.base = s.stands()
	default:
		s.base = rest.Base()
	}
	return nil
}

// wasCarriedOut reports whether a sync that was cut short has brought the source up to a revision. If that left it
// under another name, the step learns of it.
func (y *syncer) wasCarriedOut(s *step, id string) bool {
	for _, intent := range s.own.intents {
		if intent.File != s.Name || intent.Revision != id {
			continue
		}
		at, isElsewhere := y.locate(intent.At)
		if !isElsewhere && intent.Result == s.found.Blob.Hash {
			return true
		}
		if !isElsewhere {
			continue
		}
		if there, err := at.stat(); err == nil && there.Blob.Hash == intent.Result {
			if id == s.Last().ID {
				s.from, s.to, s.found = at, at, there
			}
			return true
		}
	}
	return false
}

func (y *syncer) decide(s *step) error {
	switch s.stands() {
	case s.Live.Blob:
		s.action = Kept
	case s.base:
		y.takeLive(s)
	default:
		if s.base == s.Live.Blob {
			s.action = Kept // the edits cancel out
			break
		}
		s.overruled = s.overruled || y.Resolution == merge.Ours || y.Resolution == merge.Markers
		if err := y.merge(s); err != nil {
			return err
		}
	}
	if s.action != Kept && slices.Contains(y.bundle.work.Undoing, s.Live.Path) {
		s.note = "warning: this undoes a change that was deployed; if an app has saved from its memory, check the diff"
	}
	if s.action == Kept && s.from != s.to {
		s.action = Moved
	}
	return nil
}

// keepSelected drops what --only leaves out. Any name of a renamed file chooses it.
func (y *syncer) keepSelected() {
	isChosen := map[*step]bool{}
	for _, s := range y.steps {
		if y.Only.has(s.own.path()) || y.Only.has(s.from.path()) || y.Only.has(s.to.path()) {
			isChosen[s], isChosen[s.leader], isChosen[s.partner] = true, true, true
		}
	}
	for _, s := range y.steps {
		if !isChosen[s] && (s.partner == nil || !isChosen[s.partner]) {
			s.action, s.merged = "", nil
		}
	}
}

// followLeaders gives the old name of a renamed file the fate of its new one.
func (y *syncer) followLeaders() {
	for _, s := range y.steps {
		switch leader := s.leader; {
		case leader == nil:
		case leader.action.isSynced():
			s.action, s.overruled = Deleted, leader.overruled
		default:
			s.action, s.note = leader.action, "it was renamed live to "+leader.own.path()
		}
	}
}
