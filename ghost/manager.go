//go:build linux

package ghost

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"sync"

	"github.com/ghostfs/ghostfs/ghost/internal/author"
	"github.com/ghostfs/ghostfs/ghost/internal/branch"
	"github.com/ghostfs/ghostfs/ghost/internal/host"
	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/reconcile"
)

// Manager is a project in real mode, and the only writer of its data. It is safe for concurrent use.
// What its methods write is on the disk when they return.
type Manager struct {
	liveHandle
	live  *live.Project
	close func() error
}

// liveHandle lets the views below this package work on a Manager, without being part of its API.
type liveHandle = live.Handle

func newManager(p *live.Project, close func() error) *Manager {
	return &Manager{liveHandle: p.Handle(), live: p, close: sync.OnceValue(close)}
}

// Open opens a project, creating its database if need be, and reconciles its roots.
func Open(ctx context.Context, cfg Config) (*Manager, error) {
	return open(ctx, cfg, (*Manager).Reconcile)
}

// Attach is Open for a program that looks at a project which others deploy: it imports only the roots that
// the database has never seen, and otherwise leaves live content alone.
func Attach(ctx context.Context, cfg Config) (*Manager, error) {
	return open(ctx, cfg, func(m *Manager, ctx context.Context) error { return reconcile.NewRoots(ctx, m.live) })
}

// IsNew reports whether opening the project has added it to its database, or has created that.
func (m *Manager) IsNew() bool {
	return m.live.Store.IsNew
}

func open(ctx context.Context, cfg Config, start func(*Manager, context.Context) error) (*Manager, error) {
	m, err := connect(ctx, cfg, (*live.Project).Connect)
	if err != nil {
		return nil, err
	}
	err = m.enter(ctx)
	if err == nil {
		err = reconcile.CheckIdentity(ctx, m.live)
	}
	if err == nil {
		err = start(m, ctx)
	}
	if err != nil {
		return nil, errors.Join(err, m.Close())
	}
	return m, nil
}

// Inspect opens a project's database, which must exist, without reading its sources. It has the roots that
// the database knows.
func Inspect(ctx context.Context, cfg Config) (*Manager, error) {
	cfg.Roots, cfg.GuessRoots = nil, false
	m, err := connect(ctx, cfg, (*live.Project).ConnectExisting)
	if err != nil {
		return nil, err
	}
	if err := m.enterExisting(ctx); err != nil {
		return nil, errors.Join(err, m.Close())
	}
	// A database too damaged to name its roots can still be checked.
	known, _ := live.View(ctx, m.live, live.KnownRoots)
	roots := m.Roots()
	for _, root := range known {
		if !project.OverlapsAny(root, roots) {
			roots = append(roots, root)
		}
	}
	m.live.SetRoots(roots)
	return m, nil
}

// connect opens the database, but none of its projects.
func connect(ctx context.Context, cfg Config, how func(*live.Project, context.Context) error) (*Manager, error) {
	p, err := live.New(cfg)
	if err != nil {
		return nil, err
	}
	if _, err := host.FindPeers(p); err != nil {
		return nil, err
	}
	if err := how(p, ctx); err != nil {
		return nil, err
	}
	return newManager(p, p.DB.Close), nil
}

func (m *Manager) enter(ctx context.Context) error {
	if err := m.live.Enter(ctx); err != nil {
		return err
	}
	return branch.Enter(ctx, m.live)
}

func (m *Manager) enterExisting(ctx context.Context) error {
	names, err := m.live.DB.ProjectNames(ctx)
	if err != nil {
		return err
	}
	if cfg := m.live.Config; !slices.Contains(names, cfg.Name) {
		return fmt.Errorf("%s has no project %q; it has %q", Redact(cfg.Database), cfg.Name, names)
	}
	return m.enter(ctx)
}

// Close closes the database.
func (m *Manager) Close() error { return m.close() }

// AddRoot starts to manage a folder, which must exist, and reconciles it.
func (m *Manager) AddRoot(ctx context.Context, root Root) error {
	root, err := m.live.AddRoot(root)
	if err != nil {
		return err
	}
	return reconcile.Roots(ctx, m.live, []Root{root}, false)
}

// Config returns the project's settings, with their defaults filled in.
func (m *Manager) Config() Config {
	return m.live.FullConfig()
}

// Roots returns the project's roots, sorted by path.
func (m *Manager) Roots() []Root {
	return slices.Clone(m.live.Roots())
}

// Locate returns the root that holds a project-relative path, and the path's name within it.
func (m *Manager) Locate(file string) (Root, string, error) {
	return m.live.Locate(file)
}

// OpenRoot opens a root's folder on disk, also while a daemon is mounted over it. The caller closes it.
func (m *Manager) OpenRoot(root Root) (*os.File, error) {
	return m.live.OpenRoot(root)
}

// Settle turns the saves that this machine's mounts have finished into revisions, also those of daemons that
// have died. Every method that reads or writes live content does so first, except those that follow the log.
func (m *Manager) Settle(ctx context.Context) error {
	return m.live.Settle(ctx)
}

// DatabaseVersion returns a text that differs whenever anything in the database has been written, by anybody.
// It is cheap enough to ask for each use of a cache.
func (m *Manager) DatabaseVersion(ctx context.Context) (string, error) {
	return m.live.DB.Version(ctx)
}

// DataFolder returns the folder for the files that go with the database.
func (m *Manager) DataFolder() string {
	return m.live.DataFolder()
}

// TempFile returns a file without a name, on the database's disk if that takes one. It is for content that
// is too large for memory, and so does not go to the system's temporary folder, which often is memory.
func (m *Manager) TempFile() (*os.File, error) {
	return m.live.TempFile()
}

// WithAuthor returns a context whose writes are credited to name, instead of the process's user.
func WithAuthor(ctx context.Context, name string) context.Context {
	return author.With(ctx, name)
}

// UserName returns the login name of a user of this machine, or the number if there is none.
func UserName(uid uint32) string {
	return author.UserName(uid)
}
