package digest

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"io"
	"io/fs"
	"maps"
	"os"
	"path"
	"slices"
	"syscall"
	"time"

	"github.com/ghostfs/ghostfs/ghost"
)

// folder makes up a change log by looking at files on disk. A file's history begins when it is first seen, at
// the time that it was last changed.
type folder struct {
	// open opens the folder, which may have been replaced since the last time.
	open  func() (*os.Root, error)
	roots []ghost.Root
	seen  map[string]sighting
}

type sighting struct {
	blob ghost.Blob
	// stamp is zero if the file was so fresh that it could change again without its times showing it.
	stamp stamp
}

type stamp struct {
	inode        uint64
	size         int64
	mtime, ctime syscall.Timespec
}

func (f *folder) follow(ctx context.Context, apply func(ghost.Change), _ func(string)) error {
	dir, err := f.open()
	if err != nil {
		return err
	}
	defer dir.Close()
	gone := maps.Clone(f.seen)
	for _, root := range f.roots {
		err := fs.WalkDir(dir.FS(), root.Path, func(file string, entry fs.DirEntry, err error) error {
			name, _ := root.Name(file)
			switch {
			case file == root.Path:
				return err
			case err != nil:
			case entry.IsDir() && (!root.Reaches(name) || isPackage(dir, file) && root.Path == "."):
				return fs.SkipDir
			case entry.Type().IsRegular() && root.Tracks(name):
				if err = f.look(dir, file, entry, apply); err == nil {
					delete(gone, file)
				}
			}
			if errors.Is(err, fs.ErrNotExist) {
				err = nil // it went while we were looking
			}
			return errors.Join(err, ctx.Err())
		})
		if err != nil {
			return err
		}
	}
	for _, file := range slices.Sorted(maps.Keys(gone)) {
		apply(ghost.Change{Entry: ghost.Entry{Path: file}, Prev: gone[file].blob, Time: time.Now()})
		delete(f.seen, file)
	}
	return nil
}

func (f *folder) look(dir *os.Root, file string, entry fs.DirEntry, apply func(ghost.Change)) error {
	info, err := entry.Info()
	if err != nil {
		return err
	}
	st, before := info.Sys().(*syscall.Stat_t), f.seen[file]
	now := sighting{stamp: stamp{st.Ino, st.Size, st.Mtim, st.Ctim}}
	if now.stamp == before.stamp {
		return nil
	} else if time.Since(time.Unix(st.Ctim.Unix())) < 50*time.Millisecond {
		now.stamp = stamp{}
	}
	content, err := dir.Open(file)
	if err != nil {
		return err
	}
	defer content.Close()
	sum := sha256.New()
	if now.blob.Size, err = io.Copy(sum, content); err != nil {
		return err
	}
	sum.Sum(now.blob.Hash[:0])
	if f.seen[file] = now; now.blob != before.blob {
		apply(ghost.Change{Entry: ghost.Entry{Path: file, Type: ghost.TypeFile, Blob: now.blob}, Prev: before.blob, Time: info.ModTime()})
	}
	return nil
}

// errChanged is for a file that has changed since it was last looked at.
var errChanged = errors.New("the files keep changing")

func (f *folder) read(_ context.Context, file string, blob ghost.Blob) (*io.SectionReader, error) {
	dir, err := f.open()
	if err != nil {
		return nil, err
	}
	defer dir.Close()
	opened, err := dir.Open(file)
	if err != nil {
		return nil, errors.Join(errChanged, err)
	}
	defer opened.Close()
	content, err := io.ReadAll(io.LimitReader(opened, min(blob.Size, maxDocumentSize)+1))
	if err == nil && blob.Size <= maxDocumentSize && sha256.Sum256(content) != blob.Hash {
		err = errChanged
	}
	return io.NewSectionReader(bytes.NewReader(content), 0, int64(len(content))), err
}

func (f *folder) isBinary(_ context.Context, file string) (bool, error) {
	return slices.ContainsFunc(f.roots, func(root ghost.Root) bool { return root.Binary && ghost.Within(file, root.Path) }), nil
}

func (*folder) tempFile() (*os.File, error) {
	file, err := os.CreateTemp("", "ghostfs-digest-")
	if err != nil {
		return nil, err
	}
	return file, os.Remove(file.Name())
}

// isPackage reports whether a folder is a package of its own.
func isPackage(dir *os.Root, name string) bool {
	_, err := dir.Lstat(path.Join(name, ghost.FPMFile))
	return err == nil
}
