package daemon

import (
	"context"
	"os"
	"os/exec"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/ghostfs/ghostfs/ghost"
)

const (
	// changeDelay lets changes in quick succession share a run of the command.
	changeDelay = 200 * time.Millisecond
	// slowCommand is how long the command may run before that is logged.
	slowCommand = 5 * time.Second
)

// announceChanges runs the OnChange command after changes from elsewhere, until the returned function is called.
// It follows the change log by itself, so nothing waits for the command.
func (d *daemon) announceChanges(ctx context.Context) (stop func(), err error) {
	next, err := d.host.FollowOthers(ctx)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancel(ctx)
	var group sync.WaitGroup
	group.Go(func() {
		for ctx.Err() == nil {
			changed := d.host.Changed()
			paths, err := next(ctx)
			var retry <-chan time.Time
			switch {
			case err != nil:
				retry = time.After(time.Second) // the mount logs what is wrong with the database
			case len(paths) > 0:
				d.runOnChange(ctx, paths)
			}
			select {
			case <-ctx.Done():
			case <-retry:
			case <-changed:
				time.Sleep(changeDelay)
			}
		}
	})
	return func() { cancel(); group.Wait() }, nil
}

func (d *daemon) runOnChange(ctx context.Context, paths []string) {
	var lines strings.Builder
	for _, path := range paths {
		lines.WriteString(ghost.Printable(path) + "\n")
	}
	log := d.host.Config().Logger
	command := InFolder(d.host.Config().Dir, []string{"/bin/sh", "-c", d.OnChange})
	cmd := exec.CommandContext(ctx, command[0], command[1:]...)
	cmd.Dir, cmd.Stdin, cmd.Stdout, cmd.Stderr = "/", strings.NewReader(lines.String()), os.Stdout, os.Stderr
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGTERM) }
	cmd.WaitDelay = time.Second
	slow := time.AfterFunc(slowCommand, func() { log.Warn("the --on-change command is slow; later changes wait for its next run") })
	defer slow.Stop()
	if err := cmd.Run(); err != nil && ctx.Err() == nil {
		log.Error("the --on-change command failed", "error", err, "files", len(paths))
	}
}
