package ghost

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"github.com/ghostfs/ghostfs/ghost/internal/peer"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// Manager is a project in real mode, and the only writer of its data. It is safe for concurrent use.
// What its methods write is on the disk when they return.
type Manager struct {
	*project
	db    *store.DB
	store *store.Project
	peers *peer.Client
	// host is set if this process is a daemon.
	host *Host

	changes broadcast
	close   func() error
}

// Open opens a project, creating its database if need be, and reconciles its roots.
func Open(ctx context.Context, cfg Config) (*Manager, error) {
	return openThen(ctx, cfg, (*Manager).Reconcile)
}

// Attach is Open for a program that looks at a project which others deploy: it imports only the roots that
// the database has never seen, and otherwise leaves live content alone.
func Attach(ctx context.Context, cfg Config) (*Manager, error) {
	return openThen(ctx, cfg, (*Manager).importNew)
}

// Inspect opens a project's database, which must exist, without reading its sources. It has the roots that
// the database knows.
func Inspect(ctx context.Context, cfg Config) (*Manager, error) {
	cfg.Roots, cfg.GuessRoots = nil, false
	m, err := newManager(cfg)
	if err != nil {
		return nil, err
	} else if err := m.openExisting(ctx); err != nil {
		return nil, err
	}
	names, err := m.db.ProjectNames(ctx)
	if err == nil && !slices.Contains(names, m.cfg.Name) {
		err = fmt.Errorf("%s has no project %q; it has %q", Redact(m.cfg.Database), m.cfg.Name, names)
	}
	if err != nil {
		return nil, errors.Join(err, m.Close())
	} else if err := m.enter(ctx); err != nil {
		return nil, err
	}
	// A database too damaged to name its roots can still be checked.
	known, _ := view(ctx, m, knownRoots)
	for _, root := range known {
		if !slices.ContainsFunc(m.roots, root.overlaps) {
			m.roots = append(m.roots, root)
		}
	}
	return m, nil
}

// openExisting opens the database, but none of its projects.
func (m *Manager) openExisting(ctx context.Context) error {
	if !m.cfg.HasDatabase() {
		return fmt.Errorf("there is no database at %s; name it with --db", m.cfg.Database)
	}
	return m.openDatabase(ctx)
}

func openThen(ctx context.Context, cfg Config, start func(*Manager, context.Context) error) (*Manager, error) {
	m, err := newManager(cfg)
	if err != nil {
		return nil, err
	}
	if err := m.connect(ctx); err != nil {
		return nil, err
	}
	if err := start(m, ctx); err != nil {
		return nil, errors.Join(err, m.Close())
	}
	return m, nil
}

// newManager checks all that can be checked without touching the database.
func newManager(cfg Config) (m *Manager, err error) {
	// Side files must have one place, whatever path leads to the database.
	if cfg.Database != "" && !store.IsURL(cfg.Database) {
		if cfg.Database, err = RealPath(cfg.Database); err != nil {
			return nil, err
		}
	}
	name := defaultDatabase
	if cfg.Replica {
		name, cfg.Roots, cfg.GuessRoots = "replica.db", nil, false
	}
	p, err := openProject(cfg)
	if err != nil {
		return nil, err
	}
	if p.cfg.Database == "" {
		p.cfg.Database = filepath.Join(p.cfg.Dir, dataFolder, name)
	}
	if m = (&Manager{project: p}); !m.cfg.HasDatabase() {
		p.cfg.MayBeEmpty = false
		if err := p.guessRoots(nil); err != nil {
			return nil, err
		}
	}
	m.peers, err = peer.NewClient(p.cfg.Dir)
	return m, err
}

func (m *Manager) connect(ctx context.Context) error {
	if err := m.openDatabase(ctx); err != nil {
		return err
	}
	return m.enter(ctx)
}

func (m *Manager) openDatabase(ctx context.Context) (err error) {
	if !store.IsURL(m.cfg.Database) {
		if err := makeIgnoredFolder(filepath.Dir(m.cfg.Database)); err != nil {
			return fmt.Errorf("make the database's folder: %w", err)
		}
	}
	if m.db, err = store.Open(ctx, m.cfg.Database); err != nil {
		return err
	}
	m.close = sync.OnceValue(m.db.Close)
	return nil
}

// enter finds or creates the project in the open database, which it closes if it fails.
func (m *Manager) enter(ctx context.Context) (err error) {
	var known []Root
	if m.store, err = m.db.Project(ctx, m.cfg.Name); err == nil {
		err = m.learnIfReplica(ctx)
	}
	if err == nil && m.cfg.Blobs != "" {
		err = m.store.UseBucket(ctx, m.cfg.Blobs)
	}
	if err == nil && m.cfg.GuessRoots {
		known, err = view(ctx, m, usedRoots)
	}
	if err == nil {
		err = m.guessRoots(known)
	}
	if err == nil {
		err = m.enterBranch(ctx)
	}
	if err != nil {
		return errors.Join(err, m.Close())
	}
	return nil
}

