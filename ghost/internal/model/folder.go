package model

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
)

// MakeIgnoredFolder makes a private folder that git ignores, unless there is one.
func MakeIgnoredFolder(dir string) error {
	if _, err := os.Stat(dir); !errors.Is(err, fs.ErrNotExist) {
		return nil // opening the database will name any other fault
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(dir, ".gitignore"), []byte("*\n"), 0o644)
}
