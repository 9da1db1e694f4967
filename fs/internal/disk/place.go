package disk

import (
	"crypto/rand"
	"path"
	"strings"

	"github.com/ghostfs/ghostfs/ghost"
)

// Place is a name within a root. The root folder itself has the empty name.
type Place struct {
	Root *ghost.Root
	Name string
}

// Child returns the place of a name in the folder at p.
func (p Place) Child(name string) Place {
	if p.Name == "" {
		return Place{p.Root, name}
	}
	return Place{p.Root, p.Name + "/" + name}
}

// Path returns the project-relative path.
func (p Place) Path() string { return p.Root.Join(p.Name) }

// FolderPath returns the path of the entry that a folder at p has.
func (p Place) FolderPath() string { return strings.TrimSuffix(p.Path(), "/") + "/" }

// Tracks reports whether a regular file at a place belongs in the database, or why it cannot be there.
func (p Place) Tracks() (bool, error) {
	if !p.Root.Matches(p.Name) {
		return false, nil
	}
	return true, ghost.CheckName(p.Name)
}

// movePrefix starts the names under which a rename keeps what it is not done with.
const movePrefix = ".ghost-move-"

// isTemporary reports whether a place is that of a temporary of a sync or a rename.
func (p Place) isTemporary() bool {
	base := path.Base(p.Name)
	return base == ".ghost-tmp" || base == ".ghost-sync" || strings.HasPrefix(base, movePrefix)
}

// Beside returns a new hidden place in the folder that p is in.
func (p Place) Beside() Place {
	return Place{p.Root, path.Join(path.Dir(p.Name), movePrefix+rand.Text())}
}

// Folder returns the place of the folder that p is in.
func (p Place) Folder() Place { return Place{p.Root, path.Dir(p.Name)} }
