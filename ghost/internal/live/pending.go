package live

import (
	"cmp"
	"context"
	"slices"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/pending"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// PendingIn returns the files that have pending revisions, by path.
func (p *Project) PendingIn(tx *store.Tx) ([]pending.File, error) {
	revisions, err := tx.Pending()
	if err != nil || len(revisions) == 0 {
		return nil, err
	}
	known, err := KnownRoots(tx)
	if err != nil {
		return nil, err
	}
	roots := slices.Concat(p.Roots(), known)
	slices.SortStableFunc(revisions, func(a, b model.Change) int { return cmp.Compare(a.Path, b.Path) })
	var files []pending.File
	for len(revisions) > 0 {
		path, n := revisions[0].Path, 1
		for n < len(revisions) && revisions[n].Path == path {
			n++
		}
		live, err := tx.Live(path)
		if err != nil {
			return nil, err
		}
		root, name, _ := project.RootOf(roots, path) // a root is recorded before anything is written in it
		files = append(files, pending.File{Root: root, Name: name, Live: live.Entry, Revisions: revisions[:n:n]})
		revisions = revisions[n:]
	}
	return files, nil
}

// Outgoing takes files for a sync, and returns them with all else that it has to know.
func (p *Project) Outgoing(ctx context.Context, files []pending.File) (pending.Work, error) {
	taken, err := p.Take(ctx, files)
	if err != nil {
		return pending.Work{}, err
	}
	return p.Preview(ctx, taken)
}

// Preview is Outgoing for a sync that will write nothing.
func (p *Project) Preview(ctx context.Context, files []pending.File) (work pending.Work, err error) {
	work.Files = files
	err = p.Store.Read(ctx, func(tx *store.Tx) (err error) {
		if work.Withdrawn, err = tx.Withdrawn(); err != nil {
			return err
		}
		if work.Undoing, err = Undoing(tx, work.Files); err != nil {
			return err
		}
		if work.Folders, err = privateFoldersOf(tx, work.Files); err != nil {
			return err
		}
		work.Unclosed, err = Unclosed(tx)
		return err
	})
	return work, err
}
