package merge

import (
	"bytes"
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
	return []byte(mark(string(ours), string(theirs))), nil
}

// mark returns both sides between markers, with the lines that they start and end with alike outside.
func mark(our, their string) string {
	head, tail := 0, 0
	for head < min(len(our), len(their)) && our[head] == their[head] {
		head++
	}
	head = strings.LastIndexByte(our[:head], '\n') + 1
	for head+tail < min(len(our), len(their)) && our[len(our)-1-tail] == their[len(their)-1-tail] {
		tail++
	}
	startsLine := func(text string) bool { return len(text)-tail == head || text[len(text)-tail-1] == '\n' }
	for tail > 0 && (!startsLine(our) || !startsLine(their)) {
		tail--
	}
	inner := func(text string) string { return withLineEnd(text[head : len(text)-tail]) }
	return our[:head] + startMarker + inner(our) + middleMarker + inner(their) + endMarker + our[len(our)-tail:]
}

func withLineEnd(text string) string {
	if text == "" || strings.HasSuffix(text, "\n") {
		return text
	}
	return text + "\n"
}
