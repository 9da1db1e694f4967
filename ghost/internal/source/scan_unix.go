//go:build unix

package source

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"runtime"
	"slices"
	"strings"
	"sync"

	"golang.org/x/sys/unix"
)

// List returns the names of the regular files that the filter accepts, sorted.
func (d *Dir) List(filter Filter) ([]string, error) {
	var all []string
	err := d.walk(filter, func(_ int, prefix string, names []string) error {
		for _, name := range names {
			all = append(all, prefix+name)
		}
		return nil
	})
	slices.Sort(all)
	return all, err
}

// Scan hashes the regular files that the filter accepts, and returns them sorted by name. A file or folder
// that cannot be read is an error, since leaving it out would look like a deletion.
func (d *Dir) Scan(filter Filter) ([]Named, error) {
	var all []Named
	err := d.walk(filter, func(folder int, prefix string, names []string) error {
		start := len(all)
		all = append(all, make([]Named, len(names))...)
		workers := min(runtime.GOMAXPROCS(0), 1+len(names)/8)
		errs := make([]error, workers)
		var group sync.WaitGroup
		for w := range workers {
			group.Go(func() {
				for i := w; i < len(names) && errs[w] == nil; i += workers {
					all[start+i].Name = prefix + names[i]
					file, err := openRegular(folder, names[i])
					if all[start+i].File, errs[w] = describe(file, err, filter.MaxSize); errs[w] != nil {
						errs[w] = fmt.Errorf("read %q: %w", prefix+names[i], errs[w])
					}
				}
			})
		}
		group.Wait()
		if failed := slices.IndexFunc(errs, func(err error) bool { return err != nil }); failed >= 0 {
			return errs[failed]
		}
		return nil
	})
	all = slices.DeleteFunc(all, func(n Named) bool { return !n.Blob.Exists() })
	slices.SortFunc(all, func(a, b Named) int { return strings.Compare(a.Name, b.Name) })
	return all, err
}

type visitor func(folder int, prefix string, names []string) error

func (d *Dir) walk(filter Filter, visit visitor) error {
	return walk(int(d.file.Fd()), ".", "", filter, visit)
}

func walk(parent int, name, prefix string, filter Filter, visit visitor) error {
	fd, err := openat(parent, name, unix.O_DIRECTORY, 0)
	if errors.Is(err, fs.ErrPermission) && name == "lost+found" {
		return nil // the root is a volume of its own
	}
	// A sync removes the folders that it has emptied, and a reader need not hold its lock.
	isGone := func(err error) bool { return prefix != "" && errors.Is(err, fs.ErrNotExist) }
	if isGone(err) {
		return nil
	}
	if err != nil {
		return fmt.Errorf("read folder %q: %w", prefix, err)
	}
	folder := os.NewFile(uintptr(fd), fmt.Sprintf("/proc/self/fd/%d", fd))
	defer folder.Close()
	entries, err := folder.ReadDir(-1)
	if isGone(err) {
		return nil
	}
	if err != nil {
		return fmt.Errorf("read folder %q: %w", prefix, errors.Unwrap(err))
	}
	var files []string
	for _, entry := range entries {
		switch inner := prefix + entry.Name(); {
		case entry.Type().IsRegular() && filter.File(inner):
			files = append(files, entry.Name())
		case entry.IsDir() && filter.Folder(inner):
			if err := walk(fd, entry.Name(), inner+"/", filter, visit); err != nil {
				return err
			}
		}
	}
	return visit(fd, prefix, files)
}
