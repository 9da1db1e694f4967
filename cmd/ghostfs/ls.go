//go:build linux

package main

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/ghostfs/ghostfs/ghost"
)

type listedFile struct {
	Path string `json:"path"`
	ghost.Blob
	Modified time.Time `json:"modified"`
}

func lsCommand() *cli.Command {
	return &cli.Command{
		Name:      "ls",
		Usage:     "list the live files in this folder or in PATH, at any depth",
		ArgsUsage: "[PATH...]",
		Flags:     []cli.Flag{&cli.StringFlag{Name: "ending", Usage: "list only names that end in `TEXT`"}, jsonFlag()},
		Action: withManager(func(c *cli.Context, p *project, m *ghost.Manager) error {
			paths := p.resolveAll(c)
			if len(paths) == 0 {
				paths = []string{p.within}
			}
			found := map[string]bool{}
			for _, root := range m.Roots() {
				for _, path := range paths {
					found[path] = found[path] || ghost.Within(root.Path, path)
				}
			}
			if err := m.Settle(c.Context); err != nil {
				return err
			}
			files := []listedFile{}
			_, err := m.Walk(c.Context, func(entry ghost.Entry) error {
				wanted := false
				for _, path := range paths {
					if entry.Type != ghost.TypeHidden && ghost.Within(entry.Path, path) {
						found[path], wanted = true, true
					}
				}
				if wanted && entry.Type == ghost.TypeFile && filepath.Base(entry.Path) != ghost.TracksFile && strings.HasSuffix(entry.Path, c.String("ending")) {
					files = append(files, listedFile{entry.Path, entry.Blob, time.Unix(0, entry.MTime).UTC()})
				}
				return nil
			})
			if missing := slices.IndexFunc(paths, func(path string) bool { return !found[path] }); err == nil && missing >= 0 {
				err = fmt.Errorf("%s: no live files are there", paths[missing])
			}
			if err != nil {
				return err
			} else if c.Bool("json") {
				return printJSON(c, files)
			}
			for _, file := range files {
				say(c, "%s", p.show(file.Path))
			}
			return nil
		}),
	}
}
