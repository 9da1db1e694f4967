package richtext

import (
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"
)

var (
	isIdentifier = regexp.MustCompile(`^[\pL_$][\pL\d_$]*$`)
	isName       = regexp.MustCompile(`^[\pL_$][\pL\d_$:-]*$`)
)

// script is data as JavaScript. It is laid out as Prettier does that for Tina, so that both leave the same text.
type script struct {
	// key is empty in a list.
	key string
	// text is that of a scalar. Anything else has brackets.
	text, brackets string
	items          []script
}

func scalarScript(value any) script {
	if text, isText := value.(string); isText {
		return script{text: quoteJS(text)}
	}
	text, _ := json.Marshal(value) // a number, a truth value or null
	return script{text: string(text)}
}

// quoteJS takes the quotes that need fewer escapes.
func quoteJS(text string) string {
	quote := '"'
	if strings.Count(text, `"`) > strings.Count(text, "'") {
		quote = '\''
	}
	var out strings.Builder
	for _, r := range text {
		switch {
		case r == quote || r == '\\':
			out.WriteString(`\` + string(r))
		case r == '\n':
			out.WriteString(`\n`)
		case r == '\t':
			out.WriteString(`\t`)
		case r < ' ' || r == '\u2028' || r == '\u2029':
			fmt.Fprintf(&out, `\u%04x`, r)
		default:
			out.WriteRune(r)
		}
	}
	return string(quote) + out.String() + string(quote)
}

const (
	lineWidth = 80
	// firstColumn is where a value starts in the statement that Tina has Prettier format.
	firstColumn = 18
	// shortKey is the length up to which a key keeps a long text on its line.
	shortKey = 4
)

func (s script) layout(isOneLine bool) string {
	if isOneLine {
		return s.oneLine()
	}
	return s.lines("", lineWidth-firstColumn)
}

func (s script) head() string {
	if s.key == "" {
		return ""
	}
	return s.key + ": "
}

func (s script) oneLine() string {
	if len(s.items) == 0 {
		return s.head() + s.text + s.brackets
	}
	items := make([]string, len(s.items))
	for i, item := range s.items {
		items[i] = item.oneLine()
	}
	if s.brackets == "[]" {
		return s.head() + "[" + strings.Join(items, ", ") + "]"
	}
	return s.head() + "{ " + strings.Join(items, ", ") + " }"
}

// isTall reports whether it is or has a list of several objects, or lists, with several items each.
func (s script) isTall() bool {
	isTable := s.brackets == "[]" && len(s.items) > 1 &&
		!slices.ContainsFunc(s.items, func(item script) bool { return len(item.items) < 2 || item.brackets != s.items[0].brackets })
	return isTable || slices.ContainsFunc(s.items, script.isTall)
}

// lines lays it out with so much room on its first line.
func (s script) lines(indent string, room int) string {
	inner := indent + "  "
	switch flat := s.oneLine(); {
	case utf8.RuneCountInString(flat) <= room && !s.isTall():
		return flat
	case len(s.items) == 0 && len(s.key) > shortKey && strings.ContainsAny(s.text, `"'`):
		return s.key + ":\n" + inner + s.text
	case len(s.items) == 0:
		return flat
	}
	items := make([]string, len(s.items))
	for i, item := range s.items {
		comma := min(len(s.items)-1-i, 1)
		items[i] = inner + item.lines(inner, lineWidth-len(inner)-comma)
	}
	return s.head() + s.brackets[:1] + "\n" + strings.Join(items, ",\n") + "\n" + indent + s.brackets[1:]
}
