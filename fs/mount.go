package fs

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/ghostfs/ghostfs/fs/internal/machine"
	"github.com/ghostfs/ghostfs/fs/internal/replay"
	"github.com/ghostfs/ghostfs/ghost"
)

// drainTime is how long Close lets files that are open finish.
const drainTime = time.Second

// Options says how to mount a project.
type Options struct {
	// At is the folder at which one tree shows the roots, .ghost and digest.json. If it is empty, each root is
	// mounted over itself, and .ghost in the project folder.
	At       string
	ReadOnly bool
	// AllowOther lets other users in, as far as modes and owners allow.
	AllowOther bool
	// Observe, if set, is called after each request with its kind, duration and errno.
	Observe func(op string, took time.Duration, errno syscall.Errno)
	// Bulk, if set, is called before each read or write that lies far into a large file.
	Bulk func()
	// BeforeMount, if set, is called with the folders that are about to be mounted over.
	BeforeMount func(folders []string)
}

// Mounted is a mounted project.
type Mounted struct {
	t       *tree
	conns   []*conn
	mounts  []*machine.Mount
	serving sync.WaitGroup
	ended   chan struct{}
	close   func() error
}

// Mount opens the project, reconciles it and mounts it. It clears mounts of the project whose daemon has died.
// If it finds a fault in the settings, the folders or this machine, it changes nothing.
func Mount(ctx context.Context, cfg ghost.Config, opts Options) (_ *Mounted, err error) {
	if opts.At != "" {
		if opts.At, err = ghost.RealPath(opts.At); err != nil {
			return nil, err
		}
	}
	if err := CheckFUSE(opts.AllowOther); err != nil {
		return nil, err
	}
	if _, err := ClearDead(cfg.Dir); err != nil {
		return nil, err
	}
	host, err := ghost.StartHost(ctx, cfg, ghost.HostOptions{Writable: !opts.ReadOnly, Mountpoints: opts.mountpoints})
	if err != nil {
		return nil, err
	}
	t, err := newTree(ctx, host, opts)
	if err != nil {
		return nil, errors.Join(err, host.Close())
	}
	if opts.At == "" {
		t.disk.KeepRoots(t.cfg.Roots)
	}
	t.replayer = replay.Start()
	if t.replayer == nil || opts.ReadOnly && os.Geteuid() != 0 {
		t.log.Warn("changes from elsewhere will raise no inotify events: that takes Linux 5.9, and root for a read-only mount")
	}
	t.sealer.Run, t.openFiles.timer.Run = t.sealInBackground, t.tendOpenFiles
	t.sealer.Spacing = batchInterval
	m := &Mounted{t: t, ended: make(chan struct{})}
	m.close = sync.OnceValue(m.unmount)
	host.SetView(t)
	if err = t.Refresh(); err == nil {
		err = m.mountAll()
	}
	if err != nil {
		return nil, errors.Join(err, m.Close())
	}
	return m, nil
}

// Host returns the Manager behind the mount.
func (m *Mounted) Host() *ghost.Host { return m.t.host }

// Mountpoints returns the folders that are mounted.
func (m *Mounted) Mountpoints() (paths []string) {
	for _, c := range m.conns {
		paths = append(paths, c.path)
	}
	return paths
}

// Ended returns a channel that is closed when any of the folders has been unmounted, by whomever.
func (m *Mounted) Ended() <-chan struct{} { return m.ended }

// Close unmounts, stores what files that are still open have written, and closes the Host.
func (m *Mounted) Close() error { return m.close() }

func (m *Mounted) mountAll() error {
	t := m.t
	paths, err := t.opts.mountpoints(t.cfg)
	if err != nil {
		return err
	}
	for _, path := range paths {
		mount, err := machine.Prepare(path)
		if err != nil {
			return err
		}
		m.mounts = append(m.mounts, mount)
	}
	if t.opts.BeforeMount != nil {
		t.opts.BeforeMount(paths)
	}
	end := sync.OnceFunc(func() { close(m.ended) })
	for i, path := range paths {
		c := &conn{RawFileSystem: fuse.NewDefaultRawFileSystem(), t: t, top: t.top, path: path}
		if t.opts.At == "" {
			within, _ := filepath.Rel(t.cfg.Dir, path)
			t.mu.Lock()
			c.top = t.find(within)
			t.mu.Unlock()
		}
		server, err := fuse.NewServer(replayConn{c}, path, machine.Options(t.cfg, t.opts.At == "", t.opts.ReadOnly, t.opts.AllowOther))
		if err != nil {
			return fmt.Errorf("mount %s: %s", path, ghost.Printable(err.Error()))
		}
		m.conns = append(m.conns, c)
		m.serving.Go(func() {
			defer end()
			server.Serve()
		})
		if err := m.mounts[i].Identify(); err != nil {
			return err
		}
		// This only turns polling off, by opening a file in the mount, which its modes may not allow.
		_ = server.WaitMount()
		m.mounts[i].ReadFurtherAhead()
		if t.opts.ReadOnly && os.Geteuid() == 0 {
			if err := unix.Mount("", path, "", unix.MS_REMOUNT|unix.MS_BIND|unix.MS_RDONLY|unix.MS_NOSUID|unix.MS_NODEV, ""); err != nil {
				return fmt.Errorf("make %s read-only: %w", path, err)
			}
		}
		t.replayer.Introduce(path)
	}
	return nil
}

func (m *Mounted) unmount() (err error) {
	// Detaching works while the mount is in use, and keeps newcomers out.
	for _, mount := range slices.Backward(m.mounts) {
		err = errors.Join(err, mount.Detach())
	}
	drained := make(chan struct{})
	go func() {
		m.serving.Wait()
		close(drained)
	}()
	select {
	case <-drained:
	case <-time.After(drainTime):
	}
	err = errors.Join(err, m.t.shut())
	m.t.host.SetView(nil)
	m.t.following.Lock()
	m.t.replayer.Stop()
	m.t.following.Unlock()
	m.t.disk.Close()
	for _, mount := range m.mounts {
		mount.RemoveFolder()
	}
	return errors.Join(err, m.t.host.Close())
}

func (o Options) mountpoints(cfg ghost.Config) ([]string, error) {
	return machine.Mountpoints(cfg, o.At)
}
