package markdown

import (
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"
)

// scanner reads tags and expressions.
type scanner struct {
	text      string
	at, depth int
	// column is where the tag starts in its line.
	column int
}

func (s *scanner) rest() string { return s.text[s.at:] }

func (s *scanner) sees(word string) bool { return strings.HasPrefix(s.rest(), word) }

func (s *scanner) take(word string) bool {
	isThere := s.sees(word)
	if isThere {
		s.at += len(word)
	}
	return isThere
}

func (s *scanner) skipSpace() {
	s.at = len(s.text) - len(strings.TrimLeftFunc(s.rest(), unicode.IsSpace))
}

// word takes a name of JavaScript, in which some more characters may follow the first. It is empty if there is none.
func (s *scanner) word(more string) string {
	start := s.at
	for i, r := range s.rest() {
		isStart := unicode.IsLetter(r) || r == '_' || r == '$'
		if !isStart && (i == 0 || !unicode.IsDigit(r) && !strings.ContainsRune(more, r)) {
			break
		}
		s.at = start + i + utf8.RuneLen(r)
	}
	return s.text[start:s.at]
}

func (s *scanner) unexpected(wanted string) {
	if s.at >= len(s.text) {
		fail("the text ends where %s should be", wanted)
	}
	fail("there is %.20q where %s should be", s.rest(), wanted)
}

// jsxTag reads a tag from its <. It returns nil where that is text, as in "a < b".
func (s *scanner) jsxTag() *Tag {
	if !s.take("<") || s.rest() == "" || strings.ContainsAny(s.rest()[:1], " \t\n") {
		return nil
	}
	tag := &Tag{isClosing: s.take("/")}
	s.skipSpace()
	if tag.Name = s.word("-.:"); tag.Name == "" && !s.sees(">") {
		s.unexpected("the name of a tag (in MDX, write \\< for the sign, and [text](url) for a link)")
	}
	for s.skipSpace(); !tag.isClosing && !s.sees("/") && !s.sees(">"); s.skipSpace() {
		if s.take("{") {
			tag.Attributes = append(tag.Attributes, Attribute{Expression: s.braced()})
			continue
		}
		attribute, isWhole := s.attribute()
		if !isWhole {
			s.unexpected("an attribute of <" + tag.Name + ">, with any value in quotes or braces,")
		}
		tag.Attributes = append(tag.Attributes, attribute)
	}
	tag.isComplete = !tag.isClosing && s.take("/")
	if s.skipSpace(); !s.take(">") {
		s.unexpected("the end of <" + tag.Name + ">")
	}
	return tag
}

func (s *scanner) attribute() (attribute Attribute, isWhole bool) {
	if attribute.Name = s.word("-:"); attribute.Name == "" {
		return attribute, false
	}
	if s.skipSpace(); !s.take("=") {
		return attribute, true
	}
	if s.skipSpace(); s.take("{") {
		attribute.Expression = s.braced()
		if attribute.Expression.Type == "" {
			fail("Unexpected empty expression")
		}
		return attribute, true
	}
	attribute.Text = s.quoted()
	return attribute, attribute.Text != nil
}

var lineIndent = regexp.MustCompile(`\n[ \t]+`)

// quoted returns nil unless an attribute's value in quotes comes next.
func (s *scanner) quoted() *string {
	if !s.sees(`"`) && !s.sees("'") {
		return nil
	}
	value, _, isClosed := strings.Cut(s.rest()[1:], s.rest()[:1])
	if !isClosed {
		s.at = len(s.text)
		return nil
	}
	s.at += len(value) + 2
	return new(reference.ReplaceAllStringFunc(lineIndent.ReplaceAllString(value, "\n"), resolve))
}

// shortcodeTag returns nil unless a tag of that shortcode comes next.
func (s *scanner) shortcodeTag(code *Shortcode) *Tag {
	if !s.take(code.Start) {
		return nil
	}
	s.skipSpace()
	tag := &Tag{Name: code.Name, Shortcode: code, isClosing: s.take("/"), isComplete: !code.HasChildren}
	if s.skipSpace(); !s.take(code.Name) || tag.isClosing && tag.isComplete {
		return nil
	}
	nameEnd := s.at
	if s.skipSpace(); s.at == nameEnd && !s.sees(code.End) {
		return nil
	}
	if value := s.quoted(); value != nil {
		tag.Attributes = []Attribute{{Name: Unnamed, Text: value}}
	}
	for s.skipSpace(); !s.take(code.End); s.skipSpace() {
		attribute, isWhole := s.attribute()
		if !isWhole {
			return nil
		}
		tag.Attributes = append(tag.Attributes, attribute)
	}
	return tag
}
