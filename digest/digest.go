// Package digest keeps digest.json, the whole of a project's content in one JSON object: each document under
// its path, the paths of all other files, every file's history, and tracks.
//
// A [Digest] is a view of the change log. It does no work until it is asked for, and then only for the files
// that have changed.
package digest

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/ghostfs/ghostfs/ghost"
)

// maxDocumentSize is the size past which a file is listed rather than inlined.
const maxDocumentSize = 16 << 20

var (
	defaultInline = []string{"**/*.{ftd,md,json}"}
	fpmInline     = []string{"**/*.{ftd,md}"}
	reservedKeys  = []string{"other-files", "history", "tracks"}
)

// Digest is the live digest of a project. It is safe for concurrent use.
type Digest struct {
	from source
	cfg  ghost.Config
	// records is nil without a folder that has the sources.
	records *ghost.FPMRecords

	mu     sync.Mutex
	inline []string
	byPath map[string]*file
	sorted []*file
	spool  *spool
	latest *io.SectionReader
	// recorded is the history in the records, and tracks the text of that section, as latest has them.
	recorded map[string][]ghost.FPMVersion
	tracks   string
}

// file is a path that has a history, with its parts of the JSON text.
type file struct {
	path   string
	blob   ghost.Blob
	events []event // oldest first
	// recorded holds the versions in FPM's own history.
	recorded []ghost.FPMVersion
	changed  bool
	// A tracks file is not content. It has tracks instead of parts.
	holdsTracks bool
	tracks      []ghost.Track

	document, name, history extent
}

type event struct {
	name string
	at   int64
	// content tells the file's versions apart. It is zero for none.
	content uint64
}

func contentOf(blob ghost.Blob) uint64 { return binary.BigEndian.Uint64(blob.Hash[:]) }

// New returns the digest of m's project.
func New(m *ghost.Manager) *Digest {
	return newDigest(&database{m: m, folded: map[string]bool{}}, m.Config(), m.FPMRecords())
}

// FromSources returns the digest of a project's sources, which needs no database. Its history holds what it
// has seen, starting from each file's time on disk.
func FromSources(cfg ghost.Config) (*Digest, error) {
	checkout, err := ghost.OpenCheckout(cfg)
	if err != nil {
		return nil, err
	}
	cfg = checkout.Config()
	return newDigest(&folder{
		open: func() (*os.Root, error) { return os.OpenRoot(cfg.Dir) }, roots: cfg.Roots, seen: map[string]sighting{},
	}, cfg, ghost.FPMRecordsIn(cfg.Dir)), nil
}

func newDigest(from source, cfg ghost.Config, records *ghost.FPMRecords) *Digest {
	return &Digest{from: from, cfg: cfg, records: records, byPath: map[string]*file{}}
}

// Current returns the digest with every save that has finished. What it returns never changes, and is the same
// reader for as long as the digest is the same, so use its ReadAt rather than its Read.
func (d *Digest) Current(ctx context.Context) (*io.SectionReader, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for tries := 1; ; tries++ {
		err := d.catchUp(ctx)
		if errors.Is(err, ghost.ErrPruned) {
			d.byPath, d.sorted, d.spool, d.latest = map[string]*file{}, nil, nil, nil
			continue
		} else if err == nil && d.latest == nil {
			if d.latest, err = d.build(ctx); err != nil {
				d.spool = nil // it may lack what was written last
			}
		}
		if !errors.Is(err, errChanged) || tries == 10 {
			return d.latest, err
		}
	}
}

// Watch calls fn with the digest, and again after each change, until ctx ends or something fails.
func (d *Digest) Watch(ctx context.Context, fn func(*io.SectionReader) error) error {
	for last := (*io.SectionReader)(nil); ; {
		start := time.Now()
		version, err := d.Current(ctx)
		pause := 200 * time.Millisecond
		if err == nil && version != last {
			last, err = version, fn(io.NewSectionReader(version, 0, version.Size()))
		} else {
			pause = max(pause, 10*time.Since(start)) // looking must not take much of a core
		}
		if err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(pause):
		}
	}
}

