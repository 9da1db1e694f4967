//go:build linux

package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"
	"golang.org/x/sys/unix"

	"github.com/ghostfs/ghostfs/fs"
	"github.com/ghostfs/ghostfs/ghost"
)

type verdict string

const (
	fine    verdict = "ok"
	risky   verdict = "warning"
	failing verdict = "fault"
)

// finding is the result of one check. Unless all is fine, its text says how to mend it.
type finding struct {
	Check   string  `json:"check"`
	Verdict verdict `json:"verdict"`
	Text    string  `json:"text"`
}

func findingOf(check string, err error, otherwise string) finding {
	if err != nil {
		return finding{check, failing, err.Error()}
	}
	return finding{check, fine, otherwise}
}

func doctorCommand() *cli.Command {
	return &cli.Command{
		Name:        "doctor",
		Usage:       "check this machine, the project and its database, and say how to mend each fault",
		Description: "Exits 1 if it finds a fault. A warning does not count as one.",
		Flags:       []cli.Flag{switchFlag("allow-other", "check for a mount that lets other users in"), jsonFlag()},
		Action: arguments(0, 0, func(c *cli.Context) (err error) {
			findings := append([]finding{findingOf("FUSE", fs.CheckFUSE(c.Bool("allow-other")), "this user can mount")}, examineProject(c)...)
			if c.Bool("json") {
				err = printJSON(c, findings)
			} else {
				for _, f := range findings {
					say(c, "%-7s  %-13s  %s", f.Verdict, f.Check, f.Text)
				}
			}
			if err == nil && slices.ContainsFunc(findings, func(f finding) bool { return f.Verdict == failing }) {
				return exitStatus(1)
			}
			return err
		}),
	}
}

func examineProject(c *cli.Context) []finding {
	p, err := findProject(c)
	if err != nil {
		return []finding{findingOf("configuration", err, "")}
	}
	findings := []finding{examineMounts(p.Dir), examineDaemons(p)}
	if err := p.joinDaemon(c); err != nil {
		return append(findings, findingOf("database", err, ""))
	}
	p.Database = cmp.Or(p.Database, ghost.DefaultDatabase(p.Dir))
	database := examineDatabase(c, p)
	if sources, err := ghost.OpenCheckout(p.Config); err != nil {
		findings = append(findings, findingOf("configuration", err, ""))
	} else {
		roots := sources.Config().Roots
		findings = append(findings, findingOf("configuration", nil, count(len(roots), "root")+" in "+p.Dir), examinePermissions(p.Dir, roots))
	}
	findings = append(findings, database)
	if !slices.ContainsFunc(findings, func(f finding) bool { return f.Verdict == failing && f.Check != "daemons" }) {
		findings = append(findings, examineIdentity(c, p)...)
	}
	if !strings.Contains(p.Database, "://") {
		findings = append(findings, examineDisk(ghost.OnDisk(p.Database)))
	}
	return findings
}

func examineMounts(dir string) finding {
	if dead := fs.DeadMounts(dir); len(dead) > 0 {
		return finding{"mounts", failing, "the daemon of " + strings.Join(dead, ", ") + " has died; run `ghostfs unmount`, or mount again. No save is lost"}
	}
	return finding{"mounts", fine, count(len(ghost.Mountpoints(dir)), "folder") + " mounted, none stale"}
}

func examineDaemons(p *project) finding {
	daemons, err := p.Daemons()
	if err != nil {
		return findingOf("daemons", err, "")
	}
	for _, daemon := range daemons {
		if daemon.Fault != "" {
			return finding{"daemons", failing, fmt.Sprintf("daemon %d: %s", daemon.PID, daemon.Fault)}
		}
	}
	if uid, found := p.SocketSquatter(); found {
		return finding{"daemons", risky, fmt.Sprintf("user %d has taken the name of this project's socket, and owns neither "+
			"the project folder nor the database's. If that is the project's daemon, give it one of them, or run commands as that user", uid)}
	}
	return finding{"daemons", fine, count(len(daemons), "daemon") + " running, none stopped"}
}

func examineIdentity(c *cli.Context, p *project) (findings []finding) {
	warnings, err := ghost.Examine(c.Context, p.Config)
	if err != nil && !errors.Is(err, ghost.ErrNoDatabase) {
		return []finding{findingOf("project", err, "")}
	}
	for _, warning := range warnings {
		findings = append(findings, finding{"project", risky, warning})
	}
	return findings
}

