// Package daemon runs ghostfs as a process: its mount, its HTTP server, its signals and its child.
package daemon

import (
	"context"
	"errors"
	"net/url"
	"os"
	"os/signal"
	"path/filepath"
	"runtime/pprof"
	"slices"
	"sync"
	"syscall"
	"time"

	systemd "github.com/coreos/go-systemd/v22/daemon"

	"github.com/ghostfs/ghostfs/cmd/ghostfs/internal/unmounted"
	"github.com/ghostfs/ghostfs/fs"
	"github.com/ghostfs/ghostfs/ghost"
	"github.com/ghostfs/ghostfs/ghost/feed"
	"github.com/ghostfs/ghostfs/ghost/query"
	"github.com/ghostfs/ghostfs/metrics"
)

// Options says what a daemon does.
type Options struct {
	Config ghost.Config
	// Mount is nil for a daemon without FUSE.
	Mount *fs.Options
	HTTP  HTTPOptions
	// Follow, if set, is the server that the project is a replica of. Token gives the token for it.
	Follow *url.URL
	Token  func() (string, error)
	// Command, if not empty, is run once the daemon is ready, and the daemon ends with it.
	Command []string
	// OnChange, if not empty, is a shell command that is run after changes from elsewhere.
	OnChange string
	// Watch has changes of the sources imported as they happen.
	Watch bool
	// CPUProfile, if not empty, is the file for a profile of the whole run.
	CPUProfile string
	// WaitForDatabase is how long the start tries a database that is down.
	WaitForDatabase time.Duration
	// Ready is called once, with what there is to tell the user.
	Ready func(Report)
}

// Report describes a daemon that is ready.
type Report struct {
	Mountpoints []string
	URL         string
	// TokenFile is set if this start made the administrator's token.
	TokenFile string
	// DataFolder is where the daemon keeps its files.
	DataFolder string
	Alert      []string
}

type daemon struct {
	Options
	host *ghost.Host
	web  *webServer
	// unmounted and failed are nil without a mount and without a server.
	unmounted <-chan struct{}
	failed    <-chan error
	// namespaces keeps the sources in view for `ghostfs deploy`.
	namespaces []*os.File
}

// Run runs a daemon until it is told to stop, and returns the exit status of its command, if it has one.
func Run(ctx context.Context, opts Options) (status int, err error) {
	// A signal during the start waits for it, so that nothing stays mounted.
	signals := make(chan os.Signal, 8)
	signal.Notify(signals, syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP)
	if len(opts.Command) > 0 {
		signal.Notify(signals, syscall.SIGQUIT, syscall.SIGUSR1, syscall.SIGUSR2)
	}
	defer signal.Stop(signals)
	// A log that nobody reads any more must not end the daemon.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)

	if opts.CPUProfile != "" {
		profile, err := os.Create(opts.CPUProfile)
		if err != nil {
			return 0, err
		}
		defer profile.Close()
		if err := pprof.StartCPUProfile(profile); err != nil {
			return 0, err
		}
		defer pprof.StopCPUProfile()
	}
	web, err := listen(opts.HTTP)
	if err != nil {
		return 0, err
	}
	defer web.close()
	d := &daemon{Options: opts, web: web}
	figures := metrics.New()
	var report Report
	closeHost, err := d.start(ctx, figures, &report)
	if errors.Is(err, ghost.ErrDown) && opts.WaitForDatabase > 0 {
		opts.Config.Logger.Warn("waiting for the database", "error", err)
	}
	for start := time.Now(); errors.Is(err, ghost.ErrDown) && time.Since(start) < opts.WaitForDatabase; {
		select {
		case received := <-signals:
			if received != syscall.SIGHUP {
				return 0, nil
			}
		case <-time.After(500 * time.Millisecond):
		}
		closeHost, err = d.start(ctx, figures, &report)
	}
	if err != nil {
		return 0, err
	}
	log := d.host.Config().Logger
	report.DataFolder = d.host.DataFolder()
	defer func() {
		web.close()
		err = errors.Join(err, closeHost())
		log.Info("stopped")
	}()
	if opts.Follow != nil {
		defer d.follow(ctx)()
	}
	defer d.index(ctx)()
	if opts.Watch {
		defer d.watchSources(ctx)()
	}
	if opts.OnChange != "" {
		stop, err := d.announceChanges(ctx)
		if err != nil {
			return 0, err
		}
		defer stop()
	}
	d.host.OnReload(web.loadCertificate)
	if web != nil {
		if opts.HTTP.AdminToken == "" {
			if report.TokenFile, err = makeAdminToken(ctx, d.host.Manager); err != nil {
				return 0, err
			} else if report.TokenFile != "" {
				log.Warn("made the administrator's token", "file", report.TokenFile)
			}
		}
		report.URL, d.failed = web.url, web.serve(d, figures)
	}
	if report.Alert, err = d.host.Alert(ctx); err != nil {
		return 0, err
	}
	serving, stop := context.WithCancel(ctx)
	defer stop()
	go returnMemory(serving)
	log.Info("ready", "project", d.host.Config().Dir, "mountpoints", report.Mountpoints, "url", report.URL)
	opts.Ready(report)
	// The variable goes, so that a command cannot speak for the daemon.
	if _, err := systemd.SdNotify(true, systemd.SdNotifyReady); err != nil {
		log.Warn("cannot tell systemd that the daemon is ready", "error", err)
	}
	return d.wait(ctx, signals)
}

