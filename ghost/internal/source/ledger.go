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

// maxLedgerSize has room for some five million IDs.
const maxLedgerSize = 64 << 20

// Ledger is the content of a root's .ghost-revisions.
type Ledger struct {
	// Exists tells a missing file from an empty one.
	Exists bool
	ids    map[string]struct{}
	text   []byte
}

// Lists reports whether the sources contain that revision.
func (l *Ledger) Lists(id string) bool {
	_, ok := l.ids[id]
	return ok
}

// IDs returns the listed IDs in no order.
func (l *Ledger) IDs() iter.Seq[string] { return maps.Keys(l.ids) }

// ParseLedger reads one ID from each line that is neither blank nor a comment.
func ParseLedger(data []byte) (*Ledger, error) {
	text, err := textfile.Decode(data)
	if err != nil {
		return nil, err
	}
	l := &Ledger{Exists: true, ids: map[string]struct{}{}, text: text}
	for line := range strings.Lines(string(text)) {
		// A union merge can leave a byte-order mark in the middle of the file.
		if id := strings.TrimSpace(strings.TrimPrefix(line, "\ufeff")); id != "" && id[0] != '#' {
			l.ids[id] = struct{}{}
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

// Record puts IDs, given oldest first, at the top of the root's ledger, and saves it as UTF-8.
func (d *Dir) Record(l *Ledger, ids []string, by string, at time.Time) error {
	var top bytes.Buffer
	fmt.Fprintf(&top, "# Synced %s by %s\n", at.UTC().Format("2006-01-02T15:04:05.000Z"), by)
	for _, id := range slices.Backward(ids) {
		top.WriteString(id + "\n")
	}
	return d.Write(LedgerName, io.MultiReader(&top, bytes.NewReader(l.text)), 0o666)
}
