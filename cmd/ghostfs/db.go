package main

import (
	"github.com/urfave/cli/v2"

	"github.com/ghostfs/ghostfs/ghost"
)

func dbCommand() *cli.Command {
	return &cli.Command{
		Name:  "db",
		Usage: "work on databases",
		Subcommands: []*cli.Command{{
			Name:      "copy",
			Usage:     "copy the project, whole, from one database to another",
			ArgsUsage: "FROM TO",
			Description: "Each is a SQLite path or a postgres:// URL. FROM is left as it is, and TO must not have the project.\n" +
				"Stop the daemons first: what they save afterwards stays in FROM.",
			Flags: []cli.Flag{&cli.StringFlag{Name: "name", Usage: "copy the project `NAME`", DefaultText: "this folder's"}},
			Action: arguments(2, 2, func(c *cli.Context) error {
				p, err := findProject(c)
				if err != nil {
					return err
				}
				if p.Database = c.Args().Get(0); c.IsSet("name") {
					p.Name = c.String("name")
				}
				m, err := ghost.Inspect(c.Context, p.Config)
				if err != nil {
					return err
				}
				defer m.Close()
				if err := m.CopyTo(c.Context, c.Args().Get(1)); err != nil {
					return err
				}
				say(c, "Copied project %q. Start its daemons with the new database.", m.Config().Name)
				return nil
			}),
		}},
	}
}