func (d *daemon) start(ctx context.Context, figures *metrics.Metrics, report *Report) (closeHost func() error, err error) {
	if d.Mount == nil {
		if d.host, err = ghost.StartHost(ctx, d.Config, ghost.HostOptions{}); err != nil {
			return nil, err
		}
		return d.host.Close, nil
	}
	opts := *d.Mount
	if d.HTTP.Listen != "" {
		opts.Observe = figures.Observe
	}
	if opts.At == "" && os.Geteuid() != 0 {
		opts.BeforeMount = d.reserveNamespace
	}
	mounted, err := fs.Mount(ctx, d.Config, opts)
	if err != nil {
		return nil, err
	}
	d.host, d.unmounted, report.Mountpoints = mounted.Host(), mounted.Ended(), mounted.Mountpoints()
	return mounted.Close, nil
}

func (d *daemon) reserveNamespace(folders []string) {
	var err error
	if d.namespaces, err = unmounted.Reserve(folders); err != nil {
		d.Config.Logger.Info("`ghostfs deploy` will need --from, or root", "cause", err)
	}
}

// index keeps the index up to date until the returned function is called.
func (d *daemon) index(ctx context.Context) (stop func()) {
	ctx, cancel := context.WithCancel(ctx)
	var group sync.WaitGroup
	group.Go(func() { query.New(d.host.Manager).Follow(ctx) })
	return func() { cancel(); group.Wait() }
}

// follow keeps a replica up to date until the returned function is called. It waits a moment for the first
// refresh, so that a bot starts on current content if the origin is up, and on what there is if not.
func (d *daemon) follow(ctx context.Context) (stop func()) {
	ctx, cancel := context.WithCancel(ctx)
	replica := feed.NewReplica(d.host.Manager, d.Follow, d.Token)
	first, stopped := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(stopped)
		_ = replica.Refresh(ctx) // Follow meets a failure again, and logs it
		close(first)
		replica.Follow(ctx)
	}()
	select {
	case <-first:
	case <-time.After(5 * time.Second):
	}
	return func() { cancel(); <-stopped }
}

// wait returns when the daemon is to stop. With a command, that is when the command has exited.
func (d *daemon) wait(ctx context.Context, signals <-chan os.Signal) (status int, err error) {
	var command *child
	var exited <-chan int
	if len(d.Command) > 0 {
		if command, err = startChild(d.Command); err != nil {
			return 0, err
		}
		exited = command.exited
	}
	for stopping := d.host.Stopping(); ; {
		var forward os.Signal = syscall.SIGTERM
		select {
		case status = <-exited:
			return status, err
		case forward = <-signals:
		case <-stopping:
			stopping = nil
		case <-d.unmounted:
			d.unmounted = nil
		case err = <-d.failed:
		}
		if forward == syscall.SIGHUP {
			if err := errors.Join(d.host.Reconcile(ctx), d.web.loadCertificate()); err != nil {
				d.host.Config().Logger.Error("cannot reload", "error", err)
			}
		} else if command == nil {
			return 0, err
		}
		if command != nil {
			command.signal(forward)
		}
	}
}

// Stop stops the project's daemons, or only the one mounted at a folder if at is not empty, and clears the
// mounts of those that have died. It returns the folders that are free again, and how many daemons had none.
func Stop(dir, at string) (freed []string, servers int, err error) {
	daemons, err := ghost.Daemons(dir)
	if err != nil {
		return nil, 0, err
	}
	for _, d := range daemons {
		coversProject := at == filepath.Join(dir, ghost.ControlFolder) && slices.Contains(d.Mountpoints, dir)
		if at != "" && !slices.Contains(d.Mountpoints, at) && !coversProject {
			continue
		} else if err := d.Stop(); err != nil {
			return freed, servers, err
		}
		if freed = append(freed, d.Mountpoints...); len(d.Mountpoints) == 0 {
			servers++
		}
	}
	cleared, err := fs.ClearDead(dir)
	return append(freed, cleared...), servers, err
}
