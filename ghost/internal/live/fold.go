package live

import (
	"context"
	"slices"
	"strconv"
	"time"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/pending"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// A revision can turn out to be a step of a save, such as the file that an upload renames a second later. It is then
// folded, unless a sync or an export has taken it: a checkout that lists its ID relies on its being there.

const (
	// takenSetting holds the highest sequence number that a sync or an export has taken.
	takenSetting = "taken"
	// foldAge is well past the age at which mounts stop asking for a revision to be folded.
	foldAge = 5 * time.Minute
)

// Foldable is a file's newest revisions, which are steps of its next save. The zero Foldable has none.
type Foldable struct {
	// revisions is newest first.
	revisions []model.Change
	// live is the sequence number of the file's live entry after them, and source what was known of its source before.
	live   int64
	source model.Source
}

// FindFoldable returns the revisions of steps, which are oldest first. It finds none if they are not the newest any
// more, or if one has been taken, as all have up to the sequence number given.
func FindFoldable(tx *store.Tx, path string, steps []Sealed, taken int64) (Foldable, error) {
	revisions, err := tx.NewestVersions(path, len(steps))
	if err != nil || len(revisions) != len(steps) {
		return Foldable{}, err
	}
	for i, revision := range revisions {
		untaken := revision.State == model.StateDraft || revision.State == model.StatePending && revision.Seq > taken
		if !untaken || revision.Seq != steps[len(steps)-1-i].Seq {
			return Foldable{}, nil
		}
	}
	now, err := tx.Live(path)
	return Foldable{revisions, now.Seq, steps[0].source}, err
}

// Holds reports whether there are revisions, and the transaction has not changed their file since it found them.
func (f Foldable) Holds(tx *store.Tx) (bool, error) {
	if f.revisions == nil {
		return false, nil
	}
	now, err := tx.Live(f.revisions[0].Path)
	return now.Seq == f.live, err
}

// Fold takes the revisions out of their file's history, and returns the file to what it was before them. It returns
// that content.
func (f Foldable) Fold(tx *store.Tx, save store.Staged) (before model.Blob, folded bool, err error) {
	undo := model.Change{Kind: model.KindEdit, State: model.StateFolded, Entry: model.Entry{Path: save.Path}, Author: save.Author, Time: save.Time}
	undo.Prev = f.revisions[0].Blob
	if before = f.revisions[len(f.revisions)-1].Prev; before.Exists() {
		stored, err := tx.HasBlob(before.Hash)
		if err != nil || !stored {
			return model.Blob{}, false, err
		}
		undo.Type, undo.Blob, undo.Attr = model.TypeFile, before, save.Attr
		blocking, err := tx.InTheWay(save.Path)
		if err != nil || len(blocking) > 0 {
			return model.Blob{}, false, err
		}
	}
	if err := SetStates(tx, f.revisions, model.StateFolded); err != nil {
		return model.Blob{}, false, err
	}
	return before, true, tx.Append(&undo, f.source)
}

// Cancel is for the removal that has followed the revisions, with which they add up to no change. All stay in history,
// and only stop being pending.
func (f Foldable) Cancel(tx *store.Tx, removal Sealed) error {
	if removal.Seq == 0 || tx.Branch() != store.LiveBranch {
		return nil
	}
	return SetStates(tx, append(f.revisions, model.Change{Seq: removal.Seq}), model.StateReverted)
}

// SetStates gives revisions a state.
func SetStates(tx *store.Tx, revisions []model.Change, state model.State) error {
	for _, revision := range revisions {
		if err := tx.SetState(revision.Seq, state); err != nil {
			return err
		}
	}
	return nil
}

// TakenUpTo returns the highest sequence number that a sync or an export has taken.
func TakenUpTo(tx *store.Tx) (int64, error) {
	text, err := tx.Setting(takenSetting)
	if err != nil || text == "" {
		return 0, err
	}
	return strconv.ParseInt(text, 10, 64)
}

// Take keeps pending revisions from being folded, because they are about to leave the database. It returns files,
// but with the present state of those that had a revision folded since they were read.
func (p *Project) Take(ctx context.Context, files []pending.File) ([]pending.File, error) {
	if len(files) == 0 {
		return files, nil
	}
	var taken []pending.File
	isSafe := false
	err := p.Store.Read(ctx, func(tx *store.Tx) (err error) {
		if taken, err = p.withoutFolded(tx, files); err != nil {
			return err
		}
		isSafe, err = cannotBeFolded(tx, taken)
		return err
	})
	if err != nil || isSafe {
		return taken, err
	}
	err = p.Store.Write(ctx, func(tx *store.Tx) (err error) {
		if taken, err = p.withoutFolded(tx, files); err != nil {
			return err
		}
		upTo, err := TakenUpTo(tx)
		if err != nil {
			return err
		}
		return tx.Set(takenSetting, strconv.FormatInt(max(upTo, newest(taken).Seq), 10))
	})
	// A database that takes no writes must not keep edits from being rescued. The clock is trusted only then.
	if err != nil && ctx.Err() == nil && time.Since(newest(files).Time) > foldAge {
		return files, nil
	}
	return taken, err
}

// cannotBeFolded reports whether files have been taken before, or no mount is left that has sealed any of them.
func cannotBeFolded(tx *store.Tx, files []pending.File) (bool, error) {
	upTo, err := TakenUpTo(tx)
	if err != nil {
		return false, err
	}
	hosts, err := tx.Hosts()
	return len(hosts) == 0 || newest(files).Seq <= upTo, err
}

func newest(files []pending.File) (revision model.Change) {
	for _, file := range files {
		if file.Last().Seq > revision.Seq {
			revision = file.Last()
		}
	}
	return revision
}

func (p *Project) withoutFolded(tx *store.Tx, files []pending.File) ([]pending.File, error) {
	ids, err := tx.PendingIDs()
	if err != nil {
		return nil, err
	}
	isPending := make(map[string]bool, len(ids))
	for _, id := range ids {
		isPending[id] = true
	}
	// A fold always takes a file's last revision.
	isOutdated := func(file pending.File) bool { return !isPending[file.Last().ID] }
	if !slices.ContainsFunc(files, isOutdated) {
		return files, nil
	}
	present, err := p.PendingIn(tx)
	if err != nil {
		return nil, err
	}
	wanted := map[string]bool{}
	for _, file := range files {
		wanted[file.Live.Path] = true
	}
	return slices.DeleteFunc(present, func(file pending.File) bool { return !wanted[file.Live.Path] }), nil
}
