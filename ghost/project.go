package ghost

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

	"golang.org/x/sys/unix"

	"github.com/ghostfs/ghostfs/ghost/internal/source"
)

// project is a project folder and its roots: all that needs no database.
type project struct {
	cfg Config // with defaults filled in, and without its roots
	log *slog.Logger
	// sourceless says that cfg.Dir does not have the project's sources.
	sourceless bool

	mu    sync.RWMutex
	roots []Root // sorted; replaced, never changed
	// pinned holds the root folders that were opened before this process mounted over them.
	pinned map[string]*os.File
}

func openProject(cfg Config) (*project, error) {
	dir, err := existingPath(cmp.Or(cfg.Dir, "."))
	if err != nil {
		return nil, err
	}
	roots := cfg.Roots
	cfg.Dir, cfg.Roots = dir, nil
	cfg.Name = cmp.Or(cfg.Name, defaultName)
	cfg.MaxFileSize = cmp.Or(cfg.MaxFileSize, defaultMaxFileSize)
	cfg.Logger = cmp.Or(cfg.Logger, slog.Default())
	if err := CheckName(cfg.Name); err != nil {
		return nil, fmt.Errorf("project name: %w", err)
	}
	p := &project{cfg: cfg, log: cfg.Logger}
	for _, root := range roots {
		if _, err := p.addRoot(root); err != nil {
			return nil, err
		}
	}
	return p, nil
}

// openSources opens a project that has no database to learn its roots from.
func openSources(cfg Config) (*project, error) {
	cfg.Database = ""
	p, err := openProject(cfg)
	if err != nil {
		return nil, err
	}
	return p, p.guessRoots(nil)
}

// Config returns the project's settings, with their defaults filled in.
func (p *project) Config() Config {
	cfg := p.cfg
	cfg.Roots = p.Roots()
	return cfg
}

// Roots returns the project's roots, sorted by path.
func (p *project) Roots() []Root { return slices.Clone(p.rootList()) }

func (p *project) rootList() []Root {
	p.mu.RLock()
	defer p.mu.RUnlock()
	return p.roots
}

// addRoot checks a root and adds it. Adding the same one again does nothing.
func (p *project) addRoot(root Root) (Root, error) {
	root, err := root.normalize(p.cfg.Dir)
	if err == nil {
		err = p.checkFolder(root)
	}
	if err != nil {
		return root, err
	}
	if name, inside := relative(p.cfg.Dir, p.cfg.Database); inside && root.Path == "." {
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
		case other.overlaps(root):
			return root, fmt.Errorf("roots %s and %s are nested; keep only one of them", other.Path, root.Path)
		}
	}
	p.roots = slices.SortedFunc(slices.Values(append(slices.Clone(p.roots), root)), func(a, b Root) int {
		return strings.Compare(a.Path, b.Path)
	})
	return root, nil
}

// guessRoots adds the known roots and then the stock ones, if the project is to guess at all.
func (p *project) guessRoots(known []Root) error {
	if !p.cfg.GuessRoots {
		return nil
	}
	exists := func(root Root) bool {
		_, err := os.Lstat(filepath.Join(p.cfg.Dir, root.Path))
		return !errors.Is(err, fs.ErrNotExist)
	}
	if p.cfg.MayBeEmpty && len(known) > 0 && len(p.roots) == 0 && !slices.ContainsFunc(known, exists) {
		p.log.Warn("this folder has none of the project's sources, so what the database holds is served as it is")
		p.roots, p.sourceless = known, true
		return nil
	}
	for _, root := range slices.Concat(known, stockRootsIn(p.cfg.Dir)) {
		if !slices.ContainsFunc(p.rootList(), root.overlaps) {
			if _, err := p.addRoot(root); err != nil {
				return err
			}
		}
	}
	if len(p.rootList()) == 0 && !p.cfg.MayBeEmpty {
		return fmt.Errorf("no content folders found in %s; name them with --root, or in %s", p.cfg.Dir, ConfigFile)
	}
	return nil
}

func (p *project) checkFolder(root Root) error {
	name := filepath.Join(p.cfg.Dir, root.Path)
	if isMounted(name) {
		return nil
	}
	target, err := filepath.EvalSymlinks(name)
	if err != nil {
		return folderError(root, err)
	}
	if _, inside := relative(p.cfg.Dir, target); !inside {
		return fmt.Errorf("root %s is outside the project: it leads to %s", root.Path, target)
	} else if target != name {
		return fmt.Errorf("root %s is behind a symbolic link; name %s instead", root.Path, cleanRoot(p.cfg.Dir, target))
	}
	if _, inside := relative(name, p.cfg.Database); inside && root.Path != "." {
		return fmt.Errorf("the database %s is inside root %s; keep it elsewhere", p.cfg.Database, root.Path)
	}
	folder, err := os.OpenFile(name, unix.O_DIRECTORY, 0)
	if err != nil {
		return folderError(root, err)
	}
	return folder.Close()
}

