//go:build linux

package main

import (
	"github.com/urfave/cli/v2"

	"github.com/ghostfs/ghostfs/cmd/ghostfs/internal/daemon"
	"github.com/ghostfs/ghostfs/fs"
)

func mountCommand() *cli.Command {
	return &cli.Command{
		Name:      "mount",
		Usage:     "mount the live content over the root folders",
		ArgsUsage: "[-- CMD...]",
		Description: "Stays in the foreground until SIGINT or SIGTERM, then unmounts and exits 0. SIGHUP reloads.\n" +
			"With CMD, runs it once mounted, forwards signals to it, and exits with its status. CMD ends if the daemon is killed.\n" +
			"SIGHUP reaches CMD too, so reload with `ghostfs reload` then.",
		Flags: append([]cli.Flag{
			&cli.StringFlag{Name: "at", Usage: "mount one tree at `DIR` instead, and leave the sources visible"},
			&cli.StringFlag{Name: "follow", Usage: "with --at, mount a read-only replica of the server at `URL`, with the token in GHOSTFS_TOKEN"},
			switchFlag("read-only", "refuse changes, which makes reads as fast as the local disk"),
			switchFlag("allow-other", "let other users in, as far as modes and owners allow"),
		}, daemonFlags()...),
		Action: func(c *cli.Context) error {
			if err := onlyCommand(c, "--at"); err != nil {
				return err
			}
			if c.Args().Present() && c.Bool("background") {
				return wrongUsage(c, "--background does not go with a command")
			}
			opts := daemon.Options{
				Mount:   &fs.Options{At: c.String("at"), ReadOnly: c.Bool("read-only"), AllowOther: c.Bool("allow-other")},
				Command: c.Args().Slice(),
			}
			if c.IsSet("follow") {
				if c.String("at") == "" {
					return wrongUsage(c, "a replica needs a folder to be mounted at: give --at")
				}
				origin, err := parseServerURL(c, c.String("follow"))
				if err != nil {
					return err
				}
				opts.Follow, opts.Token, opts.Mount.ReadOnly = origin, func() (string, error) { return givenToken(c) }, true
			}
			return runDaemon(c, opts)
		},
	}
}
