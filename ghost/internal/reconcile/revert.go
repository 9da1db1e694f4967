package reconcile

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path"
	"slices"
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
	sources := map[string]*source.Dir{}
	for _, root := range p.Roots() {
		if !touches(root, paths) {
			continue
		}
		if sources[root.Path], err = p.Sources(root); err != nil {
			return nil, err
		}
		defer sources[root.Path].Close()
	}
	outdated, err := superseded(ctx, p, p.Roots())
	if err != nil {
		return nil, err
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
		if err := revert(p, tx, sources, outdated, reverted, model.Change{Kind: model.KindRevert, Author: author.Of(ctx), Time: time.Now().UTC()}); err != nil {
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
	// What the edits held back may be free to come in now.
	return reverted, Roots(ctx, p, alerted, false)
}

func revert(p *live.Project, tx *store.Tx, sources map[string]*source.Dir, outdated map[string]int64, files []pending.File, change model.Change) error {
	type job struct {
		root project.Root
		difference
	}
	var jobs []job
	for _, file := range files {
		onDisk, err := sources[file.Root.Path].StatOrNone(file.Name)
		if err != nil {
			return fmt.Errorf("%s: %w", file.Live.Path, err)
		}
		if outdated[file.Root.Path] != 0 {
			onDisk = source.File{Blob: file.Base(), Attr: cmp.Or(file.Live.Attr, onDisk.Attr, model.NewFileAttr)}
		}
		if err := live.SetStates(tx, file.Revisions, model.StateReverted); err != nil {
			return err
		}
		jobs = append(jobs, job{file.Root, difference{model.Live{Entry: file.Live}, onDisk}})
	}
	slices.SortStableFunc(jobs, func(a, b job) int { return rank(a.difference) - rank(b.difference) })
	for _, j := range jobs {
		var err error
		if outdated[j.root.Path] != 0 {
			err = revertToBase(tx, j.difference, change)
		} else {
			err = revertFile(p, tx, sources[j.root.Path], j.root, j.difference, change)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func revertFile(p *live.Project, tx *store.Tx, dir *source.Dir, root project.Root, d difference, change model.Change) error {
	if d.source.Blob == d.live.Blob {
		return tx.SetSource(d.live.Path, d.source.Source())
	}
	marked, err := hasMarkers(tx, dir, root, d)
	if err != nil {
		return err
	}
	if marked {
		return fmt.Errorf("the source of %s has conflict markers; settle those first", d.live.Path)
	}
	if d.live.Type == model.TypeAbsent {
		if err := live.CheckRoom(tx, d.live.Path); err != nil {
			return err
		}
	}
	_, err = takeSource(p, tx, dir, root, d, change)
	return err
}

// revertToBase is revertFile for a root that was deployed from another folder. Its source is the file's merge base.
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
