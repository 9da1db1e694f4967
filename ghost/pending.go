package ghost

import (
	"cmp"
	"context"
	"slices"
	"time"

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
	return current(ctx, m, (*store.Tx).PendingIDs)
}

// PendingFile is a file with pending revisions.
type PendingFile struct {
	Root Root
	// Name is the file's name within the root.
	Name string
	// Live is its current state.
	Live Entry
	// Revisions are oldest first.
	Revisions []Change
}

// Base returns the content that the pending revisions started from.
func (f PendingFile) Base() Blob { return f.Revisions[0].Prev }

// Last returns the newest pending revision.
func (f PendingFile) Last() Change { return f.Revisions[len(f.Revisions)-1] }

// Event returns what the revisions add up to: "created", "updated" or "deleted".
func (f PendingFile) Event() string { return Change{Entry: f.Live, Prev: f.Base()}.Event() }

// PendingFiles returns the files that have pending revisions, by path, as one snapshot.
func (m *Manager) PendingFiles(ctx context.Context) ([]PendingFile, error) {
	return current(ctx, m, m.pendingFiles)
}

func (m *Manager) pendingFiles(tx *store.Tx) ([]PendingFile, error) {
	revisions, err := tx.Pending()
	if err != nil || len(revisions) == 0 {
		return nil, err
	}
	known, err := knownRoots(tx)
	if err != nil {
		return nil, err
	}
	roots := slices.Concat(m.rootList(), known)
	slices.SortStableFunc(revisions, func(a, b Change) int { return cmp.Compare(a.Path, b.Path) })
	var files []PendingFile
	for len(revisions) > 0 {
		path, n := revisions[0].Path, 1
		for n < len(revisions) && revisions[n].Path == path {
			n++
		}
		live, err := tx.Live(path)
		if err != nil {
			return nil, err
		}
		root, name, _ := rootOf(roots, path) // a root is recorded before anything is written in it
		files = append(files, PendingFile{root, name, live.Entry, revisions[:n:n]})
		revisions = revisions[n:]
	}
	return files, nil
}

// revisionIDs returns the IDs of the files' revisions, oldest first.
func revisionIDs(files []PendingFile) []string {
	var all []Change
	for _, file := range files {
		all = append(all, file.Revisions...)
	}
	slices.SortFunc(all, func(a, b Change) int { return cmp.Compare(a.Seq, b.Seq) })
	ids := make([]string, len(all))
	for i, revision := range all {
		ids[i] = revision.ID
	}
	return ids
}

// byRoot groups files by the path of their root.
func byRoot(files []PendingFile) map[string][]PendingFile {
	groups := map[string][]PendingFile{}
	for _, file := range files {
		groups[file.Root.Path] = append(groups[file.Root.Path], file)
	}
	return groups
}
