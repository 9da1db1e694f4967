//go:build linux

package main

import (
	"github.com/urfave/cli/v2"

	"github.com/ghostfs/ghostfs/ghost"
)

func rmCommand() *cli.Command {
	return &cli.Command{
		Name:        "rm",
		Usage:       "delete live files",
		ArgsUsage:   "PATH...",
		Description: "Prints the ID of each revision. The sources stay until a sync.",
		Flags:       []cli.Flag{jsonFlag()},
		Action: arguments(1, many, withManager(func(c *cli.Context, p *project, m *ghost.Manager) error {
			for _, path := range p.resolveAll(c) {
				revision, err := m.Remove(c.Context, path, nil)
				if err == nil {
					err = printRevision(c, revision)
				}
				if err != nil {
					return err
				}
			}
			return nil
		})),
	}
}
