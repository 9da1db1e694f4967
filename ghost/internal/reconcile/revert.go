package reconcile

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path"
	"slices"
	"sync"
	"time"

	"github.com/ghostfs/ghostfs/ghost/internal/alert"
	"github.com/ghostfs/ghostfs/ghost/internal/author"
	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/pending"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/source"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// Revert drops the pending revisions of the files at those paths, or in the folders there, and returns each
// to its source. The path "." stands for the whole project. The revisions stay restorable. It returns the files
// as they were.
func Revert(ctx context.Context, p *live.Project, paths ...string) (reverted []pending.File, err error) {
	if err := p.RequireLive("revert"); err != nil {
		return nil, err
	}
	outdated, err := superseded(ctx, p, p.Roots())
	if err != nil {
		return nil, err
	}
	sources := map[string]*revertedRoot{}
	release := sync.OnceFunc(func() {
		for _, root := range sources {
			root.dir.Close()
		}
	})
	defer release()
	for _, root := range p.Roots() {
		if !touches(root, paths) {
			continue
		}
		dir, err := p.Sources(root)
		if err != nil {
			return nil, err
		}
		sources[root.Path] = &revertedRoot{survey{root: root, dir: dir}, outdated[root.Path] != 0, !dir.TryLock()}
	}
	var alerted []project.Root
	err = p.Update(ctx, func(tx *store.Tx) error {
		for _, reverting := range paths {
			if err := live.Claim(tx, path.Clean(reverting), live.NoHost); err != nil {
				return err
			}
		}
		files, err := p.PendingIn(tx)
		if err != nil {
			return err
		}
		reverted = slices.DeleteFunc(files, func(file pending.File) bool {
			return sources[file.Root.Path] == nil || !withinAny(file.Live.Path, paths)
		})
		if err := revert(p, tx, sources, reverted, model.Change{Kind: model.KindRevert, Author: author.Of(ctx), Time: time.Now().UTC()}); err != nil {
			return err
		}
		notices, err := tx.Notices()
		alerted = slices.DeleteFunc(slices.Clone(p.Roots()), func(root project.Root) bool {
			isFreed := func(n store.Notice) bool {
				return n.Kind == alert.Blocked || n.Kind == alert.Pending && sources[root.Path] != nil
			}
			return !slices.ContainsFunc(notices, func(n store.Notice) bool { return n.Root == root.Path && isFreed(n) })
		})
		return err
	})
	if err != nil {
		return nil, err
	}
	release()
	// What the edits held back may be free to come in now.
	return reverted, Roots(ctx, p, alerted, false)
}

// revertedRoot is a root with files to revert. Its survey has no files.
type revertedRoot struct {
	survey
	// isOutdated says that the live build came from another folder, and isBusy that a sync may be writing the edits
	// into the sources. Either way a file returns to its merge base instead.
	isOutdated, isBusy bool
}

// sourceOf returns what a file is to return to.
func (r *revertedRoot) sourceOf(tx *store.Tx, file pending.File) (onDisk source.File, err error) {
	if r.ledger == nil {
		if r.ledger, err = r.dir.Ledger(); err != nil {
			return onDisk, err
		}
	}
	if onDisk, err = r.dir.StatOrNone(file.Name); err != nil {
		return onDisk, err
	}
	if !r.isOutdated && r.ledger.Lists(file.Last().ID) && onDisk.Blob != file.Base() {
		return onDisk, errors.New("a sync has just taken its edits to the sources, so undo them there")
	}
	if r.isOutdated || r.isBusy {
		return source.File{Blob: file.Base(), Attr: cmp.Or(file.Live.Attr, onDisk.Attr, model.NewFileAttr)}, nil
	}
	err = resolvePointer(tx, file.Live.Path, &onDisk)
	return onDisk, err
}

func revert(p *live.Project, tx *store.Tx, sources map[string]*revertedRoot, files []pending.File, change model.Change) error {
	type job struct {
		*revertedRoot
		difference
	}
	var jobs []job
	for _, file := range files {
		onDisk, err := sources[file.Root.Path].sourceOf(tx, file)
		if err != nil {
			return fmt.Errorf("%s: %w", file.Live.Path, err)
		}
		if err := live.SetStates(tx, file.Revisions, model.StateReverted); err != nil {
			return err
		}
		jobs = append(jobs, job{sources[file.Root.Path], difference{model.Live{Entry: file.Live}, onDisk}})
	}
	slices.SortStableFunc(jobs, func(a, b job) int { return rank(a.difference) - rank(b.difference) })
	for _, j := range jobs {
		var err error
		if j.isOutdated || j.isBusy {
			err = revertToBase(tx, j.difference, change)
		} else {
			err = revertFile(p, tx, &j.survey, j.difference, change)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func revertFile(p *live.Project, tx *store.Tx, s *survey, d difference, change model.Change) error {
	if d.source.Blob == d.live.Blob {
		return tx.SetSource(d.live.Path, d.source.Source())
	}
	_, why, err := s.unfit(tx, d.live.Path, d)
	switch {
	case err != nil:
		return err
	case errors.Is(why, errMarkers):
		return fmt.Errorf("the source of %s has conflict markers; settle those first", d.live.Path)
	case why != nil:
		return fmt.Errorf("%s: %w; run `git lfs pull` first", d.live.Path, why)
	}
	if d.live.Type == model.TypeAbsent {
		if err := live.CheckRoom(tx, d.live.Path); err != nil {
			return err
		}
	}
	_, err = takeSource(p, tx, s.dir, s.root, d, change)
	return err
}

// revertToBase is revertFile where the file's merge base stands for its source.
func revertToBase(tx *store.Tx, d difference, change model.Change) error {
	seen := model.Source{Hash: d.source.Blob.Hash}
	if d.source.Blob == d.live.Blob {
		return tx.SetSource(d.live.Path, seen)
	}
	change.Entry, change.Prev = entryOf(d.live.Path, d.source), d.live.Blob
	if change.Type == model.TypeFile {
		change.MTime = change.Time.UnixNano()
		if err := errors.Join(live.CheckStored(tx, change.Entry), live.CheckRoom(tx, change.Path)); err != nil {
			return err
		}
	}
	return tx.Append(&change, seen)
}
