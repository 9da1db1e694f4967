package host

import (
	"context"
	"maps"
	"sync"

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
		prepared, err := prepare(tx, saves)
		if err != nil {
			return err
		}
		for i, save := range saves {
			sealed, notices, err := seal(tx, save, prepared[i])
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

// preparation is what has been done for a save, and found out about it, before any of its batch is sealed.
type preparation struct {
	// unstaged says that it was staged as the mount has it, and is not any more.
	unstaged bool
	steps    live.Foldable
}

// prepare does all reading for the saves ahead, so that the store can write their rows together.
func prepare(tx *store.Tx, saves []Sealing) ([]preparation, error) {
	paths, content := make([]string, len(saves)), make(map[int64]model.Hash, len(saves))
	for i, save := range saves {
		paths[i], content[save.ID] = save.Path, save.Blob.Hash
	}
	unstaged, err := tx.DeleteStagedAs(content)
	if err != nil {
		return nil, err
	}
	if err := tx.Prefetch(paths); err != nil {
		return nil, err
	}
	takenUpTo := sync.OnceValues(func() (int64, error) { return live.TakenUpTo(tx) })
	prepared := make([]preparation, len(saves))
	for i, save := range saves {
		prepared[i].unstaged = unstaged[save.ID]
		if len(save.Steps) == 0 {
			continue
		}
		taken, err := takenUpTo()
		if err != nil {
			return nil, err
		}
		if prepared[i].steps, err = live.FindFoldable(tx, save.Path, save.Steps, taken); err != nil {
			return nil, err
		}
	}
	return prepared, nil
}

func seal(tx *store.Tx, save Sealing, prepared preparation) (live.Sealed, []store.Notice, error) {
	if !prepared.unstaged {
		staged, lost, err := sealOther(tx, save.Staged)
		if err != nil || !staged {
			return live.Sealed{Gone: true}, lost, err
		}
	}
	hasSteps, err := prepared.steps.Holds(tx)
	if err != nil {
		return live.Sealed{}, nil, err
	}
	if hasSteps && !save.KeepSteps {
		before, folded, err := prepared.steps.Fold(tx, save.Staged)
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
	case save.KeepSteps && hasSteps:
		err = prepared.steps.Cancel(tx, sealed)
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
