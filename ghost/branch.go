package ghost

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/nog"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

func branchRef(name string) string { return branchPrefix + strings.TrimPrefix(name, branchPrefix) }

func noSuchDraft(name string) error {
	return notFoundError(fmt.Sprintf("there is no branch %q; `ghostfs branch list` lists them, and `ghostfs branch create` makes one", name))
}

// CreateBranch starts a draft from what a name stands for, as in [Manager.Resolve], or from the live tree if that
// is empty. A branch to start from gets a snapshot. No content is copied.
func (m *Manager) CreateBranch(ctx context.Context, name, from string) (commit string, err error) {
	start, err := view(ctx, m, func(tx *store.Tx) (store.Pointer, error) { return lookUp(tx, cmp.Or(from, LiveRef)) })
	if err != nil {
		return "", err
	}
	err = m.withRepo(ctx, []string{start.Name}, func(r repo) (err error) {
		if start.Name != "" {
			if start, err = r.seal(start.Name, "Start of "+branchRef(name), false); err != nil {
				return err
			}
		}
		return r.addRef(branchRef(name), start.Sealed)
	})
	return start.Sealed, err
}

// DeleteRef removes a branch or a tag, and returns the commit that it stood at, which gc keeps for a day. Unless
// forced, it refuses a branch with changes that were never published.
func (m *Manager) DeleteRef(ctx context.Context, name string, force bool) (commit string, err error) {
	found, err := view(ctx, m, func(tx *store.Tx) (store.Pointer, error) { return lookUp(tx, name) })
	if err != nil || found.Name == "" {
		return "", cmp.Or(err, noSuchRef(name))
	}
	err = m.withRepo(ctx, []string{found.Name}, func(r repo) error {
		p, err := r.amend(found.Name)
		if commit = tipOf(p); err != nil {
			return err
		} else if !force && p.Name != LiveRef && strings.HasPrefix(p.Name, branchPrefix) {
			if draft, err := r.draft(p.Name, commit); err != nil {
				return err
			} else if len(draft.Files) > 0 {
				return fmt.Errorf("%s has changes that are not published, such as %s; publish it, or give --force", p.Name, draft.Files[0].Path)
			}
		}
		if err := r.deleteRef(p.Name); err != nil {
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

// RequireLive returns an error on a draft, which has no sources and nothing pending. The action is named in it.
func (m *Manager) RequireLive(action string) error {
	if m.cfg.Branch == "" {
		return nil
	}
	return fmt.Errorf("%s is for the live tree, and this is the draft %q; `ghostfs publish` makes a draft's changes live, and `ghostfs restore` undoes them", action, m.cfg.Branch)
}

// enterBranch turns the Manager to its branch, which gets its tree of files the first time.
func (m *Manager) enterBranch(ctx context.Context) (err error) {
	if m.cfg.Branch = strings.TrimPrefix(m.cfg.Branch, branchPrefix); m.ref() == LiveRef {
		m.cfg.Branch = ""
		return nil
	} else if err := checkRef(m.ref()); err != nil {
		return err
	}
	err = m.store.WriteDurably(ctx, func(tx *store.Tx) error {
		p, err := tx.Pointer(m.ref())
		if err == nil && p.Name == "" {
			return noSuchDraft(m.cfg.Branch)
		} else if err != nil || p.Seq != store.NoTree {
			return err
		}
		return repo{Repo: nog.Repo{Tx: tx}, m: m, author: authorOf(ctx)}.checkOut(p)
	})
	if err == nil {
		m.store, err = m.store.OnBranch(ctx, m.cfg.Branch)
	}
	return err
}

func (r repo) checkOut(p store.Pointer) error {
	files, err := r.between("", tipOf(p))
	if err != nil {
		return err
	}
	attrs, err := r.attrs(LiveRef, files)
	if err != nil {
		return err
	} else if err := r.AddTree(strings.TrimPrefix(p.Name, branchPrefix)); err != nil {
		return err
	}
	now := time.Now().UTC()
	return r.on(p.Name, func() (err error) {
		for _, file := range files {
			entry := Entry{Path: file.Path, Type: TypeFile, Blob: file.New, Attr: cmp.Or(attrs[file.Path], newFileAttr)}
			entry.MTime = now.UnixNano()
			if err := r.Append(&Change{Kind: KindImport, Entry: entry, Author: r.author, Time: now}, model.Source{}); err != nil {
				return err
			}
		}
		if p.Seq, err = r.Head(); err != nil {
			return err
		}
		return r.PutPointer(p)
	})
}
