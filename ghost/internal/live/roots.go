package live

import (
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// KnownRoots returns the roots that the database has seen, with the settings that they last had.
func KnownRoots(tx *store.Tx) ([]project.Root, error) {
	stored, err := tx.Roots()
	roots := make([]project.Root, len(stored))
	for i, root := range stored {
		roots[i] = project.Root{Path: root.Path, Glob: root.Glob, Exclude: project.NewGlobs(root.Exclude...), Binary: root.Binary}
	}
	return roots, err
}

// usedRoots returns the known roots that have live files or pending revisions.
func usedRoots(tx *store.Tx) ([]project.Root, error) {
	known, err := KnownRoots(tx)
	if err != nil {
		return nil, err
	}
	var used []project.Root
	for _, root := range known {
		hasFiles, err := tx.HasFiles(project.Prefix(root))
		if err != nil {
			return nil, err
		}
		pending, _, err := tx.Backlog(project.Prefix(root))
		if err != nil {
			return nil, err
		}
		if hasFiles || pending > 0 {
			used = append(used, root)
		}
	}
	return used, nil
}
