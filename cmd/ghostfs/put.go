//go:build linux

package main

import (
	"github.com/urfave/cli/v2"

	"github.com/ghostfs/ghostfs/ghost"
)

func putCommand() *cli.Command {
	return &cli.Command{
		Name:        "put",
		Usage:       "save standard input as a file's live content",
		ArgsUsage:   "PATH",
		Description: "Prints the ID of the revision, or nothing if the content is unchanged.",
		Flags:       []cli.Flag{jsonFlag()},
		Action: arguments(1, 1, withManager(func(c *cli.Context, p *project, m *ghost.Manager) error {
			revision, err := m.Put(c.Context, p.resolve(c.Args().First()), c.App.Reader, nil)
			if err != nil {
				return err
			}
			return printRevision(c, revision)
		})),
	}
}
