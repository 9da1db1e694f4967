package digest

import (
	"cmp"
	"maps"
	"slices"

	"github.com/ghostfs/ghostfs/ghost"
)

// readRecords takes in what FPM itself has recorded in the package's folder.
func (d *Digest) readRecords() {
	if d.records == nil {
		return
	}
	d.records.Refresh()
	history := d.records.History()
	if d.cfg.Roots != nil {
		history = maps.Clone(history)
		maps.DeleteFunc(history, func(path string, _ []ghost.FPMVersion) bool { return !d.tracksFile(path) })
	}
	if maps.EqualFunc(history, d.recorded, slices.Equal) && d.latest != nil {
		return
	}
	known := len(d.sorted)
	for _, paths := range []map[string][]ghost.FPMVersion{history, d.recorded} {
		for path := range paths {
			if f := d.byPath[path]; f == nil || !slices.Equal(f.recorded, history[path]) {
				f = d.file(path)
				f.recorded, f.changed, d.latest = history[path], true, nil
			}
		}
	}
	if d.recorded = history; len(d.sorted) > known {
		d.sort()
	}
}

func (d *Digest) tracksFile(path string) bool {
	return slices.ContainsFunc(d.cfg.Roots, func(root ghost.Root) bool {
		name, isInRoot := root.Name(path)
		return isInRoot && root.Tracks(name)
	})
}

// timeline returns a file's events together with FPM's versions, oldest first. Where both have the same version, that
// has FPM's time, which is the same in every checkout.
func (f *file) timeline() []event {
	if f.recorded == nil {
		return f.events
	}
	type entry struct {
		event
		isRecorded bool
	}
	var entries []entry
	for _, version := range f.recorded {
		entries = append(entries, entry{event{"updated", version.Time, contentOf(version.Blob)}, true})
	}
	for _, e := range f.events {
		entries = append(entries, entry{event: e})
	}
	slices.SortStableFunc(entries, func(a, b entry) int { return cmp.Compare(a.at, b.at) })
	var events []event
	for i, e := range entries {
		isTwin := func(at int) bool {
			// A version whose content FPM has not kept is taken for the one that follows it.
			return at >= 0 && at < len(entries) && entries[at].isRecorded && (entries[at].content == e.content || at < i && entries[at].content == 0)
		}
		switch {
		case e.name == "deleted":
		case !e.isRecorded && (isTwin(i-1) || isTwin(i+1)):
			continue
		case len(events) == 0 || events[len(events)-1].name == "deleted":
			e.name = "created"
		default:
			e.name = "updated"
		}
		events = append(events, e.event)
	}
	// FPM keeps no time for a deletion.
	if last := events[len(events)-1]; !f.blob.Exists() && last.name != "deleted" {
		events = append(events, event{name: "deleted", at: last.at})
	}
	return events
}
