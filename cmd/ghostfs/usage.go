package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/ghostfs/ghostfs/ghost"
)

// usageError ends the program with status 2.
type usageError string

func (e usageError) Error() string { return string(e) }

func wrongUsage(c *cli.Context, format string, args ...any) error {
	return usageError(fmt.Sprintf(format, args...) + "; see `" + c.Command.HelpName + " --help`")
}

func onUsageError(c *cli.Context, err error, _ bool) error { return wrongUsage(c, "%v", err) }

func noCommand(c *cli.Context) error {
	if c.Args().Present() {
		return wrongUsage(c, "unknown command %q", ghost.Redact(c.Args().First()))
	}
	if err := cli.ShowSubcommandHelp(c); err != nil {
		return err
	}
	return exitStatus(2)
}

const many = 1 << 30

// arguments returns an action that first checks the number of arguments.
func arguments(least, most int, action cli.ActionFunc) cli.ActionFunc {
	return func(c *cli.Context) error {
		switch {
		case c.NArg() < least:
			return wrongUsage(c, "missing argument: %s", c.Command.ArgsUsage)
		case c.NArg() > most:
			return wrongUsage(c, "unexpected argument %q", ghost.Redact(c.Args().Get(most)))
		}
		return action(c)
	}
}

// trailingKey is the context key of how many arguments came after "--".
type trailingKey struct{}

// arrange puts a command line in the one order that the parser takes: command, flags, arguments. It also
// returns how many of the arguments came after "--".
func arrange(app *cli.App, line []string) (arranged []string, trailing int) {
	var words, flags, args []string
	commands := app.Commands
	for rest := line[1:]; len(rest) > 0; rest = rest[1:] {
		word := rest[0]
		if word == "--" {
			args, trailing = append(args, rest[1:]...), len(rest)-1
			break
		}
		if !strings.HasPrefix(word, "-") || word == "-" {
			if i := slices.IndexFunc(commands, func(c *cli.Command) bool { return c.HasName(word) }); i >= 0 && args == nil {
				words, commands = append(words, word), commands[i].Subcommands
			} else {
				args = append(args, word)
			}
			continue
		}
		if flags = append(flags, word); takesValue(app.Commands, strings.TrimLeft(word, "-")) {
			if len(rest) == 1 {
				return slices.Concat(line[:1], words, flags), 0 // the parser says what is missing
			}
			rest = rest[1:]
			flags = append(flags, rest[0])
		}
	}
	if words != nil && args != nil {
		flags = append(flags, "--")
	}
	return slices.Concat(line[:1], words, flags, args), trailing
}

// takesValue reports whether a flag is followed by a value. A name means the same in every command.
func takesValue(commands []*cli.Command, name string) bool {
	for _, command := range commands {
		for _, flag := range command.Flags {
			if doc, ok := flag.(cli.DocGenerationFlag); ok && slices.Contains(flag.Names(), name) {
				return doc.TakesValue()
			}
		}
		if takesValue(command.Subcommands, name) {
			return true
		}
	}
	return false
}

// onlyCommand refuses arguments that do not come after "--". A folder is what people most often put there.
func onlyCommand(c *cli.Context, folderFlag string) error {
	if trailing, _ := c.Context.Value(trailingKey{}).(int); trailing != c.NArg() {
		return wrongUsage(c, "unexpected argument %q: a folder goes after %s, and a command after --", ghost.Redact(c.Args().First()), folderFlag)
	}
	return nil
}
