//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/ghostfs/ghostfs/ghost"
)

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

// resolveAll resolves the command's arguments.
func (p *project) resolveAll(c *cli.Context) []string {
	paths := make([]string, c.NArg())
	for i := range paths {
		paths[i] = p.resolve(c.Args().Get(i))
	}
	return paths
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

// madeRevision is how a command reports a write. Revision is empty if nothing changed.
type madeRevision struct {
	Path     string `json:"path"`
	Revision string `json:"revision"`
}

func printRevision(c *cli.Context, revision ghost.Change) error {
	if c.Bool("json") {
		return printJSON(c, madeRevision{revision.Path, revision.ID})
	} else if revision.ID != "" {
		say(c, "%s", revision.ID)
	}
	return nil
}

func showTime(t time.Time) string { return t.Local().Format(time.DateTime) }
