package source

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/ghostfs/ghostfs/ghost/internal/textfile"
)

// LedgerName is the file in each root that lists the revisions its sources contain.
const LedgerName = ".ghost-revisions"

// overruledMark starts a comment with the listed revisions that lost a conflict, or may have.
const overruledMark = "# Overruled:"

// movedMark starts a comment with a revision, and a project-relative path that a sync has changed for it, other than its own.
const movedMark = "# Moved:"

// maxLedgerSize has room for some five million IDs.
const maxLedgerSize = 64 << 20

// Ledger is the content of a root's .ghost-revisions.
type Ledger struct {
	// Exists tells a missing file from an empty one.
	Exists bool
	// ids holds the listed revisions, each with whether a sync has written it whole.
	ids map[string]bool
	// moved holds other paths by revision.
	moved map[string][]string
	text  []byte
}

// Lists reports whether the sources contain that revision.
func (l *Ledger) Lists(id string) bool {
	_, ok := l.ids[id]
	return ok
}

// WasWritten reports whether a sync has listed that revision after writing all of its change. If the source lacks
// that now, somebody has changed it since.
func (l *Ledger) WasWritten(id string) bool { return l.ids[id] }

// Moved returns the other paths that a sync has changed for a revision, when it followed a rename.
func (l *Ledger) Moved(id string) []string { return l.moved[id] }

// IDs returns the listed IDs in no order.
func (l *Ledger) IDs() iter.Seq[string] { return maps.Keys(l.ids) }

// ParseLedger reads one ID from each line that is neither blank nor a comment.
func ParseLedger(data []byte) (*Ledger, error) {
	text, err := textfile.Decode(data)
	if err != nil {
		return nil, err
	}
	l := &Ledger{Exists: true, ids: map[string]bool{}, moved: map[string][]string{}, text: text}
	bySync := false
	var overruled []string
	for line := range strings.Lines(string(text)) {
		// A union merge can leave a byte-order mark in the middle of the file.
		line = strings.TrimSpace(strings.TrimPrefix(line, "\ufeff"))
		switch {
		case strings.HasPrefix(line, overruledMark):
			overruled = append(overruled, strings.Fields(line[len(overruledMark):])...)
		case strings.HasPrefix(line, movedMark):
			id, path, _ := strings.Cut(strings.TrimSpace(line[len(movedMark):]), " ")
			l.moved[id] = append(l.moved[id], path)
		case strings.HasPrefix(line, "#"):
			bySync = bySync || strings.HasPrefix(line, "# Synced ") && strings.Contains(line, " by ")
		case line != "":
			l.ids[line] = bySync
		}
	}
	for _, id := range overruled {
		if l.Lists(id) {
			l.ids[id] = false
		}
	}
	return l, nil
}

// Ledger reads the root's ledger. A missing one is empty.
func (d *Dir) Ledger() (*Ledger, error) {
	data, err := d.ReadFile(LedgerName, maxLedgerSize)
	if errors.Is(err, fs.ErrNotExist) {
		return &Ledger{}, nil
	}
	var l *Ledger
	if err == nil {
		l, err = ParseLedger(data)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", LedgerName, err)
	}
	return l, nil
}

// ReadFile returns the content of a regular file of at most limit bytes.
func (d *Dir) ReadFile(name string, limit int64) ([]byte, error) {
	file, err := d.Open(name)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	if file.Size() > limit {
		return nil, fmt.Errorf("larger than the limit of %d bytes", limit)
	}
	return io.ReadAll(file)
}

// Listing is what one sync adds to a ledger.
type Listing struct {
	// IDs are oldest first. Overruled holds those of them whose change the sources may lack.
	IDs, Overruled []string
	// Moved holds what Ledger.Moved is to return.
	Moved map[string][]string
	By    string
	At    time.Time
}

// Record puts a listing at the top of the root's ledger, and saves that as UTF-8.
func (d *Dir) Record(l *Ledger, listing Listing) error {
	var top bytes.Buffer
	fmt.Fprintf(&top, "# Synced %s by %s\n", listing.At.UTC().Format("2006-01-02T15:04:05.000Z"), listing.By)
	for _, id := range slices.Backward(listing.IDs) {
		top.WriteString(id + "\n")
		for _, path := range listing.Moved[id] {
			fmt.Fprintln(&top, movedMark, id, path)
		}
	}
	if len(listing.Overruled) > 0 {
		fmt.Fprintln(&top, overruledMark, strings.Join(listing.Overruled, " "))
	}
	return d.Write(LedgerName, io.MultiReader(&top, bytes.NewReader(l.text)), 0o666)
}
