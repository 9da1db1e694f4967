package ghost

import (
	"bytes"
	"errors"
	"slices"

	"github.com/ghostfs/ghostfs/ghost/internal/diff"
	"github.com/ghostfs/ghostfs/ghost/internal/merge"
)

// unseenEdit returns the ID of the edit that importing a source would replace, if that ID reached the sources
// but its content never did. It also reports whether the source is a conflict that a sync marked, and that
// nobody has settled.
func (r *reconciliation) unseenEdit(d difference) (id string, marked bool, err error) {
	if d.live.Source.Hash == d.live.Blob.Hash && (d.live.Type == TypeFile || !r.justSynced[d.live.Path]) {
		return "", false, nil
	}
	versions, err := r.tx.EverVersions(d.live.Path)
	if err != nil || len(versions) == 0 || versions[0].Kind != KindEdit {
		return "", false, err
	}
	id = versions[0].ID
	if r.root.Binary || !d.source.Blob.Exists() || max(d.source.Blob.Size, d.live.Blob.Size) > diff.MaxTextSize {
		return id, false, nil
	}
	name, _ := r.root.Name(d.live.Path)
	onDisk, err := r.dir.ReadFile(name, diff.MaxTextSize)
	if err != nil || merge.HasMarkers(onDisk) {
		return id, err == nil, err
	}

	// A sync may have merged the edit into the source. Then merging it again changes nothing.
	i := slices.IndexFunc(versions, func(c Change) bool { return c.Prev.Hash == d.live.Source.Hash })
	if i < 0 || !versions[i].Prev.Exists() || versions[i].Prev.Size > diff.MaxTextSize || d.live.Type == TypeAbsent {
		return id, false, nil
	}
	base, err := readAll(r.tx.Open(versions[i].Prev))
	if errors.Is(err, ErrDamaged) {
		return id, false, nil // without the base, a needless warning is the worst that can happen
	} else if err != nil {
		return id, false, err
	}
	live, err := readAll(r.tx.Open(d.live.Blob))
	if merged, conflict := merge.Merge(name, base, onDisk, live, merge.Fail); err == nil && conflict == nil && bytes.Equal(merged, onDisk) {
		id = ""
	}
	return id, false, err
}
