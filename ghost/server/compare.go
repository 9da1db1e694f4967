package server

import (
	"context"
	"fmt"
	"io"
	"path"
	"strings"
	"unicode"

	"github.com/ghostfs/ghostfs/ghost"
	"github.com/ghostfs/ghostfs/ghost/internal/diff"
	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/textfile"
)

// What a page shows of one file, so that fifty of them stay quick to make and to load.
const (
	maxComparedSize = 2 << 20
	maxRows         = 300
	maxRowLength    = 600
	maxWordLength   = 30
)

// comparison is two versions of a file, side by side or as a diff.
type comparison struct {
	// Sides holds those that exist.
	Sides   []side
	IsImage bool
	Rows    []row
	// Note says what is not shown.
	Note string

	// Key tells it from the others on its page.
	Key string
	// Values holds the first of a document's changed values. IsReformatted says that it has none.
	Values        []valueRow
	MoreValues    int
	IsReformatted bool
	// Fault says why the newer version has no values.
	Fault string
	// Revert is set if each value may be reverted alone.
	Revert *valueForm
}

// valueForm has the fields that postRevertValue needs beside the value's index.
type valueForm struct{ CSRF, ID, Seen string }

type side struct {
	Label, ID, Size string
	// Before says that it is the content that the change with that ID replaced.
	Before bool
	// Path is set if the ID is that of a commit.
	Path string
}

// row is a line of a diff. Changed is the part that differs from the line's counterpart.
type row struct {
	// Kind is "same", "removed", "added" or "gap".
	Kind                string
	Number              int
	Head, Changed, Tail string
}

func imageType(name string) string {
	return map[string]string{
		".png": "image/png", ".jpg": "image/jpeg", ".jpeg": "image/jpeg", ".gif": "image/gif", ".webp": "image/webp",
		".avif": "image/avif", ".bmp": "image/bmp", ".ico": "image/x-icon", ".svg": "image/svg+xml",
	}[strings.ToLower(path.Ext(name))]
}

// compare sets the content that first replaced against the content that last made.
func (s *server) compare(ctx context.Context, first, last ghost.Change) (comparison, error) {
	c := comparison{IsImage: imageType(last.Path) != "", Key: first.ID + last.Path}
	if first.Prev.Exists() {
		if stored, err := s.m.HasBlob(ctx, first.Prev); err != nil || !stored {
			return comparison{Note: "The version before this one is no longer kept."}, err
		}
		c.Sides = append(c.Sides, side{"Before", first.ID, showSize(first.Prev.Size), true, ""})
	}
	if last.Blob.Exists() {
		c.Sides = append(c.Sides, side{"After", last.ID, showSize(last.Blob.Size), false, ""})
	}
	switch {
	case first.Prev == last.Blob:
		return comparison{Note: "The changes cancel each other out."}, nil
	case c.IsImage:
		return c, nil
	}
	p := live.Of(s.m)
	err := c.compareContent(last.Path, p.OpenSide(ctx, first.Prev), p.OpenSide(ctx, last.Blob))
	return c, err
}

// compareContent adds the changed values and lines. A side that does not exist is nil.
func (c *comparison) compareContent(file string, before, after *io.SectionReader) error {
	var texts [2][]byte
	for i, side := range []*io.SectionReader{before, after} {
		if side == nil {
			continue
		}
		if side.Size() > maxComparedSize {
			c.Note = "This file is too large to compare here."
			return nil
		}
		data, err := model.ReadAll(side)
		if err != nil {
			return err
		}
		text, _, ok := textfile.Open(data)
		if !ok || !diff.IsText(text) {
			c.Note = "This file is not text."
			return nil
		}
		texts[i] = text
	}
	c.compareValues(file, texts, [2]bool{before != nil, after != nil})
	switch c.Rows = rows(diff.Hunks(string(texts[0]), string(texts[1]))); {
	case len(c.Rows) > maxRows:
		c.Rows, c.Note = c.Rows[:maxRows], fmt.Sprintf("%d more lines are not shown.", len(c.Rows)-maxRows)
	case len(c.Rows) == 0 && before != nil && after != nil:
		c.Note = "Only the encoding or the line ends have changed."
	case len(c.Rows) == 0:
		c.Note = "The file is empty."
	}
	return nil
}

func rows(hunks []diff.Hunk) (all []row) {
	for _, h := range hunks {
		if len(all) > 0 {
			all = append(all, row{Kind: "gap"})
		}
		oldLine, newLine := h.OldStart, h.NewStart
		for i, line := range h.Lines {
			r := row{Kind: "same", Head: strings.TrimSuffix(line.Text, "\n")}
			switch line.Op {
			case '-':
				oldLine++
				r.Kind, r.Number = "removed", oldLine
			case '+':
				newLine++
				r.Kind, r.Number = "added", newLine
			default:
				oldLine, newLine = oldLine+1, newLine+1
				r.Number = newLine
			}
			if all = append(all, r); replacesOneLine(h.Lines, i) {
				highlight(&all[len(all)-2], &all[len(all)-1])
			}
		}
	}
	for i := range all[:min(len(all), maxRows)] {
		all[i].shorten()
	}
	return all
}

// replacesOneLine reports whether line i is a single added line after a single removed one.
func replacesOneLine(lines []diff.Line, i int) bool {
	is := func(i int, op byte) bool { return i >= 0 && i < len(lines) && lines[i].Op == op }
	return is(i, '+') && is(i-1, '-') && !is(i-2, '-') && !is(i+1, '+')
}

func highlight(removed, added *row) {
	a, b := []rune(removed.Head), []rune(added.Head)
	head, tail := 0, 0
	for head < min(len(a), len(b)) && a[head] == b[head] {
		head++
	}
	for head+tail < min(len(a), len(b)) && a[len(a)-1-tail] == b[len(b)-1-tail] {
		tail++
	}
	// Whole words are easier to read than the letters in which they differ.
	inWord := func(r rune) bool { return unicode.In(r, unicode.Latin, unicode.Greek, unicode.Cyrillic, unicode.Digit) }
	splitsWord := func(text []rune, i int) bool { return i > 0 && i < len(text) && inWord(text[i-1]) && inWord(text[i]) }
	for n := 0; n < maxWordLength && (splitsWord(a, head) || splitsWord(b, head)); n++ {
		head--
	}
	for n := 0; n < maxWordLength && (splitsWord(a, len(a)-tail) || splitsWord(b, len(b)-tail)); n++ {
		tail--
	}
	for r, text := range map[*row][]rune{removed: a, added: b} {
		r.Head, r.Changed, r.Tail = string(text[:head]), string(text[head:len(text)-tail]), string(text[len(text)-tail:])
	}
}

// shorten cuts a long line down to what is around its change.
func (r *row) shorten() {
	if r.Changed+r.Tail == "" {
		r.Head = head(r.Head, maxRowLength)
	} else {
		r.Head = tail(r.Head, maxRowLength)
	}
	r.Changed, r.Tail = head(r.Changed, maxRowLength), head(r.Tail, maxRowLength)
}

func showSize(bytes int64) string {
	switch {
	case bytes == 1:
		return "1 byte"
	case bytes < 1000:
		return fmt.Sprintf("%d bytes", bytes)
	case bytes < 1e6:
		return fmt.Sprintf("%.1f kB", float64(bytes)/1e3)
	}
	return fmt.Sprintf("%.1f MB", float64(bytes)/1e6)
}
