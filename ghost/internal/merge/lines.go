package merge

import (
	"cmp"
	"fmt"
	"math"
	"strings"

	"github.com/ghostfs/ghostfs/ghost/internal/diff"
)

// lineLength returns that of a text's first line, with its end: LF, CRLF or a lone CR.
func lineLength(text string) int {
	end := strings.IndexAny(text, "\r\n")
	switch {
	case end < 0:
		return len(text)
	case strings.HasPrefix(text[end:], "\r\n"):
		return end + 2
	}
	return end + 1
}

func firstLine(text string) string { return text[:lineLength(text)] }

func numberLines(text string, numbering diff.Numbering[string]) []int32 {
	numbers := make([]int32, 0, 1+strings.Count(text, "\n"))
	for text != "" {
		length := lineLength(text)
		numbers, text = append(numbers, numbering.Of(text[:length])), text[length:]
	}
	return numbers
}

// version is one side with its edits against the base, as far as they have not been taken yet.
type version struct {
	// rest is the text from line number line on.
	rest  string
	line  int
	edits []diff.Edit
	// shift is how far the edits taken so far have moved the base's lines.
	shift int
}

// upTo returns the text before a line of the base that has not been returned yet.
func (v *version) upTo(line int) string {
	length := 0
	for ; v.line < line+v.shift; v.line++ {
		length += lineLength(v.rest[length:])
	}
	text := v.rest[:length]
	v.rest = v.rest[length:]
	return text
}

// take takes the next edit if it begins at or before end, and returns where it ends.
func (v *version) take(end int) (int, bool) {
	if len(v.edits) == 0 || v.edits[0].Start > end {
		return end, false
	}
	e := v.edits[0]
	v.edits, v.shift = v.edits[1:], e.ReplEnd-e.End
	return max(end, e.End), true
}

// mergeLines joins the edits of both sides. As in git, edits that overlap or touch contradict each other unless they
// have the same result. Where lines repeat, an edit can be read in several ways, and any that has no conflict will do.
func mergeLines(versions texts, choice Choice) (merged string, conflict error) {
	switch {
	case versions[theirs] == versions[base], versions[theirs] == versions[ours]:
		return versions[ours], nil
	case versions[ours] == versions[base]:
		return versions[theirs], nil
	}
	numbering := diff.Numbering[string]{}
	var lines [3][]int32
	for i, text := range versions {
		lines[i] = numberLines(text, numbering)
	}
	for _, align := range []func(before, after []int32) []diff.Edit{diff.Anchored, diff.Shortest} {
		our, their := align(lines[base], lines[ours]), align(lines[base], lines[theirs])
		for _, step := range []int{1, -1} {
			merged, err := joinEdits(versions, diff.Slide(our, lines[base], lines[ours], step), diff.Slide(their, lines[base], lines[theirs], step), choice)
			if err == nil {
				return merged, nil
			}
			conflict = cmp.Or(conflict, err)
		}
	}
	return "", conflict
}

func joinEdits(versions texts, ourEdits, theirEdits []diff.Edit, choice Choice) (string, error) {
	b, o, t := &version{rest: versions[base]}, &version{rest: versions[ours], edits: ourEdits}, &version{rest: versions[theirs], edits: theirEdits}
	var parts []string
	for len(o.edits)+len(t.edits) > 0 {
		start := math.MaxInt
		for _, side := range []*version{o, t} {
			if len(side.edits) > 0 {
				start = min(start, side.edits[0].Start)
			}
		}
		parts = append(parts, b.upTo(start))
		o.upTo(start)
		t.upTo(start)
		ourLine, end := o.line+1, start
		for took, tookTheirs := true, true; took || tookTheirs; {
			end, took = o.take(end)
			end, tookTheirs = t.take(end)
		}
		switch original, our, their := b.upTo(end), o.upTo(end), t.upTo(end); {
		case their == original, their == our:
			parts = append(parts, our)
		case our == original, choice == Theirs:
			parts = append(parts, their)
		case choice == Ours:
			parts = append(parts, our)
		case choice == Markers:
			parts = append(parts, mark(our, their))
		default:
			return "", fmt.Errorf("both sides changed line %d", ourLine)
		}
	}
	return strings.Join(append(parts, b.rest), ""), nil
}
