//go:build linux

package ghost

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/ghostfs/ghostfs/ghost/internal/apps"
	"github.com/ghostfs/ghostfs/ghost/internal/git"
	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/pending"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// Pending holds each root's pending revisions, oldest first. A root without any is left out.
type Pending map[string][]Revision

// Revision is a pending edit, in the shape that Botpress gives it.
type Revision struct {
	// File is the name within the root.
	File      string    `json:"file"`
	Seq       int64     `json:"id"`
	ID        string    `json:"revision"`
	CreatedOn time.Time `json:"created_on"`
	CreatedBy string    `json:"created_by"`
	// Event is "created", "updated" or "deleted".
	Event string `json:"event"`
}

// Pending returns the revisions that are not in the sources yet, also those of roots that were not added.
func (m *Manager) Pending(ctx context.Context) (Pending, error) {
	files, err := m.PendingFiles(ctx)
	if err != nil {
		return nil, err
	}
	return PendingOf(files), nil
}

// PendingOf returns the revisions of files, as returned by [Manager.PendingFiles].
func PendingOf(files []PendingFile) Pending {
	pending := Pending{}
	for _, file := range files {
		for _, c := range file.Revisions {
			pending[file.Root.Path] = append(pending[file.Root.Path],
				Revision{file.Name, c.Seq, c.ID, c.Time.Truncate(time.Millisecond), c.Author, c.Event()})
		}
	}
	for _, revisions := range pending {
		slices.SortFunc(revisions, func(a, b Revision) int { return cmp.Compare(a.Seq, b.Seq) })
	}
	return pending
}

// PendingIDs returns the IDs of the pending revisions, oldest first.
func (m *Manager) PendingIDs(ctx context.Context) ([]string, error) {
	return live.Current(ctx, m.live, (*store.Tx).PendingIDs)
}

// PendingFiles returns the files that have pending revisions, by path, as one snapshot.
func (m *Manager) PendingFiles(ctx context.Context) ([]PendingFile, error) {
	return live.Current(ctx, m.live, m.live.PendingIn)
}

// PendingFile is a file with pending revisions.
// It has its Root, its Name within that, its Live entry and its Revisions, oldest first.
type PendingFile = pending.File

// Unclosed returns the sorted paths of the files that are open on a mount, with changes that become a revision only
// when they are closed.
func (m *Manager) Unclosed(ctx context.Context) ([]string, error) {
	return live.Current(ctx, m.live, live.Unclosed)
}

// Exclusions returns, by path, a glob for the Exclude of the root of each of some files that git ignores. No sync can
// bring their edits to git. Outside a checkout there are none.
func (m *Manager) Exclusions(ctx context.Context, files []PendingFile) map[string]string {
	found := map[string]string{}
	history := git.FindHistory(ctx, m.live.Config.Dir)
	if history == nil {
		return found
	}
	for _, inRoot := range pending.ByRoot(files) {
		root := inRoot[0].Root
		names := []string{LedgerFile}
		for _, file := range inRoot {
			names = append(names, file.Name)
		}
		globs, _ := apps.Exclusions(ctx, history, root, names) // what git cannot tell counts as not ignored
		// A root that git ignores whole gets to the server some other way.
		for name, glob := range globs {
			if globs[LedgerFile] == "" {
				found[root.Join(name)] = glob
			}
		}
	}
	return found
}
