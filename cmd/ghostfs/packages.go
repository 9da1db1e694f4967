//go:build linux

package main

import (
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/ghostfs/ghostfs/ghost"
)

func packagesCommand() *cli.Command {
	return &cli.Command{
		Name:  "packages",
		Usage: "list the projects in the database",
		Flags: []cli.Flag{jsonFlag()},
		Action: arguments(0, 0, func(c *cli.Context) error {
			p, err := findProject(c)
			if err == nil {
				err = p.joinDaemon(c)
			}
			if err != nil {
				return err
			}
			packages, err := ghost.Packages(c.Context, p.Config)
			if err == nil && c.Bool("json") {
				return printJSON(c, packages)
			}
			for _, info := range packages {
				say(c, "%-30s  %s, %d pending, in %s", info.Name, count(info.Files, "file"), info.Pending, strings.Join(info.Roots, " "))
			}
			return err
		}),
	}
}
