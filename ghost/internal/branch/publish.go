package branch

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"syscall"

	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/merge"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/nog"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// ErrConflict is returned by Publish for a draft that contradicts the live tree.
var ErrConflict = errors.New("the draft conflicts with the live tree")

// Draft is a branch as compared with where it left the live tree, or was last published.
type Draft struct {
	Ref string
	// Commit holds all that was saved on it, and Base is what that is compared with.
	Commit, Base string
	Files        []nog.Difference
}

// ReadDraft returns what publishing a branch would bring.
func ReadDraft(ctx context.Context, p *live.Project, name string) (Draft, error) {
	commit, err := Resolve(ctx, p, RefOfBranch(name))
	if err != nil {
		return Draft{}, err
	}
	return live.View(ctx, p, func(tx *store.Tx) (Draft, error) {
		return repo{Repo: nog.Repo{Tx: tx}}.draft(RefOfBranch(name), commit)
	})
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

// PublishOptions shapes [Publish].
type PublishOptions struct {
	// Seen, if not empty, is the [Draft.Commit] that was reviewed. With any other the result is [ErrStale].
	Seen string
	// Resolution settles conflicts: merge.Ours for the live tree, and merge.Theirs for the draft.
	Resolution merge.Choice
}

// Publish merges a branch into the live tree, all of it or, with [ErrConflict], nothing. It returns the
// revisions, which are pending like any others.
func Publish(ctx context.Context, p *live.Project, name string, opts PublishOptions) (revisions []model.Change, err error) {
	ref := RefOfBranch(name)
	if ref == LiveRef {
		return nil, fmt.Errorf("%w draft: %s is the live tree", nog.ErrInvalid, name)
	}
	if opts.Resolution == merge.Markers {
		return nil, fmt.Errorf("%w request: a draft is never published with conflict markers", nog.ErrInvalid)
	}
	if err := checkRef(ref); err != nil {
		return nil, err
	}
	err = withRepo(ctx, p, []string{ref, LiveRef}, func(r repo) error {
		ptr, err := r.amend(ref)
		if err != nil {
			return err
		}
		if tipOf(ptr) == "" {
			return noSuchDraft(name)
		}
		if opts.Seen != "" && opts.Seen != tipOf(ptr) {
			return fmt.Errorf("%w: %s has been saved again; look at that first", model.ErrStale, ref)
		}
		if ptr, err = r.snapshot(ref, "Draft as published", false); err != nil {
			return err
		}
		draft, err := r.draft(ref, ptr.Snapshot)
		if err != nil || len(draft.Files) == 0 {
			return err
		}
		if revisions, err = r.land(draft, opts.Resolution); err == nil {
			_, err = r.snapshot(LiveRef, "Publish "+ref, true, ptr.Snapshot)
		}
		return err
	})
	return revisions, err
}

func (r repo) land(draft Draft, choice merge.Choice) ([]model.Change, error) {
	access, err := r.access(draft.Files, draft.Ref, LiveRef)
	if err != nil {
		return nil, err
	}
	moves, err := r.moves(draft, choice)
	if err != nil {
		return nil, err
	}
	var conflicts []string
	var moved []nog.Difference
	isMoved := map[string]bool{}
	for _, move := range moves {
		files, conflict, err := r.mergeMove(move, choice)
		if err != nil {
			return nil, err
		}
		if moved = append(moved, files...); conflict != nil {
			conflicts = append(conflicts, conflict.Error())
		}
		for _, path := range move.Paths() {
			isMoved[path] = true
		}
		if access[move.To], err = r.accessOfMove(move, access[move.Theirs.Path]); err != nil {
			return nil, err
		}
	}
	draft.Files = slices.DeleteFunc(draft.Files, func(file nog.Difference) bool { return isMoved[file.Path] })
	err = r.on(LiveRef, func() error {
		for i, file := range draft.Files {
			now, err := live.Latest(r.Tx, file.Path)
			if err != nil {
				return err
			}
			merged, conflict, err := r.merge(file, now.Blob, choice)
			if err != nil {
				return err
			}
			draft.Files[i].New = merged
			if conflict != nil {
				conflicts = append(conflicts, fmt.Sprintf("%s (%v)", file.Path, conflict))
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	if len(conflicts) > 0 {
		return nil, fmt.Errorf("%w, so nothing was published: %s", ErrConflict, strings.Join(conflicts, ", "))
	}
	revisions, err := r.apply(LiveRef, append(draft.Files, moved...), access)
	if errors.Is(err, syscall.EISDIR) || errors.Is(err, syscall.ENOTDIR) {
		err = fmt.Errorf("%w, so nothing was published: %w", ErrConflict, err)
	}
	return revisions, err
}

// merge returns the live content with a draft's change to it.
func (r repo) merge(file nog.Difference, now model.Blob, choice merge.Choice) (_ model.Blob, conflict, err error) {
	root, _, _ := project.RootOf(r.project.Roots(), file.Path)
	merged, conflict, err := live.Merge(root, file.Path, live.Stored(r.Tx, file.Old), live.Stored(r.Tx, now), live.Stored(r.Tx, file.New), choice)
	if err == nil {
		err = live.Keep(r.Tx, merged, int64(r.project.Config.MaxFileSize))
	}
	return merged.Blob, conflict, err
}

// RestoreRef gives the project's branch the files of what a name stands for, in one transaction, and returns the
// revisions. What it replaces gets a snapshot first.
func RestoreRef(ctx context.Context, p *live.Project, name string) (revisions []model.Change, err error) {
	commit, err := Resolve(ctx, p, name)
	if err != nil {
		return nil, err
	}
	err = withRepo(ctx, p, []string{refOf(p)}, func(r repo) error {
		if err := live.Claim(r.Tx, ".", live.NoHost); err != nil {
			return err
		}
		ptr, err := r.snapshot(refOf(p), "Before restoring "+name, false)
		if err != nil {
			return err
		}
		files, err := r.between(ptr.Snapshot, commit)
		if err != nil {
			return err
		}
		access, err := r.access(files, refOf(p), LiveRef, RefOfBranch(name))
		if err == nil {
			revisions, err = r.apply(refOf(p), files, access)
		}
		return err
	})
	return revisions, err
}
