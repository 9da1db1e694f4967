// Package below leads to the disk below a mount that covers a whole project folder.
//
// ghostfs's own files are in that folder, and it must never reach them through the mount. SQLite's locks and shared
// memory would not be those of the other processes, and a daemon that waits for itself cannot even be killed. So a
// process keeps the covered folder open, and names what is in it by way of /proc.
package below

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
)

const prefix = "/proc/self/fd/"

var covered = struct {
	sync.RWMutex
	byPath map[string]*os.File
	// open holds every folder that there has been. None is ever closed, since a database may still go by its number.
	open []*os.File
}{byPath: map[string]*os.File{}}

// Keep takes over an open folder, which is or will be hidden at the path dir.
func Keep(dir string, folder *os.File) error {
	info, err := folder.Stat()
	if err != nil {
		return err
	}
	covered.Lock()
	defer covered.Unlock()
	i := slices.IndexFunc(covered.open, func(known *os.File) bool {
		other, err := known.Stat()
		return err == nil && os.SameFile(info, other)
	})
	if i < 0 {
		covered.byPath[dir], covered.open = folder, append(covered.open, folder)
		return nil
	}
	covered.byPath[dir] = covered.open[i]
	return folder.Close()
}

// Forget has Path leave the paths in dir as they are again.
func Forget(dir string) {
	covered.Lock()
	defer covered.Unlock()
	delete(covered.byPath, dir)
}

// Path returns the name by which this process reaches a clean absolute path on the disk. For most that is the path itself.
func Path(path string) string {
	covered.RLock()
	defer covered.RUnlock()
	for dir := path; len(covered.byPath) > 0 && dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if folder := covered.byPath[dir]; folder != nil {
			if path == dir {
				return fmt.Sprint(prefix, folder.Fd(), "/.")
			}
			return fmt.Sprint(prefix, folder.Fd(), path[len(dir):])
		}
	}
	return path
}

// Is reports whether a name leads below a mount. Resolving its symbolic links would lead back into that.
func Is(name string) bool { return strings.HasPrefix(name, prefix) }
