//go:build linux

package main

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"
	"syscall"

	"github.com/urfave/cli/v2"

	"github.com/ghostfs/ghostfs/cmd/ghostfs/internal/daemon"
	"github.com/ghostfs/ghostfs/fs"
	"github.com/ghostfs/ghostfs/ghost"
)

func unmountCommand() *cli.Command {
	return &cli.Command{
		Name:      "unmount",
		Aliases:   []string{"umount"},
		Usage:     "stop the project's daemons, or the one mounted at DIR",
		ArgsUsage: "[DIR]",
		Description: "Also clears a mount whose daemon was killed. Does nothing if nothing is mounted.\n" +
			"With --branch, or inside a draft's mount, it stops only the mounts of that draft.",
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "at", Usage: "the same as `DIR`"},
			switchFlag("dead", "only clear the mounts of daemons that were killed, and stop none"),
		},
		Action: arguments(0, 1, func(c *cli.Context) error {
			given := cmp.Or(c.Args().First(), c.String("at"))
			dir, within, err := ghost.FindProject(cmp.Or(given, c.String("C"), "."))
			if err != nil {
				return err
			}
			if c.Bool("dead") {
				cleared, err := fs.ClearDead(dir)
				for _, path := range cleared {
					say(c, "Unmounted %s", path)
				}
				return err
			}
			var at string
			if given != "" {
				if at, err = ghost.RealPath(given); err != nil {
					return err
				} else if at == filepath.Join(dir, within) {
					at = filepath.Join(dir, ghost.ControlFolder) // the project, or one of its roots
				}
			}
			if given == "" {
				if isDraft, err := unmountDraft(c, dir); isDraft || err != nil {
					return err
				}
			}
			here, _ := syscall.Getwd()
			freed, servers, err := daemon.Stop(dir, at)
			if servers > 0 {
				say(c, "Stopped %s", count(servers, "server"))
			}
			for _, path := range freed {
				say(c, "Unmounted %s", path)
			}
			sayIfOutside(c, here, freed)
			if left := ghost.Mountpoints(dir); err == nil && at == "" && len(left) > 0 {
				return fmt.Errorf("%s is still mounted, by a daemon that does not answer here; send that SIGTERM", left[0])
			} else if err == nil && len(freed)+servers == 0 {
				say(c, "Nothing is mounted.")
			}
			return err
		}),
	}
}

// unmountDraft stops the mounts of the draft that the command acts on, and reports whether there is such a draft.
func unmountDraft(c *cli.Context, dir string) (bool, error) {
	daemons, err := ghost.Daemons(dir)
	branch := draftName(cmp.Or(c.String("branch"), draftHere(c, daemons)))
	if err != nil || branch == "" {
		return false, err
	}
	daemons = slices.DeleteFunc(daemons, func(d ghost.Daemon) bool { return d.Branch != branch || len(d.Mountpoints) == 0 })
	if len(daemons) == 0 {
		say(c, "No running daemon has the draft %s mounted.", branch)
	}
	for _, d := range daemons {
		freed, _, err := daemon.Stop(dir, d.Mountpoints[0])
		for _, path := range freed {
			say(c, "Unmounted %s", path)
		}
		if err != nil {
			return true, err
		}
	}
	return true, nil
}
