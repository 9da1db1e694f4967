// Package diff compares texts by lines.
package diff

import (
	"bytes"
	"slices"
	"sort"
	"strings"

	"github.com/aymanbagabas/go-udiff/lcs"
)

// Edit replaces the old lines from Start up to End by the new lines from ReplStart up to ReplEnd.
type Edit = lcs.Diff

// IsText reports whether data can be treated as lines.
func IsText(data []byte) bool { return bytes.IndexByte(data, 0) < 0 }

// Split returns the lines of a text, each with its line end.
func Split(text string) []string { return slices.Collect(strings.Lines(text)) }

// Edits returns the edits that turn before into after, in order and with an unchanged line between any two.
func Edits(before, after []string) []Edit {
	var edits []Edit
	gap := func(from, to anchor) {
		a, b := before[from.before:to.before], after[from.after:to.after]
		if slices.Equal(a, b) {
			return
		}
		for _, e := range lcs.DiffLines(a, b) {
			e = Edit{Start: e.Start + from.before, End: e.End + from.before, ReplStart: e.ReplStart + from.after, ReplEnd: e.ReplEnd + from.after}
			if last := len(edits) - 1; last >= 0 && edits[last].End == e.Start {
				edits[last].End, edits[last].ReplEnd = e.End, e.ReplEnd
			} else {
				edits = append(edits, e)
			}
		}
	}
	var from anchor
	for _, next := range anchors(before, after) {
		gap(from, next)
		from = anchor{next.before + 1, next.after + 1}
	}
	gap(from, anchor{len(before), len(after)})
	return edits
}

// anchor is a line's index in both texts.
type anchor struct{ before, after int }

// anchors returns the longest run of lines that occur once in each text, in the same order. The library's
// search gives up after a hundred differences, so it gets the stretches between these. They also keep one
// record's lines from being matched with the like lines of its neighbour.
func anchors(before, after []string) []anchor {
	const repeated = -2
	seen := make(map[string]anchor, len(before))
	for i, line := range before {
		if _, again := seen[line]; again {
			i = repeated
		}
		seen[line] = anchor{i, -1}
	}
	for i, line := range after {
		if at, ok := seen[line]; ok {
			if at.after != -1 {
				i = repeated
			}
			seen[line] = anchor{at.before, i}
		}
	}
	var (
		unique   []anchor
		previous []int // for each of unique, the one before it in the best run that it ends
		ends     []int // for each length, the one that ends the best run of that length
	)
	for _, line := range before {
		at := seen[line]
		if at.before < 0 || at.after < 0 {
			continue
		}
		length := sort.Search(len(ends), func(i int) bool { return unique[ends[i]].after > at.after })
		if previous = append(previous, -1); length > 0 {
			previous[len(unique)] = ends[length-1]
		}
		if length == len(ends) {
			ends = append(ends, 0)
		}
		ends[length], unique = len(unique), append(unique, at)
	}
	run := make([]anchor, len(ends))
	for i, at := len(run)-1, -1; i >= 0; i, at = i-1, previous[at] {
		if i == len(run)-1 {
			at = ends[i]
		}
		run[i] = unique[at]
	}
	return run
}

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
