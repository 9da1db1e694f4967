package merge

import (
	"iter"
	"strings"

	"github.com/ghostfs/ghostfs/ghost/internal/document"
)

var tomlLanguage = &language{name: "TOML", isSound: isSoundTOML, merge: mergeOutlined("toml", cutTOML)}

func isSoundTOML(text string, sides ...string) bool {
	return isSoundOutline(text, sides, cutTOML, func(block string) bool {
		_, err := document.Parse([]byte(block), document.Syntax{Format: "toml"})
		return err == nil
	})
}

// statements returns where each header and each key with its value starts and ends, as whole lines.
func statements(text string) iter.Seq2[int, int] {
	return func(yield func(int, int) bool) {
		for at := 0; at < len(text); {
			start, end := skip(text, at, " \t"), at+lineLength(text[at:])
			if start < len(text) && strings.IndexByte("#\r\n", text[start]) < 0 {
				end = statementEnd(text, start)
				if !yield(at, end) {
					return
				}
			}
			at = end
		}
	}
}

func statementEnd(text string, at int) int {
	for depth := 0; at < len(text); at++ {
		switch text[at] {
		case '[', '{':
			depth++
		case ']', '}':
			depth--
		case '#':
			at += max(0, lineLength(text[at:])-2)
		case '"', '\'':
			at = tomlStringEnd(text, at) - 1
		case '\n':
			if depth <= 0 {
				return at + 1
			}
		}
	}
	return len(text)
}

func tomlStringEnd(text string, at int) int {
	quote := text[at : at+1]
	if long := strings.Repeat(quote, 3); strings.HasPrefix(text[at:], long) {
		quote = long
	}
	for at += len(quote); at < len(text); at++ {
		switch {
		case strings.HasPrefix(text[at:], quote) && len(quote) > 1:
			return skip(text, at, quote) // the text may itself end in quotes
		case strings.HasPrefix(text[at:], quote):
			return at + 1
		case text[at] == '\\' && quote[0] == '"':
			at++
		}
	}
	return len(text)
}

var spelling = strings.NewReplacer(" ", "", "\t", "", `"`, "", "'", "")

// nameOfTOML returns a statement's key, or its header with the opening brackets.
func nameOfTOML(statement string) string {
	end := 0
	for end < len(statement) && statement[end] != '=' && statement[end] != ']' {
		if end++; statement[end-1] == '"' || statement[end-1] == '\'' {
			end = tomlStringEnd(statement, end-1)
		}
	}
	return spelling.Replace(statement[:end])
}

func isHeader(statement string) bool {
	return strings.HasPrefix(strings.TrimLeft(statement, " \t"), "[")
}

// cutTOML is the level of a file or an element of an array of tables: its own keys as one block, then its tables, and
// its arrays of tables as one block each.
func cutTOML(text string) (outline, bool) {
	var c cutter
	array := ""
	for at, end := range statements(text) {
		name := ""
		if isHeader(text[at:end]) {
			name = nameOfTOML(text[at:end])
		}
		// The own keys have to stay above all tables, so every version has that block, if only an empty one.
		if len(c.cuts) == 0 {
			c.begin(at, at)
		}
		if name == "" || array != "" && strings.HasPrefix(strings.TrimLeft(name, "[")+".", array) {
			c.extend(end)
			continue
		}
		c.begin(at, end)
		array = ""
		if table, isArray := strings.CutPrefix(name, "[["); isArray {
			array = table + "."
		}
	}
	if len(c.cuts) == 0 {
		c.begin(0, 0)
	}
	keyOf := func(block string) string {
		if !isHeader(block) {
			return ""
		}
		return strings.TrimLeft(nameOfTOML(block), "[")
	}
	return outline{text: text, cuts: c.finish(), keyOf: keyOf, open: openTOML}, true
}

func openTOML(block string) (nested, bool) {
	switch {
	case !isHeader(block):
		return nested{inner: block, level: cutTOMLKeys, close: concatenate}, true
	case strings.HasPrefix(nameOfTOML(block), "[["):
		return nested{inner: block, level: cutTOMLArray, close: concatenate}, true
	}
	return nested{firstLine(block), block[lineLength(block):], cutTOMLKeys, concatenate}, true
}

func cutTOMLKeys(text string) (outline, bool) {
	var c cutter
	for at, end := range statements(text) {
		c.begin(at, end)
	}
	return outline{text: text, cuts: c.finish(), keyOf: nameOfTOML, open: isLeaf}, true
}

func cutTOMLArray(text string) (outline, bool) {
	var c cutter
	array := nameOfTOML(text)
	for at, end := range statements(text) {
		if isHeader(text[at:end]) && nameOfTOML(text[at:end]) == array {
			c.begin(at, end)
		}
		c.extend(end)
	}
	return outline{text: text, cuts: c.finish(), open: func(element string) (nested, bool) {
		return nested{firstLine(element), element[lineLength(element):], cutTOML, concatenate}, true
	}}, true
}
