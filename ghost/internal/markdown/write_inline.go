package markdown

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

// inlines writes what is within a block or a mark. before and after are what stands around it.
func (w *writer) inlines(nodes []*Node, before, after string, at place) string {
	// What a text has to escape depends on its neighbours, so those come first.
	parts := make([]string, len(nodes))
	for i, n := range nodes {
		if n.Kind != Text {
			parts[i] = w.inline(n, at)
		}
	}
	for i, n := range nodes {
		if n.Kind != Text {
			continue
		}
		left, right := before, after
		if i > 0 {
			left = parts[i-1]
		}
		if i+1 < len(nodes) {
			right = parts[i+1] + nodes[i+1].textValue()
		}
		if parts[i] = n.Value; !w.KeepsAll {
			parts[i] = w.escape(n.Value, left, right, at)
		}
		if w.IsCareful && i > 0 && nodes[i-1].isMark() {
			first, size := utf8.DecodeRuneInString(parts[i])
			parts[i] = besideMark(first, parts[i][:size], left[len(left)-1], lastRune(strings.TrimRight(left, left[len(left)-1:]))) + parts[i][size:]
		}
		if w.IsCareful && i+1 < len(nodes) && nodes[i+1].isMark() {
			last, size := utf8.DecodeLastRuneInString(parts[i])
			end := len(parts[i]) - size
			parts[i] = parts[i][:end] + besideMark(last, parts[i][end:], right[0], firstRune(strings.TrimLeft(right, right[:1])))
		}
	}
	return strings.Join(parts, "")
}

func (n *Node) textValue() string {
	if n.Kind != Text {
		return ""
	}
	return n.Value
}

func (n *Node) isMark() bool {
	return n.Kind == Emphasis || n.Kind == Strong || n.Kind == Strikethrough
}

func firstRune(text string) rune {
	r, _ := utf8.DecodeRuneInString(text)
	return r
}

func lastRune(text string) rune {
	r, _ := utf8.DecodeLastRuneInString(text)
	return r
}

// besideMark spells a character that touches a mark's sign from outside. A letter there can keep the sign from counting,
// as in **a.**b, and a reference to that letter does not.
func besideMark(outer rune, spelled string, sign byte, inner rune) string {
	if spelled != "" && isWordPart(outer) && (sign == '_' || !flanks(inner, outer)) {
		return encode(outer)
	}
	return spelled
}

func (w *writer) inline(n *Node, at place) string {
	marked := func(sign string) string { return sign + w.inlines(n.Children, sign, sign, at) + sign }
	switch n.Kind {
	case Strong:
		return marked("**")
	case Strikethrough:
		return marked("~~")
	case Emphasis:
		if w.IsCareful {
			return marked("_")
		}
		return marked("*")
	case InlineCode:
		return inlineCode(n.Value, at)
	case Break:
		return "\\\n"
	case Link:
		return "[" + w.inlines(n.Children, "[", "]", at|inLabel) + "]" + w.target(n, at)
	case Image:
		return "![" + w.escape(n.Value, "[", "]", at|inLabel) + "]" + w.target(n, at)
	case InlineElement:
		opening, closing := w.tags(n)
		return opening + w.inlines(n.Children, ">", "<", at) + closing
	}
	// A tag in a list's item counts as inline, and may hold blocks all the same.
	return w.blocks([]*Node{n}, false)
}

func inlineCode(code string, at place) string {
	// Only a run of the same length ends the code, so one backtick may do for code that has two in a row.
	fence, runs := "`", map[string]bool{}
	for run := range strings.FieldsFuncSeq(code, func(r rune) bool { return r != '`' }) {
		runs[run] = true
	}
	for runs[fence] {
		fence += "`"
	}
	isSpaced := strings.TrimSpace(code) != "" && unicode.IsSpace(firstRune(code)) && unicode.IsSpace(lastRune(code))
	if isSpaced || strings.HasPrefix(code, "`") || strings.HasSuffix(code, "`") {
		code = " " + code + " "
	}
	if at&inCell != 0 {
		code = strings.ReplaceAll(code, "|", `\|`)
	}
	return fence + code + fence
}

// target writes the address and the title of a link or an image.
func (w *writer) target(n *Node, at place) string {
	at &= inCell | inHeading
	address := w.escape(n.URL, "(", ")", at|inAddress)
	if n.URL == "" && n.Title != "" || strings.ContainsFunc(n.URL, func(r rune) bool { return r <= ' ' || r == 0x7f }) {
		address = "<" + w.escape(n.URL, "<", ">", at|inBrackets) + ">"
	}
	if n.Title == "" {
		return "(" + address + ")"
	}
	return "(" + address + ` "` + w.escape(n.Title, `"`, `"`, at|inTitle) + `")`
}
