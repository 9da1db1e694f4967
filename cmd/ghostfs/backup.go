//go:build linux

package main

import (
	"github.com/urfave/cli/v2"

	"github.com/ghostfs/ghostfs/ghost"
)

func backupCommand() *cli.Command {
	return &cli.Command{
		Name:        "backup",
		Usage:       "copy the database to a new SQLite file, also while it is in use",
		ArgsUsage:   "FILE",
		Description: "To restore it, stop the daemons and name a copy of FILE with --db.",
		Action: arguments(1, 1, withDatabase(func(c *cli.Context, _ *project, m *ghost.Manager) error {
			return m.Backup(c.Context, c.Args().First())
		})),
	}
}
