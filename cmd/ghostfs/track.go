//go:build linux

package main

import (
	"context"
	"errors"
	"io"

	"github.com/urfave/cli/v2"

	"github.com/ghostfs/ghostfs/ghost"
)

func trackCommand() *cli.Command {
	target := func(usage string) []cli.Flag { return []cli.Flag{&cli.StringFlag{Name: "target", Usage: usage}} }
	const onlyOne = "only its track of `OTHER`"
	return &cli.Command{
		Name:      "track",
		Usage:     "have a file follow another, as a translation follows its original",
		ArgsUsage: "FILE --target OTHER",
		Flags:     target("the file `OTHER` that FILE follows"),
		Action: arguments(1, 1, func(c *cli.Context) error {
			if c.String("target") == "" {
				return wrongUsage(c, "say which file it follows, with --target")
			}
			return onTrack((*ghost.Manager).AddTrack)(c)
		}),
		Subcommands: []*cli.Command{{
			Name: "mark", Usage: "record that FILE has caught up with its targets", ArgsUsage: "FILE",
			Flags: target(onlyOne), Action: arguments(1, 1, onTrack((*ghost.Manager).MarkTrack)),
		}, {
			Name: "remove", Usage: "end FILE's tracks", ArgsUsage: "FILE",
			Flags: target(onlyOne), Action: arguments(1, 1, onTrack((*ghost.Manager).RemoveTrack)),
		}, {
			Name: "diff", Usage: "show how the targets of FILE, or of all files, have changed since the mark", ArgsUsage: "[FILE]",
			Flags: []cli.Flag{colorFlag()}, Action: arguments(0, 1, withManager(runTrackDiff)),
		}},
	}
}

func onTrack(change func(m *ghost.Manager, ctx context.Context, file, target string) error) cli.ActionFunc {
	return withManager(func(c *cli.Context, p *project, m *ghost.Manager) error {
		target := c.String("target")
		if target != "" {
			target = p.resolve(target)
		}
		return change(m, c.Context, p.resolve(c.Args().First()), target)
	})
}

func runTrackDiff(c *cli.Context, p *project, m *ghost.Manager) error {
	tracks, err := m.Tracks(c.Context)
	if err != nil {
		return err
	}
	return writePatch(c, func(w io.Writer, _ ghost.DiffOptions) (err error) {
		for _, track := range tracks {
			if !c.Args().Present() || track.File == p.resolve(c.Args().First()) {
				err = errors.Join(err, m.WriteTrackDiff(c.Context, w, track))
			}
		}
		return err
	})
}
