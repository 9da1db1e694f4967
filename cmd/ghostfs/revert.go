//go:build linux

package main

import (
	"github.com/urfave/cli/v2"

	"github.com/ghostfs/ghostfs/ghost"
)

func revertCommand() *cli.Command {
	return &cli.Command{
		Name:        "revert",
		Usage:       "drop pending edits, and return to the sources",
		ArgsUsage:   "PATH... | --all",
		Description: "The edits stay in history, and `ghostfs restore` brings them back.",
		Flags:       []cli.Flag{switchFlag("all", "revert the whole project"), jsonFlag()},
		Action: func(c *cli.Context) error {
			if c.Bool("all") == c.Args().Present() {
				return wrongUsage(c, "name the files or folders to revert, or else give --all")
			}
			return withManager(runRevert)(c)
		},
	}
}

func runRevert(c *cli.Context, p *project, m *ghost.Manager) error {
	paths, err := p.resolveInRoots(c, m)
	if err != nil {
		return err
	}
	for _, path := range paths {
		if known, err := m.Log(c.Context, ghost.LogQuery{Path: path, Limit: 1}); err != nil {
			return err
		} else if len(known) == 0 {
			return p.nothingAt(path, "has nothing to revert")
		}
	}
	if c.Bool("all") {
		paths = []string{"."}
	}
	files, err := m.Revert(c.Context, paths...)
	if err == nil && c.Bool("json") {
		dropped := []madeRevision{}
		for _, file := range files {
			dropped = append(dropped, madeRevision{file.Live.Path, file.Last().ID})
		}
		return printJSON(c, dropped)
	}
	for _, file := range files {
		say(c, "Reverted %s; `ghostfs restore %s` undoes that.", p.show(file.Live.Path), file.Last().ID)
	}
	if err == nil && len(files) == 0 {
		say(c, "Nothing is pending there.")
	}
	return err
}
