package reconcile

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/ghostfs/ghostfs/ghost/internal/alert"
	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/merge"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/pending"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/rename"
)

// A rebase follows the renames of either side. A path with pending revisions is rebased as any other. At a path without
// any, the source is imported, and what the merge wants there instead becomes a new revision.

// carried is a revision that takes an edit to another path.
type carried struct {
	path    string
	content live.Content
	// access is that of the file under its old live name.
	access live.Access
	author string
	// origin, if it has a Seq, is the revision that this one stands for. It hands over its ID, which a checkout may have listed.
	origin model.Change
}

// followRenames plans the files that a rename keeps from being merged at one path.
func (work reconciliations) followRenames() error {
	work = slices.DeleteFunc(slices.Clone(work), func(r *reconciliation) bool { return r.skipped || r.isFirst || r.policy != project.Rebase })
	if !slices.ContainsFunc(work, (*reconciliation).hasEdits) {
		return nil
	}
	var failure error
	ours := rename.Side{Changes: map[string]rename.Change{}, HasFolder: func(dir string) bool {
		r, name := work.locate(dir)
		return r == nil || r.hasSourcesIn(name)
	}}
	theirs := rename.Side{Changes: map[string]rename.Change{}, HasFolder: func(dir string) bool {
		r, _ := work.locate(dir)
		hasFiles, err := work[0].tx.HasFiles(dir + "/")
		failure = cmp.Or(failure, err)
		return r == nil || hasFiles
	}}
	for _, r := range work {
		if err := r.addChanges(ours.Changes, theirs.Changes); err != nil {
			return err
		}
	}
	canHold := func(path string) bool {
		r, name := work.locate(path)
		now, err := work[0].tx.Live(path)
		failure = cmp.Or(failure, err)
		return r != nil && r.root.Tracks(name) && now.Type == model.TypeAbsent
	}
	moves := rename.Plan(ours, theirs, work[0].prefer, canHold)
	for i := 0; i < len(moves) && failure == nil; i++ {
		if err := work.planMove(moves[i]); err != nil {
			return fmt.Errorf("%s: %w", moves[i].Paths()[0], err)
		}
	}
	return failure
}

// locate returns nil for a path that is inside none of the roots.
func (work reconciliations) locate(path string) (_ *reconciliation, name string) {
	for _, r := range work {
		if name, ok := r.root.Name(path); ok {
			return r, name
		}
	}
	return nil, ""
}

// addChanges adds what the root's sources and its edits have done since they parted.
func (r *reconciliation) addChanges(ours, theirs map[string]rename.Change) error {
	for path, file := range r.pending {
		onDisk, err := r.source(path)
		if err != nil {
			return err
		}
		base := live.Stored(r.tx, file.Base())
		if onDisk.Blob != file.Live.Blob && !pending.Diverged(file, onDisk.Blob) {
			base = r.content(path, onDisk)
		}
		if onDisk.Blob != base.Blob {
			ours[path] = rename.Change{Old: base, New: r.content(path, onDisk)}
		}
		if file.Live.Blob != base.Blob {
			theirs[path] = rename.Change{Old: base, New: live.Stored(r.tx, file.Live.Blob)}
		}
	}
	for _, d := range r.differences {
		if _, isPending := r.pending[d.live.Path]; !isPending && d.source.Blob != d.live.Blob {
			ours[d.live.Path] = rename.Change{Old: live.Stored(r.tx, d.live.Blob), New: r.content(d.live.Path, d.source)}
		}
	}
	delete(ours, r.root.Join(project.TracksFile))
	delete(theirs, r.root.Join(project.TracksFile))
	return nil
}

