package main

import (
	"io"
	"os"

	"github.com/urfave/cli/v2"

	"github.com/ghostfs/ghostfs/ghost"
)

func diffCommand() *cli.Command {
	return &cli.Command{
		Name:        "diff",
		Usage:       "show the sources against the live content",
		ArgsUsage:   "[PATH...]",
		Description: "Into a file or a pipe it writes a patch that `git apply` takes, binary files included.",
		Flags:       []cli.Flag{&cli.StringFlag{Name: "color", Value: "auto", Usage: "use colour `WHEN`: auto, always or never"}},
		Action: withManager(func(c *cli.Context, p *project, m *ghost.Manager) error {
			paths, err := p.resolveInRoots(c, m)
			if err != nil {
				return err
			}
			return writePatch(c, func(w io.Writer, forReader bool) error {
				return m.WriteDiff(c.Context, w, ghost.DiffOptions{Paths: paths, OmitBinary: forReader})
			})
		}),
	}
}

func writePatch(c *cli.Context, write func(w io.Writer, forReader bool) error) error {
	onTerminal := isTerminal(c.App.Writer)
	colour, ok := map[string]bool{"auto": onTerminal && os.Getenv("NO_COLOR") == "", "always": true, "never": false}[c.String("color")]
	if !ok {
		return wrongUsage(c, "--color is auto, always or never")
	} else if !onTerminal && !colour {
		return write(c.App.Writer, false)
	}
	patch, into := io.Pipe()
	defer patch.Close()
	go func() { into.CloseWithError(write(into, true)) }()
	return showPatch(c.App.Writer, patch, colour)
}
