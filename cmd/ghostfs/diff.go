//go:build linux

package main

import (
	"errors"
	"io"
	"os"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/ghostfs/ghostfs/ghost"
)

func diffCommand() *cli.Command {
	return &cli.Command{
		Name:        "diff",
		Usage:       "show how the live content differs from the sources, or one draft from another",
		ArgsUsage:   "[PATH...] | REF REF",
		Description: "Into a file or a pipe it writes a patch that `git apply` takes, binary files included.",
		Flags:       []cli.Flag{colorFlag(), jsonFlag()},
		Action: withEdits(func(c *cli.Context, p *project, m *ghost.Manager) error {
			paths, err := p.resolveInRoots(c, m)
			if c.NArg() == 2 {
				_, unknown := m.Resolve(c.Context, c.Args().First())
				if unknown == nil {
					return writePatch(c, func(w io.Writer, opts ghost.DiffOptions) error {
						return m.WriteRefDiff(c.Context, w, c.Args().First(), c.Args().Get(1), opts)
					})
				} else if err != nil {
					return errors.Join(err, unknown)
				}
			}
			if err != nil {
				return err
			}
			return writePatch(c, func(w io.Writer, opts ghost.DiffOptions) error {
				opts.Paths = paths
				return m.WriteDiff(c.Context, w, opts)
			})
		}),
	}
}

func colorFlag() cli.Flag {
	return &cli.StringFlag{Name: "color", Value: "auto", Usage: "use colour `WHEN`: auto, always or never"}
}

type patchWriter func(io.Writer, ghost.DiffOptions) error

type filePatch struct {
	Path  string `json:"path"`
	Event string `json:"event"`
	Patch string `json:"patch"`
}

func writePatchJSON(c *cli.Context, write patchWriter) error {
	var text strings.Builder
	files := []filePatch{}
	finish := func() {
		if len(files) > 0 {
			files[len(files)-1].Patch = text.String()
		}
		text.Reset()
	}
	err := write(&text, ghost.DiffOptions{OmitBinary: true, Next: func(path, event string) {
		finish()
		files = append(files, filePatch{Path: path, Event: event})
	}})
	if finish(); err != nil {
		return err
	}
	return printJSON(c, files)
}

func writePatch(c *cli.Context, write patchWriter) error {
	if c.Bool("json") {
		return writePatchJSON(c, write)
	}
	onTerminal := isTerminal(c.App.Writer)
	colour, ok := map[string]bool{"auto": onTerminal && os.Getenv("NO_COLOR") == "", "always": true, "never": false}[c.String("color")]
	if !ok {
		return wrongUsage(c, "--color is auto, always or never")
	} else if !onTerminal && !colour {
		return write(c.App.Writer, ghost.DiffOptions{})
	}
	patch, into := io.Pipe()
	defer patch.Close()
	go func() { into.CloseWithError(write(into, ghost.DiffOptions{OmitBinary: true})) }()
	return showPatch(c.App.Writer, patch, colour)
}
