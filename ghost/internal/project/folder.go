// Package project is a project folder: its configuration, its roots, the names that they track, and the way to their
// sources, also under a mount. It needs no database.
package project

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/ghostfs/ghostfs/ghost/internal/below"
	"github.com/ghostfs/ghostfs/ghost/internal/fpm"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/source"
)

// Folder is a project folder and its roots. It is safe for concurrent use once it has been opened.
type Folder struct {
	// Config has its defaults filled in, and no roots.
	Config Config
	// Sourceless says that Config.Dir does not have the project's sources.
	Sourceless bool
	// PackageName is the name in FPM.ftd, unless the project has been given another.
	PackageName string

	// identity is that of the folder when it was opened.
	identity fs.FileInfo
	// covers says that this process mounts over the folder itself.
	covers bool

	mu    sync.RWMutex
	roots []Root // sorted; replaced, never changed
	// pinned holds the root folders that were opened before this process mounted over them.
	pinned map[string]*os.File
}

// Open checks a project's settings and roots.
func Open(cfg Config) (*Folder, error) {
	dir, err := existingPath(cmp.Or(cfg.Dir, "."))
	if err != nil {
		return nil, err
	}
	roots := cfg.Roots
	cfg.Dir, cfg.Roots = dir, nil
	cfg.Logger = cmp.Or(cfg.Logger, slog.Default())
	packageName := ""
	if cfg.Name == "" && !cfg.Replica {
		if name := fpm.ReadManifest(dir).Name; CheckName(name) == nil {
			packageName = name
		} else if name != "" {
			cfg.Logger.Warn(fmt.Sprintf("%.100q in %s cannot be the project's name, which stays %q", name, FPMFile, DefaultName))
		}
	}
	cfg.Name = cmp.Or(cfg.Name, packageName, DefaultName)
	cfg.MaxFileSize = cmp.Or(cfg.MaxFileSize, defaultMaxFileSize)
	if err := CheckName(cfg.Name); err != nil {
		return nil, fmt.Errorf("project name: %w", err)
	}
	if len(cfg.ID) > 100 || model.Printable(cfg.ID) != cfg.ID {
		return nil, errors.New("the project's id has up to 100 printable characters")
	}
	p := &Folder{Config: cfg, PackageName: packageName, pinned: map[string]*os.File{}}
	if p.identity, err = os.Stat(below.Path(dir)); err != nil {
		return nil, err
	}
	for _, root := range roots {
		if _, err := p.AddRoot(root); err != nil {
			return nil, err
		}
	}
	return p, nil
}

// OpenSources opens a project that has no database to learn its roots from.
func OpenSources(cfg Config) (*Folder, error) {
	cfg.Database = ""
	p, err := Open(cfg)
	if err != nil {
		return nil, err
	}
	return p, p.GuessRoots(nil)
}

// FullConfig returns the settings with a copy of the roots.
func (p *Folder) FullConfig() Config {
	cfg := p.Config
	cfg.Roots = slices.Clone(p.Roots())
	return cfg
}

// Roots returns the roots, sorted by path. The caller must not change them.
func (p *Folder) Roots() []Root {
	p.mu.RLock()
	defer p.mu.RUnlock()
	return p.roots
}

// SetRoots replaces the roots with ones that need not be on the disk.
func (p *Folder) SetRoots(roots []Root) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.roots = roots
}

