package feed

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"io"
	"maps"
	"slices"
	"time"
	"unicode/utf8"

	"github.com/ghostfs/ghostfs/ghost"
	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/textfile"
)

const (
	published = "published"
	deleted   = "deleted"

	// maxDataSize is the size past which a JSON file's record has no data.
	maxDataSize = 16 << 20
)

// Record is a line of the feed: a file, or a control record, whose category starts with "$".
type Record struct {
	Path     string          `json:"path"`
	Category string          `json:"category"`
	Status   string          `json:"status,omitempty"`
	Name     string          `json:"name,omitempty"`
	Value    string          `json:"value,omitempty"`
	Commit   string          `json:"commit,omitempty"`
	Info     *commitInfo     `json:"info,omitempty"`
	Data     json.RawMessage `json:"data,omitempty"`

	// The rest is ours, and Locomote's own clients pass over it. A file has the first four, and $latest the others.
	Hash     ghost.Hash `json:"sha256,omitzero"`
	Size     int64      `json:"size,omitempty"`
	Mode     uint32     `json:"mode,omitempty"`
	Modified time.Time  `json:"modified,omitzero"`
	// Full says that the answer names every live file.
	Full  bool       `json:"full,omitempty"`
	Roots []rootInfo `json:"roots,omitempty"`
	// Private holds the mode of each private folder that the reader sees a file in, also of those that have not changed.
	Private map[string]uint32 `json:"private_folders,omitempty"`
}

type commitInfo struct {
	ID        string `json:"id"`
	Commit    string `json:"commit"`
	Date      int64  `json:"date"`
	Committer string `json:"committer"`
	Subject   string `json:"subject"`
}

type rootInfo struct {
	Path   string `json:"path"`
	Binary bool   `json:"binary,omitempty"`
}

// Record returns a file's record as of a change. With data, one of category json holds the parsed file.
func (o *Origin) Record(ctx context.Context, change ghost.Change, data bool) (Record, error) {
	r := Record{Path: change.Path, Category: o.category(change.Path), Status: deleted, Commit: o.commitID(change)}
	if change.Type != ghost.TypeFile {
		return r, nil
	}
	r.Status, r.Hash, r.Size, r.Mode, r.Modified = published, change.Blob.Hash, change.Blob.Size, change.Mode, time.Unix(0, change.MTime).UTC()
	if r.Mode&0o777 == 0 {
		r.Mode |= 0o400 // a replica takes no mode for the usual one
	}
	if !data || r.Category != "json" || r.Size > maxDataSize {
		return r, nil
	}
	content, err := o.m.ReadBlob(ctx, change.Blob)
	// A file that does not parse is still published, without data.
	text, _ := textfile.Decode(content)
	if compact := new(bytes.Buffer); utf8.Valid(text) && json.Compact(compact, text) == nil {
		r.Data = compact.Bytes()
	}
	return r, err
}

// Write writes the answer of updates.api.
func (u *Updates) Write(ctx context.Context, w io.Writer, data bool) error {
	o, out := u.origin, bufio.NewWriterSize(w, 32<<10)
	private, err := live.View(ctx, live.Of(o.m), o.privateFolders)
	if err != nil {
		return err
	}
	encoder := json.NewEncoder(out)
	encoder.SetEscapeHTML(false)
	categories := map[string]ghost.Change{}
	for _, change := range u.files {
		record, err := o.Record(ctx, change, data)
		if err == nil {
			err = encoder.Encode(record)
		}
		if err != nil {
			return err
		} else if change.Seq > categories[record.Category].Seq {
			categories[record.Category] = change
		}
	}
	// From here on only the writer can fail, and it keeps its error for Flush.
	control := func(r Record) {
		r.Path = ".locomote/" + r.Path
		_ = encoder.Encode(r)
	}
	for _, name := range slices.Sorted(maps.Keys(categories)) {
		control(Record{Path: "category/" + name, Category: "$category", Name: name, Commit: o.commitID(categories[name])})
	}
	control(Record{Path: "acm/group", Category: "$acm", Name: "group", Value: o.group})
	named := u.files
	if !slices.ContainsFunc(named, func(c ghost.Change) bool { return c.Seq == u.latest.Seq }) {
		named = append(slices.Clip(named), u.latest)
	}
	for _, change := range named {
		info := commitInfo{ID: o.commitID(change), Commit: o.commitID(change)}
		if !change.Time.IsZero() {
			info.Date = change.Time.Unix()
		}
		if o.sees(change.Path) && o.token.Name != "" {
			info.Committer, info.Subject = change.Author, subject(change)
		}
		control(Record{Path: "commit/" + info.ID, Category: "$commit", Info: &info})
	}
	latest := Record{Path: "commit/$latest", Category: "$latest", Commit: u.Commit(), Full: u.full, Private: private}
	for _, root := range o.m.Roots() {
		if u.full && (o.token.CoversAll() || slices.ContainsFunc(o.token.Globs, func(glob string) bool { return ghost.Within(glob, root.Path) }) ||
			slices.ContainsFunc(u.files, func(c ghost.Change) bool { return ghost.Within(c.Path, root.Path) })) {
			latest.Roots = append(latest.Roots, rootInfo{root.Path, root.Binary})
		}
	}
	control(latest)
	return out.Flush()
}