func folderError(root Root, err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return missingRoot(root.Path)
	} else if cause, ok := errors.AsType[*fs.PathError](err); ok {
		err = cause.Err
	}
	return fmt.Errorf("root %s: %w", root.Path, err)
}

// missingRoot is not ErrNotFound, which would pass for a missing file.
func missingRoot(root string) error {
	return fmt.Errorf("root folder %s is missing; restore it, or list the roots without it in %s", root, ConfigFile)
}

// root returns the root at that path.
func (p *project) root(name string) (Root, error) {
	clean := cleanRoot(p.cfg.Dir, name)
	for _, root := range p.rootList() {
		if root.Path == clean {
			return root, nil
		}
	}
	return Root{}, fmt.Errorf("%q: %w", name, ErrNoRoot)
}

// locate returns a root, and a file's name within it in its one spelling.
func (p *project) locate(root, file string) (Root, string, error) {
	r, err := p.root(root)
	if err != nil {
		return r, "", err
	}
	name := path.Clean(file)
	return r, name, CheckName(name)
}

// Locate returns the root that holds a project-relative path, and the path's name within it.
func (p *project) Locate(file string) (Root, string, error) {
	root, name, ok := rootOf(p.rootList(), path.Clean(file))
	if !ok {
		return root, "", fmt.Errorf("%q: %w", file, ErrNoRoot)
	}
	return root, name, CheckName(name)
}

func checkTracked(root Root, name string) error {
	switch {
	case root.Tracks(name):
		return nil
	case isScratch(path.Base(name), root.Glob):
		return fmt.Errorf("%s: %w: editors use this name for temporary files", root.Join(name), ErrUntracked)
	}
	return fmt.Errorf("%s: %w: root %s takes only %s", root.Join(name), ErrUntracked, root.Path, root.Glob)
}

// OpenRoot opens a root's folder on disk, also while a daemon is mounted over it. The caller closes it.
func (p *project) OpenRoot(root Root) (*os.File, error) {
	if p.cfg.Replica || p.sourceless {
		return nil, fmt.Errorf("this project has no sources here: %w", unix.ENOENT)
	}
	p.mu.RLock()
	pinned := p.pinned[root.Path]
	p.mu.RUnlock()
	if pinned != nil {
		return reopen(pinned, root)
	}
	// The folder is opened anew for each use, since a deploy or git may have replaced it.
	name := filepath.Join(p.cfg.Dir, root.Path)
	folder, err := os.OpenFile(name, unix.O_DIRECTORY|unix.O_NOFOLLOW, 0)
	var on unix.Statfs_t
	if err == nil && unix.Fstatfs(int(folder.Fd()), &on) == nil && on.Type != unix.FUSE_SUPER_MAGIC || !isMounted(name) {
		if err != nil {
			return nil, folderError(root, err)
		}
		return folder, nil
	}
	if err == nil {
		_ = folder.Close()
	}
	return p.borrow(root, name)
}

// borrow gets a hidden root from the daemon that hides it.
func (p *project) borrow(root Root, name string) (*os.File, error) {
	daemons, err := Daemons(p.cfg.Dir)
	if err != nil {
		return nil, err
	}
	for _, daemon := range daemons {
		if slices.Contains(daemon.Mountpoints, name) {
			return daemon.client.Sources(daemon.socket, root.Path)
		}
	}
	return nil, fmt.Errorf("the sources of %s are hidden under a mount whose daemon does not answer; run `ghostfs unmount`", root.Path)
}

// reopen returns a descriptor with its own position and lock.
func reopen(folder *os.File, root Root) (*os.File, error) {
	var st unix.Stat_t
	if err := unix.Fstat(int(folder.Fd()), &st); err != nil || st.Nlink == 0 {
		return nil, missingRoot(root.Path) // a removed folder would read as an empty one
	}
	fd, err := unix.Openat(int(folder.Fd()), ".", unix.O_DIRECTORY|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil, folderError(root, err)
	}
	return os.NewFile(uintptr(fd), root.Path), nil
}

func (p *project) sources(root Root) (*source.Dir, error) {
	folder, err := p.OpenRoot(root)
	if err != nil {
		return nil, err
	}
	return source.New(folder), nil
}
