package main

import (
	"github.com/urfave/cli/v2"

	"github.com/ghostfs/ghostfs/cmd/ghostfs/internal/unmounted"
)

func commands() []*cli.Command {
	return []*cli.Command{
		initCommand(), mountCommand(), unmountCommand(), serveCommand(), deployCommand(), reloadCommand(),
		statusCommand(), diffCommand(), logCommand(), lsCommand(), catCommand(), putCommand(), rmCommand(),
		syncCommand(), revertCommand(), restoreCommand(), tokenCommand(),
		snapshotCommand(), branchCommand(), publishCommand(),
		queryCommand(), refsCommand(), reindexCommand(),
		trackCommand(), digestCommand(), packagesCommand(),
		checkCommand(), gcCommand(), backupCommand(), dbCommand(), importBotpressCommand(),
		doctorCommand(), completionCommand(), manCommand(),
	}
}

// runHelper does not return in a process that a deploy has started for its own ends.
func runHelper() { unmounted.RunHelper() }
