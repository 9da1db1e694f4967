package ghost

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"strings"
	"syscall"

	"github.com/ghostfs/ghostfs/ghost/internal/diff"
	"github.com/ghostfs/ghostfs/ghost/internal/merge"
	"github.com/ghostfs/ghostfs/ghost/internal/nog"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// Draft is a branch as compared with where it left the live tree, or was last published.
type Draft struct {
	Ref string
	// Commit holds all that was saved on it, and Base is what that is compared with.
	Commit, Base string
	Files        []Difference
}

// Draft returns what publishing a branch would bring.
func (m *Manager) Draft(ctx context.Context, name string) (Draft, error) {
	commit, err := m.Resolve(ctx, branchRef(name))
	if err != nil {
		return Draft{}, err
	}
	return view(ctx, m, func(tx *store.Tx) (Draft, error) { return repo{Repo: nog.Repo{Tx: tx}}.draft(branchRef(name), commit) })
}

func (r repo) draft(ref, commit string) (Draft, error) {
	d := Draft{Ref: ref, Commit: commit}
	live, err := r.pointer(LiveRef)
	if err == nil {
		d.Base, err = r.Base(commit, tipOf(live))
	}
	if err == nil {
		d.Files, err = r.between(d.Base, commit)
	}
	return d, err
}

// PublishOptions shapes [Manager.Publish].
type PublishOptions struct {
	// Seen, if not empty, is the [Draft.Commit] that was reviewed. With any other the result is [ErrStale].
	Seen string
	// Resolution settles conflicts: [TakeOurs] for the live tree, and [TakeTheirs] for the draft.
	Resolution Resolution
}

// Publish merges a branch into the live tree, all of it or, with [ErrConflict], nothing. It returns the
// revisions, which are pending like any others.
func (m *Manager) Publish(ctx context.Context, name string, opts PublishOptions) (revisions []Change, err error) {
	ref := branchRef(name)
	if ref == LiveRef {
		return nil, fmt.Errorf("%w draft: %s is the live tree", ErrInvalid, name)
	} else if opts.Resolution == merge.Markers {
		return nil, fmt.Errorf("%w request: a draft is never published with conflict markers", ErrInvalid)
	} else if err := checkRef(ref); err != nil {
		return nil, err
	}
	err = m.withRepo(ctx, []string{ref, LiveRef}, func(r repo) error {
		p, err := r.amend(ref)
		if err != nil {
			return err
		} else if tipOf(p) == "" {
			return noSuchDraft(name)
		} else if opts.Seen != "" && opts.Seen != tipOf(p) {
			return fmt.Errorf("%w: %s has been saved again; look at that first", ErrStale, ref)
		} else if p, err = r.seal(ref, "Draft as published", false); err != nil {
			return err
		}
		draft, err := r.draft(ref, p.Sealed)
		if err != nil || len(draft.Files) == 0 {
			return err
		}
		if revisions, err = r.land(draft, opts.Resolution); err == nil {
			_, err = r.seal(LiveRef, "Publish "+ref, true, p.Sealed)
		}
		return err
	})
	return revisions, err
}

func (r repo) land(draft Draft, choice Resolution) ([]Change, error) {
	var conflicts []string
	err := r.on(LiveRef, func() error {
		for i, file := range draft.Files {
			live, err := r.Live(file.Path)
			if err != nil {
				return err
			}
			merged, conflict, err := r.merge(file, live.Blob, choice)
			if draft.Files[i].New = merged; err != nil {
				return err
			} else if conflict != nil {
				conflicts = append(conflicts, fmt.Sprintf("%s (%v)", file.Path, conflict))
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	} else if len(conflicts) > 0 {
		return nil, fmt.Errorf("%w, so nothing was published: %s", ErrConflict, strings.Join(conflicts, ", "))
	}
	attrs, err := r.attrs(draft.Ref, draft.Files)
	if err != nil {
		return nil, err
	}
	revisions, err := r.apply(LiveRef, draft.Files, attrs)
	if errors.Is(err, syscall.EISDIR) || errors.Is(err, syscall.ENOTDIR) {
		err = fmt.Errorf("%w, so nothing was published: %w", ErrConflict, err)
	}
	return revisions, err
}

// merge returns the live content with a draft's change to it.
func (r repo) merge(file Difference, live Blob, choice Resolution) (merged Blob, conflict, err error) {
	if live == file.Old || live == file.New {
		return file.New, nil, nil
	}
	root, _, _ := rootOf(r.m.rootList(), file.Path)
	switch {
	case !live.Exists() || !file.New.Exists():
		conflict = errors.New("one side deleted it and the other changed it")
	case !file.Old.Exists():
		conflict = errors.New("both sides created it")
	case root.Binary || max(live.Size, file.Old.Size, file.New.Size) > diff.MaxTextSize:
		conflict = errors.New("both sides changed it, and it can only be taken whole")
	default:
		var sides [3][]byte
		for i, blob := range []Blob{file.Old, live, file.New} {
			if sides[i], err = readAll(r.Open(blob)); err != nil {
				return merged, nil, err
			}
		}
		var text []byte
		if text, conflict = merge.Merge(file.Path, sides[0], sides[1], sides[2], choice); conflict == nil {
			merged, err = r.Store(bytes.NewReader(text), int64(r.m.cfg.MaxFileSize))
			return merged, nil, err
		}
	}
	if whole, chosen := map[Resolution]Blob{merge.Ours: live, merge.Theirs: file.New}[choice]; chosen {
		return whole, nil, nil
	}
	return live, conflict, nil
}

// RestoreRef gives the Manager's branch the files of what a name stands for, in one transaction, and returns the
// revisions. What it replaces gets a snapshot first.
func (m *Manager) RestoreRef(ctx context.Context, name string) (revisions []Change, err error) {
	commit, err := m.Resolve(ctx, name)
	if err != nil {
		return nil, err
	}
	err = m.withRepo(ctx, []string{m.ref()}, func(r repo) error {
		p, err := r.seal(m.ref(), "Before restoring "+name, false)
		if err != nil {
			return err
		}
		files, err := r.between(p.Sealed, commit)
		if err == nil {
			revisions, err = r.apply(m.ref(), files, nil)
		}
		return err
	})
	return revisions, err
}
