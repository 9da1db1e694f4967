package source

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/sys/windows"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
)

// Dir is an open root folder. It refuses names that Windows would bend, and follows no link or junction, so no name can
// lead out of it.
type Dir struct {
	folder *os.File
	lock   windows.Handle
}

type descriptor = *os.File

// New takes over an open folder.
func New(folder *os.File) *Dir { return &Dir{folder: folder} }

// Close closes the folder.
func (d *Dir) Close() {
	if d.lock != 0 {
		_ = windows.CloseHandle(d.lock) // it ends with the process too
	}
	_ = d.folder.Close() // nothing was written through this handle
}

// TryLock is Lock, but reports whether it has succeeded at once. A folder cannot be locked here, so a temporary file
// that only one can open stands for it.
func (d *Dir) TryLock() bool {
	key := model.BlobOf([]byte(strings.ToLower(d.folder.Name()))).Hash.String()[:16]
	name, err := windows.UTF16PtrFromString(filepath.Join(os.TempDir(), "ghostfs-"+key+".lock"))
	if err != nil {
		return true
	}
	lock, err := windows.CreateFile(name, windows.GENERIC_WRITE, 0, nil, windows.OPEN_ALWAYS, windows.FILE_FLAG_DELETE_ON_CLOSE, 0)
	if err == nil {
		d.lock = lock
	}
	return !errors.Is(err, windows.ERROR_SHARING_VIOLATION) && !errors.Is(err, windows.ERROR_DELETE_PENDING)
}

func (d *Dir) stoppedHolder() string { return "" }

// locate returns the full path of a name, and what is there, which may be nothing.
func (d *Dir) locate(name string) (full string, found fs.FileInfo, err error) {
	if name != "." {
		if err := CheckForWindows(name); err != nil {
			return "", nil, err
		}
	}
	full = d.folder.Name()
	for part := range strings.SplitSeq(name, "/") {
		full = filepath.Join(full, part)
		switch found, err = os.Lstat(full); {
		case errors.Is(err, fs.ErrNotExist):
			return filepath.Join(d.folder.Name(), name), nil, nil
		case err != nil:
			return "", nil, err
		case !found.IsDir() && !found.Mode().IsRegular():
			return "", nil, ErrNotRegular
		}
	}
	return full, found, nil
}

// Open opens a regular file. The error is fs.ErrNotExist also if a folder has that name, or a file that of
// one of its folders.
func (d *Dir) Open(name string) (*Opened, error) {
	full, found, err := d.locate(name)
	if err != nil {
		return nil, err
	}
	if found == nil || found.IsDir() {
		return nil, fs.ErrNotExist
	}
	file, err := os.Open(full)
	if err != nil {
		return nil, err
	}
	return &Opened{io.NewSectionReader(file, 0, found.Size()), model.Attr{Mode: 0o644, MTime: found.ModTime().UnixNano()}, file}, nil
}

// HasFolder reports whether there is a folder of that name.
func (d *Dir) HasFolder(name string) bool {
	_, found, _ := d.locate(name)
	return found != nil && found.IsDir()
}

// List returns the names of the regular files that the filter accepts, sorted.
func (d *Dir) List(filter Filter) (names []string, err error) {
	err = fs.WalkDir(os.DirFS(d.folder.Name()), ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return fmt.Errorf("read folder %q: %w", name, err)
		case entry.IsDir() && name != "." && !filter.Folder(name):
			return fs.SkipDir
		case entry.Type().IsRegular() && filter.File(name):
			names = append(names, name)
		}
		return nil
	})
	slices.Sort(names)
	return names, err
}

// makeRoom returns the full path of a name, in a folder that exists, and with no empty folder in its place.
func (d *Dir) makeRoom(name string) (string, error) {
	full, found, err := d.locate(name)
	if err == nil && found != nil && found.IsDir() {
		err = os.Remove(full)
	}
	if err != nil {
		return "", err
	}
	return full, os.MkdirAll(filepath.Dir(full), 0o777)
}

// Write replaces or creates a file, and returns once it is on the disk. Files have no modes here.
func (d *Dir) Write(name string, content io.Reader, _ uint32) error {
	full, err := d.makeRoom(name)
	if err != nil {
		return err
	}
	tempName := filepath.Join(d.folder.Name(), path.Dir(name), TempName)
	_ = os.Remove(tempName) // if it stays, the next line says so
	temp, err := os.OpenFile(tempName, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	_, err = io.Copy(temp, content)
	if err = errors.Join(err, temp.Sync(), temp.Close()); err == nil {
		err = os.Rename(tempName, full)
	}
	if err != nil {
		_ = os.Remove(tempName) // the next write replaces it otherwise
	}
	return err
}

func (d *Dir) unlink(name string, isFolder bool) error {
	full, found, err := d.locate(name)
	if err != nil || found == nil {
		return err
	}
	if found.IsDir() != isFolder {
		return ErrNotRegular
	}
	return os.Remove(full)
}

func (d *Dir) rename(name string, to *Dir, newName string) error {
	old, _, err := d.locate(name)
	if err != nil {
		return err
	}
	full, err := to.makeRoom(newName)
	if err != nil {
		return err
	}
	return os.Rename(old, full)
}

// SetExecutable does nothing, since files have no modes here.
func (d *Dir) SetExecutable(string, bool) error { return nil }

// Narrow does nothing, since files have no modes here.
func (d *Dir) Narrow(string, uint32) error { return nil }

// NarrowFolder does nothing, since folders have no modes here.
func (d *Dir) NarrowFolder(string, uint32) error { return nil }
