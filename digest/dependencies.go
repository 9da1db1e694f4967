package digest

import (
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/ghostfs/ghostfs/ghost"
)

// dependencyFolder, in a project, holds the packages that it depends on, each in the folder of its name.
const dependencyFolder = ".packages"

// Dependencies gives the digests of the packages under a project's .packages. It is safe for concurrent use.
type Dependencies struct {
	dir     string
	digests *lru.Cache[string, *Digest]
}

// NewDependencies returns the dependencies of the project in dir.
func NewDependencies(dir string) *Dependencies {
	digests, _ := lru.New[string, *Digest](128) // it fails only for a size below one
	return &Dependencies{filepath.Join(dir, dependencyFolder), digests}
}

// open opens a folder by a name that cannot lead out of .packages. The dependency itself may be a symbolic link
// to a checkout of it.
func (d *Dependencies) open(name string) (*os.Root, error) {
	if name != "." && ghost.CheckName(name) != nil {
		return nil, fs.ErrNotExist
	}
	return os.OpenRoot(ghost.OnDisk(filepath.Join(d.dir, name)))
}

// Get returns a dependency's digest, which follows its files, or [ghost.ErrNotFound].
func (d *Dependencies) Get(name string) (*Digest, error) {
	dir, err := d.open(name)
	if err != nil || name == "." {
		return nil, fmt.Errorf("there is no dependency %q in %s: %w", name, dependencyFolder, ghost.ErrNotFound)
	}
	dir.Close()
	fresh := newDigest(&folder{
		open: func() (*os.Root, error) { return d.open(name) }, roots: []ghost.Root{{Path: "."}}, seen: map[string]sighting{},
	}, ghost.Config{Dir: filepath.Join(d.dir, name)}, ghost.FPMRecordsIn(filepath.Join(d.dir, name)))
	if known, ok, _ := d.digests.PeekOrAdd(name, fresh); ok {
		return known, nil
	}
	return fresh, nil
}

// Names returns the names of the dependencies. A name can have slashes, so a folder counts as one if it has
// FPM.ftd, or else if it is the first on its path that has files or nothing at all, or whose name has no dot.
func (d *Dependencies) Names() (names []string) {
	var visit func(name string, depth int, inside bool)
	visit = func(name string, depth int, inside bool) {
		entries, _ := os.ReadDir(ghost.OnDisk(filepath.Join(d.dir, name))) // what cannot be read has no digest either
		has := func(is func(fs.DirEntry) bool) bool { return slices.ContainsFunc(entries, is) }
		hasFiles := len(entries) == 0 || has(func(e fs.DirEntry) bool { return e.Type().IsRegular() })
		if depth > 0 && (has(func(e fs.DirEntry) bool { return e.Name() == ghost.FPMFile }) || !inside && (hasFiles || !strings.Contains(name, "."))) {
			names, inside = append(names, name), true
		}
		for _, entry := range entries {
			inner := path.Join(name, entry.Name())
			if info, err := os.Stat(ghost.OnDisk(filepath.Join(d.dir, inner))); err == nil && info.IsDir() && entry.Name()[0] != '.' &&
				depth < maxPackageDepth && (entry.IsDir() || !inside) {
				visit(inner, depth+1, inside)
			}
		}
	}
	visit(".", 0, false)
	return names
}
