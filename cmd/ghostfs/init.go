package main

import (
	"cmp"
	"crypto/rand"
	"path/filepath"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/ghostfs/ghostfs/ghost"
)

func initCommand() *cli.Command {
	return &cli.Command{
		Name:  "init",
		Usage: "write ghostfs.toml in this folder, from --root or the stock Botpress folders",
		Flags: []cli.Flag{&cli.StringFlag{Name: "name", Usage: "the project's `NAME` in a shared database"}},
		Action: arguments(0, 0, func(c *cli.Context) error {
			dir, err := filepath.Abs(cmp.Or(c.String("C"), "."))
			if err != nil {
				return err
			}
			p, err := loadProject(c, dir, ".")
			if err != nil {
				return err
			}
			p.Name, p.ID = c.String("name"), strings.ToLower(rand.Text()[:12])
			checkout, err := ghost.OpenCheckout(p.Config)
			if err != nil {
				return err
			}
			p.Roots = slices.Clone(checkout.Config().Roots)
			for i := range p.Roots {
				p.Roots[i].OnPending = ghost.Rebase
			}
			roots, err := ghost.Init(p.Config)
			if err != nil {
				return err
			}
			say(c, "Wrote %s with %s:", ghost.ConfigFile, count(len(roots), "root"))
			for _, root := range roots {
				say(c, "  %s (%s)", root.Path, root.Glob)
			}
			say(c, "Set git's union merge for %s in .gitattributes.", ghost.LedgerFile)
			return nil
		}),
	}
}
