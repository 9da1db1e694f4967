package merge

import (
	"regexp"
	"strings"
)

// startsWord reports whether a line starts with a word that space or its end follows.
func startsWord(line, word string) bool {
	rest, ok := strings.CutPrefix(line, word)
	return ok && (rest == "" || strings.IndexByte(whiteSpace, rest[0]) >= 0)
}

func isYAMLFiller(line string) bool { return line[0] == '#' || strings.TrimSpace(line) == "" }

// cutYAMLFile takes several documents for a list of them.
func cutYAMLFile(text string) (outline, bool) {
	var c cutter
	at := 0
	for line := range strings.Lines(text) {
		switch {
		case startsWord(line, "---"), len(c.cuts) == 0 && !isYAMLFiller(line) && line[0] != '%':
			c.begin(at, at+len(line))
		case len(c.cuts) > 0:
			c.extend(at + len(line))
		}
		at += len(line)
	}
	if len(c.cuts) <= 2 {
		return cutYAML(text)
	}
	return outline{text: text, cuts: c.finish(), open: func(document string) (nested, bool) {
		return nested{inner: document, level: cutYAML, close: concatenate}, true
	}}, true
}

var quotedKey = regexp.MustCompile(`^(?:"((?:[^"\\]|\\.)*)"|'((?:[^']|'')*)')[ \t]*:(?:\s|$)`)

// keyOfYAML returns the key that a block starts with, and what follows on its first line.
func keyOfYAML(block string) (key, rest string, ok bool) {
	line := firstLine(block)
	if line != "" && (line[0] == '"' || line[0] == '\'') {
		match := quotedKey.FindStringSubmatch(line)
		if match == nil {
			return "", "", false
		}
		return match[1] + match[2], line[len(match[0]):], true
	}
	if line == "" || strings.IndexByte(whiteSpace+"#[]{}|>&*!%@", line[0]) >= 0 || startsWord(line, "-") {
		return "", "", false
	}
	for at := 1; at < len(line) && !strings.HasPrefix(line[at:], " #"); at++ {
		if startsWord(line[at:], ":") {
			return strings.TrimSpace(line[:at]), line[at+1:], true
		}
	}
	return "", "", false
}

// cutYAML is the level of a block mapping or a block sequence that starts in the first column.
func cutYAML(text string) (outline, bool) {
	var c cutter
	at, isList := 0, false
	for line := range strings.Lines(text) {
		isItem, end := startsWord(line, "-"), at+len(line)
		_, _, isKey := keyOfYAML(line)
		switch isFirst := len(c.cuts) == 0; {
		case isYAMLFiller(line), startsWord(line, "..."):
		case isFirst && (startsWord(line, "---") || line[0] == '%' || strings.TrimLeft(line, " \t")[0] == '#'):
		case isFirst && (isItem || isKey), isItem && isList, isKey && !isList:
			isList = isItem
			c.begin(at, end)
		case isFirst, isKey:
			return outline{}, false
		default:
			c.extend(end)
		}
		at = end
	}
	if isList {
		return outline{text: text, cuts: c.finish(), open: openYAMLItem}, true
	}
	keyOf := func(block string) string {
		key, _, _ := keyOfYAML(block)
		return key
	}
	return outline{text: text, cuts: c.finish(), keyOf: keyOf, open: openYAMLMember}, true
}

// bareValue matches what may follow a key or a dash whose value starts on the next line. Its group starts a text.
var bareValue = regexp.MustCompile(`^\s*(?:[&!]\S*\s*)*([|>][-+]?)?\s*(?:#.*\s*)?$`)

func openYAMLMember(block string) (nested, bool) {
	_, rest, _ := keyOfYAML(block)
	return openBelow(block, rest)
}

func openBelow(block, rest string) (nested, bool) {
	label, match := firstLine(block), bareValue.FindStringSubmatch(rest)
	if match == nil {
		return nested{}, false
	}
	inner, indent := dedent(block[len(label):])
	n := nested{label: label, inner: inner, close: func(label, inner string) string { return label + reindent(inner, indent) }}
	// Text is only lines, unless it is written as a list, as Rasa's examples are.
	switch {
	case match[1] == "":
		n.level = cutYAML
	case strings.HasPrefix(inner, "- ") && 1+strings.Count(inner, "\n- ") == strings.Count(inner, "\n"):
		n.level = cutTextList
	}
	return n, inner != ""
}

func cutTextList(text string) (outline, bool) {
	var c cutter
	at := 0
	for line := range strings.Lines(text) {
		c.begin(at, at+len(line))
		at += len(line)
	}
	return outline{text: text, cuts: c.finish(), open: isLeaf}, true
}

func openYAMLItem(block string) (nested, bool) {
	if n, ok := openBelow(block, firstLine(block)[1:]); ok {
		return n, true
	}
	inner, indent := dedent(" " + block[1:])
	return nested{inner: inner, level: cutYAML, close: func(_, inner string) string {
		if inner == "" || isYAMLFiller(firstLine(inner)) {
			return "-\n" + reindent(inner, indent)
		}
		return "-" + reindent(inner, indent)[1:]
	}}, indent > 0
}

// dedent takes the indent of a text's first line that is no comment from all its lines.
func dedent(text string) (string, int) {
	indent := 0
	for line := range strings.Lines(text) {
		if start := skip(line, 0, " "); start < len(line) && !isYAMLFiller(line[start:]) {
			indent = start
			break
		}
	}
	if indent == 0 {
		return text, 0
	}
	var out strings.Builder
	out.Grow(len(text))
	for line := range strings.Lines(text) {
		out.WriteString(line[min(indent, skip(line, 0, " ")):])
	}
	return out.String(), indent
}

func reindent(text string, indent int) string {
	var out strings.Builder
	out.Grow(len(text) + indent*strings.Count(text, "\n"))
	spaces := strings.Repeat(" ", indent)
	for line := range strings.Lines(text) {
		if line != "\n" {
			out.WriteString(spaces)
		}
		out.WriteString(line)
	}
	return out.String()
}
