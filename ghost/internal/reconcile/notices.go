package reconcile

import (
	"errors"
	"strings"

	"github.com/ghostfs/ghostfs/ghost/internal/alert"
	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

func (r *reconciliation) raise(kind, path, detail string) {
	r.raised = append(r.raised, store.Notice{Root: r.root.Path, Kind: kind, Path: path, Detail: detail})
}

// saveNotices replaces the root's notices with those raised now and the lasting ones that still hold.
func (r *reconciliation) saveNotices() error {
	old, err := r.tx.Notices()
	if err != nil {
		return err
	}
	for _, notice := range old {
		if notice.Root != r.root.Path {
			continue
		}
		_, isPending := r.pending[notice.Path]
		keep, err := alert.Holds(r.tx, notice, isPending)
		if err == nil && keep && notice.Kind == alert.Dropped {
			keep, err = r.isStillDropped(notice)
		}
		if err == nil && (!keep || !alert.IsLasting(notice)) {
			err = r.tx.DeleteNotice(notice)
		}
		if err != nil {
			return err
		}
	}
	for _, notice := range r.raised {
		if err := r.tx.PutNotice(notice); err != nil {
			return err
		}
	}
	return nil
}

// isStillDropped reports whether an edit that git has replaced under the mount is missed. It is not if the ledger
// that came along shows that the edit was in git, and was touched up or reverted there.
func (r *reconciliation) isStillDropped(notice store.Notice) (bool, error) {
	now, err := r.tx.Live(notice.Path)
	if err != nil {
		return false, err
	}
	for id := range strings.FieldsSeq(notice.Detail) {
		edit, err := r.tx.Change(id)
		if err != nil {
			return false, err
		}
		if r.reverted[id] {
			continue
		}
		if !r.ledger.WasWritten(id) {
			return true, nil
		}
		fate, err := live.FateOf(r.root, edit.Path, live.Stored(r.tx, edit.Prev), live.Stored(r.tx, edit.Blob), live.Stored(r.tx, now.Blob))
		if errors.Is(err, model.ErrDamaged) || err == nil && fate == live.Absent {
			return true, nil
		}
		if err != nil {
			return false, err
		}
	}
	return false, nil
}
