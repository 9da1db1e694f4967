//go:build linux

package main

import (
	"github.com/urfave/cli/v2"

	"github.com/ghostfs/ghostfs/ghost"
)

func dbCommand() *cli.Command {
	return &cli.Command{
		Name:  "db",
		Usage: "copy a project to another database, or settle its name there",
		Subcommands: []*cli.Command{{
			Name:      "copy",
			Usage:     "copy the project, whole, from one database to another",
			ArgsUsage: "FROM TO",
			Description: "Each is a SQLite path or a postgres:// URL. FROM is left as it is, and TO must not have the project.\n" +
				"Stop the daemons first: what they save afterwards stays in FROM.",
			Flags:  []cli.Flag{&cli.StringFlag{Name: "name", Usage: "copy the project `NAME`", DefaultText: "this folder's"}},
			Action: arguments(2, 2, runCopy),
		}, {
			Name:        "rename",
			Usage:       "give a project another name in the database, with its edits, history and tokens",
			ArgsUsage:   "OLD NEW",
			Description: "Stop its daemons first, and put the new name in " + ghost.ConfigFile + ".",
			Action:      arguments(2, 2, runRename),
		}, {
			Name:  "adopt",
			Usage: "settle that the database's project of this name is this folder's",
			Description: "For when a start is refused because the two look unrelated, or because the project seems to have been renamed.\n" +
				"The next start or reload imports this folder's sources.",
			Action: arguments(0, 0, runAdopt),
		}},
	}
}

func runCopy(c *cli.Context) error {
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
}

func runRename(c *cli.Context) error {
	p, err := findProject(c)
	if err == nil {
		err = p.shareDatabase(c)
	}
	if err != nil {
		return err
	}
	configured, name := p.Config, c.Args().Get(1)
	p.Name = c.Args().Get(0)
	m, err := ghost.Inspect(c.Context, p.Config)
	if err != nil {
		return err
	}
	defer m.Close()
	if err := m.Rename(c.Context, name); err != nil {
		return err
	}
	say(c, "Renamed project %q to %q.", p.Name, name)
	if own, err := ghost.NameOf(c.Context, configured); err != nil || own != name {
		say(c, "Put `name = %q` at the top of its %s.", name, ghost.ConfigFile)
	}
	return nil
}

func runAdopt(c *cli.Context) error {
	p, err := findProject(c)
	if err == nil {
		err = p.shareDatabase(c)
	}
	if err == nil {
		err = ghost.Adopt(c.Context, p.Config)
	}
	if err != nil {
		return err
	}
	name, err := ghost.NameOf(c.Context, p.Config)
	if err == nil {
		say(c, "Project %q is this folder's now.", name)
	}
	return err
}
