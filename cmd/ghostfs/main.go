// Command ghostfs mounts a bot's content from a database, and brings edits back to git.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/urfave/cli/v2"

	"github.com/ghostfs/ghostfs/ghost"
)

func newApp() *cli.App {
	app := &cli.App{
		Name:    "ghostfs",
		Version: version,
		Usage:   "edit a bot's content on its server, and bring every edit back to git",
		Description: "New here? In your bot's folder, run `ghostfs init`, and then `ghostfs mount -- COMMAND` with what starts the bot.\n" +
			"The sources are the files in git. The live content is what the bot sees. An edit is pending until it is in the sources.\n" +
			"Commands act on the project found from the current folder upward, with or without a running daemon.\n" +
			"Exit status: 0 success, 1 failure or conflict, 2 wrong usage.",
		Commands:                  commands(),
		CustomAppHelpTemplate:     helpTemplate,
		Flags:                     projectFlags(),
		DisableSliceFlagSeparator: true, // globs have commas
		ExitErrHandler:            func(*cli.Context, error) {},
		OnUsageError:              onUsageError,
		Action:                    noCommand,
	}
	prepare(app.Commands)
	return app
}

// prepare gives every command the project's flags and our handling of wrong usage.
func prepare(commands []*cli.Command) {
	for _, command := range commands {
		command.OnUsageError, command.HideHelpCommand = onUsageError, true
		if prepare(command.Subcommands); command.Action == nil {
			command.Action = noCommand
		} else {
			command.Flags = append(command.Flags, projectFlags()...)
		}
	}
}

func main() {
	runHelper()
	reenter(os.Getenv("PWD"))
	app := newApp()
	args, trailing := arrange(app, os.Args)
	err := app.RunContext(context.WithValue(context.Background(), trailingKey{}, trailing), args)
	if status, ok := errors.AsType[exitStatus](err); ok {
		os.Exit(int(status))
	} else if err == nil {
		return
	}
	fmt.Fprintln(os.Stderr, "ghostfs:", ghost.Printable(strings.ReplaceAll(err.Error(), "\n", "; ")))
	_, isUsage := errors.AsType[usageError](err)
	// The parser returns such an error, and never wrapped, when help is asked for a command that there is not.
	if _, isHelp := err.(cli.ExitCoder); isUsage || isHelp { //nolint:errorlint // see above
		os.Exit(2)
	}
	os.Exit(1)
}

// reenter goes to a folder by name if the current one is gone, as it is for a shell in a mount that has ended.
func reenter(dir string) {
	if _, err := syscall.Getwd(); err != nil && filepath.IsAbs(dir) {
		_ = os.Chdir(dir) // whatever needs the current folder says that it is gone
	}
}

// exitStatus ends the program without a message.
type exitStatus int

func (s exitStatus) Error() string { return fmt.Sprintf("exit status %d", int(s)) }
