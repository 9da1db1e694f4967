package reconcile

import (
	"slices"

	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
)

// unseenEdit returns the ID of the version that importing a source would replace, if that has an edit whose ID reached
// the sources while its content did not.
func (r *reconciliation) unseenEdit(d difference) (id string, err error) {
	if r.isFirst {
		return "", nil
	}
	if d.live.Source.Hash == d.live.Blob.Hash && (d.live.Type == model.TypeFile || !r.justSynced[d.live.Path]) {
		// The sources have had the edit, and have moved on. But a reset can discard a sync, and leave its ledger.
		last, err := r.tx.LastVersion(d.live.Path)
		if err != nil || last.State != model.StateSynced || !r.isUncommitted(last.ID) {
			return "", err
		}
	}
	versions, err := r.tx.EverVersions(d.live.Path)
	// Imports that have come since the edit are rebases, and have it in them.
	last := slices.IndexFunc(versions, func(c model.Change) bool { return c.Kind != model.KindImport })
	if err != nil || last < 0 || versions[last].Kind != model.KindEdit {
		return "", err
	}
	edit := versions[last]
	if r.reverted[edit.ID] || edit.State == model.StateReverted {
		return "", nil
	}
	if !d.source.Blob.Exists() && r.ledger.WasWritten(edit.ID) && len(r.ledger.Moved(edit.ID)) > 0 {
		return "", nil // the sync has written it under another name
	}
	base := live.Stored(r.tx, live.EditBase(d.live, versions))
	fate, err := live.FateOf(r.root, d.live.Path, base, live.Stored(r.tx, d.live.Blob), r.content(d.live.Path, d.source))
	if err != nil {
		return "", err
	}
	isEarlier := slices.ContainsFunc(versions, func(c model.Change) bool { return c.Blob.Exists() && c.Blob == d.source.Blob })
	isTouchedUp := fate == live.Changed && r.ledger.WasWritten(edit.ID) && !isEarlier
	if fate == live.Kept || isTouchedUp {
		return "", nil
	}
	return versions[0].ID, nil
}
