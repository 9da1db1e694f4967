package main

import (
	"errors"
	"fmt"

	"github.com/urfave/cli/v2"

	"github.com/ghostfs/ghostfs/ghost"
)

// reportSync prints a sync's result, and returns its failure, which conflicts are too.
func reportSync(c *cli.Context, p *project, result ghost.SyncResult, failure error) error {
	actions := map[ghost.SyncAction]int{}
	for _, file := range result.Files {
		actions[file.Action]++
	}
	switch {
	case c.Bool("json") && result.Files != nil:
		failure = errors.Join(failure, printJSON(c, result))
	case !c.Bool("json"):
		sayFiles(c, p, result)
		if failure == nil {
			saySummary(c, result, actions)
		}
	}
	if conflicts := actions[ghost.SyncConflict]; failure == nil && conflicts > 0 {
		return fmt.Errorf("%s left alone and still pending; where both sides changed one, --prefer live, --prefer source or --markers settles it",
			count(conflicts, "file"))
	}
	return failure
}

func sayFiles(c *cli.Context, p *project, result ghost.SyncResult) {
	for _, file := range result.Files {
		path := p.show(file.Path)
		if file.To != "" {
			path += " -> " + p.show(file.To)
		}
		sayOutcome(c, string(file.Action), path, file.Note)
	}
	sayUnclosed(c, p, result.Unclosed)
	for _, warning := range result.Warnings {
		p.Logger.Warn(warning)
	}
}

func saySummary(c *cli.Context, result ghost.SyncResult, actions map[ghost.SyncAction]int) {
	synced := len(result.Files) - actions[ghost.SyncConflict] - actions[ghost.SyncWithdrawn] - actions[ghost.SyncIgnored]
	switch {
	case result.Pushed != "" && result.Commit != "":
		say(c, "Committed the synced files as %s, and pushed that to %s.", result.Commit, result.Pushed)
	case result.Pushed != "":
		say(c, "Nothing new to sync. Brought %s up to date.", result.Pushed)
	case result.Commit != "":
		say(c, "Committed the synced files as %s.", result.Commit)
	case synced+actions[ghost.SyncConflict] == 0:
		say(c, "Nothing to sync.")
	case c.Bool("dry-run"):
		say(c, "Would sync %s. Nothing was changed.", count(synced, "file"))
	case actions[ghost.SyncMarked] > 0:
		say(c, "Settle the conflict markers in %s. Then commit the changes together with %s.", count(actions[ghost.SyncMarked], "file"), ghost.LedgerFile)
	case synced > 0:
		say(c, "Synced %s. Commit the changes together with %s.", count(synced, "file"), ghost.LedgerFile)
	}
}
