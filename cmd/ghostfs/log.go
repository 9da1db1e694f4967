//go:build linux

package main

import (
	"cmp"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/ghostfs/ghostfs/ghost"
)

type loggedChange struct {
	ID     string      `json:"id"`
	Path   string      `json:"path"`
	Event  string      `json:"event"`
	Kind   ghost.Kind  `json:"kind"`
	State  ghost.State `json:"state,omitempty"`
	Author string      `json:"author"`
	Time   time.Time   `json:"time"`
	Size   int64       `json:"size"`
}

func logCommand() *cli.Command {
	return &cli.Command{
		Name:      "log",
		Usage:     "list the versions of all files, or of those at PATH, newest first",
		ArgsUsage: "[PATH]",
		Flags:     []cli.Flag{&cli.UintFlag{Name: "limit", Aliases: []string{"n"}, Usage: "list at most `N`", DefaultText: "all"}, jsonFlag()},
		Action: arguments(0, 1, withEdits(func(c *cli.Context, p *project, m *ghost.Manager) error {
			paths, err := p.resolveInRoots(c, m)
			if err != nil {
				return err
			}
			changes, err := m.Log(c.Context, ghost.LogQuery{Path: cmp.Or(paths...), Limit: int(c.Uint("limit"))})
			if err != nil {
				return err
			} else if len(changes) == 0 && len(paths) > 0 {
				return p.nothingAt(paths[0], "has no history")
			}
			entries := make([]loggedChange, len(changes))
			for i, change := range changes {
				if change.State == ghost.StateRetired {
					change.State = ghost.StateSynced
				}
				entries[i] = loggedChange{change.ID, change.Path, change.Event(), change.Kind, change.State, change.Author, change.Time, change.Blob.Size}
			}
			if c.Bool("json") {
				return printJSON(c, entries)
			}
			for _, e := range entries {
				say(c, "%s  %s  %-8s  %s  %s  (%s)", e.ID, showTime(e.Time), cmp.Or(string(e.State), string(e.Kind)), e.Event, p.show(e.Path), e.Author)
			}
			return nil
		})),
	}
}
