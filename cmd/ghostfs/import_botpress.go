//go:build linux

package main

import (
	"github.com/urfave/cli/v2"

	"github.com/ghostfs/ghostfs/ghost"
)

func importBotpressCommand() *cli.Command {
	return &cli.Command{
		Name:        "import-botpress",
		Usage:       "take over the content and pending revisions of a Botpress v10 database",
		ArgsUsage:   "DB",
		Description: "Run it in the build that Botpress last ran. DB is only read.",
		Flags:       []cli.Flag{jsonFlag()},
		Action: arguments(1, 1, withManager(func(c *cli.Context, _ *project, m *ghost.Manager) error {
			result, err := m.ImportBotpress(c.Context, c.Args().First())
			if err != nil {
				return err
			} else if c.Bool("json") {
				return printJSON(c, result)
			}
			for _, path := range result.Skipped {
				say(c, "skipped  %s", path)
			}
			say(c, "Took over %s and %s.", count(result.Files, "changed file"), count(result.Revisions, "pending revision"))
			return nil
		})),
	}
}
