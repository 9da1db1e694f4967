package reconcile

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/ghostfs/ghostfs/ghost/internal/alert"
	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/merge"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/pending"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/source"
)

// A rebase leaves a file's pending revisions as they are, but for their base, which becomes the new source. The merged
// content goes live as an import. So their IDs stay good for a sync that is under way, and a later one carries only
// the edit.

// rebased is a pending file whose source has changed, with what it is to become.
type rebased struct {
	file   pending.File
	source source.File
	merged live.Content
	// overrules says that some of the edit has given way.
	overrules bool
}

// planRebase decides on each pending file whose source has changed. Revisions that add up to no change are rebased
// under any policy.
func (r *reconciliation) planRebase() error {
	for _, path := range slices.Sorted(maps.Keys(r.pending)) {
		file := r.pending[path]
		onDisk, err := r.source(path)
		if err != nil {
			return err
		}
		switch {
		case r.moved[path], !pending.Diverged(file, onDisk.Blob):
		case r.policy == project.Rebase || file.Base() == file.Live.Blob:
			err = r.planFile(file, onDisk)
		default:
			r.raise(alert.Conflict, path, "")
		}
		if err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
	}
	if r.policy != project.Rebase || r.isFirst {
		return nil
	}
	for _, d := range r.differences {
		if _, isPending := r.pending[d.live.Path]; isPending || d.source.Blob == d.live.Blob {
			continue
		}
		if err := r.planImport(d); err != nil {
			return fmt.Errorf("%s: %w", d.live.Path, err)
		}
	}
	return nil
}

func (r *reconciliation) planFile(file pending.File, onDisk source.File) error {
	path := file.Live.Path
	if kind, why, err := r.unfit(r.tx, path, difference{model.Live{Entry: file.Live}, onDisk}); err != nil || why != nil {
		r.block(path, kind, why)
		return err
	}
	mergeBy := func(choice merge.Choice) (merged live.Content, conflict, err error) {
		return live.Merge(r.root, path, live.Stored(r.tx, file.Base()), r.content(path, onDisk), live.Stored(r.tx, file.Live.Blob), choice)
	}
	merged, conflict, err := mergeBy(merge.Fail)
	if err == nil && conflict != nil && r.prefer == merge.Fail {
		r.block(path, alert.Conflict, conflict)
		return nil
	}
	if err == nil && conflict != nil {
		merged, _, err = mergeBy(r.prefer)
	}
	r.rebased[path] = rebased{file, onDisk, merged, conflict != nil && r.prefer == merge.Ours}
	return err
}

// planImport finds what keeps a source without pending revisions from going live.
func (r *reconciliation) planImport(d difference) error {
	if kind, why, err := r.unfit(r.tx, d.live.Path, d); err != nil || why != nil {
		r.block(d.live.Path, kind, why)
		return err
	}
	if d.live.Type != model.TypeAbsent || len(r.pending) == 0 {
		return nil
	}
	blocking, err := r.tx.InTheWay(d.live.Path)
	if err != nil {
		return err
	}
	for _, other := range blocking {
		file, isPending := r.pending[other.Path]
		planned, isRebased := r.rebased[other.Path]
		switch {
		case !isPending || isRebased && !planned.merged.Blob.Exists():
			// It goes with the rest of the old build.
		case r.prefer == merge.Ours:
			r.rebased[other.Path] = rebased{file: file, overrules: true}
		case r.prefer == merge.Fail:
			r.block(d.live.Path, alert.Conflict, fmt.Errorf("the live file %s is in its way", other.Path))
			return nil
		}
	}
	return nil
}

// block raises a notice about a file. If the root rebases, that file holds the whole build back.
func (r *reconciliation) block(path, kind string, why error) {
	r.raise(kind, path, "")
	if r.policy == project.Rebase {
		r.conflicts[path] = why
	}
}

// applyRebase makes the files live that the rebase keeps, or else removes those that it does not.
func (r *reconciliation) applyRebase(kept bool) error {
	for _, path := range slices.Sorted(maps.Keys(r.rebased)) {
		if planned := r.rebased[path]; planned.merged.Blob.Exists() == kept {
			if err := r.rebase(planned); err != nil {
				return fmt.Errorf("%s: %w", path, err)
			}
		}
	}
	return nil
}

