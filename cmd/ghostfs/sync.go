package main

import (
	"fmt"

	"github.com/urfave/cli/v2"

	"github.com/ghostfs/ghostfs/ghost"
)

func syncCommand() *cli.Command {
	return &cli.Command{
		Name:  "sync",
		Usage: "write pending edits and their IDs into the sources",
		Flags: []cli.Flag{jsonFlag()},
		Action: arguments(0, 0, withManager(func(c *cli.Context, p *project, m *ghost.Manager) error {
			files, err := m.Sync(c.Context)
			conflicts := 0
			for _, file := range files {
				if file.Action == ghost.SyncConflict {
					conflicts++
				}
				say(c, "%-9s  %s %s", file.Action, p.show(file.Path), file.Reason)
			}
			if err == nil && conflicts > 0 {
				return fmt.Errorf("%s left pending", count(conflicts, "file"))
			}
			return err
		})),
	}
}
