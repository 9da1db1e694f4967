package live

import (
	"errors"
	"slices"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/pending"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// Undoing returns the paths of the files whose pending edits take back some of the change that was last deployed to
// them. An app that keeps a file in memory does that when it saves without having read the deploy.
func Undoing(tx *store.Tx, files []pending.File) ([]string, error) {
	paths := []string{}
	for _, file := range files {
		undoes, err := undoesDeploy(tx, file)
		if err != nil {
			return nil, err
		}
		if undoes {
			paths = append(paths, file.Live.Path)
		}
	}
	return paths, nil
}

func undoesDeploy(tx *store.Tx, file pending.File) (bool, error) {
	versions, err := tx.NewestVersions(file.Live.Path, len(file.Revisions)+1)
	if err != nil || file.Live.Type != model.TypeFile {
		return false, err
	}
	// What git has deployed through a mount is a retired revision.
	i := slices.IndexFunc(versions, func(c model.Change) bool { return c.Kind == model.KindImport || c.State == model.StateRetired })
	if i <= 0 || !versions[i].Prev.Exists() {
		return false, nil
	}
	deployed := versions[i]
	// A save that is known to be older than the import is merged with it by the sync.
	if versions[i-1].Prev == deployed.Prev {
		return false, nil
	}
	fate, err := FateOf(file.Root, deployed.Path, Stored(tx, deployed.Prev), Stored(tx, deployed.Blob), Stored(tx, file.Live.Blob))
	if errors.Is(err, model.ErrDamaged) {
		return false, nil // what it would undo has been pruned
	}
	return fate == Absent, err
}
