//go:build linux

package main

import (
	"github.com/urfave/cli/v2"

	"github.com/ghostfs/ghostfs/ghost"
)

type madeCommit struct {
	Commit string `json:"commit"`
}

func printCommit(c *cli.Context, commit string, err error) error {
	if err == nil && c.Bool("json") {
		return printJSON(c, madeCommit{commit})
	} else if err == nil {
		say(c, "%s", commit)
	}
	return err
}

func snapshotCommand() *cli.Command {
	return &cli.Command{
		Name:  "snapshot",
		Usage: "keep the saves so far as a commit, and print its ID",
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "message", Aliases: []string{"m"}, Usage: "describe it with `MESSAGE`"},
			&cli.StringFlag{Name: "tag", Usage: "give it the tag `NAME`"},
			jsonFlag(),
		},
		Action: arguments(0, 0, withManager(func(c *cli.Context, _ *project, m *ghost.Manager) error {
			commit, err := m.TakeSnapshot(c.Context, c.String("message"), c.String("tag"))
			return printCommit(c, commit, err)
		})),
	}
}

func branchCommand() *cli.Command {
	return &cli.Command{
		Name:  "branch",
		Usage: "manage drafts, which the live bot does not see",
		Subcommands: []*cli.Command{{
			Name:      "create",
			Usage:     "start a draft, and print the commit that it starts from",
			ArgsUsage: "NAME",
			Flags:     []cli.Flag{&cli.StringFlag{Name: "from", Usage: "start from `REF`", DefaultText: "the live tree"}, jsonFlag()},
			Action: arguments(1, 1, withManager(func(c *cli.Context, _ *project, m *ghost.Manager) error {
				commit, err := m.CreateBranch(c.Context, c.Args().First(), c.String("from"))
				return printCommit(c, commit, err)
			})),
		}, {
			Name:  "list",
			Usage: "list the branches and tags, with their last snapshots",
			Flags: []cli.Flag{jsonFlag()},
			Action: arguments(0, 0, withManager(func(c *cli.Context, _ *project, m *ghost.Manager) error {
				refs, err := m.Refs(c.Context)
				if err == nil && c.Bool("json") {
					return printJSON(c, refs)
				}
				for _, ref := range refs {
					if ref.Commit == ghost.NoCommit {
						say(c, "%-24s  no snapshot yet", ref.Name)
					} else {
						say(c, "%-24s  %.10s  %s  %s", ref.Name, ref.Commit, showTime(ref.Time), ref.Subject)
					}
				}
				return err
			})),
		}, {
			Name:      "delete",
			Usage:     "remove a draft or a tag, and print the commit that it stood at",
			ArgsUsage: "NAME",
			Flags:     []cli.Flag{switchFlag("force", "also if it has changes that were never published"), jsonFlag()},
			Action: arguments(1, 1, withManager(func(c *cli.Context, _ *project, m *ghost.Manager) error {
				commit, err := m.DeleteRef(c.Context, c.Args().First(), c.Bool("force"))
				return printCommit(c, commit, err)
			})),
		}},
	}
}

func publishCommand() *cli.Command {
	return &cli.Command{
		Name:        "publish",
		Usage:       "merge a draft into the live tree",
		ArgsUsage:   "NAME",
		Description: "Its changes become pending revisions, all at once. A conflict changes nothing.",
		Flags:       []cli.Flag{&cli.StringFlag{Name: "prefer", Usage: "settle conflicts for `SIDE`: live or draft"}, jsonFlag()},
		Action: arguments(1, 1, withManager(func(c *cli.Context, _ *project, m *ghost.Manager) error {
			side, known := map[string]ghost.Resolution{"live": ghost.TakeOurs, "draft": ghost.TakeTheirs}[c.String("prefer")]
			if !known && c.IsSet("prefer") {
				return wrongUsage(c, "--prefer is live or draft")
			}
			revisions, err := m.Publish(c.Context, c.Args().First(), ghost.PublishOptions{Resolution: side})
			return printRevisions(c, revisions, err)
		})),
	}
}

func printRevisions(c *cli.Context, revisions []ghost.Change, err error) error {
	if err != nil {
		return err
	} else if c.Bool("json") {
		made := make([]madeRevision, len(revisions))
		for i, revision := range revisions {
			made[i] = madeRevision{revision.Path, revision.ID}
		}
		return printJSON(c, made)
	} else if len(revisions) == 0 {
		say(c, "Nothing had to change.")
	}
	for _, revision := range revisions {
		say(c, "%s  %-7s  %s", revision.ID, revision.Event(), revision.Path)
	}
	return nil
}
