package project

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"syscall"

	"github.com/ghostfs/ghostfs/ghost/internal/below"
)

// relative returns the path of name within dir, if it is there.
func relative(dir, name string) (string, bool) {
	rel, err := filepath.Rel(dir, name)
	return filepath.ToSlash(rel), err == nil && filepath.IsLocal(rel)
}

// RealPath returns the absolute path without symbolic links that the mount table would give a folder. It also
// takes one that does not exist yet, or is under a dead mount.
func RealPath(path string) (string, error) {
	path, err := absolute(path)
	if err != nil {
		return "", err
	}
	if !isCoveredAndPlain(path) {
		if target, err := filepath.EvalSymlinks(path); err == nil {
			_ = uncover(target) // whoever opens it hears of the fault
			return target, nil
		}
	}
	if path == filepath.Dir(path) {
		return path, nil
	}
	parent, err := RealPath(filepath.Dir(path))
	path = filepath.Join(parent, filepath.Base(path))
	_ = uncover(path)
	return path, err
}

// isCoveredAndPlain reports whether a path is under a mount over a project folder, and not known to end in a link.
func isCoveredAndPlain(path string) bool {
	if uncover(path) != nil {
		return true
	}
	if below.Path(path) == path {
		return false
	}
	_, err := os.Readlink(below.Path(path))
	return err != nil
}

// absolute is filepath.Abs, but does not touch the current folder, which may be on a mount that does not answer.
func absolute(path string) (string, error) {
	if runtime.GOOS == "linux" && !filepath.IsAbs(path) {
		if here, err := syscall.Getwd(); err == nil {
			return filepath.Join(here, path), nil
		}
	}
	return filepath.Abs(path)
}

// existingPath is RealPath for a folder that has to be there.
func existingPath(dir string) (string, error) {
	path, err := RealPath(dir)
	if err == nil {
		err = uncover(path)
	}
	if err != nil {
		return "", err
	}
	// A folder may be only in the database.
	if _, err := os.Stat(below.Path(path)); errors.Is(err, fs.ErrNotExist) {
		if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
			return "", fmt.Errorf("folder %s does not exist", dir)
		}
	}
	return path, nil
}
