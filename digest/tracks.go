package digest

import (
	"context"
	"encoding/json"
	"errors"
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
	for _, holder := range d.sorted {
		for _, track := range holder.tracks {
			if f := d.byPath[track.File]; f == nil || !f.blob.Exists() {
				continue
			}
			// A reader compares the mark with the target's history, whose times may be those of another database.
			if target := d.byPath[track.Target]; target != nil && track.StateFor(target.blob) == ghost.UpToDate {
				track.MarkedTime = target.events[len(target.events)-1].at
			}
			all[track.File] = append(all[track.File], map[string]mark{track.Target: {track.MarkedTime}})
		}
	}
	text, _ := json.Marshal(all) // strings and numbers always marshal
	return string(text)
}
