package main

import (
	"errors"
	"fmt"
	"net/url"
	"os"

	"github.com/urfave/cli/v2"

	"github.com/ghostfs/ghostfs/cmd/ghostfs/internal/remote"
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
			switchFlag("ours", "where the two sides contradict each other, keep what the source says"),
			switchFlag("theirs", "where they do, take what is live"),
			switchFlag("markers", "where they do, write both between conflict markers"),
			switchFlag("dry-run", "show what would happen, and change nothing"),
			switchFlag("commit", "make a git commit of just the synced files, which credits their editors"),
			tokenFileFlag(), jsonFlag(),
		},
		Action: arguments(0, 1, runSync),
	}
}

func runSync(c *cli.Context) error {
	opts := ghost.SyncOptions{DryRun: c.Bool("dry-run"), Commit: c.Bool("commit")}
	for flag, resolution := range map[string]ghost.Resolution{"ours": ghost.TakeOurs, "theirs": ghost.TakeTheirs, "markers": ghost.MarkConflicts} {
		if c.Bool(flag) && opts.Resolution != ghost.LeaveConflicts {
			return wrongUsage(c, "choose one of --ours, --theirs and --markers")
		} else if c.Bool(flag) {
			opts.Resolution = resolution
		}
	}
	switch {
	case c.Bool("markers") && opts.Commit:
		return wrongUsage(c, "--markers does not go with --commit")
	case c.IsSet("from") && c.Args().Present():
		return wrongUsage(c, "--from does not go with a URL")
	case c.IsSet("from") || c.Args().Present():
		return syncCheckout(c, opts)
	}
	return withEdits(func(c *cli.Context, p *project, m *ghost.Manager) error {
		result, err := m.Sync(c.Context, opts)
		return reportSync(c, p, result, err)
	})(c)
}

func syncCheckout(c *cli.Context, opts ghost.SyncOptions) error {
	var server *url.URL
	if c.Args().Present() {
		var err error
		if server, err = parseServerURL(c, c.Args().First()); err != nil {
			return err
		}
	}
	p, err := findProject(c)
	if err != nil {
		return err
	}
	checkout, err := ghost.OpenCheckout(p.Config)
	if err != nil {
		return err
	}
	file, err := openBundle(c, server, checkout)
	if err != nil {
		return err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	bundle, err := ghost.ReadPackage(file, info.Size(), int64(checkout.Config().MaxFileSize))
	if err != nil {
		return fmt.Errorf("%s: %w", c.Args().First()+c.String("from"), err)
	}
	result, err := checkout.Sync(c.Context, bundle, opts)
	return reportSync(c, p, result, err)
}

func parseServerURL(c *cli.Context, given string) (*url.URL, error) {
	server, err := url.Parse(given)
	switch {
	case err != nil || server.Host == "" || server.Scheme != "http" && server.Scheme != "https":
		return nil, wrongUsage(c, "a server's URL starts with http:// or https://")
	case server.User != nil:
		return nil, wrongUsage(c, "the token goes in GHOSTFS_TOKEN, not in the URL")
	}
	return server, nil
}

func openBundle(c *cli.Context, server *url.URL, checkout *ghost.Checkout) (*os.File, error) {
	if server == nil {
		return os.Open(c.String("from"))
	}
	token, err := requiredToken(c)
	if err != nil {
		return nil, err
	}
	listed, err := checkout.Listed()
	if err != nil {
		return nil, err
	}
	meter := newProgress(c.App.ErrWriter, "Fetching")
	defer meter.clear()
	return remote.Fetch(c.Context, remote.Request{URL: server, Token: token, Listed: listed, Progress: meter.show})
}

func reportSync(c *cli.Context, p *project, result ghost.SyncResult, failure error) error {
	actions := map[ghost.SyncAction]int{}
	for _, file := range result.Files {
		actions[file.Action]++
		if !c.Bool("json") {
			sayOutcome(c, string(file.Action), p.show(file.Path), file.Note)
		}
	}
	if !c.Bool("json") {
		sayUnclosed(c, p, result.Unclosed)
	}
	conflicts := actions[ghost.SyncConflict]
	switch synced := len(result.Files) - conflicts - actions[ghost.SyncWithdrawn]; {
	case c.Bool("json") && result.Files != nil:
		failure = errors.Join(failure, printJSON(c, result))
	case failure != nil:
	case result.Commit != "":
		say(c, "Committed the synced files as %s.", result.Commit)
	case synced+conflicts == 0:
		say(c, "Nothing to sync.")
	case c.Bool("dry-run"):
		say(c, "Would sync %s. Nothing was changed.", count(synced, "file"))
	case actions[ghost.SyncMarked] > 0:
		say(c, "Settle the conflict markers in %s. Then commit the changes together with %s.", count(actions[ghost.SyncMarked], "file"), ghost.LedgerFile)
	case synced > 0:
		say(c, "Synced %s. Commit the changes together with %s.", count(synced, "file"), ghost.LedgerFile)
	}
	if failure == nil && conflicts > 0 {
		return fmt.Errorf("%s left alone and still pending; where both sides changed one, --ours, --theirs or --markers settles it", count(conflicts, "file"))
	}
	return failure
}
