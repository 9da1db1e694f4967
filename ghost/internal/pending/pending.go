// Package pending describes the work that is not in the sources yet.
package pending

import (
	"cmp"
	"slices"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
)

// File is a file with pending revisions.
type File struct {
	Root project.Root
	// Name is the file's name within the root.
	Name string
	// Live is its current state.
	Live model.Entry
	// Revisions are oldest first.
	Revisions []model.Change
}

// Base returns the content that the pending revisions started from.
func (f File) Base() model.Blob { return f.Revisions[0].Prev }

// Last returns the newest pending revision.
func (f File) Last() model.Change { return f.Revisions[len(f.Revisions)-1] }

// Event returns what the revisions add up to: "created", "updated" or "deleted".
func (f File) Event() string { return model.Change{Entry: f.Live, Prev: f.Base()}.Event() }

// IDs returns the IDs of the files' revisions, oldest first.
func IDs(files []File) []string {
	var all []model.Change
	for _, file := range files {
		all = append(all, file.Revisions...)
	}
	slices.SortFunc(all, func(a, b model.Change) int { return cmp.Compare(a.Seq, b.Seq) })
	ids := make([]string, len(all))
	for i, revision := range all {
		ids[i] = revision.ID
	}
	return ids
}

// ByRoot groups files by the path of their root.
func ByRoot(files []File) map[string][]File {
	groups := map[string][]File{}
	for _, file := range files {
		groups[file.Root.Path] = append(groups[file.Root.Path], file)
	}
	return groups
}

// Diverged reports whether a source has changed in a way that the pending revisions know nothing of.
func Diverged(file File, source model.Blob) bool {
	// A file that was removed and written again says nothing of a source that is gone.
	if !source.Exists() {
		return file.Base().Exists() && file.Live.Blob.Exists()
	}
	return source != file.Live.Blob &&
		!slices.ContainsFunc(file.Revisions, func(c model.Change) bool { return c.Blob == source || c.Prev == source })
}

// Work is what a sync carries.
type Work struct {
	Files []File
	// Withdrawn holds the revisions that were reverted, and that a checkout may have synced before.
	Withdrawn []model.Change
	// Undoing holds the paths of those of the Files whose edits take back a change that was deployed.
	Undoing []string
	// Unclosed holds the paths of files with changes that are no revisions yet, because they wait for a close.
	Unclosed []string
	// Folders holds the modes of the private folders that the Files are in, by path.
	Folders map[string]uint32
	// Executable holds, by path, that bit of those of the Files whose sources had it otherwise.
	Executable map[string]bool
	// Tree lets a sync tell the files that the sources have renamed. It may lack any root.
	Tree Tree
	// ProjectID is the id in the project's ghostfs.toml, if it has one.
	ProjectID string
}

// Tree holds all live files of some roots, by root and name.
type Tree map[string]map[string]model.Blob
