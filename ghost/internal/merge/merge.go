// Package merge joins two versions of a file that come from one base: by lines, and JSON, YAML, TOML and front matter
// also by structure.
//
// It builds no trees. A list or a mapping is cut into its items only where both sides have changed it, and whatever
// need not change stays as it was written.
package merge

import (
	"cmp"
	"errors"
	"fmt"
	"path"
	"slices"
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

// The places of the three versions in an array.
const (
	base = iota
	ours
	theirs
)

// texts is one thing in its three versions.
type texts [3]string

// Func is Merge or Strictly.
type Func func(name string, base, ours, theirs []byte, choice Choice) ([]byte, error)

// Merge returns ours with the changes that lead from base to theirs. An error describes a conflict.
//
// An encoding, a byte-order mark and line ends are a property of the whole file, and are merged as one.
func Merge(name string, base, ours, theirs []byte, choice Choice) ([]byte, error) {
	return mergeFile(name, [3][]byte{base, ours, theirs}, merger{choice: choice})
}

// Strictly is Merge, but two different additions at one place contradict each other. It is for finding out whether
// one side has an altered form of the other's change.
func Strictly(name string, base, ours, theirs []byte, choice Choice) ([]byte, error) {
	return mergeFile(name, [3][]byte{base, ours, theirs}, merger{choice: choice, isStrict: true})
}

func mergeFile(name string, files [3][]byte, m merger) ([]byte, error) {
	var (
		versions texts
		formats  [3]textfile.Format
	)
	for i, data := range files {
		text, format, ok := textfile.Open(data)
		if !ok || !diff.IsText(text) {
			return nil, ErrNotText
		}
		versions[i], formats[i] = string(text), format
	}
	format := formats[ours]
	if format == formats[base] {
		format = formats[theirs]
	}
	merged, err := m.mergeText(languageOf(name, versions), versions)
	if err != nil {
		return nil, err
	}
	data, ok := format.Save([]byte(merged))
	if !ok {
		return nil, errors.New("the two sides have encodings that do not go together")
	}
	return data, nil
}

// language is a kind of file that has a structure.
type language struct {
	name string
	// isSound reports whether a text parses, and repeats no key that the sides do not. It is given those.
	isSound func(text string, sides ...string) bool
	// merge is given three versions that are sound.
	merge func(m *merger, versions texts) string
	// same, if set, reports whether two texts mean the same.
	same func(a, b string) bool
}

// languageOf returns nil for plain text, and for files that neither side has made sound.
func languageOf(name string, versions texts) *language {
	var lang *language
	switch strings.ToLower(path.Ext(name)) {
	case ".json":
		lang = jsonLanguage
	case ".yaml", ".yml":
		lang = yamlLanguage
	case ".toml":
		lang = tomlLanguage
	case ".md", ".markdown", ".mdx":
		if cutPage(versions[ours]).language == nil && cutPage(versions[theirs]).language == nil {
			return nil
		}
		lang = frontMatterLanguage
	default:
		if isJSONContainer(versions[ours]) && isJSONContainer(versions[theirs]) {
			return jsonLanguage
		}
		return nil
	}
	if !lang.isSound(versions[ours], versions[ours]) && !lang.isSound(versions[theirs], versions[theirs]) {
		return nil
	}
	return lang
}

// merger is one attempt at a merge.
type merger struct {
	choice   Choice
	isStrict bool
	// conflict is the first contradiction, if the choice is Fail.
	conflict error
	// hasGuessed says that items without keys had to be matched by their likeness.
	hasGuessed bool
}

// prefersTheirs decides a contradiction at a place in a document.
func (m *merger) prefersTheirs(what, place string) bool {
	if m.choice == Fail && m.conflict == nil {
		m.conflict = fmt.Errorf("both sides %s %.200s", what, cmp.Or(strings.TrimPrefix(place, "."), "the document"))
	}
	return m.choice == Theirs
}

// byStructure merges by a language's rules, with a choice of its own.
func (m merger) byStructure(lang *language, versions texts, choice Choice) (merged string, hasGuessed bool, conflict error) {
	m.choice = choice
	merged = lang.merge(&m, versions)
	if m.conflict == nil && !lang.isSound(merged, versions[ours], versions[theirs]) {
		m.conflict = fmt.Errorf("merging the two sides would break the %s", lang.name)
	}
	return merged, m.hasGuessed, m.conflict
}

func (m merger) mergeText(lang *language, versions texts) (string, error) {
	byLines, conflict := mergeLines(versions, Fail)
	if lang == nil {
		if conflict == nil || m.choice == Fail {
			return byLines, conflict
		}
		return mergeLines(versions, m.choice)
	}
	// Lines that merge cleanly can still add up to something broken, or to a key that is there twice.
	if conflict == nil && !lang.isSound(byLines, versions[ours], versions[theirs]) {
		byLines, conflict = "", fmt.Errorf("merging the lines would break the %s", lang.name)
	}
	if conflict == nil && lang.same == nil {
		return byLines, nil
	}
	isUnsound := func(text string) bool { return !lang.isSound(text, text) }
	hasStructure := (!m.isStrict || lang == jsonLanguage) && !slices.ContainsFunc(versions[:], isUnsound)
	if hasStructure {
		structured, hasGuessed, err := m.byStructure(lang, versions, Fail)
		switch {
		case conflict != nil && err == nil:
			return structured, nil
		case conflict != nil:
			conflict = err
		case err == nil && !hasGuessed && !lang.same(byLines, structured):
			return structured, nil // lines were matched with their like in another record
		}
	}
	if conflict == nil || m.choice == Fail {
		return byLines, conflict
	}
	return m.settle(lang, versions, hasStructure), nil
}

// settle merges a file that has a contradiction, as the choice says.
func (m merger) settle(lang *language, versions texts, hasStructure bool) string {
	if hasStructure && m.choice != Markers {
		if structured, _, err := m.byStructure(lang, versions, m.choice); err == nil {
			return structured
		}
	}
	byLines, _ := mergeLines(versions, m.choice)
	switch {
	case m.choice == Markers && strings.Contains(byLines, startMarker):
		return byLines
	case m.choice == Markers:
		return mark(versions[ours], versions[theirs])
	case lang != jsonLanguage && lang.isSound(byLines, versions[ours], versions[theirs]):
		return byLines
	case m.choice == Ours:
		return versions[ours]
	}
	return versions[theirs]
}

// mergeLinesAt merges a part of a document by its lines.
func (m *merger) mergeLinesAt(versions texts, place string) string {
	merged, err := mergeLines(versions, Fail)
	if err == nil {
		return merged
	}
	choice := Ours
	if m.prefersTheirs("changed", place) {
		choice = Theirs
	}
	merged, _ = mergeLines(versions, choice)
	return merged
}
