//go:build linux

package main

import (
	"errors"

	"github.com/urfave/cli/v2"

	"github.com/ghostfs/ghostfs/ghost"
)

func restoreCommand() *cli.Command {
	return &cli.Command{
		Name:        "restore",
		Usage:       "bring back a version of a file, or a whole snapshot, as new revisions",
		ArgsUsage:   "ID | REF",
		Description: "Prints the ID of the new revision. Restoring a deletion deletes the file again.",
		Flags:       []cli.Flag{switchFlag("deleted", "bring back the files of a root that were deleted from revision ID on"), jsonFlag()},
		Action: arguments(1, 1, withManager(func(c *cli.Context, p *project, m *ghost.Manager) error {
			if c.Bool("deleted") {
				revisions, err := m.RestoreDeleted(c.Context, c.Args().First())
				return printRevisions(c, revisions, err)
			}
			revision, err := m.Restore(c.Context, c.Args().First())
			if errors.Is(err, ghost.ErrNotFound) {
				if _, unknown := m.Resolve(c.Context, c.Args().First()); unknown == nil {
					revisions, err := m.RestoreRef(c.Context, c.Args().First())
					return printRevisions(c, revisions, err)
				}
			}
			switch {
			case err != nil:
				return err
			case revision.ID != "":
			case revision.Type == ghost.TypeAbsent:
				p.Logger.Warn("that revision deleted " + p.show(revision.Path) + ", which is still deleted; restore the one before it in `ghostfs log`")
			default:
				p.Logger.Warn(p.show(revision.Path) + " has that content already")
			}
			return printRevision(c, revision)
		})),
	}
}
