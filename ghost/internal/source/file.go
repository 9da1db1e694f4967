// Package source reads and writes a root folder's files on disk.
package source

import (
	"crypto/sha256"
	"errors"
	"io"
	"io/fs"
	"math"
	"path"
	"strconv"
	"sync"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
)

// ErrNotRegular is returned for a path at which, or on the way to which, is a symbolic link or another
// thing that we neither read nor replace.
var ErrNotRegular = errors.New("not a regular file, or behind a symbolic link")

// TempName is where a file is written before it takes its place. There is one such name, so what a killed
// writer leaves behind is replaced by the next. Writers hold the Dir's lock.
const TempName = ".ghost-tmp"

// File describes a source. Its zero value means that there is none.
type File struct {
	Blob model.Blob
	model.Attr
	// Pointee is the content that the file names, if it is a Git LFS pointer.
	Pointee model.Blob
}

// Source returns what the store keeps of a source that it has seen.
func (f File) Source() model.Source {
	if !f.Blob.Exists() {
		return model.Source{}
	}
	return model.Source{Hash: f.Blob.Hash, Access: strconv.FormatUint(uint64(f.Mode), 8) + " " + strconv.Itoa(int(f.UID)) + ":" + strconv.Itoa(int(f.GID))}
}

// Opened is an open source, as far as it reached when it was opened.
type Opened struct {
	*io.SectionReader
	model.Attr
	fd descriptor
}

// Close closes the file.
func (o *Opened) Close() error { return o.fd.Close() }

// Stat hashes a source. It returns the zero File if there is none.
func (d *Dir) Stat(name string) (File, error) {
	file, err := d.Open(name)
	return describe(file, err, math.MaxInt64)
}

// describe hashes and closes a source that was just opened, if it is there.
func describe(file *Opened, err error, limit int64) (File, error) {
	if errors.Is(err, fs.ErrNotExist) {
		return File{}, nil
	} else if err != nil {
		return File{}, err
	}
	defer file.Close()
	if file.Size() > limit {
		return File{}, model.TooLarge(limit)
	}
	buffer := buffers.Get().(*[128 << 10]byte)
	defer buffers.Put(buffer)
	found, sum := File{Attr: file.Attr}, sha256.New()
	found.Blob.Size, err = io.CopyBuffer(sum, file, buffer[:])
	sum.Sum(found.Blob.Hash[:0])
	// A small file has been read at once, and is still in the buffer.
	if found.Blob.Size <= model.MaxPointerSize {
		found.Pointee = model.Pointee(buffer[:found.Blob.Size])
	}
	return found, err
}

var buffers = sync.Pool{New: func() any { return new([128 << 10]byte) }}

// StatOrNone is Stat, but takes what is not a regular file for no source at all, as an import does.
func (d *Dir) StatOrNone(name string) (File, error) {
	file, err := d.Stat(name)
	if errors.Is(err, ErrNotRegular) {
		return File{}, nil
	}
	return file, err
}

// Remove removes a file if it is there and, as git does, the folders that this leaves empty.
func (d *Dir) Remove(name string) error {
	err := d.unlink(name, false)
	if err == nil {
		d.RemoveEmpty(path.Dir(name))
	}
	return err
}

// RemoveEmpty removes a folder if it is empty, and so on upward.
func (d *Dir) RemoveEmpty(name string) {
	for name != "." && d.unlink(name, true) == nil {
		name = path.Dir(name)
	}
}

// Move gives a file a free name, in this root or another, and removes the folders that this leaves empty.
func (d *Dir) Move(name string, to *Dir, newName string) error {
	err := d.rename(name, to, newName)
	if err == nil {
		d.RemoveEmpty(path.Dir(name))
	}
	return err
}

// Filter chooses sources by their names within the root.
type Filter struct {
	File, Folder func(name string) bool
	// MaxSize is the size past which Scan fails rather than read a file.
	MaxSize int64
}

// Named is a source with its name within the root.
type Named struct {
	Name string
	File
}
