package main

import (
	"fmt"
	"io"
	"strings"

	"github.com/urfave/cli/v2"
)

// version is that of the release, and of its packages.
const version = "0.1.0"

func manCommand() *cli.Command {
	return &cli.Command{
		Name:   "man",
		Usage:  "print the man page",
		Hidden: true,
		Action: arguments(0, 0, func(c *cli.Context) error {
			page, err := newApp().ToManWithSection(1)
			if err == nil {
				_, err = io.WriteString(c.App.Writer, page)
			}
			return err
		}),
	}
}

func completionCommand() *cli.Command {
	return &cli.Command{
		Name:      "completion",
		Usage:     "print the script that completes commands and flags in a shell",
		ArgsUsage: "bash | zsh | fish",
		Action: arguments(1, 1, func(c *cli.Context) (err error) {
			var script string
			switch app := newApp(); c.Args().First() {
			case "bash":
				script = "_ghostfs() {\n" + completionCases(app, "${COMP_WORDS[1]} ${COMP_WORDS[2]}") +
					"\tCOMPREPLY=($(compgen -W \"$choices\" -- \"$2\"))\n}\ncomplete -o default -F _ghostfs ghostfs\n"
			case "zsh":
				script = "#compdef ghostfs\n" + completionCases(app, "${words[2]} ${words[3]}") + "\tcompadd -- ${=choices} || _files\n"
			case "fish":
				script, err = app.ToFishCompletion()
			default:
				return wrongUsage(c, "the shell is bash, zsh or fish")
			}
			if err == nil {
				_, err = io.WriteString(c.App.Writer, script)
			}
			return err
		}),
	}
}

// completionCases returns shell code that sets $choices from the first two words. Files are left to the shell.
func completionCases(app *cli.App, firstWords string) string {
	var cases strings.Builder
	var add func(path string, commands []*cli.Command, flags []cli.Flag)
	add = func(path string, commands []*cli.Command, flags []cli.Flag) {
		var choices []string
		for _, command := range commands {
			if !command.Hidden {
				add(strings.TrimSpace(path+" "+command.Name)+" ", command.Subcommands, command.Flags)
				choices = append(choices, command.Name)
			}
		}
		for _, flag := range flags {
			name := flag.Names()[0]
			choices = append(choices, strings.Repeat("-", min(len(name), 2))+name)
		}
		pattern := strings.Join(strings.Fields(path), " ")
		if len(strings.Fields(path)) == 1 {
			pattern += " "
		}
		fmt.Fprintf(&cases, "\t%q*) choices=%q ;;\n", pattern, strings.Join(choices, " "))
	}
	add("", app.Commands, app.Flags)
	return fmt.Sprintf("\tlocal choices\n\tcase \"%s\" in\n%s\tesac\n\t[[ $choices != -* || %s == -* ]] || choices=\n", firstWords, &cases, "${2-$PREFIX}")
}
