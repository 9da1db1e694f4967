package main

import (
	"cmp"
	"fmt"
	"path/filepath"

	"github.com/urfave/cli/v2"

	"github.com/ghostfs/ghostfs/cmd/ghostfs/internal/daemon"
	"github.com/ghostfs/ghostfs/ghost"
)

func unmountCommand() *cli.Command {
	return &cli.Command{
		Name:        "unmount",
		Aliases:     []string{"umount"},
		Usage:       "stop the project's daemons, or the one mounted at DIR",
		ArgsUsage:   "[DIR]",
		Description: "Also clears a mount whose daemon was killed. Does nothing if nothing is mounted.",
		Flags:       []cli.Flag{&cli.StringFlag{Name: "at", Usage: "the same as `DIR`"}},
		Action: arguments(0, 1, func(c *cli.Context) error {
			given := cmp.Or(c.Args().First(), c.String("at"))
			dir, within, err := ghost.FindProject(cmp.Or(given, c.String("C"), "."))
			if err != nil {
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
			freed, servers, err := daemon.Stop(dir, at)
			if servers > 0 {
				say(c, "Stopped %s", count(servers, "server"))
			}
			for _, path := range freed {
				say(c, "Unmounted %s", path)
			}
			if left := ghost.Mountpoints(dir); err == nil && at == "" && len(left) > 0 {
				return fmt.Errorf("%s is still mounted, by a daemon that does not answer here; send that SIGTERM", left[0])
			} else if err == nil && len(freed)+servers == 0 {
				say(c, "Nothing is mounted.")
			}
			return err
		}),
	}
}
