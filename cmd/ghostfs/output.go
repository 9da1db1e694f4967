package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"strings"
	"time"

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

func showTime(t time.Time) string { return t.Local().Format(time.DateTime) }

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

// madeRevision is how a command reports a write. Revision is empty if nothing changed.
type madeRevision struct {
	Path     string `json:"path"`
	Revision string `json:"revision"`
}

func printRevision(c *cli.Context, revision ghost.Change) error {
	if c.Bool("json") {
		return printJSON(c, madeRevision{revision.Path, revision.ID})
	} else if revision.ID != "" {
		say(c, "%s", revision.ID)
	}
	return nil
}

// sayOutcome prints what has been done with a file.
func sayOutcome(c *cli.Context, action, path, note string) {
	say(c, "%s", strings.TrimSuffix(fmt.Sprintf("%-8s  %s: %s", action, path, note), ": "))
}
