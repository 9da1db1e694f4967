package merge

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/ghostfs/ghostfs/ghost/internal/diff"
	"github.com/ghostfs/ghostfs/ghost/internal/textfile"
)

const (
	startMarker  = "<<<<<<< source\n"
	middleMarker = "=======\n"
	endMarker    = ">>>>>>> live\n"
)

// HasMarkers reports whether a file holds a conflict that [Markers] left in it.
func HasMarkers(data []byte) bool {
	text, _, _ := textfile.Open(data)
	text = append([]byte("\n"), text...)
	return bytes.Contains(text, []byte("\n"+startMarker)) && bytes.Contains(text, []byte("\n"+endMarker))
}

// Mark returns two texts that have no base to merge from between conflict markers.
func Mark(ours, theirs []byte) ([]byte, error) {
	if !diff.IsText(ours) || !diff.IsText(theirs) {
		return nil, ErrNotText
	}
	return []byte(mark(diff.Split(string(ours)), diff.Split(string(theirs)))), nil
}

// side is one version with its edits against the base, as far as they have not been taken yet.
type side struct {
	lines []string
	edits []diff.Edit
	// shift is how far the edits taken so far have moved the base's lines.
	shift int
}

// take takes the next edit if it begins at or before end, and returns where it ends.
func (s *side) take(end int) (int, bool) {
	if len(s.edits) == 0 || s.edits[0].Start > end {
		return end, false
	}
	e := s.edits[0]
	s.edits, s.shift = s.edits[1:], e.ReplEnd-e.End
	return max(end, e.End), true
}

// mergeLines joins the edits of both sides. As in git, edits that overlap or touch contradict each other
// unless they have the same result.
func mergeLines(base, ours, theirs string, choice Choice) (string, error) {
	lines := diff.Split(base)
	o, t := &side{lines: diff.Split(ours)}, &side{lines: diff.Split(theirs)}
	o.edits, t.edits = diff.Edits(lines, o.lines), diff.Edits(lines, t.lines)
	var out strings.Builder
	write := func(lines []string) { out.WriteString(strings.Join(lines, "")) }
	done := 0
	for len(o.edits)+len(t.edits) > 0 {
		start := len(lines)
		for _, s := range []*side{o, t} {
			if len(s.edits) > 0 {
				start = min(start, s.edits[0].Start)
			}
		}
		write(lines[done:start])
		ourStart, theirStart := start+o.shift, start+t.shift
		end := start
		for took, tookTheirs := true, true; took || tookTheirs; {
			end, took = o.take(end)
			end, tookTheirs = t.take(end)
		}
		original, our, their := lines[start:end], o.lines[ourStart:end+o.shift], t.lines[theirStart:end+t.shift]
		switch done = end; {
		case slices.Equal(their, original), slices.Equal(their, our):
			write(our)
		case slices.Equal(our, original), choice == Theirs:
			write(their)
		case choice == Ours:
			write(our)
		case choice == Markers:
			out.WriteString(mark(our, their))
		default:
			return "", fmt.Errorf("both sides changed line %d", ourStart+1)
		}
	}
	write(lines[done:])
	return out.String(), nil
}

// mark returns both sides between markers, with the lines that they start and end with alike outside.
func mark(our, their []string) string {
	head, tail := 0, 0
	for head < min(len(our), len(their)) && our[head] == their[head] && strings.HasSuffix(our[head], "\n") {
		head++
	}
	for head+tail < min(len(our), len(their)) && our[len(our)-1-tail] == their[len(their)-1-tail] {
		tail++
	}
	inner := func(lines []string) string {
		text := strings.Join(lines[head:len(lines)-tail], "")
		if text != "" && !strings.HasSuffix(text, "\n") {
			text += "\n"
		}
		return text
	}
	return strings.Join(our[:head], "") + startMarker + inner(our) + middleMarker + inner(their) + endMarker +
		strings.Join(our[len(our)-tail:], "")
}
