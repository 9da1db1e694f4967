//go:build linux

package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/ghostfs/ghostfs/cmd/ghostfs/internal/daemon"
	"github.com/ghostfs/ghostfs/cmd/ghostfs/internal/unmounted"
	"github.com/ghostfs/ghostfs/ghost"
)

func deployCommand() *cli.Command {
	return &cli.Command{
		Name:      "deploy",
		Usage:     "make a new build live while the bot stays up, with the pending edits merged on top",
		ArgsUsage: "[-- CMD...]",
		Description: "Runs CMD, such as `git pull`, in the project folder with the sources in view, and then deploys them.\n" +
			"If CMD fails or an edit conflicts, nothing goes live, and the exit status is 1.",
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "from", Usage: "take the build from the folder `DIR` instead"},
			&cli.StringFlag{Name: "prefer", Usage: "where an edit conflicts, keep this `SIDE`: live or source"},
			switchFlag("dry-run", "show what would happen, and change nothing"),
			jsonFlag(),
		},
		Action: runDeploy,
	}
}

func runDeploy(c *cli.Context) error {
	prefer, isSide := sides[c.String("prefer")]
	if err := onlyCommand(c, "--from"); err != nil {
		return err
	}
	switch {
	case !isSide && c.String("prefer") != "":
		return wrongUsage(c, "--prefer is live or source")
	case c.IsSet("from") && c.String("from") == "":
		return wrongUsage(c, "--from needs a folder")
	case c.Args().Present() && c.IsSet("from"):
		return wrongUsage(c, "--from does not go with a command")
	case c.Args().Present() && c.Bool("dry-run"):
		return wrongUsage(c, "--dry-run does not go with a command, which would change the sources; use --from")
	case c.Args().Present():
		// The project is opened anew afterwards, since the command may change its settings too.
		if err := withManager(changeSources)(c); err != nil {
			return err
		}
	}
	return withManager(func(c *cli.Context, p *project, m *ghost.Manager) error {
		warnOfOtherRoots(c, p, m)
		if c.IsSet("from") && hasOtherRoots(c.String("from"), m) {
			p.Logger.Warn("the build's " + ghost.ConfigFile + " has other roots; only the project's own are deployed")
		}
		files, err := m.Deploy(c.Context, ghost.DeployOptions{From: c.String("from"), Prefer: prefer, DryRun: c.Bool("dry-run")})
		if err != nil && !errors.Is(err, ghost.ErrBlocked) {
			return err
		}
		return reportDeploy(c, p, files, err)
	})(c)
}

func changeSources(c *cli.Context, p *project, m *ghost.Manager) error {
	cmd, err := commandOnSources(p.Dir, m.Roots(), c.Args().Slice())
	if err != nil {
		return fmt.Errorf("cannot show the command the sources under the mount: %w; put the build in another folder, and use `ghostfs deploy --from DIR`", err)
	}
	cmd.Stdin, cmd.Stdout, cmd.Stderr = os.Stdin, os.Stdout, os.Stderr
	cmd.Env = append(os.Environ(), ghost.DeployingVariable+"=1")
	if c.Bool("json") {
		cmd.Stdout = os.Stderr
	}
	return m.ChangeSources(c.Context, func() error {
		if err := cmd.Run(); err != nil {
			return fmt.Errorf("nothing was deployed, because %s failed: %w", c.Args().First(), err)
		}
		return nil
	})
}

// commandOnSources returns a command that runs in the project folder, and does not see the mounts over its roots.
func commandOnSources(dir string, roots []ghost.Root, command []string) (*exec.Cmd, error) {
	command = daemon.InFolder(dir, command)
	covered := slices.DeleteFunc(ghost.Mountpoints(dir), func(at string) bool {
		isRoot := slices.ContainsFunc(roots, func(root ghost.Root) bool { return at == filepath.Join(dir, root.Path) })
		return !isRoot && at != filepath.Join(dir, ghost.ControlFolder)
	})
	if len(covered) == 0 {
		return exec.Command(command[0], command[1:]...), nil
	}
	daemons, err := ghost.Daemons(dir)
	if err != nil {
		return nil, err
	}
	var pids []int
	for _, d := range daemons {
		pids = append(pids, d.PID)
	}
	return unmounted.Command(covered, pids, command)
}

type deployReport struct {
	Deployed bool                 `json:"deployed"`
	Files    []ghost.DeployedFile `json:"files"`
}

func reportDeploy(c *cli.Context, p *project, files []ghost.DeployedFile, blocked error) error {
	if blocked != nil {
		blocked = fmt.Errorf("%w; `ghostfs sync` brings the edits to git, and --prefer live or --prefer source settles them here", blocked)
	}
	if c.Bool("json") {
		return errors.Join(blocked, printJSON(c, deployReport{blocked == nil && !c.Bool("dry-run"), files}))
	}
	for _, file := range files {
		sayOutcome(c, file.Action, p.show(file.Path), file.Note)
	}
	switch {
	case blocked != nil:
	case len(files) == 0:
		say(c, "The live content has this build already.")
	case c.Bool("dry-run"):
		say(c, "Would deploy %s. Nothing was changed.", count(len(files), "file"))
	default:
		say(c, "Deployed %s.", count(len(files), "file"))
	}
	return blocked
}
