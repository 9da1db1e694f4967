package markdown

import (
	"bytes"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/yuin/goldmark/ast"
	extended "github.com/yuin/goldmark/extension/ast"
	"github.com/yuin/goldmark/parser"
	"github.com/yuin/goldmark/text"
	"github.com/yuin/goldmark/util"
)

// markParser reads the runs of *, _ and ~. Unlike goldmark, remark counts symbols such as € and emoji as letters, and
// lets a run open or close next to a run of another kind.
type markParser struct{}

const markSigns = "*_~"

func (markParser) Trigger() []byte { return []byte(markSigns) }

func isPunctuation(r rune) bool {
	return r < utf8.RuneSelf && util.IsPunct(byte(r)) || r <= 0xffff && unicode.IsPunct(r)
}

func isWordPart(r rune) bool { return !unicode.IsSpace(r) && !isPunctuation(r) }

// flanks reports whether a run between two characters may mark the text on the side of inner.
func flanks(inner, outer rune) bool {
	return isWordPart(inner) || isPunctuation(inner) && !isWordPart(outer)
}

func (markParser) Parse(block ast.Node, reader text.Reader, pc parser.Context) ast.Node {
	line, segment := reader.PeekLine()
	sign, rest := line[0], bytes.TrimLeft(line, string(line[:1]))
	length := len(line) - len(rest)
	before, after := '\n', '\n'
	if number, _ := reader.Position(); segment.Start > block.Lines().At(number).Start {
		before, _ = utf8.DecodeLastRune(reader.Source()[:segment.Start])
	}
	if len(rest) > 0 {
		after, _ = utf8.DecodeRune(rest)
	}
	reader.Advance(length)
	segment = segment.WithStop(segment.Start + length)
	if sign == '~' && length > 2 {
		return ast.NewTextSegment(segment)
	}
	opens, closes := flanks(after, before), flanks(before, after)
	if sign != '~' {
		opens, closes = opens || strings.ContainsRune(markSigns, after), closes || strings.ContainsRune(markSigns, before)
	}
	if sign == '_' {
		opens, closes = opens && (!closes || !isWordPart(before)), closes && (!opens || !isWordPart(after))
	}
	run := parser.NewDelimiter(opens, closes, length, sign, markMatcher(sign))
	run.Segment = segment
	pc.PushDelimiter(run)
	return run
}

// markMatcher pairs the runs of one sign.
type markMatcher byte

func (m markMatcher) IsDelimiter(sign byte) bool { return sign == byte(m) }

func (m markMatcher) CanOpenCloser(opener, closer *parser.Delimiter) bool {
	return opener.Char == closer.Char && (m != '~' || opener.Length == closer.Length)
}

func (m markMatcher) OnMatch(length int) ast.Node {
	if m == '~' {
		return extended.NewStrikethrough()
	}
	return ast.NewEmphasis(length)
}
