// Package diff compares texts by lines.
package diff

import (
	"bytes"
	"slices"
	"strings"
)

// IsText reports whether data can be treated as lines.
func IsText(data []byte) bool { return bytes.IndexByte(data, 0) < 0 }

// Split returns the lines of a text, each with its line end.
func Split(text string) []string { return slices.Collect(strings.Lines(text)) }

// Hunk is a stretch of changed lines with some unchanged ones around it.
type Hunk struct {
	// OldStart and NewStart count the lines before the hunk.
	OldStart, OldLines, NewStart, NewLines int
	Lines                                  []Line
}

// Line is a line of a hunk. Op is ' ', '-' or '+', and Text has the line's end if there is one.
type Line struct {
	Op   byte
	Text string
}

// Hunks returns the differences between two texts with three lines of context.
func Hunks(before, after string) []Hunk {
	const context = 3
	a, b := Split(before), Split(after)
	var hunks []Hunk
	for edits := Edits(a, b); len(edits) > 0; {
		n := 1
		for n < len(edits) && edits[n].Start-edits[n-1].End <= 2*context {
			n++
		}
		lead := min(context, edits[0].Start)
		h := Hunk{OldStart: edits[0].Start - lead, NewStart: edits[0].ReplStart - lead}
		add := func(op byte, lines []string) {
			for _, line := range lines {
				h.Lines = append(h.Lines, Line{op, line})
			}
			if op != '+' {
				h.OldLines += len(lines)
			}
			if op != '-' {
				h.NewLines += len(lines)
			}
		}
		at := h.OldStart
		for _, e := range edits[:n] {
			add(' ', a[at:e.Start])
			add('-', a[e.Start:e.End])
			add('+', b[e.ReplStart:e.ReplEnd])
			at = e.End
		}
		add(' ', a[at:min(at+context, len(a))])
		hunks, edits = append(hunks, h), edits[n:]
	}
	return hunks
}
