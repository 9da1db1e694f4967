package main

import (
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/ghostfs/ghostfs/cmd/ghostfs/internal/unmounted"
)

func commands() []*cli.Command {
	return slices.Concat(
		group("Every day", statusCommand(), diffCommand(), syncCommand(), deployCommand(), logCommand(), revertCommand(), restoreCommand()),
		group("Set up and run", initCommand(), mountCommand(), unmountCommand(), serveCommand(), reloadCommand(), tokenCommand(), doctorCommand()),
		group("Files, without a mount", lsCommand(), catCommand(), putCommand(), rmCommand()),
		group("The database", checkCommand(), backupCommand(), gcCommand(), dbCommand(), importBotpressCommand()),
		group("Drafts (optional)", snapshotCommand(), branchCommand(), publishCommand()),
		group("Queries (optional)", queryCommand(), refsCommand(), reindexCommand()),
		group("Packages (optional)", trackCommand(), digestCommand(), packagesCommand()),
		group("This program", completionCommand(), manCommand()),
	)
}

// runHelper does not return in a process that a deploy has started for its own ends.
func runHelper() { unmounted.RunHelper() }
