package diff

import (
	"regexp"
	"strings"
)

// Span is a stretch of a text, and whether the other version lacks it.
type Span struct {
	Text      string
	IsChanged bool
}

// In scripts that put no spaces between words, each letter counts as one.
var word = regexp.MustCompile(`(?s)[\p{Latin}\p{Greek}\p{Cyrillic}\p{Arabic}\p{Hebrew}\p{Hangul}\p{Devanagari}\pN\pM]+|.`)

// Words cuts two versions of a text into the words that have changed and the stretches between them.
func Words(before, after string) (old, changed []Span) {
	a, b := word.FindAllString(before, -1), word.FindAllString(after, -1)
	var edits []Edit
	for _, edit := range Edits(a, b) {
		// Changes with only a space between them read better as one.
		if last := len(edits) - 1; last >= 0 && edit.Start-edits[last].End == 1 && a[edit.Start-1] == " " {
			edits[last].End, edits[last].ReplEnd = edit.End, edit.ReplEnd
		} else {
			edits = append(edits, edit)
		}
	}
	i, j := 0, 0
	for _, edit := range edits {
		for edit.Start < edit.End && edit.ReplStart < edit.ReplEnd && a[edit.Start] == b[edit.ReplStart] {
			edit.Start, edit.ReplStart = edit.Start+1, edit.ReplStart+1
		}
		for edit.Start < edit.End && edit.ReplStart < edit.ReplEnd && a[edit.End-1] == b[edit.ReplEnd-1] {
			edit.End, edit.ReplEnd = edit.End-1, edit.ReplEnd-1
		}
		old = appendSpan(appendSpan(old, a[i:edit.Start], false), a[edit.Start:edit.End], true)
		changed = appendSpan(appendSpan(changed, b[j:edit.ReplStart], false), b[edit.ReplStart:edit.ReplEnd], true)
		i, j = edit.End, edit.ReplEnd
	}
	return appendSpan(old, a[i:], false), appendSpan(changed, b[j:], false)
}

func appendSpan(spans []Span, words []string, isChanged bool) []Span {
	if len(words) == 0 {
		return spans
	}
	return append(spans, Span{strings.Join(words, ""), isChanged})
}
