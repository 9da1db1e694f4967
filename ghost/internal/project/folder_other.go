//go:build !linux

package project

import (
	"os"
	"path/filepath"
)

// Only Linux has daemons, so nothing hides the sources elsewhere.

// OpenRoot opens a root's folder. The caller closes it.
func (p *Folder) OpenRoot(root Root) (*os.File, error) {
	folder, err := openFolder(filepath.Join(p.Config.Dir, root.Path))
	if err != nil {
		return nil, folderError(root, err)
	}
	return folder, nil
}

func hasDaemon(string) bool { return false }

func openFolder(name string) (*os.File, error) {
	if _, err := os.ReadDir(name); err != nil {
		return nil, err
	}
	return os.Open(name)
}

func uncover(string) error { return nil }

func coveredIdentity(string) (identity string, isCovered bool) { return "", false }
