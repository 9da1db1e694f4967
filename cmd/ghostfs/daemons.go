//go:build linux

package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/ghostfs/ghostfs/fs"
	"github.com/ghostfs/ghostfs/ghost"
)

// joinDaemon takes over what a running daemon was started with, where the flags do not say otherwise.
func (p *project) joinDaemon(c *cli.Context) error {
	daemons, err := p.Daemons()
	if err != nil {
		return err
	}
	p.Branch = cmp.Or(p.Branch, draftHere(c, daemons))
	daemon, found := p.chooseDaemon(daemons)
	if !found {
		return p.refuseSecondDatabase(c, daemons)
	}
	p.Database, p.Name, p.Replica = daemon.Database, daemon.Name, daemon.Replica
	if !c.IsSet("root") {
		p.Roots, p.GuessRoots = daemon.Roots, false
	}
	return nil
}

// chooseDaemon returns the daemon whose database the flags name, or the first if they name none.
func (p *project) chooseDaemon(daemons []ghost.Daemon) (_ ghost.Daemon, found bool) {
	named, _ := ghost.RealPath(p.Database)
	for _, daemon := range daemons {
		if daemon.Silent && strings.Contains(daemon.Database, "://") {
			// Only the daemon has the whole URL.
			if daemon.Database != ghost.Redact(p.Database) {
				continue
			}
			daemon.Database = p.Database
		}
		isDefault := p.Database == "" && (!daemon.Replica || len(daemons) == 1)
		if daemon.Database != "" && (isDefault || p.Database == daemon.Database || named == daemon.Database) {
			return daemon, true
		}
	}
	return ghost.Daemon{}, false
}

// refuseSecondDatabase fails if the project's database does not exist, while a daemon has its edits in another.
func (p *project) refuseSecondDatabase(c *cli.Context, daemons []ghost.Daemon) error {
	var running string
	i := slices.IndexFunc(daemons, func(d ghost.Daemon) bool { return !d.Replica })
	switch {
	case i >= 0 && daemons[i].Silent && p.Database == "":
		return fmt.Errorf("%s. Until then, name its database with --db", daemons[i].Fault)
	case i >= 0:
		running = "a daemon is running already, with its edits in " + ghost.Redact(daemons[i].Database) +
			"; leave out --db and GHOSTFS_DB, or stop it with `ghostfs unmount`"
	case len(daemons) == 0 && len(ghost.Mountpoints(p.Dir)) > len(fs.DeadMounts(p.Dir)):
		running = "the project is mounted by a daemon that cannot be reached from here; name its database with --db"
	default:
		return nil
	}
	if p.HasDatabase() && !strings.Contains(p.Database, "://") {
		return nil
	}
	if _, err := ghost.Packages(c.Context, p.Config); !errors.Is(err, ghost.ErrNoDatabase) {
		return nil // opening it names any other fault
	}
	return fmt.Errorf("there is no database at %s, and %s", ghost.Redact(cmp.Or(p.Database, ghost.DefaultDatabase(p.Dir))), running)
}

// refuseBesideStranger keeps a command from making the default database while a user who is not trusted may be running
// the project's daemon. A daemon starts all the same, since anybody could block it otherwise.
func (p *project) refuseBesideStranger() error {
	if p.Database != "" || p.HasDatabase() {
		return nil
	}
	if uid, found := p.SocketSquatter(); found {
		return fmt.Errorf("there is no database at %s, and user %d seems to run a daemon on this project; "+
			"run this as that user, or name the database with --db", ghost.DefaultDatabase(p.Dir), uid)
	}
	return nil
}

// shareDatabase is joinDaemon for a daemon that is about to start. That keeps its own name and roots.
func (p *project) shareDatabase(c *cli.Context) error {
	daemons, err := p.Daemons()
	if err != nil {
		return err
	}
	daemons = slices.DeleteFunc(daemons, func(d ghost.Daemon) bool { return d.Replica })
	daemon, found := p.chooseDaemon(daemons)
	switch {
	case found:
		p.Database = daemon.Database
	case len(daemons) > 0:
		return p.refuseSecondDatabase(c, daemons)
	}
	return nil
}

// draftHere returns the draft in whose mount the command is run, if any.
func draftHere(c *cli.Context, daemons []ghost.Daemon) string {
	here, _ := ghost.RealPath(cmp.Or(c.String("C"), "."))
	for _, daemon := range daemons {
		if daemon.Branch != "" && slices.ContainsFunc(daemon.Mountpoints, func(at string) bool { return ghost.Within(here, at) }) {
			return daemon.Branch
		}
	}
	return ""
}

// draftName returns a branch's name as a daemon has it, which is empty for the live tree.
func draftName(branch string) string {
	if branch = strings.TrimPrefix(branch, "branches/"); "branches/"+branch == ghost.LiveRef {
		return ""
	}
	return branch
}
