//go:build linux

package main

import (
	"fmt"

	"github.com/urfave/cli/v2"

	"github.com/ghostfs/ghostfs/ghost"
)

func checkCommand() *cli.Command {
	return &cli.Command{
		Name:        "check",
		Usage:       "look for damage in the database",
		Description: "Changes nothing. Exits 1 if it finds a problem.",
		Flags:       []cli.Flag{jsonFlag()},
		Action: arguments(0, 0, withDatabase(func(c *cli.Context, _ *project, m *ghost.Manager) error {
			report, err := m.Check(c.Context)
			switch {
			case err != nil:
				return err
			case c.Bool("json"):
				err = printJSON(c, report)
			case len(report.Problems) == 0:
				say(c, "Checked %s, %s and %s: all is well.", count(report.Files, "file"), count(report.Changes, "change"), count(report.Blobs, "blob"))
			default:
				for _, problem := range report.Problems {
					say(c, "%s", problem)
				}
			}
			if len(report.Problems) > 0 {
				return fmt.Errorf("found %s; restore a backup, or save the damaged content again", count(len(report.Problems), "problem"))
			}
			return err
		})),
	}
}
