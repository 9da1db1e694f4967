//go:build linux

package main

import (
	"cmp"
	"path"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/ghostfs/ghostfs/ghost"
)

func reloadCommand() *cli.Command {
	return &cli.Command{
		Name:  "reload",
		Usage: "import changed sources as a start does, and read the TLS files again",
		Flags: []cli.Flag{
			switchFlag("dismiss", "accept what the alert says of replaced edits and of accidents, and clear those lines"),
			switchFlag("force", "roll back: import this build even though other hosts run a newer one"),
			jsonFlag(),
		},
		Action: arguments(0, 0, withManager(func(c *cli.Context, p *project, m *ghost.Manager) error {
			if err := m.RequireLive("reload"); err != nil {
				return err
			}
			if c.Bool("dismiss") {
				if err := m.Dismiss(c.Context); err != nil || m.Config().Replica {
					return err
				}
			}
			warnOfOtherRoots(c, p, m)
			if err := reloadDaemons(p); err != nil {
				return err
			}
			reconcile := m.Reconcile
			if c.Bool("force") {
				reconcile = m.RollBack
			}
			if err := reconcile(c.Context); err != nil || !c.Bool("json") {
				return err
			}
			alert, err := m.Alert(c.Context)
			if err != nil {
				return err
			}
			return printJSON(c, map[string][]string{"alert": alert})
		})),
	}
}

// reloadDaemons only warns of a daemon that cannot read its files, which then keeps what it had.
func reloadDaemons(p *project) error {
	daemons, err := p.Daemons()
	for _, daemon := range daemons {
		if err := daemon.Reload(); err != nil {
			p.Logger.Warn("the daemon keeps the certificate that it has", "error", err)
		}
	}
	return err
}

func warnOfOtherRoots(c *cli.Context, p *project, m *ghost.Manager) {
	if !c.IsSet("root") && hasOtherRoots(p.Dir, m) {
		p.Logger.Warn("the running daemon has other roots than " + ghost.ConfigFile + ", by its flags or because the file has changed; restart it to use the file's")
	}
}

// hasOtherRoots reports whether the ghostfs.toml in a folder names other roots than those in use.
func hasOtherRoots(dir string, m *ghost.Manager) bool {
	file, err := ghost.LoadConfig(dir)
	return err == nil && !sameRoots(file.Roots, m.Roots())
}

// sameRoots reports whether what a file says of roots, if anything, is in use.
func sameRoots(written, used []ghost.Root) bool {
	return len(written) == 0 || len(written) == len(used) && !slices.ContainsFunc(written, func(w ghost.Root) bool {
		return !slices.ContainsFunc(used, func(u ghost.Root) bool {
			return u.Path == path.Clean(w.Path) && u.Binary == w.Binary && sameGlobs(w.Exclude, u.Exclude) && (w.Glob == "" || w.Glob == u.Glob) &&
				cmp.Or(w.OnPending, ghost.Hold) == cmp.Or(u.OnPending, ghost.Hold)
		})
	})
}

// sameGlobs compares globs as a file has them with those in use, which are cleaned.
func sameGlobs(written, used ghost.Globs) bool {
	cleaned := written.List()
	for i, glob := range cleaned {
		cleaned[i] = strings.TrimSuffix(strings.TrimPrefix(glob, "./"), "/")
	}
	return ghost.NewGlobs(cleaned...) == used
}
