package branch

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/ghostfs/ghostfs/ghost/internal/author"
	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/nog"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// RefOfBranch returns the name of a branch's ref. It takes that name too.
func RefOfBranch(name string) string { return branchPrefix + strings.TrimPrefix(name, branchPrefix) }

func noSuchDraft(name string) error {
	return model.NotFound(fmt.Sprintf("there is no branch %q; `ghostfs branch list` lists them, and `ghostfs branch create` makes one", name))
}

// Create starts a draft from what a name stands for, as in [Resolve], or from the live tree if that
// is empty. A branch to start from gets a snapshot. No content is copied.
func Create(ctx context.Context, p *live.Project, name, from string) (commit string, err error) {
	start, err := live.View(ctx, p, func(tx *store.Tx) (store.Pointer, error) { return lookUp(tx, cmp.Or(from, LiveRef)) })
	if err != nil {
		return "", err
	}
	err = withRepo(ctx, p, []string{start.Name}, func(r repo) (err error) {
		if start.Name != "" {
			if start, err = r.snapshot(start.Name, "Start of "+RefOfBranch(name), false); err != nil {
				return err
			}
		}
		return r.addRef(RefOfBranch(name), start.Snapshot)
	})
	return start.Snapshot, err
}

// DeleteRef removes a branch or a tag, and returns the commit that it stood at, which gc keeps for a day. Unless
// forced, it refuses a branch with changes that were never published.
func DeleteRef(ctx context.Context, p *live.Project, name string, force bool) (commit string, err error) {
	found, err := live.View(ctx, p, func(tx *store.Tx) (store.Pointer, error) { return lookUp(tx, name) })
	if err != nil || found.Name == "" {
		return "", cmp.Or(err, noSuchRef(name))
	}
	err = withRepo(ctx, p, []string{found.Name}, func(r repo) error {
		ptr, err := r.amend(found.Name)
		commit = tipOf(ptr)
		if err != nil {
			return err
		}
		if !force && ptr.Name != LiveRef && strings.HasPrefix(ptr.Name, branchPrefix) {
			draft, err := r.draft(ptr.Name, commit)
			if err != nil {
				return err
			}
			if len(draft.Files) > 0 {
				return fmt.Errorf("%s has changes that are not published, such as %s; publish it, or give --force", ptr.Name, draft.Files[0].Path)
			}
		}
		if err := r.deleteRef(ptr.Name); err != nil {
			return err
		}
		last, err := r.Commit(commit)
		if err == nil {
			_, err = r.PutCommit(last) // which touches it
		}
		return err
	})
	return commit, err
}

// Enter turns a project to the branch that its Config names, which gets its tree of files the first time.
func Enter(ctx context.Context, p *live.Project) (err error) {
	p.Config.Branch = strings.TrimPrefix(p.Config.Branch, branchPrefix)
	if refOf(p) == LiveRef {
		p.Config.Branch = ""
		return nil
	}
	if err := checkRef(refOf(p)); err != nil {
		return err
	}
	err = p.Store.WriteDurably(ctx, func(tx *store.Tx) error {
		ptr, err := tx.Pointer(refOf(p))
		if err == nil && ptr.Name == "" {
			return noSuchDraft(p.Config.Branch)
		}
		if err != nil || ptr.Seq != store.NoTree {
			return err
		}
		return repo{Repo: nog.Repo{Tx: tx}, project: p, author: author.Of(ctx)}.checkOut(ptr)
	})
	if err == nil {
		p.Store, err = p.Store.OnBranch(ctx, p.Config.Branch)
	}
	return err
}

func (r repo) checkOut(ptr store.Pointer) error {
	files, err := r.between("", tipOf(ptr))
	if err != nil {
		return err
	}
	access, err := r.access(files, LiveRef)
	if err != nil {
		return err
	}
	if err := r.AddTree(strings.TrimPrefix(ptr.Name, branchPrefix)); err != nil {
		return err
	}
	now := time.Now().UTC()
	return r.on(ptr.Name, func() (err error) {
		for _, file := range files {
			if err := live.KeepFoldersPrivate(r.Tx, access[file.Path], r.author); err != nil {
				return err
			}
			entry := model.Entry{Path: file.Path, Type: model.TypeFile, Blob: file.New, Attr: cmp.Or(access[file.Path].Attr, model.NewFileAttr)}
			entry.MTime = now.UnixNano()
			if err := r.Append(&model.Change{Kind: model.KindImport, Entry: entry, Author: r.author, Time: now}, model.Source{}); err != nil {
				return err
			}
		}
		if ptr.Seq, err = r.Head(); err != nil {
			return err
		}
		return r.PutPointer(ptr)
	})
}
