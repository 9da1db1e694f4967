// Package merge joins two versions of a file that come from one base: by lines, and JSON also by structure.
package merge

import (
	"errors"
	"strings"

	"github.com/ghostfs/ghostfs/ghost/internal/diff"
	"github.com/ghostfs/ghostfs/ghost/internal/textfile"
)

// Choice says what to do where the two sides contradict each other.
type Choice int

const (
	// Fail returns an error.
	Fail Choice = iota
	// Ours takes our side of each contradiction, and still merges the rest.
	Ours
	// Theirs takes their side of each.
	Theirs
	// Markers keeps both sides between conflict markers.
	Markers
)

// ErrNotText is returned for content that can only be taken whole.
var ErrNotText = errors.New("it is not text")

// Merge returns ours with the changes that lead from base to theirs. An error describes a conflict.
//
// An encoding, a byte-order mark and line ends are a property of the whole file, and are merged as one.
func Merge(name string, base, ours, theirs []byte, choice Choice) ([]byte, error) {
	var (
		texts   [3]string
		formats [3]textfile.Format
	)
	for i, data := range [][]byte{base, ours, theirs} {
		text, format, ok := textfile.Open(data)
		if !ok || !diff.IsText(text) {
			return nil, ErrNotText
		}
		texts[i], formats[i] = string(text), format
	}
	format := formats[1]
	if format == formats[0] {
		format = formats[2]
	}
	merged, err := mergeText(strings.HasSuffix(strings.ToLower(name), ".json"), texts[0], texts[1], texts[2], choice)
	if err != nil {
		return nil, err
	}
	data, ok := format.Save([]byte(merged))
	if !ok {
		return nil, errors.New("the two sides have encodings that do not go together")
	}
	return data, nil
}

func mergeText(namedJSON bool, base, ours, theirs string, choice Choice) (string, error) {
	byLines, conflict := mergeLines(base, ours, theirs, Fail)
	b, o, t := parse(base), parse(ours), parse(theirs)
	bothJSON := o != nil && t != nil
	if isJSON := namedJSON && (o != nil || t != nil) || bothJSON && o.isContainer() && t.isContainer(); !isJSON {
		if conflict == nil || choice == Fail {
			return byLines, conflict
		}
		return mergeLines(base, ours, theirs, choice)
	}

	// Lines that merge cleanly can still add up to broken JSON, or to a key or an id that is there twice.
	var lined *document
	if conflict == nil {
		lined = parse(byLines)
		if lined == nil || lined.repeats && !o.hasRepeats() && !t.hasRepeats() {
			lined, conflict = nil, errors.New("merging the lines would break the JSON")
		}
	}
	if bothJSON && b != nil {
		byStructure, err := mergeJSON(b, o, t, Fail)
		// Where the two disagree, lines were matched with their like in another record.
		if err == nil && (lined == nil || !equal(lined.value, parse(byStructure).value)) {
			return byStructure, nil
		} else if lined == nil {
			conflict = err
		}
	}
	switch {
	case lined != nil:
		return byLines, nil
	case choice == Fail:
		return "", conflict
	case choice == Markers:
		if marked, _ := mergeLines(base, ours, theirs, Markers); marked != byLines {
			return marked, nil
		}
		return mark(diff.Split(ours), diff.Split(theirs)), nil
	case bothJSON && b != nil:
		return mergeJSON(b, o, t, choice)
	case choice == Ours:
		return ours, nil
	}
	return theirs, nil
}
