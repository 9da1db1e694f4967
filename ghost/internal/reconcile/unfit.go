package reconcile

import (
	"crypto/sha256"
	"errors"
	"io"

	"github.com/ghostfs/ghostfs/ghost/internal/alert"
	"github.com/ghostfs/ghostfs/ghost/internal/diff"
	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/merge"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/source"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

var (
	errMarkers = errors.New("its source has conflict markers")
	errPointer = errors.New("its source is a Git LFS pointer, without the content")
)

// unfit returns why the source at a path must not replace a live file, with the kind of notice for that.
func (s *survey) unfit(tx *store.Tx, path string, d difference) (kind string, why, err error) {
	switch {
	case d.source.Pointee.Exists() && !isResolved(d.source) && d.live.Blob.Exists():
		if isPointer, err := live.Stored(tx, d.live.Blob).IsPointer(); err != nil || isPointer {
			return "", nil, err
		}
		return alert.Pointer, errPointer, nil
	case s.root.Binary || !d.source.Blob.Exists() || d.source.Pointee.Exists() || d.source.Blob.Size > diff.MaxTextSize:
		return "", nil, nil
	}
	// Only a file that has been live can be a conflict that a sync has marked.
	if !d.live.Blob.Exists() {
		if last, err := tx.LastVersion(d.live.Path); err != nil || last.Seq == 0 {
			return "", nil, err
		}
	}
	name, _ := s.root.Name(path)
	content, err := s.dir.ReadFile(name, diff.MaxTextSize)
	if merge.HasMarkers(content) {
		return alert.Marked, errMarkers, nil
	}
	return "", nil, err
}

// resolvePointer lets a source that is an LFS pointer stand for the content that it names, if the database has that.
func resolvePointer(tx *store.Tx, path string, file *source.File) error {
	if !file.Pointee.Exists() {
		return nil
	}
	now, err := tx.Live(path)
	if err != nil {
		return err
	}
	if now.Blob != file.Pointee {
		// Reading it also finds a pointer whose size is wrong.
		sum := sha256.New()
		_, err := io.Copy(sum, tx.Open(file.Pointee))
		if errors.Is(err, model.ErrDamaged) || err == nil && model.Hash(sum.Sum(nil)) != file.Pointee.Hash {
			return nil
		} else if err != nil {
			return err
		}
	}
	file.Blob = file.Pointee
	return nil
}

// isResolved reports whether a source's content is in the database, and only a pointer to it on the disk.
func isResolved(file source.File) bool { return file.Pointee.Exists() && file.Blob == file.Pointee }

// resolvePointers is resolvePointer for all of the survey's files.
func (s *survey) resolvePointers(tx *store.Tx) error {
	for i := range s.files {
		if err := resolvePointer(tx, s.root.Join(s.files[i].Name), &s.files[i].File); err != nil {
			return err
		}
	}
	return nil
}
