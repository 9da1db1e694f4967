//go:build linux

package main

import (
	"cmp"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"syscall"

	"github.com/urfave/cli/v2"

	"github.com/ghostfs/ghostfs/cmd/ghostfs/internal/daemon"
	"github.com/ghostfs/ghostfs/fs"
	"github.com/ghostfs/ghostfs/ghost"
)

func daemonFlags() []cli.Flag {
	return []cli.Flag{
		switchFlag("background", "return once the daemon is ready"),
		&cli.StringFlag{Name: "listen", Usage: "serve HTTP at `ADDR`, such as 127.0.0.1:8080"},
		&cli.StringFlag{Name: "tls-cert", Usage: "serve HTTPS with the certificate chain in `FILE`, read again at a reload"},
		&cli.StringFlag{Name: "tls-key", Usage: "its private key, in `FILE`"},
		&cli.StringFlag{Name: "max-body", Usage: "refuse uploads over `SIZE`, such as 20MiB", DefaultText: "max_file_size"},
		tokenFileFlag(),
		&cli.StringFlag{Name: "on-change", Usage: "run the shell command `CMD` after changes from elsewhere, with their paths on standard input"},
		&cli.StringFlag{Name: "blobs", Usage: "keep large content in the bucket at `s3://BUCKET/PREFIX` from now on", DefaultText: "where the project has it"},
		&cli.DurationFlag{Name: "wait-for-db", Usage: "at the start, try a PostgreSQL that is down again for up to `DURATION`, such as 5m", DefaultText: "one try"},
		&cli.StringFlag{Name: "cpu-profile", Usage: "write a Go CPU profile of the whole run to `FILE`"},
		&cli.StringFlag{Name: "log-format", Value: "text", Usage: "log as `text` or json"},
		&cli.StringFlag{Name: "log-level", Value: "info", Usage: "log from `LEVEL` up: debug, info, warn or error"},
		&cli.StringFlag{Name: "log-file", Usage: "with --background, log to `FILE`", DefaultText: "ghostfs.log beside the database"},
	}
}

// runDaemon is what mount and serve share.
func runDaemon(c *cli.Context, opts daemon.Options) error {
	parent, logFile := daemon.Detached(), &daemon.LogFile{}
	out := c.App.ErrWriter
	if parent != nil {
		out = logFile
	}
	logger, err := newLogger(c, out)
	if err != nil {
		return err
	}
	if opts.HTTP, err = httpOptions(c); err != nil {
		return err
	}
	if c.Bool("background") && parent == nil {
		report, err := daemon.Detach()
		printReport(c, report)
		return err
	}
	opts.CPUProfile, opts.OnChange = c.String("cpu-profile"), c.String("on-change")
	opts.WaitForDatabase = c.Duration("wait-for-db")
	opts.Ready = func(report daemon.Report) {
		if parent == nil {
			return
		}
		if err := logFile.Open(cmp.Or(c.String("log-file"), filepath.Join(report.DataFolder, "ghostfs.log"))); err != nil {
			report.Alert = append(report.Alert, fmt.Sprintf("The daemon has no log: %v.", err))
		}
		parent.Tell(report, nil)
	}
	var status int
	clearDeadCover(c)
	p, err := findProject(c)
	if err == nil && opts.Follow == nil {
		err = p.shareDatabase(c)
	}
	if err == nil {
		opts.Config = p.Config
		opts.Config.Blobs = c.String("blobs")
		opts.Config.Logger, opts.Config.Replica, opts.Config.MayBeEmpty = logger, opts.Follow != nil, opts.Mount == nil
		status, err = daemon.Run(c.Context, opts)
	}
	if err != nil && parent != nil {
		logger.Error("failed", "error", err)
		parent.Tell(daemon.Report{}, err)
	}
	if err == nil && status != 0 {
		return exitStatus(status)
	}
	return err
}

// clearDeadCover takes away a dead mount over the project folder, which hides its settings. The start tells of a failure.
func clearDeadCover(c *cli.Context) {
	here, _ := syscall.Getwd()
	dir, _, err := ghost.FindProject(cmp.Or(c.String("C"), "."))
	if err == nil && slices.Contains(ghost.Mountpoints(dir), dir) {
		_, _ = fs.ClearDead(dir)
		reenter(here)
	}
}

// sayIfOutside tells a user whose shell is in a folder that has just been mounted over, or freed, to enter that again.
func sayIfOutside(c *cli.Context, here string, mountpoints []string) {
	if slices.ContainsFunc(mountpoints, func(at string) bool { return ghost.Within(here, at) }) {
		say(c, `Run cd "$PWD" in this shell, and restart programs that run in this folder: they still see it as it was.`)
	}
}

func httpOptions(c *cli.Context) (opts daemon.HTTPOptions, err error) {
	opts = daemon.HTTPOptions{Listen: c.String("listen"), CertFile: c.String("tls-cert"), KeyFile: c.String("tls-key")}
	var maxBody ghost.ByteSize
	switch {
	case (opts.CertFile == "") != (opts.KeyFile == ""):
		return opts, wrongUsage(c, "--tls-cert and --tls-key go together")
	case opts.CertFile != "" && opts.Listen == "":
		return opts, wrongUsage(c, "--tls-cert needs --listen")
	case c.IsSet("max-body"):
		if err := maxBody.UnmarshalText([]byte(c.String("max-body"))); err != nil {
			return opts, wrongUsage(c, "--max-body: %v", err)
		}
	}
	opts.MaxBody = int64(maxBody)
	opts.AdminToken, err = givenToken(c)
	return opts, err
}

func newLogger(c *cli.Context, out io.Writer) (*slog.Logger, error) {
	var level slog.Level
	if level.UnmarshalText([]byte(c.String("log-level"))) != nil {
		return nil, wrongUsage(c, "--log-level is debug, info, warn or error")
	}
	switch opts := (&slog.HandlerOptions{Level: level}); c.String("log-format") {
	case "text":
		return slog.New(slog.NewTextHandler(out, opts)), nil
	case "json":
		return slog.New(slog.NewJSONHandler(out, opts)), nil
	}
	return nil, wrongUsage(c, "--log-format is text or json")
}

func printReport(c *cli.Context, report daemon.Report) {
	for _, path := range report.Mountpoints {
		say(c, "Mounted %s", path)
	}
	here, _ := syscall.Getwd()
	sayIfOutside(c, cmp.Or(here, os.Getenv("PWD")), report.Mountpoints)
	if report.URL != "" {
		say(c, "Listening at %s", report.URL)
	}
	if report.TokenFile != "" {
		say(c, "The administrator's token is in %s", report.TokenFile)
	}
	for _, line := range report.Alert {
		fmt.Fprintln(c.App.ErrWriter, "warning:", ghost.Printable(line))
	}
}