func (work reconciliations) planMove(move rename.Move) error {
	edited := cmp.Or(move.Theirs.Path, move.Base.Path, move.Ours.Path)
	r, _ := work.locate(edited)
	merged, conflict, err := work.mergeMove(move, merge.Fail)
	switch {
	case err != nil:
		return err
	case conflict != nil && (r.prefer == merge.Fail || errors.Is(conflict, errMarkers) || errors.Is(conflict, errPointer)):
		r.block(edited, alert.Conflict, conflict)
		for _, path := range move.Paths() {
			other, _ := work.locate(path)
			other.moved[path] = true
		}
		return nil
	case conflict != nil:
		if merged, _, err = work.mergeMove(move, r.prefer); err != nil {
			return err
		}
	}
	carry := carried{author: r.author}
	if file, isPending := r.pending[edited]; isPending {
		carry.author = file.Last().Author
		if carry.access, err = live.NewAccessFinder(r.tx).Find(edited, file.Live.Blob); err != nil {
			return err
		}
	}
	for _, path := range move.Paths() {
		other, _ := work.locate(path)
		step := carried{path: path, author: carry.author}
		if _, isPending := other.pending[path]; path == move.To && !isPending && conflict == nil {
			if step, err = work.carryRevisions(move, r.pending[edited].Revisions, carry); err != nil {
				return err
			}
		}
		if path == move.To {
			step.content, step.access = merged, carry.access
		}
		if err := other.planMoved(step, conflict != nil && r.prefer == merge.Ours); err != nil {
			return err
		}
	}
	return nil
}

// carryRevisions carries a file's revisions that a checkout may have, so that a sync knows which of them that lacks. It
// returns the last one, without content.
func (work reconciliations) carryRevisions(move rename.Move, revisions []model.Change, carry carried) (carried, error) {
	to, _ := work.locate(move.To)
	carry.path = move.To
	taken, err := live.TakenUpTo(to.tx)
	if err != nil || len(revisions) == 0 {
		return carry, err
	}
	earlier := slices.DeleteFunc(slices.Clone(revisions[:len(revisions)-1]), func(c model.Change) bool { return c.Seq > taken || !c.Blob.Exists() })
	for _, revision := range earlier[max(0, len(earlier)-maxMovedBases):] {
		move.Theirs.Content = live.Stored(to.tx, revision.Blob)
		merged, conflict, err := work.mergeMove(move, merge.Fail)
		if err != nil {
			return carry, err
		}
		if conflict == nil {
			to.carried = append(to.carried, carried{move.To, merged, carry.access, revision.Author, revision})
		}
	}
	carry.origin = revisions[len(revisions)-1]
	return carry, nil
}

// mergeMove returns the content that belongs at a move's To.
func (work reconciliations) mergeMove(move rename.Move, choice merge.Choice) (merged live.Content, conflict, err error) {
	if move.Ours.Path != "" {
		r, _ := work.locate(move.Ours.Path)
		onDisk, err := r.source(move.Ours.Path)
		if err != nil {
			return merged, nil, err
		}
		replaced := model.Live{Entry: model.Entry{Path: cmp.Or(move.Theirs.Path, move.Ours.Path), Blob: move.Theirs.Blob}}
		if _, unfit, err := r.unfit(r.tx, move.Ours.Path, difference{replaced, onDisk}); err != nil || unfit != nil {
			return merged, unfit, err
		}
	}
	return move.Merged(choice, func() (live.Content, error, error) {
		r, _ := work.locate(move.To)
		return live.Merge(r.root, move.To, move.Base.Content, move.Ours.Content, move.Theirs.Content, choice)
	})
}

// planMoved plans one of a move's paths.
func (r *reconciliation) planMoved(carry carried, overrules bool) error {
	onDisk, err := r.source(carry.path)
	if file, isPending := r.pending[carry.path]; isPending {
		r.moved[carry.path] = true
		r.rebased[carry.path] = rebased{file, onDisk, carry.content, overrules}
	} else if carry.content.Blob != onDisk.Blob || carry.origin.Seq != 0 {
		r.carried = append(r.carried, carry)
	}
	return err
}

// applyCarried records the carried revisions that give content, or else those that delete.
func (r *reconciliation) applyCarried(withContent bool) error {
	for _, carry := range r.carried {
		if carry.content.Blob.Exists() != withContent {
			continue
		}
		if err := live.Keep(r.tx, carry.content, int64(r.project.Config.MaxFileSize)); err != nil {
			return err
		}
		edit := model.Change{Entry: model.Entry{Path: carry.path, Blob: carry.content.Blob}, Author: carry.author, ID: carry.origin.ID}
		revision, err := live.Reinstate(r.tx, edit, carry.access)
		if err == nil && revision.Seq != 0 && carry.origin.Seq != 0 {
			err = r.tx.ChangeID(carry.origin.Seq)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", carry.path, err)
		}
		r.changes = slices.DeleteFunc(r.changes, func(c Change) bool { return c.Path == carry.path })
		r.changes = append(r.changes, Change{Path: carry.path, Action: "merged", Note: "it has followed a rename"})
	}
	return nil
}