func (d *Digest) catchUp(ctx context.Context) error {
	known, forgotten := len(d.sorted), false
	err := d.from.follow(ctx, d.apply, func(path string) {
		if f := d.byPath[path]; f != nil {
			f.blob, f.events, d.latest, forgotten = ghost.Blob{}, nil, nil, true
		}
	})
	grown := len(d.sorted) > known
	if forgotten {
		hasNoHistory := func(f *file) bool { return len(f.events)+len(f.recorded) == 0 }
		d.sorted = slices.DeleteFunc(d.sorted, hasNoHistory)
		maps.DeleteFunc(d.byPath, func(_ string, f *file) bool { return hasNoHistory(f) })
	}
	if grown {
		d.sort()
	}
	d.readRecords()
	// A dependency or a file of FPM's may have changed.
	if d.latest != nil && d.isPackage() && d.renderTracks() != d.tracks {
		d.latest = nil
	}
	if inline := d.wantedInline(); !slices.Equal(inline, d.inline) {
		d.inline, d.spool, d.latest = inline, nil, nil
	}
	return err
}

func (d *Digest) wantedInline() []string {
	switch {
	case d.cfg.Digest.Inline != nil:
		return d.cfg.Digest.Inline
	case d.isPackage():
		return fpmInline
	}
	return defaultInline
}

func (d *Digest) isPackage() bool {
	if f := d.byPath[ghost.FPMFile]; f != nil {
		return f.blob.Exists()
	}
	_, err := os.Lstat(ghost.OnDisk(filepath.Join(d.cfg.Dir, ghost.FPMFile)))
	return err == nil && !d.cfg.Replica && !slices.ContainsFunc(d.cfg.Roots, func(root ghost.Root) bool { return root.Path == "." && root.Tracks(ghost.FPMFile) })
}

func (d *Digest) sort() {
	slices.SortFunc(d.sorted, func(a, b *file) int { return strings.Compare(a.path, b.path) })
}

// file returns the file at a path. One that is new comes last, until the next sort.
func (d *Digest) file(name string) *file {
	f := d.byPath[name]
	if f == nil {
		f = &file{path: name, holdsTracks: path.Base(name) == ghost.TracksFile}
		d.byPath[name], d.sorted = f, append(d.sorted, f)
	}
	return f
}

func (d *Digest) apply(change ghost.Change) {
	f := d.file(change.Path)
	f.blob, f.changed, d.latest = change.Blob, true, nil
	f.events = append(f.events, event{change.Event(), change.Time.UnixNano(), contentOf(change.Blob)})
}

// build spools the parts of the changed files, and joins all parts into one text.
func (d *Digest) build(ctx context.Context) (*io.SectionReader, error) {
	if d.spool == nil || d.spool.wasteful() {
		backing, err := d.from.tempFile()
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
		if f.changed && f.holdsTracks {
			if err := d.readTracks(ctx, f); err != nil {
				return nil, err
			}
		} else if f.changed {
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
	d.tracks = d.renderTracks()
	text.literal("},\n" + `"tracks":` + d.tracks + "}\n")
	return text.finish()
}

// renderDocument writes a file's key and content, or nothing if it is not inlined.
func (d *Digest) renderDocument(ctx context.Context, out *bytes.Buffer, f *file) error {
	if !f.blob.Exists() || f.blob.Size > maxDocumentSize || slices.Contains(reservedKeys, f.path) ||
		!slices.ContainsFunc(d.inline, func(glob string) bool { return doublestar.MatchUnvalidated(glob, f.path) }) {
		return nil
	} else if isBinary, err := d.from.isBinary(ctx, f.path); err != nil || isBinary {
		return err
	}
	stored, err := d.from.read(ctx, f.path, f.blob)
	if err != nil {
		return err
	}
	content := make([]byte, stored.Size())
	_, err = io.ReadFull(stored, content)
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
	events := f.timeline()
	if len(events) == 0 {
		return
	}
	out.WriteString(",\n")
	writeString(out, f.path)
	separator := ":["
	for _, e := range slices.Backward(events) {
		out.WriteString(separator + `{"` + e.name + `":` + strconv.FormatInt(e.at, 10) + "}")
		separator = ","
	}
	out.WriteByte(']')
}

func writeString(out *bytes.Buffer, text string) {
	quoted, _ := jsontext.AppendQuote(out.AvailableBuffer(), text) // names and documents are known to be UTF-8
	out.Write(quoted)
}
