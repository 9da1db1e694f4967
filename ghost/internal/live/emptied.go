package live

import (
	"context"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// IsMostOfRoot reports whether that many deleted files were most of a root, going by how many it has left.
func IsMostOfRoot(tx *store.Tx, root project.Root, deleted int) (bool, error) {
	if deleted < 2 {
		return false, nil
	}
	left, err := tx.CountFilesUpTo(project.Prefix(root), deleted)
	return left == 0 || deleted > 2 && left < deleted, err
}

// Undelete brings back the files of a root that revisions have deleted from the one with that ID on, unless they have
// had a version since. It returns the new revisions.
func (p *Project) Undelete(ctx context.Context, id string) (revisions []model.Change, err error) {
	err = p.Update(ctx, func(tx *store.Tx) error {
		first, err := FindChange(tx, id)
		if err != nil {
			return err
		}
		root, _, err := p.Locate(first.Path)
		if err != nil {
			return err
		}
		if err := Claim(tx, root.Path, NoHost); err != nil {
			return err
		}
		deletions, err := tx.DeletedSince(project.Prefix(root), first.Seq)
		if err != nil {
			return err
		}
		past := NewAccessFinder(tx)
		for _, deletion := range deletions {
			before, err := tx.VersionAt(deletion.Path, deletion.Seq-1)
			if err != nil {
				return err
			}
			if before.Type != model.TypeFile {
				before.Blob = deletion.Prev // that version has been pruned, but may still be the merge base
			}
			revision, err := p.bringBack(ctx, tx, past, deletion.Path, before.Blob)
			if err != nil {
				return err
			}
			revisions = append(revisions, revision)
		}
		return nil
	})
	return revisions, err
}
