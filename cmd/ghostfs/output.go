package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/ghostfs/ghostfs/ghost"
)

func jsonFlag() cli.Flag {
	return &cli.BoolFlag{Name: "json", Usage: "print JSON, with project-relative paths", DisableDefaultText: true}
}

func switchFlag(name, usage string) cli.Flag {
	return &cli.BoolFlag{Name: name, Usage: usage, DisableDefaultText: true}
}

func printJSON[T any](c *cli.Context, value T) error {
	encoder := json.NewEncoder(c.App.Writer)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(value)
}

// say prints one line, in which nothing can steer the terminal.
func say(c *cli.Context, format string, args ...any) {
	fmt.Fprintln(c.App.Writer, ghost.Printable(fmt.Sprintf(format, args...)))
}

// warnings is the log of a command that a person runs: warnings as plain lines, and nothing else.
type warnings struct{ out io.Writer }

func (warnings) Enabled(_ context.Context, level slog.Level) bool { return level >= slog.LevelWarn }
func (w warnings) WithAttrs([]slog.Attr) slog.Handler             { return w }
func (w warnings) WithGroup(string) slog.Handler                  { return w }

func (w warnings) Handle(_ context.Context, record slog.Record) error {
	line := record.Message
	record.Attrs(func(attr slog.Attr) bool {
		line += ": " + attr.Value.String()
		return true
	})
	_, err := fmt.Fprintln(w.out, "warning:", ghost.Printable(line))
	return err
}

// sayOutcome prints what has been done with a file.
func sayOutcome(c *cli.Context, action, path, note string) {
	say(c, "%s", strings.TrimSuffix(fmt.Sprintf("%-8s  %s: %s", action, path, note), ": "))
}

func sayUnclosed(c *cli.Context, p *project, paths []string) {
	if len(paths) > 0 {
		say(c, "Still open, with changes that become pending when they are closed:")
	}
	for _, path := range paths {
		say(c, "  %s", p.show(path))
	}
}
