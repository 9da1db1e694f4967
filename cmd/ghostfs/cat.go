package main

import (
	"io"

	"github.com/urfave/cli/v2"

	"github.com/ghostfs/ghostfs/ghost"
)

func catCommand() *cli.Command {
	return &cli.Command{
		Name:      "cat",
		Usage:     "print a file's live content",
		ArgsUsage: "PATH",
		Action: arguments(1, 1, withManager(func(c *cli.Context, p *project, m *ghost.Manager) error {
			entry, err := m.Stat(c.Context, p.resolve(c.Args().First()))
			if err == nil {
				_, err = io.Copy(c.App.Writer, m.OpenBlob(c.Context, entry.Blob))
			}
			return err
		})),
	}
}
