package markdown

import (
	"strings"

	"github.com/yuin/goldmark/ast"
	"github.com/yuin/goldmark/parser"
	"github.com/yuin/goldmark/text"
)

// Tags are parsed one by one. Those that belong together become an element once all the blocks are known.

func (p *parse) tagStarts() (starts []byte) {
	if p.IsMDX {
		starts = []byte("<{")
	}
	for _, code := range p.Shortcodes {
		if !strings.Contains(string(starts), code.Start[:1]) {
			starts = append(starts, code.Start[0])
		}
	}
	return append([]byte{}, starts...) // nil would stand for any
}

// tag returns the next tag as an element without children, or nil.
func (p *parse) tag(s *scanner, kind Kind) *Node {
	start := s.at
	var tag *Tag
	for _, code := range p.Shortcodes {
		if tag == nil && (code.IsBlock && kind == BlockElement || code.IsInline && kind == InlineElement) {
			s.at = start
			tag = s.shortcodeTag(code)
			p.spend(workPerByte + 10*(s.at-start))
		}
	}
	if tag == nil && p.IsMDX {
		s.at = start
		tag = s.jsxTag()
		p.spend(10 * (s.at - start))
	}
	if tag == nil {
		s.at = start
		return nil
	}
	tag.source = s.text[start:s.at]
	return &Node{Kind: kind, Tag: tag}
}

// blockTagParser reads tags that have their lines to themselves.
type blockTagParser struct {
	leafParser
	*parse
}

func (b *blockTagParser) Trigger() []byte             { return b.tagStarts() }
func (b *blockTagParser) CanAcceptIndentedLine() bool { return b.IsMDX }

func (b *blockTagParser) Open(parent ast.Node, reader text.Reader, _ parser.Context) (ast.Node, parser.State) {
	_, line := reader.PeekLine()
	s := &scanner{text: b.source, at: line.Start}
	s.skipSpace()
	s.column = s.at - strings.LastIndexByte(s.text[:s.at], '\n') - 1
	// The scanner would take the mark of a quote's next line for the end of a tag.
	if _, isQuoted := parent.(*ast.Blockquote); isQuoted && !strings.Contains(s.text[s.at:line.Stop], ">") {
		return nil, parser.NoChildren
	}
	block := &ownBlock{reached: line.Stop}
	for !s.sees("\n") {
		node := b.tag(s, BlockElement)
		if node == nil {
			return nil, parser.NoChildren
		}
		block.nodes, block.end = append(block.nodes, node), s.at
		s.at = len(s.text) - len(strings.TrimLeft(s.rest(), " \t"))
	}
	reader.AdvanceToEOL()
	return block, parser.NoChildren
}

func (b *blockTagParser) Continue(node ast.Node, reader text.Reader, _ parser.Context) parser.State {
	block, _ := node.(*ownBlock)
	if block.reached >= block.end {
		return parser.Close
	}
	_, line := reader.PeekLine()
	block.reached = line.Stop
	reader.AdvanceToEOL()
	return parser.Continue | parser.NoChildren
}

func (b *blockTagParser) Close(node ast.Node, _ text.Reader, _ parser.Context) {
	if block, _ := node.(*ownBlock); block.reached < block.end {
		fail("the lines of <%s> have to be indented like the list or quote that it is in", block.nodes[0].Name)
	}
}

// joinedLines is a block's text without the marks and the indentation of what it is in.
type joinedLines struct {
	block ast.Node
	text  string
	// starts holds where each line is in the text.
	starts []int
}

// scannerAt returns one that stands where the reader of a block's inlines does.
func (p *parse) scannerAt(block ast.Node, reader text.Reader) *scanner {
	lines := block.Lines()
	if p.joined.block != block {
		var all strings.Builder
		p.joined = joinedLines{block: block}
		for i := range lines.Len() {
			p.joined.starts = append(p.joined.starts, all.Len())
			all.WriteString(p.source[lines.At(i).Start:lines.At(i).Stop])
		}
		p.joined.text = all.String()
	}
	number, position := reader.Position()
	column := position.Start - lines.At(number).Start
	return &scanner{text: p.joined.text, at: p.joined.starts[number] + column, column: column}
}

// inlineTagParser reads tags and expressions within text.
type inlineTagParser struct{ *parse }

func (i inlineTagParser) Trigger() []byte { return i.tagStarts() }

func (i inlineTagParser) Parse(block ast.Node, reader text.Reader, _ parser.Context) ast.Node {
	s := i.scannerAt(block, reader)
	start := s.at
	node := i.tag(s, InlineElement)
	if node == nil && i.IsMDX && s.take("{") {
		node = &Node{Kind: Script, Value: s.braced().Source}
	}
	if node == nil {
		return nil
	}
	reader.Advance(s.at - start)
	return &ownInline{node: node}
}

// nest moves what stands between two tags into their element. A shortcode that is never closed takes all the rest.
func nest(siblings []*Node) []*Node {
	open := []*Node{{}}
	for _, n := range siblings {
		parent := open[len(open)-1]
		switch {
		case n.Tag == nil || n.isComplete:
			parent.Children = append(parent.Children, n)
		case !n.isClosing:
			parent.Children, open = append(parent.Children, n), append(open, n)
			limitDepth(len(open))
		case parent.Tag != nil && parent.Name == n.Name:
			open = open[:len(open)-1]
		case parent.Tag != nil:
			fail("%.50s comes before %s has been closed", n.source, parent.Name)
		case n.Shortcode == nil:
			fail("%.50s closes no tag of the same paragraph or block", n.source)
		case n.Kind == BlockElement:
			parent.Children = append(parent.Children, &Node{Kind: Paragraph, Offset: n.Offset, Children: []*Node{{Kind: Text, Value: n.source}}})
		default:
			parent.Children = append(parent.Children, &Node{Kind: Text, Value: n.source})
		}
	}
	for _, n := range open[1:] {
		if n.Shortcode == nil {
			fail("<%s> is never closed; end it with </%[1]s> in the same paragraph or block, or write <%[1]s />", n.Name)
		}
	}
	return open[0].Children
}
