package rename

import (
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
)

// renames is what one side has renamed, as far as that matters to the other.
type renames struct {
	Side
	// files and folders hold new paths by the old ones.
	files, folders map[string]string
	// added holds the side's new files, by path.
	added []File
}

// lost is a file that a side does not have at its path any more.
type lost struct {
	File
	// isChanged says that the other side has changed it, and isInFolder that this has added to its folder, which is gone.
	isChanged, isInFolder bool
}

func analyse(side, other Side) *renames {
	r := &renames{Side: side}
	goneFolders := foldersAddedTo(other)
	maps.DeleteFunc(goneFolders, func(dir string, _ bool) bool { return side.HasFolder(dir) })
	var gone []lost
	for _, at := range slices.Sorted(maps.Keys(side.Changes)) {
		switch change := side.Changes[at]; {
		case !change.Old.Blob.Exists() && change.New.Blob.Exists():
			r.added = append(r.added, File{at, change.New})
		case change.Old.Blob.Exists() && !change.New.Blob.Exists():
			_, isChanged := other.Changes[at]
			gone = append(gone, lost{File{at, change.Old}, isChanged, slices.ContainsFunc(above(at), func(dir string) bool { return goneFolders[dir] })})
		}
	}
	r.files = pair(gone, r.added)
	r.folders = renamedFolders(r.files, goneFolders)
	return r
}

// above returns the folders that a path is in, the nearest first.
func above(file string) (folders []string) {
	for dir := path.Dir(file); dir != "."; dir = path.Dir(dir) {
		folders = append(folders, dir)
	}
	return folders
}

func foldersAddedTo(side Side) map[string]bool {
	folders := map[string]bool{}
	for at, change := range side.Changes {
		if change.Old.Blob.Exists() || !change.New.Blob.Exists() {
			continue
		}
		for _, dir := range above(at) {
			folders[dir] = true
		}
	}
	return folders
}

// renamedFolders gives each folder that is gone the name of the one that more of its files went to than to any other.
func renamedFolders(files map[string]string, gone map[string]bool) map[string]string {
	votes := map[string]map[string]int{}
	for from, to := range files {
		// A move of a/x/file to b/x/file speaks for a/x, and also for a.
		for from, to = path.Dir(from), path.Dir(to); from != "."; from, to = path.Dir(from), path.Dir(to) {
			if votes[from] == nil {
				votes[from] = map[string]int{}
			}
			votes[from][to]++
			if path.Base(from) != path.Base(to) {
				break
			}
		}
	}
	folders := map[string]string{}
	for dir := range gone {
		ranked := slices.SortedFunc(maps.Keys(votes[dir]), func(a, b string) int { return votes[dir][b] - votes[dir][a] })
		if len(ranked) == 1 || len(ranked) > 1 && votes[dir][ranked[0]] > votes[dir][ranked[1]] {
			folders[dir] = ranked[0]
		}
	}
	return folders
}

// inRenamedFolder returns a path with the new name of the nearest of its folders that has one.
func (r *renames) inRenamedFolder(file string) string {
	for _, dir := range above(file) {
		if to, isRenamed := r.folders[dir]; isRenamed {
			return path.Join(to, strings.TrimPrefix(file, dir+"/"))
		}
	}
	return file
}

// version returns the side's version of a file of the base.
func (r *renames) version(from string, base model.Content) File {
	if to, isRenamed := r.files[from]; isRenamed {
		return File{to, r.Changes[to].New}
	}
	change, isChanged := r.Changes[from]
	switch {
	case !isChanged:
		return File{from, base}
	case change.New.Blob.Exists():
		return File{from, change.New}
	}
	return File{}
}

// newFiles returns the added files that are no renamed ones.
func (r *renames) newFiles() []File {
	isTarget := map[string]bool{}
	for _, to := range r.files {
		isTarget[to] = true
	}
	return slices.DeleteFunc(slices.Clone(r.added), func(file File) bool { return isTarget[file.Path] })
}
