package project

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/ghostfs/ghostfs/ghost/internal/below"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
)

// DefaultDatabase returns where the project in dir keeps its database, unless it names another.
func DefaultDatabase(dir string) string { return filepath.Join(dir, dataFolder, defaultDatabase) }

// ReplicaDatabase is DefaultDatabase for a replica.
func ReplicaDatabase(dir string) string { return filepath.Join(dir, dataFolder, "replica.db") }

// HasDatabase reports whether the database exists. One that is named by a URL is taken to.
func (cfg Config) HasDatabase() bool {
	_, err := os.Stat(below.Path(cmp.Or(cfg.Database, DefaultDatabase(cfg.Dir))))
	return !errors.Is(err, fs.ErrNotExist) || model.IsURL(cfg.Database)
}

// DataFolder returns the folder for the files that go with the database.
func (p *Folder) DataFolder() string {
	// Beside a database that is in a root, they would be taken for content.
	inRoot := slices.ContainsFunc(p.Roots(), func(root Root) bool { return root.database != "" })
	if model.IsURL(p.Config.Database) || inRoot {
		return filepath.Join(p.Config.Dir, dataFolder)
	}
	return filepath.Dir(p.Config.Database)
}

// TempFile returns a file without a name, on the database's disk if that takes one. It is for content that
// is too large for memory, and so does not go to the system's temporary folder, which often is memory.
func (p *Folder) TempFile() (*os.File, error) {
	file, err := os.CreateTemp(below.Path(p.DataFolder()), ".ghost-spill-")
	if err != nil {
		if file, err = os.CreateTemp("", ".ghost-spill-"); err != nil {
			return nil, err
		}
	}
	return file, os.Remove(file.Name())
}
