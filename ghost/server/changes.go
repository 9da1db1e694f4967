package server

import (
	"context"
	"path"
	"slices"
	"strings"

	"github.com/ghostfs/ghostfs/ghost"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/rename"
)

// pendingChange is what an editor takes for one change: that of a file, or the rename of a file or a folder.
type pendingChange struct {
	// path is where the file or folder is now, and from where it was before a rename.
	path, from string
	// files has the old path first and the new one second, for each file that was renamed.
	files []ghost.PendingFile
}

func (c pendingChange) isFolder() bool { return len(c.files) > 2 }

// current returns the file at the path that it has now.
func (c pendingChange) current() ghost.PendingFile { return c.files[len(c.files)-1] }

// revisions returns all of the change's, newest first.
func (c pendingChange) revisions() (all []ghost.Change) {
	for _, file := range c.files {
		all = append(all, file.Revisions...)
	}
	slices.SortFunc(all, func(a, b ghost.Change) int { return int(b.Seq - a.Seq) })
	return all
}

func (c pendingChange) isWritableBy(v visitor) bool {
	return !slices.ContainsFunc(c.files, func(file ghost.PendingFile) bool { return !v.CanWrite(file.Live.Path) })
}

// changesFor returns the pending changes that a visitor may see, by folder and name.
func (s *server) changesFor(ctx context.Context, v visitor) ([]pendingChange, error) {
	files, err := s.pendingFor(ctx, v.Token)
	if err != nil {
		return nil, err
	}
	byPath, side := map[string]ghost.PendingFile{}, rename.Side{Changes: map[string]rename.Change{}}
	for _, file := range files {
		byPath[file.Live.Path] = file
		side.Changes[file.Live.Path] = rename.Change{Old: s.comparable(ctx, file.Base()), New: s.comparable(ctx, file.Live.Blob)}
	}
	renames, isTarget := rename.All(side), map[string]bool{}
	for _, to := range renames {
		isTarget[to] = true
	}
	var changes []pendingChange
	for _, file := range files {
		if to, isRenamed := renames[file.Live.Path]; isRenamed {
			changes = append(changes, pendingChange{to, file.Live.Path, []ghost.PendingFile{file, byPath[to]}})
		} else if !isTarget[file.Live.Path] {
			changes = append(changes, pendingChange{path: file.Live.Path, files: []ghost.PendingFile{file}})
		}
	}
	changes = joinFolders(changes)
	slices.SortFunc(changes, func(a, b pendingChange) int {
		return slices.Compare([]string{path.Dir(a.path), a.path}, []string{path.Dir(b.path), b.path})
	})
	return changes, nil
}

// comparable returns content as rename takes it, which reads only what is small enough to show.
func (s *server) comparable(ctx context.Context, blob ghost.Blob) model.Content {
	content := model.Content{Blob: blob, Read: func() ([]byte, error) { return nil, nil }}
	if blob.Size <= maxComparedSize {
		content.Read = func() ([]byte, error) { return s.m.ReadBlob(ctx, blob) }
	}
	return content
}

// joinFolders makes one change of the files that have gone, unchanged, from one folder to another.
func joinFolders(changes []pendingChange) (joined []pendingChange) {
	places := map[[2]string]int{}
	for _, c := range changes {
		from, to := c.from, c.path
		for from != "" && from != "." && to != "." && path.Base(from) == path.Base(to) {
			from, to = path.Dir(from), path.Dir(to)
		}
		if from == c.from || c.files[0].Base() != c.current().Live.Blob {
			joined = append(joined, c)
		} else if i, isKnown := places[[2]string{from, to}]; isKnown {
			joined[i] = pendingChange{to, from, append(joined[i].files, c.files...)}
		} else {
			places[[2]string{from, to}], joined = len(joined), append(joined, c)
		}
	}
	return joined
}

// isFoundBy reports whether a path has every word of a search in it, in any case.
func isFoundBy(search, file string) bool {
	return !slices.ContainsFunc(strings.Fields(strings.ToLower(search)), func(word string) bool { return !strings.Contains(strings.ToLower(file), word) })
}

func (c pendingChange) isFoundBy(search string) bool {
	return slices.ContainsFunc(c.files, func(file ghost.PendingFile) bool { return isFoundBy(search, file.Live.Path) })
}

// progress says how far a change has got on its way to git.
type progress string

const (
	liveOnly   progress = "Live only"
	sentEarly  progress = "Newer saves are live only"
	sentWholly progress = "Taken by a sync, waiting for a deploy"
)

// progress takes the IDs that [live.Sent] returns.
func (c pendingChange) progress(sent map[string]bool) progress {
	switch {
	case !slices.ContainsFunc(c.files, func(file ghost.PendingFile) bool { return !sent[file.Last().ID] }):
		return sentWholly
	case slices.ContainsFunc(c.revisions(), func(revision ghost.Change) bool { return sent[revision.ID] }):
		return sentEarly
	}
	return liveOnly
}
