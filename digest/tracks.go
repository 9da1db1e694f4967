package digest

import (
	"context"
	"encoding/json"
	"errors"
	"slices"
	"syscall"

	"github.com/ghostfs/ghostfs/ghost"
)

func (d *Digest) readTracks(ctx context.Context, f *file) error {
	if f.tracks = nil; f.blob.Exists() {
		content, err := d.from.read(ctx, f.path, f.blob)
		if err != nil {
			return err
		}
		// A file that somebody has broken has no tracks, and `ghostfs status` says why.
		if f.tracks, err = ghost.ReadTracks(content); errors.Is(err, syscall.EIO) {
			return err
		}
	}
	f.changed = false
	return nil
}

func (d *Digest) renderTracks() string {
	type mark struct {
		Time int64 `json:"last-merged-on,omitempty"`
	}
	all := map[string][]map[string]mark{}
	add := func(file, target string, marked int64) {
		isKnown := slices.ContainsFunc(all[file], func(known map[string]mark) bool { _, has := known[target]; return has })
		if f := d.byPath[file]; f != nil && f.blob.Exists() && !isKnown {
			all[file] = append(all[file], map[string]mark{target: {marked}})
		}
	}
	for _, holder := range d.sorted {
		for _, track := range holder.tracks {
			add(track.File, track.Target, d.markedTime(track))
		}
	}
	if d.records != nil {
		recorded, _ := d.records.Tracks() // `ghostfs status` tells of those that cannot be read
		for _, track := range recorded {
			add(track.File, track.Target, track.Marked)
		}
	}
	text, _ := json.Marshal(all) // strings and numbers always marshal
	return string(text)
}

// markedTime gives a track that is up to date the time of its target's newest version. A reader compares the two, and
// the mark may have been made in another database.
func (d *Digest) markedTime(track ghost.Track) int64 {
	if target := d.byPath[track.Target]; target != nil && track.StateFor(target.blob) == ghost.UpToDate {
		events := target.timeline()
		return events[len(events)-1].at
	}
	if d.records != nil {
		if current, err := d.records.Current(track.Target); err == nil && track.StateFor(current.Blob) == ghost.UpToDate {
			return current.Time
		}
	}
	return track.MarkedTime
}
