package live

import (
	"errors"
	"math"
	"slices"
	"time"

	"github.com/ghostfs/ghostfs/ghost/internal/merge"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// A path has the staged saves of one host at a time: whoever else is about to change it seals those first, in the
// same transaction. So changes enter the log in the order in which they were acknowledged, whichever host has them.

// NoHost is the host of a process that stages nothing.
const NoHost = 0

// Claim seals what other hosts have staged at a path, below it or in its way. The path "." is the whole project.
func Claim(tx *store.Tx, path string, host int64) error {
	saves, err := tx.StagedAround(path, host)
	if err != nil {
		return err
	}
	for _, save := range saves {
		if _, err := SealForOwner(tx, save); err != nil {
			return err
		}
	}
	return nil
}

// Latest returns the live entry at a path that is about to be changed, with every acknowledged save in it.
func Latest(tx *store.Tx, path string) (model.Live, error) {
	if err := Claim(tx, path, NoHost); err != nil {
		return model.Live{}, err
	}
	return tx.Live(path)
}

// SealForOwner seals a save in its host's stead. Only that could tell what a doubtful one was, so this is set
// aside. It returns the notices that it has raised.
func SealForOwner(tx *store.Tx, save store.Staged) ([]store.Notice, error) {
	if _, err := tx.DeleteStaged(save.ID); err != nil {
		return nil, err
	}
	if !save.Doubtful {
		_, raised, err := Seal(tx, save)
		return raised, err
	}
	if save.Type != model.TypeFile || save.AttrOnly {
		return nil, nil
	}
	now, err := tx.Live(save.Path)
	if err != nil || now.Blob == save.Blob {
		return nil, err
	}
	leftover := model.Change{Kind: model.KindLeftover, Entry: save.Entry, Author: save.Author, Time: time.Now()}
	if save.Base != now.Blob {
		leftover.Prev = now.Blob // which its writer never saw
	}
	if err := tx.Append(&leftover, model.Source{}); err != nil {
		return nil, err
	}
	notice, err := Raise(tx, NoticeLeftover, leftover)
	return []store.Notice{notice}, err
}

// Sealed is what became of a staged save.
type Sealed struct {
	// Seq is that of its revision, or zero if it changed no content. Created says that there was no file before.
	Seq     int64
	Created bool
	// Differs says that what is live is not what was staged.
	Differs bool
	// Gone says that it was not staged any more, because another process had sealed it or set it aside.
	Gone bool
	// source is what the live tree knew of the file's source, which a fold puts back.
	source model.Source
}

// Seal puts a save into the log, and returns the notices that this has raised. The caller has unstaged it.
func Seal(tx *store.Tx, save store.Staged) (sealed Sealed, raised []store.Notice, err error) {
	now, err := tx.Live(save.Path)
	if err != nil {
		return Sealed{}, nil, err
	}
	change := model.Change{Entry: save.Entry, Author: save.Author, Time: save.Time}
	if save.AttrOnly && save.Blob != now.Blob {
		// The content has changed meanwhile, and the new mode and owner go with that.
		change.Type, change.Blob, change.MTime = now.Type, now.Blob, now.MTime
	}
	switch {
	case change.Entry == now.Entry, change.Type == model.TypeAbsent && now.Type == model.TypeAbsent:
		return Sealed{}, nil, nil
	case change.IsFolder(), change.Blob == now.Blob:
		change.Kind, change.Prev = model.KindMeta, now.Blob
		return Sealed{}, nil, tx.Append(&change, now.Source)
	}
	var unseen []model.Change
	if now.Type == model.TypeAbsent {
		if unseen, err = makeRoom(tx, save); err != nil {
			return Sealed{}, nil, err
		}
	}
	sealed = Sealed{Created: now.Type == model.TypeAbsent, source: now.Source}
	if save.Base != now.Blob {
		var lost []model.Change
		if change.Blob, now.Blob, lost, err = overUnseen(tx, save, now); err != nil {
			return Sealed{}, nil, err
		}
		unseen = append(unseen, lost...)
	}
	if err := Record(tx, &change, now); err != nil {
		return Sealed{}, nil, err
	}
	sealed.Seq, sealed.Differs = change.Seq, change.Blob != save.Blob
	for _, edit := range unseen {
		notice, err := Raise(tx, NoticeOverwritten, edit)
		if err != nil {
			return Sealed{}, nil, err
		}
		raised = append(raised, notice)
	}
	return sealed, raised, nil
}

// makeRoom deletes the files that a change from elsewhere has put where a save needs a folder, or the reverse. The
// save was acknowledged, so it stands. It returns the edits among what has given way.
func makeRoom(tx *store.Tx, save store.Staged) (edits []model.Change, err error) {
	blocking, err := tx.InTheWay(save.Path)
	if err != nil {
		return nil, err
	}
	for _, other := range blocking {
		last, err := tx.LastVersion(other.Path)
		if err != nil {
			return nil, err
		}
		if last.Kind == model.KindEdit {
			edits = append(edits, last)
		}
		removal := model.Change{Entry: model.Entry{Path: other.Path}, Author: save.Author, Time: save.Time}
		if err := Record(tx, &removal, other); err != nil {
			return nil, err
		}
	}
	return edits, nil
}

// maxUnseen is how many versions back the start of a save is looked for.
const maxUnseen = 1000

// overUnseen returns the content and the base of a save that began before other changes, and the edit that it replaces,
// if any. When an import came last, the two are merged. So they are when its start was never live, because it follows
// a save that was merged. If they conflict, the save stands with its true base on record, so that a sync does not take
// it for an edit of the import.
func overUnseen(tx *store.Tx, save store.Staged, now model.Live) (content, base model.Blob, lost []model.Change, err error) {
	versions, err := tx.NewestVersions(save.Path, maxUnseen)
	if err != nil || len(versions) == 0 {
		return save.Blob, now.Blob, nil, err
	}
	start := slices.IndexFunc(versions, func(c model.Change) bool { return c.Blob == save.Base || c.Prev == save.Base })
	if start >= 0 {
		versions = versions[:start+1]
	}
	if i := slices.IndexFunc(versions, func(c model.Change) bool { return c.Kind == model.KindEdit && c.Blob != save.Base }); i >= 0 {
		lost = versions[i : i+1]
	}
	if start >= 0 && versions[0].Kind == model.KindEdit || save.Base == save.Blob {
		return save.Blob, now.Blob, lost, nil
	}
	root, err := rootOf(tx, save.Path)
	if err != nil {
		return content, base, nil, err
	}
	merged, conflict, err := Merge(root, save.Path, Stored(tx, save.Base), Stored(tx, save.Blob), Stored(tx, now.Blob), merge.Fail)
	switch {
	case err == nil && conflict == nil:
		return merged.Blob, now.Blob, nil, Keep(tx, merged, math.MaxInt64)
	case err != nil && !errors.Is(err, model.ErrDamaged):
		return content, base, nil, err
	case now.Source.Hash == now.Blob.Hash:
		return save.Blob, save.Base, lost, nil
	}
	return save.Blob, now.Blob, lost, nil
}
