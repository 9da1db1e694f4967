package reconcile

import (
	"bytes"
	"errors"
	"path"
	"slices"

	"github.com/ghostfs/ghostfs/ghost/internal/diff"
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

// unseenEdit returns the ID of the edit that importing a source would replace, if that ID reached the sources
// but its content never did.
func (r *reconciliation) unseenEdit(d difference) (id string, err error) {
	if d.live.Source.Hash == d.live.Blob.Hash && (d.live.Type == model.TypeFile || !r.justSynced[d.live.Path]) {
		return "", nil
	}
	versions, err := r.tx.EverVersions(d.live.Path)
	if err != nil || len(versions) == 0 || versions[0].Kind != model.KindEdit {
		return "", err
	}
	id = versions[0].ID
	if r.root.Binary && path.Base(d.live.Path) != project.TracksFile || !d.source.Blob.Exists() || max(d.source.Blob.Size, d.live.Blob.Size) > diff.MaxTextSize {
		return id, nil
	}
	name, _ := r.root.Name(d.live.Path)
	onDisk, err := r.dir.ReadFile(name, diff.MaxTextSize)
	if err != nil {
		return id, err
	}

	// A sync may have merged the edit into the source. Then merging it again changes nothing.
	i := slices.IndexFunc(versions, func(c model.Change) bool { return c.Prev.Hash == d.live.Source.Hash })
	if i < 0 || !versions[i].Prev.Exists() || versions[i].Prev.Size > diff.MaxTextSize || d.live.Type == model.TypeAbsent {
		return id, nil
	}
	base, err := model.ReadAll(r.tx.Open(versions[i].Prev))
	if errors.Is(err, model.ErrDamaged) {
		return id, nil // without the base, a needless warning is the worst that can happen
	}
	if err != nil {
		return id, err
	}
	edited, err := model.ReadAll(r.tx.Open(d.live.Blob))
	if err != nil {
		return id, err
	}
	merged, conflict := merge.Merge(name, base, onDisk, edited, merge.Fail)
	if conflict == nil && bytes.Equal(merged, onDisk) {
		id = ""
	}
	return id, nil
}
