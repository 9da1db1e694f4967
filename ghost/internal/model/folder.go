package model

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
)

// DataFolder, in a project, has the default database. It belongs to the project's owner, also if root has made it.
const DataFolder = ".ghost-data"

// MakeIgnoredFolder makes a private folder that git ignores, unless there is one.
func MakeIgnoredFolder(dir string) error {
	if _, err := os.Stat(dir); !errors.Is(err, fs.ErrNotExist) {
		return nil // opening the database will name any other fault
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	ignore := filepath.Join(dir, ".gitignore")
	err := os.WriteFile(ignore, []byte("*\n"), 0o644)
	if filepath.Base(dir) == DataFolder {
		InheritOwner(dir)
		InheritOwner(ignore)
	}
	return err
}
