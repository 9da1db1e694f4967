package markdown

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/yuin/goldmark/util"
)

// place says what a text is in, which decides the characters that would be taken for markup.
type place uint

const (
	inText place = 1 << iota
	inHeading
	inCell
	// inLabel is the text of a link or an image. Its address is inAddress, or else inBrackets.
	inLabel
	inAddress
	inBrackets
	inTitle
	// inLang and inMeta are the first word after a code's fence, and the rest.
	inLang
	inMeta
)

// always holds the characters that are escaped anywhere in a place.
var always = []struct {
	at    place
	signs string
}{
	{inText, "*_`[~"}, {inHeading, "\n"}, {inCell, "|\n"}, {inLabel, "[]"}, {inAddress, "()<"}, {inBrackets, "<>\n"}, {inTitle, `"`},
	{inLang, "` \t\n"}, {inMeta, "`\n"},
}

func encode(r rune) string { return fmt.Sprintf("&#x%X;", r) }

// escape spells a text so that it is read as itself, between the texts before and after.
func (w *writer) escape(text, before, after string, at place) string {
	signs := "\r"
	for _, rule := range always {
		if at&rule.at != 0 {
			signs += rule.signs
		}
	}
	before, after = before[max(len(before)-1, 0):], after[:min(len(after), 1)]
	all := before + text + after + " "
	var out strings.Builder
	for i, r := range text {
		left, right := all[:len(before)+i], all[len(before)+i+1:]
		switch {
		case w.IsCareful && w.needsReference(r, left, right, at):
			out.WriteString(encode(r))
		case r >= utf8.RuneSelf || !strings.ContainsRune(signs, r) && !w.isMarkupHere(byte(r), left, right, at):
			out.WriteRune(r)
		case util.IsPunct(byte(r)) && (r != '`' || at&(inLang|inMeta) == 0):
			out.WriteString(`\` + string(r))
		default:
			out.WriteString(encode(r))
		}
	}
	return out.String()
}

func startsWithAny(text, characters string) bool {
	return text != "" && strings.IndexByte(characters, text[0]) >= 0
}

func endsWithAny(text, characters string) bool {
	return text != "" && strings.IndexByte(characters, text[len(text)-1]) >= 0
}

const (
	letters    = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"
	digits     = "0123456789"
	domainPart = letters + digits + "-._"
)

// isMarkupHere reports whether a character has a meaning between these neighbours.
func (w *writer) isMarkupHere(c byte, left, right string, at place) bool {
	isBare := at&inText != 0 && at&inLabel == 0
	switch c {
	case '\\':
		return util.IsPunct(right[0]) || right[0] == '\n'
	case '&':
		return !w.isForHTML && startsWithAny(right, letters+"#")
	case '<':
		return at&inText != 0 && (!w.KeepsHTML || w.IsCareful)
	case '{':
		return at&inText != 0 && w.IsMDX
	case '!':
		return at&inText != 0 && right == "[ " // which is a link: a bracket of the text itself is escaped
	case '(':
		return isBare && endsWithAny(left, "]")
	case '\t':
		return endsWithAny(left, "\n") || right[0] == '\n'
	case ' ':
		return endsWithAny(left, "\n")
	case '#':
		if at&inHeading != 0 && right[0] == '\n' {
			return true
		}
	case '@':
		return isBare && endsWithAny(left, domainPart+"+") && startsWithAny(right, domainPart)
	case '.':
		if isBare && endsWithAny(left, "wW") && startsWithAny(right, domainPart) {
			return true
		}
	case ':':
		if isBare && endsWithAny(left, "ps") && right[0] == '/' || w.IsMDX && !w.isForHTML && at&(inLang|inMeta) == 0 && !endsWithAny(left, ":") && startsWithAny(right, letters) {
			return true
		}
	}
	return startsBlock(c, left, right)
}

// startsBlock reports whether a character would make its line a heading, a quote, an item or a part of a table.
func startsBlock(c byte, left, right string) bool {
	if c == '.' || c == ')' {
		number := left[max(len(left)-10, 0):]
		rest := strings.TrimRight(number, digits)
		return rest != number && endsWithAny(rest, "\n") && (c == ')' || startsWithAny(right, " \t\n"))
	}
	if !endsWithAny(left, "\n") {
		return false
	}
	follows := map[byte]string{'+': " \t\n", '-': " \t\n-:|", '|': " \t:-", ':': "-:"}
	return c == '#' || c == '=' || c == '>' || startsWithAny(right, follows[c])
}

// needsReference reports whether a careful spelling gives a character by its number, since a backslash would not do.
func (w *writer) needsReference(r rune, left, right string, at place) bool {
	switch r {
	case '\\':
		return true
	case '\n':
		return at&inText == 0 || endsWithAny(left, "\n") || startsWithAny(right, "\n<") || right == "\\ "
	case '{', '}', '<', '>':
		// These would end or break the JSX that the text may be in, or start a shortcode.
		return w.IsMDX || r == '{'
	case 'i', 'e':
		return w.IsMDX && endsWithAny(left, "\n") && (strings.HasPrefix(right, "mport ") || strings.HasPrefix(right, "xport "))
	}
	return unicode.IsControl(r) && r != '\t'
}
