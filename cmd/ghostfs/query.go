//go:build linux

package main

import (
	"context"
	"encoding/json"
	"io"

	"github.com/urfave/cli/v2"

	"github.com/ghostfs/ghostfs/ghost"
	"github.com/ghostfs/ghostfs/ghost/query"
)

// withEngine returns an action that runs on the project's index. With --db it needs no sources.
func withEngine(action func(*cli.Context, *project, *query.Engine) error) cli.ActionFunc {
	open := func(ctx context.Context, cfg ghost.Config) (*ghost.Manager, error) {
		if cfg.GuessRoots && cfg.Database != "" && cfg.HasDatabase() {
			return ghost.Inspect(ctx, cfg)
		}
		return ghost.Attach(ctx, cfg)
	}
	return with(open, func(c *cli.Context, p *project, m *ghost.Manager) error {
		if err := m.ReloadSchema(c.Context); err != nil {
			return err
		}
		return action(c, p, query.New(m))
	})
}

func queryCommand() *cli.Command {
	return &cli.Command{
		Name:        "query",
		Usage:       "answer a GraphQL query or mutation on the documents",
		ArgsUsage:   "QUERY",
		Description: "Prints the GraphQL response, and exits 1 if that has errors. A QUERY of - is read from standard input.",
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "variables", Value: "{}", Usage: "the variables, as a `JSON` object"},
			&cli.StringFlag{Name: "operation", Usage: "run the operation called `NAME`"},
		},
		Action: arguments(1, 1, withEngine(func(c *cli.Context, _ *project, engine *query.Engine) error {
			request := query.Request{Query: c.Args().First(), OperationName: c.String("operation")}
			if json.Unmarshal([]byte(c.String("variables")), &request.Variables) != nil {
				return wrongUsage(c, "--variables is not a JSON object")
			} else if request.Query == "-" {
				text, err := io.ReadAll(io.LimitReader(c.App.Reader, 16<<20))
				if request.Query = string(text); err != nil {
					return err
				}
			}
			response, err := engine.Execute(c.Context, ghost.Token{Scope: ghost.Write, Globs: []string{"**"}}, request)
			if err == nil {
				err = printJSON(c, response)
			}
			if err == nil && len(response.Errors) > 0 {
				return exitStatus(1)
			}
			return err
		})),
	}
}

func refsCommand() *cli.Command {
	return &cli.Command{
		Name:      "refs",
		Usage:     "list the documents that refer to a file",
		ArgsUsage: "PATH",
		Flags:     []cli.Flag{jsonFlag()},
		Action: arguments(1, 1, withEngine(func(c *cli.Context, p *project, engine *query.Engine) error {
			referrers, err := engine.Referrers(c.Context, p.resolve(c.Args().First()))
			if err == nil && c.Bool("json") {
				return printJSON(c, referrers)
			}
			for i, referrer := range referrers {
				if i == 0 || referrers[i-1].Path != referrer.Path {
					say(c, "%s", p.show(referrer.Path))
				}
			}
			return err
		})),
	}
}

func reindexCommand() *cli.Command {
	return &cli.Command{
		Name:  "reindex",
		Usage: "read the schema again, build the index anew, and list its problems",
		Flags: []cli.Flag{jsonFlag()},
		Action: arguments(0, 0, withEngine(func(c *cli.Context, p *project, engine *query.Engine) error {
			if err := engine.Reindex(c.Context); err != nil {
				return err
			}
			problems, err := engine.Problems(c.Context)
			if err == nil && c.Bool("json") {
				return printJSON(c, problems)
			}
			for _, problem := range problems {
				problem.Path = p.show(problem.Path)
				say(c, "%s", problem)
			}
			return err
		})),
	}
}
