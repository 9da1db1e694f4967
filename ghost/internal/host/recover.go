package host

import (
	"cmp"
	"context"
	"errors"
	"syscall"
	"time"

	"github.com/ghostfs/ghostfs/ghost/internal/alert"
	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// recoverHost seals what a host left staged, and forgets the host.
func recoverHost(ctx context.Context, p *live.Project, host int64) error {
	defer p.SignalChange()
	return p.Store.Write(ctx, func(tx *store.Tx) error {
		branch, err := tx.BranchOf(host)
		if err != nil {
			return err
		}
		return tx.On(cmp.Or(branch, tx.Branch()), func() error { return sealLeft(p, tx, host) })
	})
}

func sealLeft(p *live.Project, tx *store.Tx, host int64) error {
	saves, err := tx.StagedBy(host)
	if err != nil {
		return err
	}
	// A file that came and went while it was staged was a temporary.
	fleeting := map[string]bool{}
	for _, save := range saves {
		fleeting[save.Path] = false
		if save.Type == model.TypeAbsent && !save.Doubtful {
			live, err := tx.Live(save.Path)
			if err != nil {
				return err
			}
			fleeting[save.Path] = live.Type == model.TypeAbsent
		}
	}
	for _, save := range saves {
		switch {
		case fleeting[save.Path]:
			_, err = tx.DeleteStaged(save.ID)
		case save.Doubtful:
			err = keepLeftover(p, tx, save)
		default:
			err = sealLate(tx, save)
		}
		if err != nil {
			return err
		}
	}
	return tx.DeleteHost(host)
}

// sealLate seals a dead host's save. If another host has saved the file since, that stays live.
func sealLate(tx *store.Tx, save store.Staged) error {
	newer, err := tx.LastVersion(save.Path)
	if err == nil {
		err = seal(tx, save)
	}
	if err != nil || newer.Kind != model.KindEdit || newer.Blob == save.Base || !newer.Time.After(save.Time) {
		return err
	}
	_, err = live.Edit(tx, model.Change{Entry: newer.Entry, Author: newer.Author}, nil)
	if errors.Is(err, syscall.EISDIR) || errors.Is(err, syscall.ENOTDIR) {
		return nil // both are in history, and a recovery must not fail for good
	}
	return err
}

// keepLeftover withdraws a doubtful save. If it has content that could be somebody's file after all, that
// stays restorable.
func keepLeftover(p *live.Project, tx *store.Tx, save store.Staged) error {
	if _, err := tx.DeleteStaged(save.ID); err != nil || save.Blob.Size == 0 {
		return err
	}
	change := model.Change{Kind: model.KindLeftover, Entry: save.Entry, Author: save.Author, Time: time.Now()}
	if err := tx.Append(&change, model.Source{}); err != nil {
		return err
	}
	root, _, _ := project.RootOf(p.Roots(), save.Path)
	notice := store.Notice{Root: root.Path, Kind: alert.Leftover, Path: save.Path, Detail: change.ID}
	p.Config.Logger.Warn(alert.Describe(notice), "branch", tx.Branch())
	if tx.Branch() != store.LiveBranch {
		return nil
	}
	return tx.PutNotice(notice)
}
