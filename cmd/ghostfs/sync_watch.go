package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/ghostfs/ghostfs/ghost"
)

const (
	lookInterval = time.Second
	// quietTime is how long saves must have stopped before a sync, and maxDelay how long one waits for that.
	quietTime, maxDelay = 3 * time.Second, time.Minute
	// recheckInterval is how often the remote is asked whether it has moved, and a conflict whether it still holds.
	recheckInterval = 10 * time.Second
	// maxBackoff is the longest pause after failures.
	maxBackoff = 30 * time.Second
	// maxRunTime ends a sync whose remote hangs.
	maxRunTime = 30 * time.Minute
)

// watcher runs a sync whenever there is something new for it.
type watcher struct {
	syncJob
	c       *cli.Context
	project *project
	// remoteState is nil without --push.
	remoteState func(context.Context) (string, error)

	// seen is the last version, and since is when that came. waiting is when the first came that is not synced yet, if any.
	seen           string
	since, waiting time.Time
	// remote is the remote's state at checked.
	remote  string
	checked time.Time
	// told holds the conflicts and warnings that have been reported, and still hold.
	told map[string]bool
	// hasWorked says that a sync has gone through, so that a failure is no mistake in the setup.
	hasWorked, hasConflicts bool
}

// watch returns when ctx ends, or if the first sync fails for another reason than an absent server or remote.
func (w *watcher) watch(ctx context.Context) error {
	failure, pause := "", lookInterval
	for {
		err := w.look(ctx)
		switch {
		case ctx.Err() != nil:
			return nil //nolint:nilerr // being told to stop is no failure
		case err == nil:
			if failure != "" {
				fmt.Fprintln(w.c.App.ErrWriter, "Syncing again.")
			}
			failure, pause = "", lookInterval
		case !w.hasWorked && !w.isAbsence(err) && !errors.Is(err, ghost.ErrRemote):
			return err
		default:
			if err.Error() != failure {
				w.project.Logger.Warn("cannot sync, and will keep trying", "error", strings.Join(strings.Fields(err.Error()), " "))
			}
			if failure = err.Error(); !w.isAbsence(err) {
				pause = min(2*pause, maxBackoff)
			}
		}
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(pause):
		}
	}
}

// look syncs if that is due.
func (w *watcher) look(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, maxRunTime)
	defer cancel()
	version, err := w.version(ctx)
	if err != nil {
		return err
	}
	now := time.Now()
	if version != w.seen {
		if w.seen, w.since = version, now; w.waiting.IsZero() {
			w.waiting = now
		}
	}
	isDue := !w.hasWorked || !w.waiting.IsZero() && (now.Sub(w.since) >= quietTime || now.Sub(w.waiting) >= maxDelay)
	remote := w.remote
	if isRecheck := w.waiting.IsZero() && now.Sub(w.checked) >= recheckInterval; isDue || isRecheck {
		if w.remoteState != nil {
			if remote, err = w.remoteState(ctx); err != nil {
				return err
			}
		}
		// Without --push, a conflict is settled in the checkout's files.
		isDue, w.checked = isDue || remote != w.remote || w.hasConflicts && w.remoteState == nil, now
	}
	if !isDue {
		return nil
	}
	result, err := w.run(ctx)
	if err != nil {
		w.checked = time.Time{}
		return err
	}
	w.hasWorked, w.waiting, w.remote = true, time.Time{}, remote
	return w.report(result)
}

// report prints what has not been reported before.
func (w *watcher) report(result ghost.SyncResult) error {
	holding := map[string]bool{}
	wasTold := func(text string) bool {
		holding[text] = true
		return w.told[text]
	}
	w.hasConflicts = slices.ContainsFunc(result.Files, func(file ghost.SyncedFile) bool { return file.Action == ghost.SyncConflict })
	result.Files = slices.DeleteFunc(result.Files, func(file ghost.SyncedFile) bool {
		isLeft := file.Action == ghost.SyncConflict || file.Action == ghost.SyncIgnored || file.Action == ghost.SyncWithdrawn
		return isLeft && wasTold(fmt.Sprint(file.Action, " ", file.Path))
	})
	result.Warnings, result.Unclosed = slices.DeleteFunc(result.Warnings, wasTold), nil
	if w.told = holding; len(result.Files)+len(result.Warnings) == 0 && result.Pushed == "" {
		return nil
	}
	if w.c.Bool("json") {
		return printJSON(w.c, result)
	}
	sayFiles(w.c, w.project, result)
	if result.Commit != "" || result.Pushed != "" {
		saySummary(w.c, result, nil)
	}
	return nil
}