// makeIgnoredFolder makes a private folder that git ignores, unless there is one.
func makeIgnoredFolder(dir string) error {
	if _, err := os.Stat(dir); !errors.Is(err, fs.ErrNotExist) {
		return nil // opening the database will name any other fault
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(dir, ".gitignore"), []byte("*\n"), 0o644)
}

// DatabaseVersion returns a text that differs whenever anything in the database has been written, by anybody.
// It is cheap enough to ask for each use of a cache.
func (m *Manager) DatabaseVersion(ctx context.Context) (string, error) { return m.db.Version(ctx) }

// DataFolder returns the folder for the files that go with the database.
func (m *Manager) DataFolder() string {
	// Beside a database that is in a root, they would be taken for content.
	inRoot := slices.ContainsFunc(m.rootList(), func(root Root) bool { return root.database != "" })
	if store.IsURL(m.cfg.Database) || inRoot {
		return filepath.Join(m.cfg.Dir, dataFolder)
	}
	return filepath.Dir(m.cfg.Database)
}

// TempFile returns a file without a name, on the database's disk if that takes one. It is for content that
// is too large for memory, and so does not go to the system's temporary folder, which often is memory.
func (m *Manager) TempFile() (*os.File, error) {
	file, err := os.CreateTemp(m.DataFolder(), ".ghost-spill-")
	if err != nil {
		if file, err = os.CreateTemp("", ".ghost-spill-"); err != nil {
			return nil, err
		}
	}
	return file, os.Remove(file.Name())
}

// Close closes the database.
func (m *Manager) Close() error { return m.close() }

// AddRoot starts to manage a folder, which must exist, and reconciles it.
func (m *Manager) AddRoot(ctx context.Context, root Root) error {
	root, err := m.addRoot(root)
	if err != nil {
		return err
	}
	return m.reconcile(ctx, []Root{root}, false)
}

func (m *Manager) importNew(ctx context.Context) error {
	known, err := view(ctx, m, knownRoots)
	if err != nil {
		return err
	}
	return m.reconcile(ctx, slices.DeleteFunc(m.Roots(), func(root Root) bool {
		return slices.ContainsFunc(known, func(k Root) bool { return k.Path == root.Path })
	}), false)
}

// knownRoots returns the roots that the database has seen, with the settings that they last had.
func knownRoots(tx *store.Tx) ([]Root, error) {
	stored, err := tx.Roots()
	roots := make([]Root, len(stored))
	for i, root := range stored {
		roots[i] = Root{Path: root.Path, Glob: root.Glob, Binary: root.Binary}
	}
	return roots, err
}

// usedRoots returns the known roots that have live files or pending revisions.
func usedRoots(tx *store.Tx) ([]Root, error) {
	known, err := knownRoots(tx)
	if err != nil {
		return nil, err
	}
	var used []Root
	for _, root := range known {
		busy, err := tx.HasFiles(root.prefix())
		if err == nil && !busy {
			var pending int
			pending, _, err = tx.Backlog(root.prefix())
			busy = pending > 0
		}
		if err != nil {
			return nil, err
		} else if busy {
			used = append(used, root)
		}
	}
	return used, nil
}

// view returns what fn reads from one snapshot of the database.
func view[T any](ctx context.Context, m *Manager, fn func(*store.Tx) (T, error)) (result T, err error) {
	err = m.store.Read(ctx, func(tx *store.Tx) (err error) {
		result, err = fn(tx)
		return err
	})
	return result, err
}

// current is view, after the saves that mounts have finished have become revisions.
func current[T any](ctx context.Context, m *Manager, fn func(*store.Tx) (T, error)) (result T, err error) {
	if err := m.Settle(ctx); err != nil {
		return result, err
	}
	return view(ctx, m, fn)
}

// update runs fn in a durable transaction, after the saves that mounts have finished, and returns once they
// show its effect.
func (m *Manager) update(ctx context.Context, fn func(*store.Tx) error) error {
	if m.cfg.Replica {
		return ErrReplica
	}
	return m.commit(ctx, fn)
}

func (m *Manager) commit(ctx context.Context, fn func(*store.Tx) error) error {
	if err := m.Settle(ctx); err != nil {
		return err
	}
	if err := m.store.WriteDurably(ctx, fn); err != nil {
		return err
	}
	m.announce(ctx)
	return nil
}
