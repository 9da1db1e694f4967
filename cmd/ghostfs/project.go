package main

import (
	"cmp"
	"fmt"
	"log/slog"
	"path"
	"path/filepath"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/ghostfs/ghostfs/ghost"
)

func projectFlags() []cli.Flag {
	return []cli.Flag{
		&cli.StringFlag{Name: "C", Usage: "act on the project in `DIR`"},
		&cli.StringFlag{
			Name: "db", EnvVars: []string{"GHOSTFS_DB"}, Usage: "the database: a SQLite `PATH`, or a postgres:// URL",
			DefaultText: "the running daemon's, or .ghost-data/ghost.db",
		},
		&cli.StringFlag{Name: "branch", Usage: "act on the draft `NAME`", DefaultText: "the live tree, or the draft that is mounted here"},
		&cli.StringSliceFlag{Name: "root", Usage: "use the folder `PATH[:GLOB]` as a root, instead of those in ghostfs.toml"},
		&cli.StringSliceFlag{Name: "exclude", Usage: "leave what matches `GLOB` in any root on the disk, such as 'cache/**'"},
	}
}

// project is the project that a command acts on, as seen from the folder that it was started in.
type project struct {
	ghost.Config
	// within is that folder's project-relative path.
	within string
}

// findProject returns the project with the settings from its file and from the flags.
func findProject(c *cli.Context) (*project, error) {
	dir, within, err := ghost.FindProject(cmp.Or(c.String("C"), "."))
	if err != nil {
		return nil, err
	}
	return loadProject(c, dir, within)
}

func loadProject(c *cli.Context, dir, within string) (*project, error) {
	cfg, err := ghost.LoadConfig(dir)
	if err != nil {
		return nil, err
	}
	p := &project{cfg, within}
	p.Database, p.Branch, p.Logger = c.String("db"), c.String("branch"), slog.New(warnings{c.App.ErrWriter})
	p.Exclude = c.StringSlice("exclude")
	if c.IsSet("root") {
		p.Roots, p.GuessRoots = nil, false
	}
	for _, spec := range c.StringSlice("root") {
		drive := filepath.VolumeName(spec)
		folder, glob, _ := strings.Cut(spec[len(drive):], ":")
		folder = drive + folder
		if folder != "" {
			folder = p.resolve(folder)
		}
		p.Roots = append(p.Roots, ghost.Root{Path: folder, Glob: glob})
	}
	return p, nil
}

// resolve returns the project-relative form of a path that the user gave.
func (p *project) resolve(given string) string {
	if !filepath.IsAbs(given) {
		return path.Join(p.within, filepath.ToSlash(given))
	}
	// The file may exist only in the database, so the project is looked for from the nearest folder that does.
	for dir, rest := filepath.Clean(given), ""; dir != filepath.Dir(dir); dir, rest = filepath.Dir(dir), filepath.Join(filepath.Base(dir), rest) {
		if project, within, err := ghost.FindProject(dir); err == nil && project == p.Dir {
			return path.Join(within, filepath.ToSlash(rest))
		}
	}
	return given
}

// show returns a project-relative path as the user would type it.
func (p *project) show(file string) string {
	rel, err := filepath.Rel(p.within, file)
	if err != nil {
		return file
	}
	return filepath.ToSlash(rel)
}

func count(n int, thing string) string {
	if n != 1 {
		thing += "s"
	}
	return fmt.Sprint(n, " ", thing)
}
