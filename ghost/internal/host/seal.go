package host

import (
	"context"
	"maps"
	"slices"

	"github.com/ghostfs/ghostfs/ghost/internal/alert"
	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// Sealing is a staged save that is to enter the log.
type Sealing struct {
	store.Staged
	// Steps, oldest first, are the file's newest revisions if they were only steps of this save. They are folded,
	// unless a sync or an export has taken them.
	Steps []live.Sealed
	// KeepSteps leaves them in history. It is for a removal, with which they add up to no change.
	KeepSteps bool
	// Copy says whether it puts a whole other version in the file's place.
	Copy live.Copy
}

// SealResult is the outcome of Seal.
type SealResult struct {
	// Before and After are the sequence numbers of the last change before, and after.
	Before, After int64
	// Saves has what became of each.
	Saves []live.Sealed
}

// Seal moves staged saves into the log, in order. Each that changes content becomes a revision.
func (h *Host) Seal(ctx context.Context, saves []Sealing) (result SealResult, err error) {
	defer func() {
		h.project.SignalChange()
		nudge(h.sealed)
	}()
	// A save that a failed batch has withdrawn must be back before it is looked for.
	if h.unsure.any() {
		if err := h.Stage(ctx, Batch{}); err != nil {
			return result, err
		}
	}
	h.own.mu.Lock()
	defer h.own.mu.Unlock()
	var raised []store.Notice
	var deletions map[string]burst
	var lost []live.Seen
	var added []model.Change
	err = h.project.Store.Write(ctx, func(tx *store.Tx) error {
		end, err := h.project.EndOfLog(tx)
		if err != nil {
			return err
		}
		result.Before, lost = end.Seq, h.project.Witness.Lost()
		if raised, err = h.ownUp(tx, lost); err != nil {
			return err
		}
		for _, save := range saves {
			sealed, notices, err := seal(tx, save)
			if err != nil {
				return err
			}
			result.Saves = append(result.Saves, sealed)
			raised = append(raised, notices...)
		}
		if result.After, err = tx.Head(); err != nil {
			return err
		}
		if h.project.MayRewind() {
			if added, err = tx.Since(result.Before, int(result.After-result.Before)); err != nil {
				return err
			}
		}
		var emptied []store.Notice
		deletions, emptied, err = h.countDeletions(tx, saves, result.Saves)
		raised = append(raised, emptied...)
		return err
	})
	if err == nil {
		maps.Copy(h.deletions, deletions)
		h.project.Witness.Told(len(lost))
		h.project.Witness.Committed(added)
		h.own.rewind(lost)
		h.own.note(result.Before, result.After)
		warn(h.project, raised)
	}
	return result, err
}

func seal(tx *store.Tx, save Sealing) (live.Sealed, []store.Notice, error) {
	staged, err := tx.DeleteStagedAs(save.Staged)
	var lost []store.Notice
	if err == nil && !staged {
		staged, lost, err = sealOther(tx, save.Staged)
	}
	if err != nil || !staged {
		return live.Sealed{Gone: true}, lost, err
	}
	if len(save.Steps) > 0 && !save.KeepSteps {
		before, folded, err := live.Fold(tx, save.Staged, save.Steps)
		if err != nil {
			return live.Sealed{}, nil, err
		}
		if folded {
			save.Base = before
		}
	}
	var dropped model.Change
	if save.Copy != live.NoCopy {
		if dropped, err = live.DroppedBy(tx, save.Staged, save.Copy); err != nil {
			return live.Sealed{}, nil, err
		}
	}
	sealed, raised, err := live.Seal(tx, save.Staged)
	switch {
	case err != nil:
	case save.KeepSteps:
		err = live.Cancel(tx, save.Path, append(slices.Clip(save.Steps), sealed))
	case dropped.Seq != 0 && raised == nil:
		raised = make([]store.Notice, 1)
		raised[0], err = live.Raise(tx, live.NoticeDropped, dropped)
	}
	return sealed, raised, err
}

func warn(p *live.Project, notices []store.Notice) {
	for _, notice := range notices {
		p.Config.Logger.Warn(alert.Describe(notice))
	}
}
