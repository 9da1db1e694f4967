package host

import (
	"context"

	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// Seal moves staged saves into the log, in order. Each that changes content becomes a revision.
// It returns the sequence number of the last change before, and after.
func (h *Host) Seal(ctx context.Context, saves []store.Staged) (before, after int64, err error) {
	defer func() {
		h.project.SignalChange()
		nudge(h.sealed)
	}()
	err = h.project.Store.Write(ctx, func(tx *store.Tx) (err error) {
		if before, err = tx.Head(); err != nil {
			return err
		}
		for _, save := range saves {
			if err := seal(tx, save); err != nil {
				return err
			}
		}
		after, err = tx.Head()
		return err
	})
	return before, after, err
}

func seal(tx *store.Tx, save store.Staged) error {
	// A save that is gone was sealed by somebody who took its host for dead. A doubtful one was only set aside.
	if staged, err := tx.DeleteStaged(save.ID); err != nil || !staged && !save.Doubtful {
		return err
	}
	now, err := tx.Live(save.Path)
	if err != nil {
		return err
	}
	change := model.Change{Entry: save.Entry, Author: save.Author, Time: save.Time}
	switch {
	case save.Entry == now.Entry, save.Type == model.TypeAbsent && now.Type == model.TypeAbsent:
		return nil
	case save.IsFolder(), save.Blob == now.Blob:
		change.Kind, change.Prev = model.KindMeta, now.Blob
		return tx.Append(&change, now.Source)
	case save.AttrOnly:
		return nil
	}
	// The save was acknowledged, so it stands even if a change from elsewhere has since put a file where it
	// needs a folder, or the reverse. What gives way stays in history.
	if now.Type == model.TypeAbsent {
		blocking, err := tx.InTheWay(save.Path)
		if err != nil {
			return err
		}
		for _, other := range blocking {
			removal := model.Change{Entry: model.Entry{Path: other.Path}, Author: save.Author, Time: save.Time}
			if err := live.Record(tx, &removal, other); err != nil {
				return err
			}
		}
	}
	// An import that came while the file was being edited is not in the save. With the true base on record, a sync
	// merges the two rather than take the save for an edit of the import.
	if save.Base != now.Blob && save.Base != save.Blob && now.Source.Hash == now.Blob.Hash {
		last, err := tx.LastVersion(save.Path)
		if err != nil {
			return err
		}
		if last.Kind != model.KindEdit && last.Prev == save.Base {
			now.Blob = save.Base
		}
	}
	return live.Record(tx, &change, now)
}
