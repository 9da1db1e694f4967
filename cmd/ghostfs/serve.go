//go:build linux

package main

import (
	"github.com/urfave/cli/v2"

	"github.com/ghostfs/ghostfs/cmd/ghostfs/internal/daemon"
)

func serveCommand() *cli.Command {
	return &cli.Command{
		Name:        "serve",
		Usage:       "serve the review page and the HTTP API, without FUSE",
		Description: "Runs until SIGINT or SIGTERM, or `ghostfs unmount`. SIGHUP reloads.",
		Flags:       append(daemonFlags(), switchFlag("watch", "import changes of the sources as they happen, as reload does")),
		Action: arguments(0, 0, func(c *cli.Context) error {
			if c.String("listen") == "" {
				return wrongUsage(c, "say where to listen, such as --listen 127.0.0.1:8080")
			}
			return runDaemon(c, daemon.Options{Watch: c.Bool("watch")})
		}),
	}
}
