package live

import (
	"cmp"
	"context"
	"fmt"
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
	work.Files, work.ProjectID = files, p.Config.ID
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
		if work.Executable, err = changedExecutable(tx, work.Files); err != nil {
			return err
		}
		work.Unclosed, err = Unclosed(tx)
		return err
	})
	return work, err
}

// changedExecutable returns that bit of the files whose sources had it otherwise.
func changedExecutable(tx *store.Tx, files []pending.File) (map[string]bool, error) {
	changed := map[string]bool{}
	for _, file := range files {
		now, err := tx.Live(file.Live.Path)
		if err != nil {
			return nil, err
		}
		var was uint32
		_, _ = fmt.Sscanf(now.Source.Access, "%o", &was) // a source that is not known counts as plain
		if file.Live.Type == model.TypeFile && (was^file.Live.Mode)&0o100 != 0 {
			changed[file.Live.Path] = file.Live.Mode&0o100 != 0
		}
	}
	return changed, nil
}

// Tree returns the live files of the roots of which somebody may read all. Those of a Work's files may be newer there.
func (p *Project) Tree(ctx context.Context, mayRead func(path string) bool) (pending.Tree, error) {
	return View(ctx, p, func(tx *store.Tx) (pending.Tree, error) {
		tree := pending.Tree{}
		for _, root := range p.Roots() {
			files, mayReadAll := map[string]model.Blob{}, true
			err := tx.Walk(project.Prefix(root), func(found model.Live) error {
				if name, _ := root.Name(found.Path); found.Type == model.TypeFile {
					files[name], mayReadAll = found.Blob, mayReadAll && mayRead(found.Path)
				}
				return nil
			})
			if err != nil {
				return nil, err
			}
			if mayReadAll && (len(files) > 0 || mayRead(root.Join(project.LedgerFile))) {
				tree[root.Path] = files
			}
		}
		return tree, nil
	})
}

// WithoutReverts runs fn while nothing can be reverted, with those of the files' revisions that have been since they
// were read. A database that takes no writes takes no revert either.
func (p *Project) WithoutReverts(ctx context.Context, files []pending.File, fn func(reverted map[string]bool) error) error {
	if len(files) == 0 {
		return fn(nil)
	}
	hasRun := false
	err := p.Store.Write(ctx, func(tx *store.Tx) error {
		reverted := map[string]bool{}
		for _, file := range files {
			now, err := tx.At(file.Last().Seq)
			if err != nil {
				return err
			}
			reverted[now.ID] = now.State == model.StateReverted
		}
		hasRun = true
		return fn(reverted)
	})
	if hasRun || ctx.Err() != nil {
		return err
	}
	return fn(nil)
}
