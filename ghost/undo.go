package ghost

import (
	"context"
	"fmt"
	"path"
	"slices"
	"time"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/source"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// Restore gives a file the content that it had after the change with that ID, as a new revision. If that
// change deleted the file, so does this. If the file is in that state already, the result has no ID.
func (m *Manager) Restore(ctx context.Context, id string) (revision Change, err error) {
	err = m.update(ctx, func(tx *store.Tx) error {
		past, err := findChange(tx, id)
		if err != nil {
			return err
		}
		root, name, err := m.Locate(past.Path)
		if err == nil {
			err = checkTracked(root, name)
		}
		if err != nil {
			return err
		}
		revision, err = edit(tx, Change{Entry: past.Entry, Author: authorOf(ctx)}, nil)
		return err
	})
	return revision, err
}

// Revert drops the pending revisions of the files at those paths, or in the folders there, and returns each
// to its source. The path "." stands for the whole project. The revisions stay restorable. It returns the files
// as they were.
func (m *Manager) Revert(ctx context.Context, paths ...string) (reverted []PendingFile, err error) {
	if err := m.RequireLive("revert"); err != nil {
		return nil, err
	}
	sources := map[string]*source.Dir{}
	for _, root := range m.rootList() {
		if !slices.ContainsFunc(paths, func(p string) bool { return Within(root.Path, p) || Within(path.Clean(p), root.Path) }) {
			continue
		}
		if sources[root.Path], err = m.sources(root); err != nil {
			return nil, err
		}
		defer sources[root.Path].Close()
	}
	var alerted []Root
	err = m.update(ctx, func(tx *store.Tx) error {
		files, err := m.pendingFiles(tx)
		if err != nil {
			return err
		}
		reverted = slices.DeleteFunc(files, func(file PendingFile) bool {
			return sources[file.Root.Path] == nil || !slices.ContainsFunc(paths, func(p string) bool { return Within(file.Live.Path, p) })
		})
		if err := m.revert(tx, sources, reverted, Change{Kind: KindRevert, Author: authorOf(ctx), Time: time.Now().UTC()}); err != nil {
			return err
		}
		notices, err := tx.Notices()
		alerted = slices.DeleteFunc(m.Roots(), func(root Root) bool {
			return sources[root.Path] == nil ||
				!slices.ContainsFunc(notices, func(n store.Notice) bool { return n.Root == root.Path && n.Kind == noticePending })
		})
		return err
	})
	if err != nil {
		return nil, err
	}
	// What the edits held back may be free to come in now.
	return reverted, m.reconcile(ctx, alerted, false)
}

func (m *Manager) revert(tx *store.Tx, sources map[string]*source.Dir, files []PendingFile, change Change) error {
	type job struct {
		root Root
		difference
	}
	var jobs []job
	for _, file := range files {
		onDisk, err := sources[file.Root.Path].StatOrNone(file.Name)
		if err != nil {
			return fmt.Errorf("%s: %w", file.Live.Path, err)
		}
		for _, revision := range file.Revisions {
			if err := tx.SetState(revision.Seq, StateReverted); err != nil {
				return err
			}
		}
		jobs = append(jobs, job{file.Root, difference{model.Live{Entry: file.Live}, onDisk}})
	}
	slices.SortStableFunc(jobs, func(a, b job) int { return rank(a.difference) - rank(b.difference) })
	for _, j := range jobs {
		var err error
		if j.source.Blob == j.live.Blob {
			err = tx.SetSource(j.live.Path, j.source.Source())
		} else {
			var marked bool
			if marked, err = hasMarkers(tx, sources[j.root.Path], j.root, j.difference); marked {
				err = fmt.Errorf("the source of %s has conflict markers; settle those first", j.live.Path)
			} else if err == nil && j.live.Type == TypeAbsent {
				err = checkRoom(tx, j.live.Path)
			}
			if err == nil {
				_, err = m.takeSource(tx, sources[j.root.Path], j.root, j.difference, change)
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}
