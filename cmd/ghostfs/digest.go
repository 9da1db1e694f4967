//go:build linux

package main

import (
	"bytes"
	"io"
	"os/signal"
	"syscall"

	"github.com/urfave/cli/v2"

	"github.com/ghostfs/ghostfs/digest"
	"github.com/ghostfs/ghostfs/ghost"
)

func digestCommand() *cli.Command {
	return &cli.Command{
		Name:        "digest",
		Usage:       "print all content as one JSON object",
		Description: "Without a database it reads the sources, and creates nothing.",
		Flags: []cli.Flag{
			switchFlag("watch", "print it on one line, and again after each change, until interrupted"),
			&cli.StringFlag{Name: "package", Usage: "print that of the dependency `NAME` in .packages"},
			switchFlag("json", "changes nothing, since the digest is JSON"),
		},
		Action: arguments(0, 0, runDigest),
	}
}

func runDigest(c *cli.Context) error {
	p, err := findProject(c)
	if err == nil {
		err = p.joinDaemon(c)
	}
	var d *digest.Digest
	switch {
	case err != nil:
	case c.IsSet("package"):
		d, err = digest.NewDependencies(p.Dir).Get(c.String("package"))
	case p.HasDatabase():
		return withManager(func(c *cli.Context, _ *project, m *ghost.Manager) error { return printDigest(c, digest.New(m)) })(c)
	default:
		d, err = digest.FromSources(p.Config)
	}
	if err != nil {
		return err
	}
	return printDigest(c, d)
}

func printDigest(c *cli.Context, d *digest.Digest) error {
	if !c.Bool("watch") {
		version, err := d.Current(c.Context)
		if err == nil {
			_, err = io.Copy(c.App.Writer, version)
		}
		return err
	}
	ctx, stop := signal.NotifyContext(c.Context, syscall.SIGINT, syscall.SIGTERM)
	defer stop()
	err := d.Watch(ctx, func(version *io.SectionReader) error {
		if _, err := io.Copy(oneLine{c.App.Writer}, version); err != nil {
			return err
		}
		_, err := io.WriteString(c.App.Writer, "\n")
		return err
	})
	if ctx.Err() != nil {
		return nil
	}
	return err
}

// oneLine drops line ends, which in JSON are only ever between tokens.
type oneLine struct{ io.Writer }

func (w oneLine) Write(p []byte) (int, error) {
	_, err := w.Writer.Write(bytes.ReplaceAll(p, []byte("\n"), nil))
	return len(p), err
}
