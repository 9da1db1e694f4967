package ghost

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
	"time"

	"github.com/ghostfs/ghostfs/ghost/internal/peer"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

const (
	// pollInterval is how soon a host notices a write that nobody told it of.
	pollInterval = time.Second
	// tellInterval spaces the calls with which a busy mount tells the other daemons of its saves.
	tellInterval = 20 * time.Millisecond
)

// HostOptions says what kind of daemon a Host is.
type HostOptions struct {
	// Writable says that it will take edits through a mount. A project folder has one such daemon at a time.
	Writable bool
	// Mountpoints returns where it will mount the project, given the project's final settings, or why it cannot.
	Mountpoints func(Config) ([]string, error)
}

// View is a mount, as its Host sees it.
type View interface {
	// Settle seals the saves that are finished.
	Settle() error
	// Refresh catches up with the log, and returns once that shows.
	Refresh() error
}

// Host is the Manager of a daemon. Other processes can find it, and it can stage saves.
type Host struct {
	*Manager
	self store.Host
	id   atomic.Int64 // that of self, for use before the host has joined
	// news holds a token while the database has told of a change that the view has not had.
	news    chan struct{}
	staging staging
	// down says that the database did not answer the last time that it was polled.
	down     atomic.Bool
	lastID   atomic.Int64
	view     atomic.Pointer[View]
	stopping chan struct{}
	// sealed holds a token while the other daemons have not heard of the last saves.
	sealed chan struct{}
	close  func() error
}

// StartHost is [Open] for a daemon. It keeps the roots that it will mount over open, so that their sources
// stay within reach.
func StartHost(ctx context.Context, cfg Config, opts HostOptions) (_ *Host, err error) {
	m, err := newManager(cfg)
	if err != nil {
		return nil, err
	}
	var undo []func() error
	h := &Host{Manager: m, stopping: make(chan struct{}), sealed: make(chan struct{}, 1), news: make(chan struct{}, 1), close: sync.OnceValue(func() (err error) {
		for _, step := range slices.Backward(undo) {
			err = errors.Join(err, step())
		}
		return err
	})}
	defer func() {
		if err != nil {
			err = errors.Join(err, h.close())
		}
	}()
	m.host = h

	server, err := peer.Listen(m.cfg.Dir, opts.Writable && branchRef(cmp.Or(cfg.Branch, store.LiveBranch)) == LiveRef)
	if err != nil {
		return nil, fmt.Errorf("%w; stop it with `ghostfs unmount`", err)
	}
	undo = append(undo, func() error { server.Close(); return nil })
	if opts.Mountpoints == nil {
		opts.Mountpoints = func(Config) ([]string, error) { return nil, nil }
	}
	// Asking twice finds a fault before a database is made, and covers the roots that only a database knows.
	if _, err := opts.Mountpoints(m.Config()); err != nil {
		return nil, err
	}
	if err := m.connect(ctx); err != nil {
		return nil, err
	}
	undo = append(undo, m.close)
	if m.cfg.Replica && !cfg.Replica {
		return nil, fmt.Errorf("%s is a replica's database; mount it with --follow", Redact(m.cfg.Database))
	}
	mountpoints, err := opts.Mountpoints(m.Config())
	if err != nil {
		return nil, err
	}
	_ = makeIgnoredFolder(m.DataFolder()) // with PostgreSQL it is only for logs and the like, and the project may be read-only
	undo = append(undo, h.unpin)
	if err := h.pin(mountpoints); err != nil {
		return nil, err
	}
	server.Serve(h.handler(mountpoints))

	h.self = store.Host{Socket: server.Socket(), Place: m.place(), Branch: cmp.Or(m.cfg.Branch, store.LiveBranch)}
	if m.cfg.Branch != "" {
		h.self.Place = "" // it runs no build
	}
	leave, err := m.store.Join(ctx, &h.self, func() { nudge(h.news) })
	if err != nil {
		return nil, err
	}
	h.id.Store(h.self.ID)
	h.lastID.Store(h.self.FirstStagedID() - 1)
	undo = append(undo, func() error {
		defer leave()
		if err := h.Stage(context.WithoutCancel(ctx), Batch{}); err != nil {
			return err
		}
		return m.bury(context.WithoutCancel(ctx), h.self.ID)
	})
	if err := m.Reconcile(ctx); err != nil {
		return nil, err
	}

	polling, stop := context.WithCancel(context.WithoutCancel(ctx))
	var group sync.WaitGroup
	group.Go(func() { h.poll(polling) })
	group.Go(func() { h.tell(polling) })
	undo = append(undo, func() error { stop(); group.Wait(); return nil })
	return h, nil
}

