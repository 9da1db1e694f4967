package live

import (
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// Copy says whether a save was made as git, rsync and tar make theirs: by putting a whole other version in a file's
// place. People deploy that way by mistake, and then the file's edits leave the live tree.
type Copy uint8

const (
	// NoCopy is an edit.
	NoCopy Copy = iota
	// CopyOverEdit replaces what was not copied itself, as far as the mount knows.
	CopyOverEdit
	// CopyOverCopy replaces an earlier copy, which is how somebody who uploads files edits them.
	CopyOverCopy
)

// DroppedBy returns the version whose edit a copy is about to take out of the live tree. Its Seq is zero if there is none.
func DroppedBy(tx *store.Tx, save store.Staged, how Copy) (dropped model.Change, err error) {
	now, err := tx.Live(save.Path)
	if err != nil || now.Type != model.TypeFile || now.Blob == save.Blob {
		return model.Change{}, err
	}
	versions, err := tx.NewestVersions(save.Path, 100)
	if err != nil || len(versions) == 0 {
		return model.Change{}, err
	}
	last := versions[0]
	// An import that is not the source has pending edits merged into it.
	isPending := last.State == model.StatePending || last.Kind == model.KindImport && now.Source.Hash != now.Blob.Hash
	base := EditBase(now, versions)
	switch {
	case !isPending && last.State != model.StateSynced, isPending && now.Source.Hash == now.Blob.Hash:
		return model.Change{}, nil
	case isPending && save.Blob == base:
		return last, nil
	case how == CopyOverCopy:
		return model.Change{}, nil
	}
	root, err := rootOf(tx, save.Path)
	if err != nil {
		return model.Change{}, err
	}
	fate, err := FateOf(root, save.Path, Stored(tx, base), Stored(tx, now.Blob), Stored(tx, save.Blob))
	// What is in git may be touched up there.
	if fate == Absent || fate == Changed && isPending {
		return last, err
	}
	return model.Change{}, err
}
