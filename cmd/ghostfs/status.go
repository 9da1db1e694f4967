//go:build linux

package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/ghostfs/ghostfs/ghost"
)

type statusReport struct {
	Project string         `json:"project"`
	Daemons []ghost.Daemon `json:"daemons"`
	Roots   []string       `json:"roots"`
	Pending []pendingFile  `json:"pending"`
	// Unclosed holds the files with changes that wait for a close.
	Unclosed []string `json:"unclosed"`
	// SourceChanges holds the sources that have changed since they were imported.
	SourceChanges []ghost.SourceChange `json:"source_changes"`
	Tracks        []ghost.Track        `json:"tracks"`
	Alert         []string             `json:"alert"`

	needsPerson bool
	// wanted holds the roots that should exclude more, with that added.
	wanted []ghost.Root
}

type pendingFile struct {
	Path      string    `json:"path"`
	Event     string    `json:"event"`
	Revisions []string  `json:"revisions"`
	Author    string    `json:"author"`
	Time      time.Time `json:"time"`
	// Undoes says that it takes back some of the change that was last deployed to the file.
	Undoes bool `json:"undoes_deploy"`
	// Exclude is set if git ignores the file. It is a glob for the exclude of its root.
	Exclude string `json:"exclude,omitempty"`
}

func statusCommand() *cli.Command {
	return &cli.Command{
		Name:  "status",
		Usage: "show pending edits, changed sources and the alert",
		Flags: []cli.Flag{switchFlag("check", "exit with 1 while a deploy is held or the alert needs a person"), jsonFlag()},
		Action: arguments(0, 0, withEdits(func(c *cli.Context, p *project, m *ghost.Manager) error {
			warnOfOtherRoots(c, p, m)
			report, err := gatherStatus(c, p, m)
			if err != nil {
				return err
			}
			if c.Bool("json") {
				err = printJSON(c, report)
			} else {
				printStatus(c, p, report)
			}
			if err == nil && c.Bool("check") && report.needsPerson {
				return exitStatus(1)
			}
			return err
		})),
	}
}

func gatherStatus(c *cli.Context, p *project, m *ghost.Manager) (statusReport, error) {
	report := statusReport{Project: p.Dir, Pending: []pendingFile{}, SourceChanges: []ghost.SourceChange{}}
	files, err := m.PendingFiles(c.Context)
	if err != nil {
		return report, err
	}
	undoing, err := m.Undoing(c.Context, files)
	if err != nil {
		return report, err
	}
	exclusions := m.Exclusions(c.Context, files)
	report.wanted = withExclusions(m.Roots(), exclusions)
	if file, err := ghost.LoadConfig(p.Dir); err == nil && file.Roots != nil && withExclusions(file.Roots, exclusions) == nil {
		report.wanted = nil // only the restart is missing
	}
	for _, file := range files {
		entry := pendingFile{Path: file.Live.Path, Event: file.Event(), Author: file.Last().Author, Time: file.Last().Time}
		entry.Undoes, entry.Exclude = slices.Contains(undoing, entry.Path), exclusions[entry.Path]
		for _, revision := range file.Revisions {
			entry.Revisions = append(entry.Revisions, revision.ID)
		}
		report.Pending = append(report.Pending, entry)
	}
	if report.Unclosed, err = m.Unclosed(c.Context); err != nil {
		return report, err
	}
	if report.Alert, err = m.Alert(c.Context); err != nil {
		return report, err
	}
	if report.needsPerson, err = m.NeedsAttention(c.Context); err != nil {
		return report, err
	}
	if report.Tracks, err = m.Tracks(c.Context); errors.Is(err, ghost.ErrBadTracks) {
		report.raise(err.Error() + ". Mend or revert that file.")
	} else if err != nil {
		return report, err
	}
	for _, root := range m.Roots() {
		changes, err := m.SourceChanges(c.Context, root)
		if err != nil {
			report.raise("Cannot read the sources: " + err.Error() + ".")
		}
		report.Roots, report.SourceChanges = append(report.Roots, root.Path), append(report.SourceChanges, changes...)
	}
	report.Daemons, err = p.Daemons()
	for _, daemon := range report.Daemons {
		if daemon.Fault != "" {
			report.raise(fmt.Sprintf("Daemon %d: %s.", daemon.PID, daemon.Fault))
		}
	}
	return report, err
}

// withExclusions returns those roots that lack any of the globs that files in them call for, with those added.
func withExclusions(roots []ghost.Root, globs map[string]string) (wanted []ghost.Root) {
	for _, root := range roots {
		before := root.Exclude
		for _, path := range slices.Sorted(maps.Keys(globs)) {
			if name, isInRoot := root.Name(path); isInRoot && !root.Excludes(name) {
				root.Exclude = root.Exclude.With(globs[path])
			}
		}
		if root.Exclude != before {
			wanted = append(wanted, root)
		}
	}
	return wanted
}

func (r *statusReport) raise(line string) { r.Alert, r.needsPerson = append(r.Alert, line), true }

func printStatus(c *cli.Context, p *project, report statusReport) {
	state := "no daemon is running"
	draft := draftName(p.Branch)
	if i := slices.IndexFunc(report.Daemons, func(d ghost.Daemon) bool { return d.Branch == draft }); i >= 0 {
		switch at := report.Daemons[i].Mountpoints; {
		case len(at) == 0:
			state = "served"
		case len(at) == 1 && at[0] != p.Dir:
			state = "mounted at " + at[0]
		default:
			state = "mounted in place"
		}
	}
	say(c, "Roots: %s (%s)", strings.Join(report.Roots, ", "), state)
	if draft != "" {
		say(c, "This is the draft %s. `ghostfs diff master %[1]s` compares it with the live tree.", draft)
	} else if len(report.Pending) == 0 {
		say(c, "Nothing is pending.")
	} else {
		say(c, "Pending, until `ghostfs sync` writes them to the sources:")
	}
	for _, file := range report.Pending {
		say(c, "  %s  %s  (%s, last by %s at %s)",
			file.Event, p.show(file.Path), count(len(file.Revisions), "revision"), file.Author, showTime(file.Time))
		if file.Undoes {
			say(c, "    warning: this undoes a deployed change; `ghostfs diff` shows how")
		}
		if file.Exclude != "" {
			say(c, "    git ignores this file, so it stays pending")
		}
	}
	for _, root := range report.wanted {
		list, _ := json.Marshal(root.Exclude.List()) // texts always can be, and TOML reads them the same way
		say(c, "To leave what git ignores on the disk, put this in the [[root]] of %s in %s, and mount again:", root.Path, ghost.ConfigFile)
		say(c, "  exclude = %s", strings.ReplaceAll(string(list), `","`, `", "`))
	}
	sayUnclosed(c, p, report.Unclosed)
	if len(report.SourceChanges) > 0 {
		say(c, "Changed in the sources since their import, which `ghostfs reload` tries again:")
	}
	for _, change := range report.SourceChanges {
		note := ""
		if change.Pending {
			note = "  (has pending edits too)"
		}
		say(c, "  %s  %s%s", change.Event, p.show(change.Path), note)
	}
	if len(report.Tracks) > 0 {
		say(c, "Tracks, whose targets' changes `ghostfs track diff` shows:")
	}
	for _, track := range report.Tracks {
		say(c, "  %-12s  %s follows %s", track.State, p.show(track.File), p.show(track.Target))
	}
	if len(report.Alert) > 0 {
		say(c, "Alert:")
	}
	for _, line := range report.Alert {
		say(c, "  %s", line)
	}
}
