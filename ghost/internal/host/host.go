// Package host makes a process one of a project's daemons. It registers the daemon, answers the other processes,
// stages and seals its saves, and recovers those of daemons that have died.
package host

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/ghostfs/ghostfs/ghost/internal/below"
	"github.com/ghostfs/ghostfs/ghost/internal/branch"
	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/peer"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/reconcile"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// Options says what kind of daemon a Host is.
type Options struct {
	// Writable says that it will take edits through a mount. A project folder has one such daemon at a time.
	Writable bool
	// Mountpoints returns where it will mount the project, given the project's final settings, or why it cannot.
	Mountpoints func(project.Config) ([]string, error)
}

// View is a mount, as its Host sees it.
type View interface {
	// Settle seals the saves that are finished.
	Settle() error
	// Refresh catches up with the log, and returns once that shows.
	Refresh() error
}

// Host is a running daemon.
type Host struct {
	project *live.Project
	peers   *Peers
	server  *peer.Server
	self    store.Host
	id      atomic.Int64 // that of self, for use before the host has joined
	lastID  atomic.Int64
	view    atomic.Pointer[View]
	unsure  unsureBatches
	own     ownChanges
	// deletions holds each root's last burst. It is guarded by own.mu.
	deletions map[string]burst
	reload    atomic.Pointer[func() error]
	// remembered is the last change in the file of those that the host has seen.
	remembered live.Seen
	// writtenBack counts the times that the log has said so of the database.
	writtenBack int64
	// down says that the database took no writes the last time that it was polled.
	down atomic.Bool

	// notified holds a token while the database has told of a change that the view has not had.
	notified chan struct{}
	// sealed holds a token while the other daemons have not heard of the last saves.
	sealed   chan struct{}
	stopping chan struct{}

	// cleanups undo the steps of the start, last first.
	cleanups []func() error
	close    func() error
}

// Start opens a project that has not been connected yet, reconciles it, and serves it as a daemon.
func Start(ctx context.Context, p *live.Project, opts Options) (*Host, error) {
	peers, err := FindPeers(p)
	if err != nil {
		return nil, err
	}
	h := &Host{
		project: p, peers: peers, deletions: map[string]burst{},
		notified: make(chan struct{}, 1), sealed: make(chan struct{}, 1), stopping: make(chan struct{}),
	}
	h.close = sync.OnceValue(h.cleanUp)
	peers.own = h
	if opts.Mountpoints == nil {
		opts.Mountpoints = func(project.Config) ([]string, error) { return nil, nil }
	}
	if err := h.start(ctx, opts); err != nil {
		return nil, errors.Join(err, h.Close())
	}
	return h, nil
}

func (h *Host) start(ctx context.Context, opts Options) error {
	p := h.project
	isLive := branch.RefOfBranch(cmp.Or(p.Config.Branch, store.LiveBranch)) == branch.LiveRef
	h.onClose(p.EndCover)
	server, err := peer.Listen(h.peers.client, opts.Writable && isLive)
	if err != nil {
		return fmt.Errorf("%w; stop it with `ghostfs unmount`", err)
	}
	h.server = server
	h.onClose(func() error { server.Close(); return nil })
	// Asking twice finds a fault before a database is made, and covers the roots that only a database knows.
	if _, err := opts.Mountpoints(p.FullConfig()); err != nil {
		return err
	}
	if err := h.connect(ctx); err != nil {
		return err
	}
	mountpoints, err := opts.Mountpoints(p.FullConfig())
	if err != nil {
		return err
	}
	if slices.Contains(mountpoints, p.Config.Dir) {
		if err := h.cover(ctx); err != nil {
			return err
		}
	}
	h.onClose(p.Unpin)
	if err := p.Pin(mountpoints); err != nil {
		return err
	}
	server.Serve(h.handler(mountpoints))
	h.advertise()
	if err := reconcile.CheckIdentity(ctx, p); err != nil {
		return err
	}
	hasStarted := false
	h.onClose(func() error {
		if !hasStarted || !opts.Writable || p.DB.Mend() != nil {
			return nil //nolint:nilerr // leaving tells of a misplaced database
		}
		return reconcile.Adopt(context.WithoutCancel(ctx), p, p.Roots())
	})
	if err := h.join(ctx, server.Socket()); err != nil {
		return err
	}
	if err := h.recall(ctx); err != nil {
		return err
	}
	if err := reconcile.Roots(ctx, p, p.Roots(), false); err != nil {
		return err
	}
	h.onClose(h.watch(ctx))
	hasStarted = true
	return nil
}