func examinePermissions(dir string, roots []ghost.Root) finding {
	mounted := ghost.Mountpoints(dir)
	for _, root := range append(roots, ghost.Root{Path: "."}) {
		switch folder := filepath.Join(dir, root.Path); {
		case slices.Contains(mounted, folder):
		case unix.Access(folder, unix.R_OK|unix.X_OK) != nil:
			return finding{"permissions", failing, "this user cannot read " + folder + "; change its mode or owner, or run as its owner"}
		case unix.Access(folder, unix.W_OK) != nil:
			return finding{"permissions", risky, "this user cannot write to " + folder + ", as a mount in place and a sync do; run as its owner, or mount with --at"}
		}
	}
	return finding{"permissions", fine, "the project's folders can be read and written"}
}

// nearest returns a path, or the nearest folder above it that exists.
func nearest(path string) string {
	for _, err := os.Stat(path); err != nil && path != filepath.Dir(path); _, err = os.Stat(path) {
		path = filepath.Dir(path)
	}
	return path
}

// examineDatabase also gives the project the roots that only its database knows.
func examineDatabase(c *cli.Context, p *project) finding {
	name := ghost.Redact(p.Database)
	if !strings.Contains(p.Database, "://") {
		for _, path := range []string{nearest(p.Database), nearest(filepath.Dir(p.Database))} {
			if unix.Access(path, unix.W_OK) != nil {
				return finding{"database", failing, "this user cannot write to " + path + "; run as its owner, or name another database with --db"}
			}
		}
	}
	packages, err := ghost.Packages(c.Context, p.Config)
	switch {
	case errors.Is(err, ghost.ErrNoDatabase):
		return finding{"database", fine, "there is none yet; the first mount makes " + name}
	case errors.Is(err, ghost.ErrDamaged):
		return finding{"database", failing, fmt.Sprintf("%v. Go on from a backup", err)}
	case err != nil:
		return finding{"database", failing, fmt.Sprintf("%v. Check --db and GHOSTFS_DB", err)}
	}
	own, _ := ghost.NameOf(c.Context, p.Config) // the database has just been opened
	for _, info := range packages {
		if info.Name != own {
			continue
		} else if p.GuessRoots {
			for _, root := range info.Roots {
				p.Roots = append(p.Roots, ghost.Root{Path: root})
			}
		}
		return finding{"database", fine, fmt.Sprintf("%s has %s and %s; `ghostfs check` verifies them", name, count(info.Files, "file"), count(info.Pending, "pending revision"))}
	}
	return finding{"database", fine, name + " does not have this project yet; the first mount adds it"}
}

func examineDisk(database string) finding {
	const leastFree = 100 << 20
	var (
		disk      unix.Statfs_t
		here, top unix.Stat_t
	)
	path := nearest(database)
	if err := cmp.Or(unix.Statfs(path, &disk), unix.Stat(path, &here), unix.Stat("/", &top)); err != nil {
		return findingOf("disk", err, "")
	}
	is := func(kinds ...uint32) bool { return slices.Contains(kinds, uint32(disk.Type)) }
	switch free := disk.Bavail * uint64(disk.Bsize); {
	case is(unix.OVERLAYFS_SUPER_MAGIC, unix.TMPFS_MAGIC, unix.RAMFS_MAGIC) || inContainer() && here.Dev == top.Dev:
		return finding{"disk", risky, "the database is on a throwaway disk, and unsynced edits would go with it; point --db at a volume, or at PostgreSQL"}
	case is(unix.NFS_SUPER_MAGIC, unix.CIFS_SUPER_MAGIC, unix.SMB2_SUPER_MAGIC, unix.FUSE_SUPER_MAGIC, unix.V9FS_MAGIC):
		return finding{"disk", risky, "the database is on a network disk, where SQLite's locks may not hold; point --db at a local disk, or at PostgreSQL"}
	case free < leastFree:
		return finding{"disk", risky, fmt.Sprintf("only %d MiB are free; make room, or run `ghostfs gc`", free>>20)}
	default:
		return finding{"disk", fine, fmt.Sprintf("%d MiB are free", free>>20)}
	}
}

func inContainer() bool {
	_, noDocker := os.Stat("/.dockerenv")
	_, noPodman := os.Stat("/run/.containerenv")
	return noDocker == nil || noPodman == nil || os.Getenv("KUBERNETES_SERVICE_HOST") != ""
}
