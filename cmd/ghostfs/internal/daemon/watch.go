package daemon

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"sync"
	"time"

	"github.com/fsnotify/fsnotify"

	"github.com/ghostfs/ghostfs/ghost"
)

const (
	// quietTime is how long the sources have to rest before they are imported, so that a checkout is taken whole.
	quietTime = 150 * time.Millisecond
	// longestWait is how long a source that never rests can hold the others back.
	longestWait = 3 * time.Second
	// pollTime is the pause between imports while changes may go unnoticed.
	pollTime = 2 * time.Second
)

// sourceWatcher imports the sources when they change.
type sourceWatcher struct {
	*daemon
	// events is nil if the system has no watcher to spare.
	events *fsnotify.Watcher
	// folders holds the project-relative path of each watched folder.
	folders map[string]string
	// isBlind says that some folder is not watched.
	isBlind bool
	// failure is the last one that was logged.
	failure string
}

// watchSources imports changes of the sources until the returned function is called.
func (d *daemon) watchSources(ctx context.Context) (stop func()) {
	w := &sourceWatcher{daemon: d}
	ctx, cancel := context.WithCancel(ctx)
	var group sync.WaitGroup
	group.Go(func() {
		// The first round finds what has changed since the start.
		for ctx.Err() == nil {
			w.addFolders()
			w.reconcile(ctx)
			w.await(ctx)
		}
	})
	return func() {
		cancel()
		if group.Wait(); w.events != nil {
			w.events.Close()
		}
	}
}

func (w *sourceWatcher) reconcile(ctx context.Context) {
	err := w.host.Reconcile(ctx)
	if err == nil || ctx.Err() != nil {
		w.failure = ""
		return
	}
	if err.Error() != w.failure {
		w.host.Config().Logger.Error("cannot import the sources", "error", err)
	}
	w.failure = err.Error()
}

// addFolders watches the folders that the roots reach, and those above them, in which a root may be replaced.
func (w *sourceWatcher) addFolders() {
	cfg := w.host.Config()
	// A watch stays with a folder that is moved, and goes on reporting its old name. So all are made anew.
	if w.events != nil {
		w.events.Close()
	}
	var failure error
	w.events, failure = fsnotify.NewWatcher()
	w.folders = map[string]string{}
	add := func(folder string) {
		onDisk := filepath.Clean(ghost.OnDisk(filepath.Join(cfg.Dir, folder)))
		if w.folders[onDisk] = folder; w.events == nil {
			return
		}
		if err := w.events.Add(onDisk); err != nil && !errors.Is(err, fs.ErrNotExist) {
			failure = err
		}
	}
	for _, root := range cfg.Roots {
		for above := root.Path; above != "."; {
			above = path.Dir(above)
			add(above)
		}
		_ = fs.WalkDir(os.DirFS(ghost.OnDisk(cfg.Dir)), root.Path, func(folder string, entry fs.DirEntry, err error) error {
			name, _ := root.Name(folder)
			switch {
			case err != nil || !entry.IsDir(): // the import tells of what cannot be read
			case folder != root.Path && !root.Reaches(name):
				return fs.SkipDir
			default:
				add(folder)
			}
			return nil //nolint:nilerr // see above
		})
	}
	if failure != nil && !w.isBlind {
		cfg.Logger.Warn("cannot watch all sources, so they are read every "+pollTime.String(), "error", failure)
	}
	w.isBlind = failure != nil
}

// await returns once sources have changed and come to rest.
func (w *sourceWatcher) await(ctx context.Context) {
	var (
		events       <-chan fsnotify.Event
		overflows    <-chan error
		quiet, limit <-chan time.Time
	)
	if w.events != nil {
		events, overflows = w.events.Events, w.events.Errors
	}
	if w.isBlind || w.failure != "" {
		quiet = time.After(pollTime)
	}
	for {
		select {
		case <-ctx.Done():
			return
		case <-quiet:
			return
		case <-limit:
			return
		case err := <-overflows:
			w.host.Config().Logger.Debug("some changes of the sources were not reported", "error", err)
		case event := <-events:
			if !w.isSource(event.Name) {
				continue
			}
		}
		if quiet = time.After(quietTime); limit == nil {
			limit = time.After(longestWait)
		}
	}
}

// isSource reports whether a change at a path on the disk may change what a root has.
func (w *sourceWatcher) isSource(onDisk string) bool {
	changed := path.Join(w.folders[filepath.Dir(onDisk)], filepath.Base(onDisk))
	_, wasFolder := w.folders[onDisk]
	for _, root := range w.host.Roots() {
		name, isInRoot := root.Name(changed)
		if wasFolder || ghost.Within(root.Path, changed) || isInRoot && (root.Matches(name) || name == ghost.LedgerFile) {
			return true
		}
		if info, err := os.Lstat(onDisk); isInRoot && root.Reaches(name) && err == nil && info.IsDir() {
			return true
		}
	}
	return false
}
