//go:build !linux

package main

import (
	"errors"
	"fmt"

	"github.com/urfave/cli/v2"
)

const portable = "this build has `init`, `sync URL` and `sync --from`"

func commands() []*cli.Command {
	all := group("Commands", syncCommand(), initCommand(), completionCommand(), manCommand())
	for _, name := range linuxCommands {
		all = append(all, &cli.Command{Name: name, Hidden: true, SkipFlagParsing: true, Action: func(*cli.Context) error {
			return fmt.Errorf("`ghostfs %s` needs Linux and the project's database, so run it on the server; %s", name, portable)
		}})
	}
	return all
}

func runHelper() {}

func syncDatabase(*cli.Context, syncFlags) error {
	return errors.New("a sync from the project's own database needs Linux; " + portable)
}
