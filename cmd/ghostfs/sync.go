package main

import (
	"context"
	"fmt"
	"os/signal"
	"slices"
	"strings"
	"syscall"

	"github.com/urfave/cli/v2"

	"github.com/ghostfs/ghostfs/ghost"
)

func syncCommand() *cli.Command {
	return &cli.Command{
		Name:      "sync",
		Usage:     "merge pending edits into the sources, from the database or from a server",
		ArgsUsage: "[URL]",
		Description: "A server takes the token in GHOSTFS_TOKEN. A conflict leaves its file and IDs alone,\n" +
			"lets the rest be synced, and gives exit status 1.",
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "from", Usage: "take the edits from a package `FILE` that the review page gave"},
			&cli.StringSliceFlag{Name: "only", Usage: "sync just the file or folder at `PATH`"},
			&cli.StringFlag{Name: "prefer", Usage: "where the two sides contradict each other, keep this `SIDE`: live or source"},
			switchFlag("ours", "the same as --prefer source"),
			switchFlag("theirs", "the same as --prefer live"),
			switchFlag("markers", "where the two sides contradict each other, write both between conflict markers"),
			switchFlag("dry-run", "show what would happen, and change nothing"),
			switchFlag("commit", "make a git commit of just the synced files, which credits their editors"),
			&cli.StringFlag{Name: "message", Aliases: []string{"m"}, Usage: "commit, and open the commit's message with `TEXT`"},
			switchFlag("push", "commit and push to the upstream, and start over if that has moved"),
			&cli.StringFlag{Name: "to", Usage: "push to `BRANCH` instead, and keep that on top of the upstream"},
			switchFlag("watch", "keep running, and sync a few seconds after saves have stopped"),
			tokenFileFlag(), jsonFlag(),
		},
		Action: arguments(0, 1, runSync),
	}
}

// sides holds the values of --prefer.
var sides = map[string]ghost.Resolution{"source": ghost.TakeOurs, "live": ghost.TakeTheirs}

// syncFlags is what the flags ask of a sync, other than --only.
type syncFlags struct {
	ghost.PushOptions
	push bool
}

func runSync(c *cli.Context) error {
	flags := syncFlags{push: c.Bool("push") || c.IsSet("to")}
	flags.To, flags.DryRun, flags.Message = c.String("to"), c.Bool("dry-run"), c.String("message")
	flags.Commit = c.Bool("commit") || c.IsSet("message") || flags.push
	resolution, isSide := sides[c.String("prefer")]
	for flag, chosen := range map[string]ghost.Resolution{"ours": ghost.TakeOurs, "theirs": ghost.TakeTheirs, "markers": ghost.MarkConflicts} {
		if c.Bool(flag) && resolution != ghost.LeaveConflicts {
			return wrongUsage(c, "choose one of --prefer, --ours, --theirs and --markers")
		} else if c.Bool(flag) {
			resolution = chosen
		}
	}
	switch flags.Resolution = resolution; {
	case c.IsSet("prefer") && !isSide:
		return wrongUsage(c, "--prefer is live or source")
	case c.IsSet("message") && strings.TrimSpace(flags.Message) == "":
		return wrongUsage(c, "the message is empty")
	case c.IsSet("to") && flags.To == "":
		return wrongUsage(c, "--to needs a branch")
	case c.Bool("markers") && flags.Commit:
		return wrongUsage(c, "--markers does not go with --commit or --push")
	case c.IsSet("from") && c.Args().Present():
		return wrongUsage(c, "--from does not go with a URL")
	case c.Bool("watch") && (c.IsSet("from") || flags.DryRun || c.Bool("markers")):
		return wrongUsage(c, "--watch does not go with --from, --dry-run or --markers")
	case c.IsSet("from") || c.Args().Present():
		return syncCheckout(c, flags)
	}
	return syncDatabase(c, flags)
}

// selection returns what --only chooses, which has to be in a root or hold one.
func selection(c *cli.Context, p *project, roots []ghost.Root) (*ghost.SyncSelection, error) {
	if !c.IsSet("only") {
		return nil, nil
	}
	only := &ghost.SyncSelection{}
	for _, given := range c.StringSlice("only") {
		path := p.resolve(given)
		if given == "" || !slices.ContainsFunc(roots, func(root ghost.Root) bool { return ghost.Within(path, root.Path) || ghost.Within(root.Path, path) }) {
			return nil, fmt.Errorf("--only %q: it is in no root folder", given)
		}
		only.Paths = append(only.Paths, path)
	}
	return only, nil
}

// syncJob is a sync that is ready to run, once or again and again.
type syncJob struct {
	run func(context.Context) (ghost.SyncResult, error)
	// version returns a text that differs after each save.
	version func(context.Context) (string, error)
	// isAbsence reports whether an error only says that the edits cannot be reached now.
	isAbsence func(error) bool
}

func (job syncJob) start(c *cli.Context, p *project, checkout *ghost.Checkout, flags syncFlags) error {
	if !c.Bool("watch") {
		result, err := job.run(c.Context)
		return reportSync(c, p, result, err)
	}
	ctx, stop := signal.NotifyContext(c.Context, syscall.SIGINT, syscall.SIGTERM)
	defer stop()
	w := watcher{syncJob: job, c: c, project: p}
	if flags.push {
		w.remoteState = func(ctx context.Context) (string, error) { return checkout.RemoteState(ctx, flags.PushOptions) }
	}
	return w.watch(ctx)
}