// advertise sees to it that other processes can find the daemon.
func (h *Host) advertise() {
	// Without the database in it, the folder is only for logs and the like, and the project may be read-only.
	if p := h.project; p.DataFolder() != filepath.Dir(p.Config.Database) && !p.HasMoved() {
		_ = model.MakeIgnoredFolder(h.dataFolder())
	}
	h.server.Advertise(h.dataFolder())
}

func (h *Host) connect(ctx context.Context) error {
	p := h.project
	follows := p.Config.Replica
	if err := p.Connect(ctx); err != nil {
		return err
	}
	h.onClose(func() error { return p.DB.Close() })
	if err := p.Enter(ctx); err != nil {
		return err
	}
	if err := branch.Enter(ctx, p); err != nil {
		return err
	}
	if p.Config.Replica && !follows {
		return fmt.Errorf("%s is a replica's database; mount it with --follow", model.Redact(p.Config.Database))
	}
	return nil
}

// join registers the host in the database. When it leaves, it seals what it has left staged.
func (h *Host) join(ctx context.Context, socket string) error {
	p := h.project
	h.self = store.Host{Socket: socket, Place: p.Place(), Branch: cmp.Or(p.Config.Branch, store.LiveBranch)}
	if p.Config.Branch != "" {
		h.self.Place = "" // it runs no build
	}
	leave, err := p.Store.Join(ctx, &h.self, func() { nudge(h.notified) })
	if err != nil {
		return err
	}
	p.Host = h.self.ID
	h.id.Store(h.self.ID)
	h.lastID.Store(h.self.FirstStagedID() - 1)
	h.onClose(func() error {
		defer leave()
		ctx := context.WithoutCancel(ctx)
		if p.DB.Mend() != nil {
			return p.DB.Rescue() // whoever opens that database next seals what is staged in it
		}
		defer h.remember()
		if err := h.Stage(ctx, Batch{}); err != nil {
			return err
		}
		return recoverHost(ctx, p, h.self.ID)
	})
	return nil
}

func (h *Host) onClose(cleanup func() error) { h.cleanups = append(h.cleanups, cleanup) }

func (h *Host) cleanUp() (err error) {
	for _, cleanup := range slices.Backward(h.cleanups) {
		err = errors.Join(err, cleanup())
	}
	return err
}

// Close seals what is still staged, and closes the database.
func (h *Host) Close() error { return h.close() }

// Stopping returns a channel that is closed when another process asks the daemon to exit.
func (h *Host) Stopping() <-chan struct{} { return h.stopping }

// Available returns why a save that begins now would fail, if that is known. It costs nothing while all is well.
func (h *Host) Available(ctx context.Context) error {
	if h.down.Load() {
		return h.Health(ctx)
	}
	return nil
}

// Health asks the database, and returns why a save would fail.
func (h *Host) Health(ctx context.Context) error {
	_, err := live.View(ctx, h.project, (*store.Tx).Head)
	return cmp.Or(h.project.DB.Mend(), err)
}

// SetView connects the Host's mount, or with nil disconnects it.
func (h *Host) SetView(v View) {
	if v == nil {
		h.view.Store(nil)
	} else {
		h.view.Store(&v)
	}
}

func (h *Host) settle() error {
	if v := h.view.Load(); v != nil {
		return (*v).Settle()
	}
	return nil
}

func (h *Host) refresh() error {
	h.project.SignalChange()
	if v := h.view.Load(); v != nil {
		return (*v).Refresh()
	}
	return nil
}

func (h *Host) handler(mountpoints []string) peer.Handler {
	cfg := h.project.Config
	info := peer.Info{PID: os.Getpid(), Dir: cfg.Dir, Database: cfg.Database, Name: cfg.Name, Branch: cfg.Branch, Replica: cfg.Replica, Mountpoints: mountpoints}
	info.IsBelow = below.Path(cfg.Dir) != cfg.Dir
	for _, root := range h.project.Roots() {
		info.Roots = append(info.Roots, peer.Root{
			Path: root.Path, Glob: root.Glob, Exclude: root.Exclude.List(), Binary: root.Binary, OnPending: string(root.OnPending),
		})
	}
	return peer.Handler{
		Info: info, Settle: h.settle, Refresh: h.refresh, Reload: h.runReload, Fault: h.project.DB.Mend,
		Stop: sync.OnceFunc(func() { close(h.stopping) }),
		Sources: func(path string) (*os.File, error) {
			root, err := h.project.Root(path)
			if err != nil {
				return nil, err
			}
			return h.project.OpenRoot(root)
		},
	}
}

// OnReload sets what the daemon does when a command has reloaded the project.
func (h *Host) OnReload(fn func() error) { h.reload.Store(&fn) }

func (h *Host) runReload() error {
	if fn := h.reload.Load(); fn != nil {
		return (*fn)()
	}
	return nil
}