func (r *reconciliation) rebase(planned rebased) error {
	file, path, limit := planned.file, planned.file.Live.Path, int64(r.project.Config.MaxFileSize)
	if err := r.storeSource(path, planned.source); err != nil {
		return err
	}
	if err := live.Keep(r.tx, planned.merged, limit); err != nil {
		return err
	}
	change := Change{Path: path, Action: "merged"}
	if r.moved[path] && !planned.merged.Blob.Exists() {
		change.Action, change.Note = "deleted", "it has followed a rename"
	}
	if planned.overrules {
		last, err := r.tx.LastVersion(path)
		if err != nil {
			return err
		}
		if _, err := live.Raise(r.tx, alert.Dropped, last); err != nil {
			return err
		}
		change.Note = fmt.Sprintf("a live edit has given way; `ghostfs restore %s` brings it back", last.ID)
	}
	r.changes = append(r.changes, change)
	if err := r.moveBases(planned); err != nil {
		return err
	}
	if planned.merged.Blob == file.Live.Blob {
		return r.tx.SetSource(path, planned.source.Source())
	}
	imported := model.Change{Kind: model.KindImport, Entry: model.Entry{Path: path}, Prev: file.Live.Blob, Author: r.author, Time: r.now}
	if planned.merged.Blob.Exists() {
		imported.Type, imported.Blob, imported.Attr = model.TypeFile, planned.merged.Blob, file.Live.Attr
		if file.Live.Type == model.TypeAbsent {
			imported.Attr = planned.source.Attr
			if err := live.CheckRoom(r.tx, path); err != nil {
				return err
			}
		}
		imported.MTime = r.now.UnixNano()
	}
	return r.tx.Append(&imported, planned.source.Source())
}

// storeSource stores a source as the new merge base of its file.
func (r *reconciliation) storeSource(path string, onDisk source.File) error {
	if !onDisk.Blob.Exists() || isResolved(onDisk) {
		return nil
	}
	name, _ := r.root.Name(path)
	file, err := r.dir.Open(name)
	if err != nil {
		return err
	}
	defer file.Close()
	stored, err := r.tx.Store(file, int64(r.project.Config.MaxFileSize))
	if err == nil && stored != onDisk.Blob {
		return errors.New("the source has changed meanwhile; try again")
	}
	return err
}

// maxMovedBases bounds the merges for one file. A base that is left behind costs a needless conflict at worst.
const maxMovedBases = 20

// moveBases has the file's revisions start from the new source. A checkout that has some of them merges the rest from
// the next one's base, so those that follow a revision which has been taken move too.
func (r *reconciliation) moveBases(planned rebased) error {
	revisions, path := planned.file.Revisions, planned.file.Live.Path
	if (planned.overrules || r.moved[path]) && planned.merged.Blob == planned.source.Blob {
		delete(r.pending, path)
		if planned.overrules {
			return live.SetStates(r.tx, revisions, model.StateReverted)
		}
		return live.SetStates(r.tx, revisions, model.StateRetired) // the edit goes on under another name
	}
	taken, err := live.TakenUpTo(r.tx)
	if err != nil {
		return err
	}
	base, onDisk := live.Stored(r.tx, planned.file.Base()), live.Stored(r.tx, planned.source.Blob)
	moves := 0
	for i := len(revisions) - 1; i > 0 && moves < maxMovedBases; i-- {
		if revisions[i-1].Seq > taken {
			continue
		}
		moves++
		moved, conflict, err := live.Merge(r.root, path, base, onDisk, live.Stored(r.tx, revisions[i].Prev), merge.Fail)
		if err == nil && conflict == nil {
			err = errors.Join(live.Keep(r.tx, moved, int64(r.project.Config.MaxFileSize)), r.tx.SetBase(revisions[i].Seq, moved.Blob))
		}
		if err != nil {
			return err
		}
	}
	return r.tx.SetBase(revisions[0].Seq, planned.source.Blob)
}