// AddRoot checks a root and adds it. Adding the same one again does nothing.
func (p *Folder) AddRoot(root Root) (Root, error) {
	root, err := root.normalize(p.Config.Dir)
	if err == nil {
		root, err = root.excluding(p.Config.Exclude).normalize(p.Config.Dir)
	}
	if err == nil {
		err = p.checkFolder(root)
	}
	if err != nil {
		return root, err
	}
	if name, inside := relative(p.Config.Dir, p.Config.Database); inside && root.Path == "." {
		root.database = name
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, other := range p.roots {
		switch {
		case other == root:
			return root, nil
		case other.Path == root.Path:
			return root, fmt.Errorf("root %s is named twice, with different settings", root.Path)
		case Overlaps(other, root):
			return root, fmt.Errorf("roots %s and %s are nested; keep only one of them", other.Path, root.Path)
		}
	}
	p.roots = slices.SortedFunc(slices.Values(append(slices.Clone(p.roots), root)), func(a, b Root) int {
		return strings.Compare(a.Path, b.Path)
	})
	return root, nil
}

// GuessRoots adds the known roots and then the stock ones, if the project is to guess at all.
func (p *Folder) GuessRoots(known []Root) error {
	if !p.Config.GuessRoots {
		return nil
	}
	exists := func(root Root) bool {
		_, err := os.Lstat(below.Path(filepath.Join(p.Config.Dir, root.Path)))
		return !errors.Is(err, fs.ErrNotExist)
	}
	if p.Config.MayBeEmpty && len(known) > 0 && len(p.roots) == 0 && !slices.ContainsFunc(known, exists) {
		p.Config.Logger.Warn("this folder has none of the project's sources, so what the database holds is served as it is")
		p.roots, p.Sourceless = known, true
		return nil
	}
	for _, root := range slices.Concat(known, StockRootsIn(p.Config.Dir)) {
		if !OverlapsAny(root, p.Roots()) {
			if _, err := p.AddRoot(root); err != nil {
				return err
			}
		}
	}
	if len(p.Roots()) == 0 && !p.Config.MayBeEmpty {
		return fmt.Errorf("no content folders found in %s; run `ghostfs init` there, or name them with --root", p.Config.Dir)
	}
	return nil
}

func (p *Folder) checkFolder(root Root) error {
	name := filepath.Join(p.Config.Dir, root.Path)
	if isMounted(name) || below.Path(name) != name {
		return nil
	}
	target, err := filepath.EvalSymlinks(name)
	if err != nil {
		return folderError(root, err)
	}
	if _, inside := relative(p.Config.Dir, target); !inside {
		return fmt.Errorf("root %s is outside the project: it leads to %s", root.Path, target)
	}
	if target != name {
		return fmt.Errorf("root %s is behind a symbolic link; name %s instead", root.Path, cleanRoot(p.Config.Dir, target))
	}
	if _, inside := relative(name, p.Config.Database); inside && root.Path != "." {
		return fmt.Errorf("the database %s is inside root %s; keep it elsewhere", p.Config.Database, root.Path)
	}
	folder, err := openFolder(name)
	if err != nil {
		return folderError(root, err)
	}
	return folder.Close()
}

func folderError(root Root, err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return missingRoot(root.Path)
	}
	if cause, ok := errors.AsType[*fs.PathError](err); ok {
		err = cause.Err
	}
	return fmt.Errorf("root %s: %w", root.Path, err)
}

// missingRoot is not ErrNotFound, which would pass for a missing file.
func missingRoot(root string) error {
	return fmt.Errorf("root folder %s is missing; restore it, or list the roots without it in %s", root, ConfigFile)
}

// Root returns the root at that path.
func (p *Folder) Root(name string) (Root, error) {
	clean := cleanRoot(p.Config.Dir, name)
	for _, root := range p.Roots() {
		if root.Path == clean {
			return root, nil
		}
	}
	return Root{}, fmt.Errorf("%q: %w", name, ErrNoRoot)
}

// LocateIn returns a root, and a file's name within it in its one spelling.
func (p *Folder) LocateIn(root, file string) (Root, string, error) {
	r, err := p.Root(root)
	if err != nil {
		return r, "", err
	}
	name := path.Clean(file)
	return r, name, CheckName(name)
}

// Locate returns the root that holds a project-relative path, and the path's name within it.
func (p *Folder) Locate(file string) (Root, string, error) {
	root, name, ok := RootOf(p.Roots(), path.Clean(file))
	if !ok {
		return root, "", fmt.Errorf("%q: %w", file, ErrNoRoot)
	}
	return root, name, CheckName(name)
}

// LocateTracked is Locate for a path that a file is to be written at.
func (p *Folder) LocateTracked(file string) (Root, string, error) {
	root, name, err := p.Locate(file)
	if err != nil {
		return root, name, err
	}
	return root, name, CheckTracked(root, name)
}

// HasMoved reports whether Config.Dir does not lead to the folder that was opened any more.
func (p *Folder) HasMoved() bool {
	if name := below.Path(p.Config.Dir); below.Is(name) {
		place, _ := os.Readlink(filepath.Clean(name))
		return p.covers && place != p.Config.Dir
	}
	now, err := os.Stat(p.Config.Dir)
	return err != nil || !os.SameFile(now, p.identity)
}

// Sources is OpenRoot for reading and writing the sources.
func (p *Folder) Sources(root Root) (*source.Dir, error) {
	folder, err := p.OpenRoot(root)
	if err != nil {
		return nil, err
	}
	return source.New(folder), nil
}
