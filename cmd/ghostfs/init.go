package main

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/ghostfs/ghostfs/ghost"
)

func initCommand() *cli.Command {
	return &cli.Command{
		Name:  "init",
		Usage: "find this folder's content, and write ghostfs.toml",
		Description: "Knows Botpress 10 and 12, Rasa, Node-RED, Tina and FPM. For any other project, name the folders with --root.\n" +
			"Credentials, and what git ignores, are left out either way.",
		Flags:  []cli.Flag{&cli.StringFlag{Name: "name", Usage: "the project's `NAME` in a shared database"}},
		Action: arguments(0, 0, runInit),
	}
}

func runInit(c *cli.Context) error {
	dir, err := filepath.Abs(cmp.Or(c.String("C"), "."))
	if err != nil {
		return err
	}
	p, err := loadProject(c, dir, ".")
	if err != nil {
		return err
	}
	p.Name, p.ID = c.String("name"), strings.ToLower(rand.Text()[:12])
	proposal, err := ghost.Propose(c.Context, p.Config)
	if err != nil {
		return err
	}
	if proposal.Apps != nil {
		say(c, "Found %s.", strings.Join(proposal.Apps, " and "))
	}
	if len(proposal.Roots) == 0 {
		sayLeftOut(c, proposal)
		if proposal.Apps != nil {
			return errors.New("nothing was written, since none of its content can be tracked; a sync needs it in git")
		}
		return suggestRoots(c, dir, proposal.Likely)
	}
	for i := range proposal.Roots {
		proposal.Roots[i].OnPending = ghost.Rebase
	}
	roots, err := proposal.Init(p.Config)
	if err != nil {
		return err
	}
	say(c, "Wrote %s with %s:", ghost.ConfigFile, count(len(roots), "root"))
	for _, root := range roots {
		say(c, "  %s (%s)", root.Path, root.Glob)
		if slices.Contains(proposal.Empty, root.Path) {
			say(c, "    no such file is there yet")
		}
		if excluded := root.Exclude.List(); len(excluded) > 0 {
			say(c, "    except %s", strings.Join(excluded, ", "))
		}
	}
	sayLeftOut(c, proposal)
	say(c, "Set git's union merge for %s in .gitattributes.", ghost.LedgerFile)
	say(c, "Commit both files. Then start your app with `ghostfs mount -- COMMAND`.")
	return nil
}

func sayLeftOut(c *cli.Context, proposal ghost.Proposal) {
	const most = 30
	if len(proposal.LeftOut) > 0 {
		say(c, "Left out, so these stay on the disk like all else that no root tracks:")
	}
	for _, omission := range proposal.LeftOut[:min(len(proposal.LeftOut), most)] {
		say(c, "  %s (%s)", omission.Path, omission.Why)
	}
	if more := len(proposal.LeftOut) - most; more > 0 {
		say(c, "  and %d more", more)
	}
}

func suggestRoots(c *cli.Context, dir string, likely []string) error {
	if likely == nil {
		return fmt.Errorf("no content folders found in %s; name them, as in `ghostfs init --root content`", dir)
	}
	say(c, "ghostfs does not know this kind of project. These look like content:")
	command := "ghostfs init"
	for _, root := range likely {
		say(c, "  %s", root)
		command += " --root " + root
	}
	say(c, "Leave out any that holds passwords: what is tracked stays in the history, and reviewers see it.")
	return fmt.Errorf("nothing was written; to track these, run `%s`", command)
}
