package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"path"
	"path/filepath"
	"slices"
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
	if c.IsSet("root") {
		p.Roots, p.GuessRoots = nil, false
	}
	for _, spec := range c.StringSlice("root") {
		folder, glob, _ := strings.Cut(spec, ":")
		if folder != "" {
			folder = p.resolve(folder)
		}
		p.Roots = append(p.Roots, ghost.Root{Path: folder, Glob: glob})
	}
	return p, nil
}

// withManager returns an action that runs on the project's Manager.
func withManager(action managerAction) cli.ActionFunc { return with(ghost.Attach, action) }

// withEdits is withManager for an action that finds nothing in a new database, which could pass for good news.
func withEdits(action managerAction) cli.ActionFunc {
	return withManager(func(c *cli.Context, p *project, m *ghost.Manager) error {
		if m.IsNew() {
			p.Logger.Warn("created a new database for this project in " + ghost.Redact(m.Config().Database) +
				", so nothing is pending there. If the edits are in another, name it with --db")
		}
		return action(c, p, m)
	})
}

// withDatabase is withManager for an action that needs no sources.
func withDatabase(action managerAction) cli.ActionFunc { return with(ghost.Inspect, action) }

type managerAction func(*cli.Context, *project, *ghost.Manager) error

func with(open func(context.Context, ghost.Config) (*ghost.Manager, error), action managerAction) cli.ActionFunc {
	return func(c *cli.Context) error {
		p, err := findProject(c)
		if err == nil {
			err = p.joinDaemon(c)
		}
		if err == nil {
			err = p.refuseBesideStranger()
		}
		if err != nil {
			return err
		}
		m, err := open(c.Context, p.Config)
		if err != nil {
			return err
		}
		err = action(c, p, m)
		return errors.Join(err, m.Close())
	}
}

// resolve returns the project-relative form of a path that the user gave.
func (p *project) resolve(given string) string {
	if !filepath.IsAbs(given) {
		return path.Join(p.within, given)
	}
	// The file may exist only in the database, so the project is looked for from the nearest folder that does.
	for dir, rest := filepath.Clean(given), ""; dir != "/"; dir, rest = filepath.Dir(dir), filepath.Join(filepath.Base(dir), rest) {
		if project, within, err := ghost.FindProject(dir); err == nil && project == p.Dir {
			return path.Join(within, rest)
		}
	}
	return given
}

// resolveAll resolves the command's arguments.
func (p *project) resolveAll(c *cli.Context) []string {
	paths := make([]string, c.NArg())
	for i := range paths {
		paths[i] = p.resolve(c.Args().Get(i))
	}
	return paths
}

// show returns a project-relative path as the user would type it.
func (p *project) show(file string) string {
	rel, err := filepath.Rel(p.within, file)
	if err != nil {
		return file
	}
	return rel
}

// resolveInRoots is resolveAll for arguments that have to be in a root, or hold one.
func (p *project) resolveInRoots(c *cli.Context, m *ghost.Manager) ([]string, error) {
	paths := p.resolveAll(c)
	for _, path := range paths {
		if !slices.ContainsFunc(m.Roots(), func(root ghost.Root) bool { return ghost.Within(root.Path, path) }) {
			if _, _, err := m.Locate(path); err != nil {
				return nil, err
			}
		}
	}
	return paths, nil
}

func (p *project) nothingAt(path, what string) error {
	return fmt.Errorf("%s %s: no such file was ever live", p.show(path), what)
}

func count(n int, thing string) string {
	if n != 1 {
		thing += "s"
	}
	return fmt.Sprint(n, " ", thing)
}
