package host

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// recoverHost seals what a host left staged, and forgets the host.
func recoverHost(ctx context.Context, p *live.Project, host int64) error {
	defer p.SignalChange()
	var raised []store.Notice
	err := p.Store.Write(ctx, func(tx *store.Tx) error {
		branch, err := tx.BranchOf(host)
		if err != nil {
			return err
		}
		err = tx.On(cmp.Or(branch, tx.Branch()), func() (err error) {
			raised, err = sealLeft(tx, host)
			return err
		})
		if err != nil {
			return err
		}
		if err := live.SetUnclosed(tx, host, nil); err != nil {
			return err
		}
		return tx.DeleteHost(host)
	})
	if err == nil {
		warn(p, raised)
	}
	return err
}

func sealLeft(tx *store.Tx, host int64) (raised []store.Notice, err error) {
	saves, err := tx.StagedBy(host)
	if err != nil {
		return nil, err
	}
	// A file that came and went while it was staged was a temporary.
	fleeting := map[string]bool{}
	for _, save := range saves {
		fleeting[save.Path] = false
		if save.Type == model.TypeAbsent && !save.Doubtful {
			now, err := tx.Live(save.Path)
			if err != nil {
				return nil, err
			}
			fleeting[save.Path] = now.Type == model.TypeAbsent
		}
	}
	for _, save := range saves {
		var notices []store.Notice
		if fleeting[save.Path] {
			_, err = tx.DeleteStaged(save.ID)
		} else {
			notices, err = live.SealForOwner(tx, save)
		}
		if err != nil {
			return nil, err
		}
		raised = append(raised, notices...)
	}
	return raised, nil
}

// sealCertain seals the saves of a host that does not answer, at the paths where none is in doubt. If that host has the
// write lock, they stay staged.
func sealCertain(ctx context.Context, p *live.Project, host store.Host) error {
	certain := func(tx *store.Tx) ([]store.Staged, error) {
		saves, err := tx.StagedBy(host.ID)
		doubted := map[string]bool{}
		for _, save := range saves {
			doubted[save.Path] = doubted[save.Path] || save.Doubtful
		}
		return slices.DeleteFunc(saves, func(save store.Staged) bool { return doubted[save.Path] }), err
	}
	if saves, err := live.View(ctx, p, certain); err != nil || len(saves) == 0 {
		return err
	}
	defer p.SignalChange()
	err := p.Store.Write(ctx, func(tx *store.Tx) error {
		saves, err := certain(tx)
		for i := 0; i < len(saves) && err == nil; i++ {
			_, err = live.SealForOwner(tx, saves[i])
		}
		return err
	})
	if errors.Is(err, store.ErrBusy) {
		p.Config.Logger.Warn("the last saves of a daemon are not shown", "error", err)
		return nil
	}
	return err
}
