//go:build linux

package main

import (
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/ghostfs/ghostfs/ghost"
)

func tokenCommand() *cli.Command {
	return &cli.Command{
		Name:  "token",
		Usage: "manage who may use the HTTP routes",
		Subcommands: []*cli.Command{{
			Name:        "create",
			Usage:       "make a token, and print its secret",
			ArgsUsage:   "NAME",
			Description: "NAME is the author of what is written with it. Only a hash of the secret is kept.",
			Flags: []cli.Flag{
				&cli.StringFlag{Name: "scope", Value: "read", Usage: "let it `read` or write"},
				switchFlag("sign", "let it sign requests as nog's clients do, with NAME as the key ID"),
				&cli.StringSliceFlag{Name: "glob", Aliases: []string{"path"}, Usage: "limit it to the project-relative `GLOB` or folder"},
			},
			Action: arguments(1, 1, withManager(func(c *cli.Context, _ *project, m *ghost.Manager) error {
				token := ghost.Token{Name: c.Args().First(), Scope: ghost.Scope(c.String("scope")), Globs: c.StringSlice("glob"), Signs: c.Bool("sign")}
				if token.Scope != ghost.Read && token.Scope != ghost.Write {
					return wrongUsage(c, "--scope is read or write")
				}
				secret, err := m.CreateToken(c.Context, token)
				if err == nil {
					say(c, "%s", secret)
				}
				return err
			})),
		}, {
			Name:  "list",
			Usage: "list the tokens",
			Flags: []cli.Flag{jsonFlag()},
			Action: arguments(0, 0, withManager(func(c *cli.Context, _ *project, m *ghost.Manager) error {
				tokens, err := m.Tokens(c.Context)
				if err == nil && c.Bool("json") {
					return printJSON(c, tokens)
				}
				for _, token := range tokens {
					say(c, "%-16s  %-5s  %s  %s", token.Name, token.Scope, showTime(token.Created), strings.Join(token.Globs, " "))
				}
				return err
			})),
		}, {
			Name:      "revoke",
			Usage:     "remove a token, and end its sign-ins",
			ArgsUsage: "NAME",
			Action: arguments(1, 1, withManager(func(c *cli.Context, _ *project, m *ghost.Manager) error {
				return m.RevokeToken(c.Context, c.Args().First())
			})),
		}},
	}
}
