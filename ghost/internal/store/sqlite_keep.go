package store

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"github.com/ghostfs/ghostfs/ghost/internal/below"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
)

// A database that cannot have its name back is kept under another.

// displacedMark follows a database's name in that of the copy which is kept when another takes its place.
const displacedMark = ".displaced-"

func fileTime() string { return time.Now().UTC().Format("20060102T150405") }

// keepAs copies the database to a path, unless another process that has it open has done that.
func (t *tenure) keepAs(path string) error {
	err := t.copyTo(path, "", func(partial string) error { return renameToFree(partial, path) })
	if err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	t.kept = path
	return nil
}

// keepAgain writes the kept copy anew if it went with the database that took its place. If it alone is gone, somebody
// has dealt with it.
func (s *sqlite) keepAgain(t *tenure) {
	if t.kept == "" || idAt(t.kept) != (fileID{}) || idAt(s.path) != (fileID{}) {
		return
	}
	if s.makeFolder(t.main.stat()) == nil {
		_ = t.keepAs(t.kept) // the next look tries again
	}
}

// Rescue is for a daemon that stops while Mend fails. If this process has the only copy of a SQLite database, it writes
// that to a temporary folder, and returns an error that says where.
func (db *DB) Rescue() error {
	s, ok := db.dialect.(*sqlite)
	if !ok {
		return nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.checkpointing.Lock()
	defer s.checkpointing.Unlock()
	t := s.tenure.Load()
	if _, isDeleted := t.main.place(); t.ended != nil || !isDeleted && idAt(s.path) != t.main.id {
		return nil
	}
	var failures error
	for _, parent := range []string{os.TempDir(), "/var/tmp", "/dev/shm"} {
		dir, err := os.MkdirTemp(parent, "ghostfs-rescued-")
		if err == nil {
			err = t.keepAs(filepath.Join(dir, filepath.Base(s.path)))
		}
		if err == nil {
			return fmt.Errorf("%s was deleted and could not be written back. Its only copy is %s; move that to a safe place", s.path, t.kept)
		}
		failures = errors.Join(failures, err)
	}
	return fmt.Errorf("%s was deleted, and is lost, since no folder takes a copy: %w", s.path, failures)
}

// renameToFree is a rename that never replaces a file.
func renameToFree(from, to string) error {
	err := unix.Renameat2(unix.AT_FDCWD, from, unix.AT_FDCWD, to, unix.RENAME_NOREPLACE)
	if errors.Is(err, unix.EINVAL) || errors.Is(err, unix.ENOSYS) {
		return os.Link(from, to)
	}
	return err
}

// Displaced returns the databases that were kept when others took their place at a location.
func Displaced(location string) (paths []string) {
	if model.IsURL(location) {
		return nil
	}
	entries, _ := os.ReadDir(below.Path(filepath.Dir(location))) // what cannot be listed has none to offer
	for _, entry := range entries {
		if when, ok := strings.CutPrefix(entry.Name(), filepath.Base(location)+displacedMark); ok && !strings.Contains(when, "-") {
			paths = append(paths, filepath.Join(filepath.Dir(location), entry.Name()))
		}
	}
	return paths
}
