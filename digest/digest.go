// Package digest keeps digest.json, the whole of a project's content in one JSON object: each document under
// its path, the paths of all other files, every file's history, and tracks.
//
// A [Digest] is a view of the change log. It does no work until it is asked for, and then only for the files
// that have changed.
package digest

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"slices"
	"strconv"
	"strings"
	"sync"
	"unicode/utf8"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/ghostfs/ghostfs/ghost"
)

// maxDocumentSize is the size past which a file is listed rather than inlined.
const maxDocumentSize = 16 << 20

var (
	defaultInline = []string{"**/*.{ftd,md,json}"}
	reservedKeys  = []string{"other-files", "history", "tracks"}
)

// Digest is the live digest of a project. It is safe for concurrent use.
type Digest struct {
	m      *ghost.Manager
	inline []string

	mu     sync.Mutex
	at     ghost.Cursor
	byPath map[string]*file
	sorted []*file
	spool  *spool
	latest *io.SectionReader
}

// file is a path that has a history, with its parts of the JSON text.
type file struct {
	path    string
	blob    ghost.Blob
	events  []event // oldest first
	changed bool

	document, name, history extent
}

type event struct {
	name string
	at   int64
}

// New returns the digest of m's project.
func New(m *ghost.Manager) *Digest {
	d := &Digest{m: m, inline: m.Config().Digest.Inline, byPath: map[string]*file{}}
	if d.inline == nil {
		d.inline = defaultInline
	}
	return d
}

// Current returns the digest with every save that has finished. What it returns never changes, and is the same
// reader for as long as the digest is the same, so use its ReadAt rather than its Read.
func (d *Digest) Current(ctx context.Context) (*io.SectionReader, error) {
	if err := d.m.Settle(ctx); err != nil {
		return nil, err
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	err := d.catchUp(ctx)
	for errors.Is(err, ghost.ErrPruned) {
		d.at, d.byPath, d.sorted, d.spool, d.latest = ghost.Cursor{}, map[string]*file{}, nil, nil, nil
		err = d.catchUp(ctx)
	}
	if err == nil && d.latest == nil {
		if d.latest, err = d.build(ctx); err != nil {
			d.spool = nil // it may lack what was written last
		}
	}
	return d.latest, err
}

func (d *Digest) catchUp(ctx context.Context) (err error) {
	known := len(d.sorted)
	d.at, err = d.m.Follow(ctx, d.at, func(changes []ghost.Change) error {
		for _, change := range changes {
			d.apply(change)
		}
		return nil
	})
	if len(d.sorted) > known {
		slices.SortFunc(d.sorted, func(a, b *file) int { return strings.Compare(a.path, b.path) })
	}
	return err
}

func (d *Digest) apply(change ghost.Change) {
	if change.Kind == ghost.KindMeta || change.Kind == ghost.KindLeftover {
		return
	}
	f := d.byPath[change.Path]
	if f == nil {
		if _, _, err := d.m.Locate(change.Path); err != nil {
			return
		}
		f = &file{path: change.Path}
		d.byPath[f.path], d.sorted = f, append(d.sorted, f)
	}
	f.blob, f.changed, d.latest = change.Blob, true, nil
	f.events = append(f.events, event{change.Event(), change.Time.UnixNano()})
}

// build spools the parts of the changed files, and joins all parts into one text.
func (d *Digest) build(ctx context.Context) (*io.SectionReader, error) {
	if d.spool == nil || d.spool.wasteful() {
		backing, err := d.m.TempFile()
		if err != nil {
			return nil, err
		}
		d.spool = newSpool(backing)
		for _, f := range d.sorted {
			f.changed = true
		}
	}
	var changed []*file
	for _, f := range d.sorted {
		if f.changed {
			changed = append(changed, f)
		}
	}
	// Each section is spooled in one go, so that its neighbours in the text are neighbours on disk.
	var part bytes.Buffer
	for _, f := range changed {
		if err := d.renderDocument(ctx, &part, f); err != nil {
			return nil, err
		}
		f.document = d.spool.add(&part)
	}
	for _, f := range changed {
		if f.blob.Exists() && f.document.size == 0 {
			part.WriteString(",\n")
			writeString(&part, f.path)
		}
		f.name = d.spool.add(&part)
	}
	for _, f := range changed {
		renderHistory(&part, f)
		f.history, f.changed = d.spool.add(&part), false
	}

	text := d.spool.text()
	text.literal("{\n")
	for _, f := range d.sorted {
		text.spooled(f.document)
	}
	text.literal(`"other-files":[`)
	text.list(d.sorted, func(f *file) extent { return f.name })
	text.literal("],\n" + `"history":{`)
	text.list(d.sorted, func(f *file) extent { return f.history })
	text.literal("},\n" + `"tracks":{}}` + "\n")
	return text.finish()
}

// renderDocument writes a file's key and content, or nothing if it is not inlined.
func (d *Digest) renderDocument(ctx context.Context, out *bytes.Buffer, f *file) error {
	if !f.blob.Exists() || f.blob.Size > maxDocumentSize || slices.Contains(reservedKeys, f.path) ||
		!slices.ContainsFunc(d.inline, func(glob string) bool { return doublestar.MatchUnvalidated(glob, f.path) }) {
		return nil
	} else if binary, err := d.m.IsBinary(ctx, f.path); err != nil || binary {
		return err
	}
	content, err := d.m.ReadBlob(ctx, f.blob)
	if err != nil || !utf8.Valid(content) {
		return err
	}
	writeString(out, f.path)
	out.WriteByte(':')
	writeString(out, string(content))
	out.WriteString(",\n")
	return nil
}

func renderHistory(out *bytes.Buffer, f *file) {
	out.WriteString(",\n")
	writeString(out, f.path)
	separator := ":["
	for _, e := range slices.Backward(f.events) {
		out.WriteString(separator + `{"` + e.name + `":` + strconv.FormatInt(e.at, 10) + "}")
		separator = ","
	}
	out.WriteByte(']')
}

func writeString(out *bytes.Buffer, text string) {
	encoder := json.NewEncoder(out)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(text) // neither a string nor a bytes.Buffer can fail
	out.Truncate(out.Len() - len("\n"))
}
