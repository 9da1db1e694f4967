//go:build linux

package main

import (
	"strconv"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/ghostfs/ghostfs/ghost"
)

func gcCommand() *cli.Command {
	return &cli.Command{
		Name:        "gc",
		Usage:       "prune old history, and return its space",
		Description: "Never touches live content, pending revisions, their merge bases or what the alert offers to restore.",
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "keep", Usage: "keep what was live within the last `DURATION`, such as 90d or 12h"}, jsonFlag(),
		},
		Action: arguments(0, 0, func(c *cli.Context) error {
			keep, ok := parseDuration(c.String("keep"))
			if !ok {
				return wrongUsage(c, "say how much history to keep, such as --keep 90d or --keep 12h")
			}
			return withDatabase(func(c *cli.Context, _ *project, m *ghost.Manager) error {
				report, err := m.GC(c.Context, keep)
				if err != nil {
					return err
				} else if c.Bool("json") {
					return printJSON(c, report)
				}
				say(c, "Pruned %s. The database went from %.1f MB to %.1f MB.",
					count(report.Versions, "version"), float64(report.SizeBefore)/1e6, float64(report.SizeAfter)/1e6)
				if report.Objects > 0 {
					say(c, "Deleted %s from the bucket.", count(report.Objects, "object"))
				}
				return nil
			})(c)
		}),
	}
}

// parseDuration also takes whole days and weeks.
func parseDuration(text string) (time.Duration, bool) {
	for unit, length := range map[string]time.Duration{"d": 24 * time.Hour, "w": 7 * 24 * time.Hour} {
		if number, ok := strings.CutSuffix(text, unit); ok {
			n, err := strconv.ParseUint(number, 10, 32)
			return time.Duration(n) * length, err == nil && n <= uint64((1<<63-1)/length)
		}
	}
	d, err := time.ParseDuration(text)
	return d, err == nil && d >= 0
}
