package project

import (
	"fmt"
	"path"
	"slices"
	"strings"
	"sync"

	"github.com/bmatcuk/doublestar/v4"
)

// Globs is a list of globs. It is no slice, so that roots can be compared with ==.
type Globs struct{ joined string }

// separator is in no name, and so in no glob that makes sense.
const separator = "\x00"

// NewGlobs returns a list of some globs, each once.
func NewGlobs(globs ...string) Globs { return Globs{}.With(globs...) }

// With returns the list with those of some more globs that it lacks.
func (g Globs) With(more ...string) Globs {
	list := g.List()
	for _, glob := range more {
		if !slices.Contains(list, glob) {
			list = append(list, glob)
		}
	}
	var joined strings.Builder
	for _, glob := range list {
		joined.WriteString(glob + separator)
	}
	return Globs{joined.String()}
}

// List returns the globs in their order.
func (g Globs) List() []string {
	list := strings.Split(g.joined, separator)
	return list[:len(list)-1]
}

// Covers reports whether any of the globs matches a name, or one of the folders that it is in.
func (g Globs) Covers(name string) bool {
	for rest := g.joined; rest != "" && name != ""; {
		var glob string
		glob, rest, _ = strings.Cut(rest, separator)
		for end := len(name); end > 0; end = strings.LastIndexByte(name[:end], '/') {
			if doublestar.MatchUnvalidated(glob, name[:end]) {
				return true
			}
		}
	}
	return false
}

// EscapeGlob returns the glob that matches a name and nothing else.
func EscapeGlob(name string) string {
	var glob strings.Builder
	for i, c := range name {
		if strings.ContainsRune(`\*?[]{},`, c) || c == '!' && i == 0 {
			glob.WriteByte('\\')
		}
		glob.WriteRune(c)
	}
	return glob.String()
}

// cleanGlob returns a glob in its one spelling, or what is wrong with it.
func cleanGlob(given string) (string, error) {
	glob := strings.TrimPrefix(given, "./")
	switch {
	case glob == "" || strings.ContainsAny(glob, "\x00\n"):
		return "", fmt.Errorf("bad glob %q: it is empty, or has a line end in it", given)
	case !doublestar.ValidatePattern(glob):
		return "", fmt.Errorf("bad glob %q: a bracket or brace is not closed", given)
	case path.IsAbs(glob) || slices.Contains(strings.Split(glob, "/"), ".."):
		return "", fmt.Errorf("bad glob %q: it must be relative to the root and stay in it", given)
	}
	return glob, nil
}

// maxChoices bounds the globs without braces that one glob is spelled out as.
const maxChoices = 256

// choicesByGlob holds, for each glob that has been asked about, the segments of each of its choices.
var choicesByGlob sync.Map // string to [][]string

// mayLeadToMatch reports whether a glob can match a name, or anything below it.
func mayLeadToMatch(glob, name string) bool {
	choices, isKnown := choicesByGlob.Load(glob)
	if !isKnown {
		var split [][]string
		for _, choice := range withoutBraces(glob) {
			split = append(split, strings.Split(choice, "/"))
		}
		choices, _ = choicesByGlob.LoadOrStore(glob, split)
	}
	return slices.ContainsFunc(choices.([][]string), func(patterns []string) bool { return beginsLike(patterns, name) })
}

func beginsLike(patterns []string, name string) bool {
	for segment := range strings.SplitSeq(name, "/") {
		if len(patterns) == 0 {
			return false
		}
		// A class or an escape may have had a slash in it.
		if strings.Contains(patterns[0], "**") || strings.Contains(patterns[0], "[") || strings.HasSuffix(patterns[0], `\`) {
			return true
		}
		if !doublestar.MatchUnvalidated(patterns[0], segment) {
			return false
		}
		patterns = patterns[1:]
	}
	return true
}

// withoutBraces returns globs that together match all that one does.
func withoutBraces(glob string) (plain []string) {
	for todo := []string{glob}; len(todo) > 0; todo = todo[1:] {
		if len(todo)+len(plain) > maxChoices {
			return []string{"**"}
		}
		marks := firstBraces(todo[0])
		if marks == nil {
			plain = append(plain, todo[0])
		}
		for i := 1; i < len(marks); i++ {
			todo = append(todo, todo[0][:marks[0]]+todo[0][marks[i-1]+1:marks[i]]+todo[0][marks[len(marks)-1]+1:])
		}
	}
	return plain
}

// firstBraces returns where a glob's first brace opens, where its own commas are, and where it closes.
func firstBraces(glob string) (marks []int) {
	depth, inClass := 0, false
	for i := 0; i < len(glob); i++ {
		switch c := glob[i]; {
		case c == '\\':
			i++
		case inClass || c == '[':
			inClass = c != ']'
		case c == '{':
			depth++
			if depth == 1 {
				marks = append(marks, i)
			}
		case c == ',' && depth == 1:
			marks = append(marks, i)
		case c == '}' && depth == 1:
			return append(marks, i)
		case c == '}' && depth > 1:
			depth--
		}
	}
	return nil
}
