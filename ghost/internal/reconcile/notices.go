package reconcile

import (
	"errors"
	"slices"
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

// isStillDropped reports whether an edit that git has replaced under the mount is missed. It is not if the file has it
// again, as after `git stash pop`, or if the ledger that came along shows that it was touched up or reverted in git.
func (r *reconciliation) isStillDropped(notice store.Notice) (bool, error) {
	versions, err := r.tx.EverVersions(notice.Path)
	if err != nil {
		return false, err
	}
	if len(versions) > 0 {
		if isPointer, err := live.Stored(r.tx, versions[0].Blob).IsPointer(); err != nil || isPointer {
			return isPointer, err
		}
	}
	for id := range strings.FieldsSeq(notice.Detail) {
		last := slices.IndexFunc(versions, func(c model.Change) bool { return c.ID == id })
		if last < 0 || r.reverted[id] {
			continue
		}
		// Unless it was synced, the edits before it were dropped too.
		first, wasWritten := last, r.ledger.WasWritten(id)
		for !wasWritten && first+1 < len(versions) && versions[first].Kind == model.KindEdit && versions[first+1].Kind == model.KindEdit {
			first++
		}
		base, edited := live.Stored(r.tx, versions[first].Prev), live.Stored(r.tx, versions[last].Blob)
		fate, err := live.FateOf(r.root, notice.Path, base, edited, live.Stored(r.tx, versions[0].Blob))
		switch {
		case err != nil && !errors.Is(err, model.ErrDamaged):
			return false, err
		case err != nil, fate == live.Absent, fate == live.Changed && !wasWritten:
			return true, nil
		case versions[last].Kind != model.KindEdit && !wasWritten:
			return true, nil // a rebased version, whose edit cannot be told from its import
		}
	}
	return false, nil
}