// Close seals what is still staged, and closes the database.
func (h *Host) Close() error { return h.close() }

// Stopping returns a channel that is closed when another process asks the daemon to exit.
func (h *Host) Stopping() <-chan struct{} { return h.stopping }

// Available returns why a save that begins now would fail, if that is known. It costs nothing while all is well.
func (h *Host) Available(ctx context.Context) (err error) {
	if h.down.Load() {
		_, err = h.Head(ctx)
	}
	return err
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
	h.changes.signal()
	if v := h.view.Load(); v != nil {
		return (*v).Refresh()
	}
	return nil
}

func (h *Host) handler(mountpoints []string) peer.Handler {
	info := peer.Info{PID: os.Getpid(), Database: h.cfg.Database, Name: h.cfg.Name, Branch: h.cfg.Branch, Replica: h.cfg.Replica, Mountpoints: mountpoints}
	for _, root := range h.rootList() {
		info.Roots = append(info.Roots, peer.Root{Path: root.Path, Glob: root.Glob, Binary: root.Binary, OnPending: string(root.OnPending)})
	}
	return peer.Handler{
		Info: info, Settle: h.settle, Refresh: h.refresh, Stop: sync.OnceFunc(func() { close(h.stopping) }),
		Sources: func(path string) (*os.File, error) {
			root, err := h.root(path)
			if err != nil {
				return nil, err
			}
			return h.OpenRoot(root)
		},
	}
}

func (h *Host) pin(mountpoints []string) error {
	h.pinned = map[string]*os.File{}
	for _, root := range h.rootList() {
		if slices.Contains(mountpoints, filepath.Join(h.cfg.Dir, root.Path)) {
			folder, err := h.OpenRoot(root)
			if err != nil {
				return err
			}
			h.pinned[root.Path] = folder
		}
	}
	return nil
}

func (h *Host) unpin() (err error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, folder := range h.pinned {
		err = errors.Join(err, folder.Close())
	}
	h.pinned = nil
	return err
}

func (h *Host) poll(ctx context.Context) {
	ticker := time.NewTicker(pollInterval)
	defer ticker.Stop()
	for seen, failing := (Cursor{Seq: -1}), false; ; {
		var err error
		select {
		case <-ctx.Done():
			return
		case <-h.news:
		case <-ticker.C:
			err = h.tendHosts(ctx)
		}
		var head Cursor
		if err == nil {
			head, err = view(ctx, h.Manager, endOfLog)
		}
		if err == nil && head != seen {
			if err = h.refresh(); err == nil {
				seen = head
			}
		}
		if err != nil && !failing && ctx.Err() == nil {
			h.log.Error("cannot follow the database", "error", err)
		} else if err == nil && failing {
			h.log.Info("following the database again")
		}
		failing = err != nil
		h.down.Store(errors.Is(err, store.ErrDown))
	}
}

func (h *Host) tell(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-h.sealed:
			_ = h.refreshOthers(ctx) // they also poll
			time.Sleep(tellInterval)
		}
	}
}

// nudge leaves a token in a channel that holds one.
func nudge(token chan<- struct{}) {
	select {
	case token <- struct{}{}:
	default:
	}
}

// tendHosts seals what dead hosts have left, and registers this one again if it was taken for dead.
func (h *Host) tendHosts(ctx context.Context) error {
	hosts, err := view(ctx, h.Manager, (*store.Tx).Hosts)
	if err == nil && !slices.ContainsFunc(hosts, func(other store.Host) bool { return other.ID == h.self.ID }) || err == nil && h.staging.inDoubt() {
		err = h.Stage(ctx, Batch{})
	}
	for _, other := range hosts {
		if err == nil && !other.Alive && other.ID != h.self.ID {
			err = h.buryIfDead(ctx, other.ID)
		}
	}
	return err
}
