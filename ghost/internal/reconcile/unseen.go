package reconcile

import (
	"slices"

	"github.com/ghostfs/ghostfs/ghost/internal/diff"
	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/merge"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/source"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// hasMarkers reports whether a source is a conflict that a sync marked, and that nobody has settled. Only a file
// that has been live can be one.
func hasMarkers(tx *store.Tx, dir *source.Dir, root project.Root, d difference) (bool, error) {
	if root.Binary || !d.source.Blob.Exists() || d.source.Blob.Size > diff.MaxTextSize {
		return false, nil
	}
	if d.live.Type == model.TypeAbsent {
		if last, err := tx.LastVersion(d.live.Path); err != nil || last.Seq == 0 {
			return false, err
		}
	}
	name, _ := root.Name(d.live.Path)
	content, err := dir.ReadFile(name, diff.MaxTextSize)
	return merge.HasMarkers(content), err
}

// unseenEdit returns the ID of the version that importing a source would replace, if that has an edit whose ID reached
// the sources while its content did not.
func (r *reconciliation) unseenEdit(d difference) (id string, err error) {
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
