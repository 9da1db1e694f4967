//go:build linux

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
		Flags:     []cli.Flag{&cli.StringFlag{Name: "rev", Usage: "print it as of the revision `ID` instead"}},
		Action: arguments(1, 1, withManager(func(c *cli.Context, p *project, m *ghost.Manager) error {
			entry, err := m.StatAt(c.Context, p.resolve(c.Args().First()), c.String("rev"))
			if err == nil {
				_, err = io.Copy(c.App.Writer, m.OpenBlob(c.Context, entry.Blob))
			}
			return err
		})),
	}
}
