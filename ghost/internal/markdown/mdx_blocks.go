package markdown

import (
	"bytes"
	"regexp"
	"strconv"

	"github.com/yuin/goldmark/ast"
	"github.com/yuin/goldmark/parser"
	"github.com/yuin/goldmark/text"
	"github.com/yuin/goldmark/util"
)

// MDX has no indented code, so that people can indent what is within tags. Any block may start at any column.

func mdxBlockParsers() []parser.BlockParser {
	return []parser.BlockParser{
		anyIndent{parser.NewSetextHeadingParser()}, anyIndent{parser.NewThematicBreakParser()}, itemParser{}, anyIndent{parser.NewATXHeadingParser()},
		fenceParser{anyIndent{parser.NewFencedCodeBlockParser()}, map[ast.Node]fence{}}, anyIndent{parser.NewBlockquoteParser()},
		moduleParser{}, anyIndent{parser.NewParagraphParser()},
	}
}

// skipIndent moves past up to so many columns of white space, and returns a function that moves back.
func skipIndent(reader text.Reader, most int) (undo func()) {
	number, position := reader.Position()
	line, _ := reader.PeekLine()
	width, _ := util.IndentWidth(line, reader.LineOffset())
	reader.AdvanceAndSetPadding(util.IndentPosition(line, reader.LineOffset(), min(width, most)))
	return func() {
		reader.SetPosition(number, position)
		reader.Advance(0) // which drops the line that the reader has kept
	}
}

// anyIndent hides a line's indentation from one of goldmark's parsers.
type anyIndent struct{ parser.BlockParser }

func (anyIndent) CanAcceptIndentedLine() bool { return true }

func (a anyIndent) Open(parent ast.Node, reader text.Reader, pc parser.Context) (ast.Node, parser.State) {
	offset, indent := pc.BlockOffset(), pc.BlockIndent()
	undo := skipIndent(reader, maxSize)
	pc.SetBlockOffset(0)
	pc.SetBlockIndent(0)
	node, state := a.BlockParser.Open(parent, reader, pc)
	pc.SetBlockOffset(offset)
	pc.SetBlockIndent(indent)
	if node == nil {
		undo()
	}
	return node, state
}

func (a anyIndent) Continue(node ast.Node, reader text.Reader, pc parser.Context) parser.State {
	// Text keeps its indentation for any code in it, but that would hide the ruler of a table.
	if line, _ := reader.PeekLine(); ast.IsParagraph(node) && !startsWithAny(string(bytes.TrimSpace(line)), "|-:") {
		return a.BlockParser.Continue(node, reader, pc)
	}
	undo := skipIndent(reader, maxSize)
	state := a.BlockParser.Continue(node, reader, pc)
	if state&parser.Continue == 0 {
		undo()
	}
	return state
}

// fenceParser is anyIndent for code, whose lines lose only the indentation of its fence.
type fenceParser struct {
	anyIndent
	open map[ast.Node]fence
}

type fence struct {
	marks  []byte
	indent int
}

func (f fenceParser) Open(parent ast.Node, reader text.Reader, pc parser.Context) (ast.Node, parser.State) {
	line, _ := reader.PeekLine()
	indent, start := util.IndentWidth(line, reader.LineOffset())
	line = line[start:]
	node, state := f.anyIndent.Open(parent, reader, pc)
	if node != nil {
		f.open[node] = fence{line[:len(line)-len(bytes.TrimLeft(line, string(line[:1])))], indent}
	}
	return node, state
}

func (f fenceParser) Continue(node ast.Node, reader text.Reader, pc parser.Context) parser.State {
	line, _ := reader.PeekLine()
	opening := f.open[node]
	if bare := bytes.TrimSpace(line); bytes.HasPrefix(bare, opening.marks) && len(bytes.TrimLeft(bare, string(bare[:1]))) == 0 {
		opening.indent = maxSize
	}
	skipIndent(reader, opening.indent)
	return f.BlockParser.Continue(node, reader, pc)
}

const itemStarts = "-+*0123456789"

var itemMarker = regexp.MustCompile(`^(?:[-+*]|(\d{1,9})[.)])[ \t\n]`)

// itemParser reads the items of lists. Each becomes a list of its own, and joins its neighbours later.
type itemParser struct{ leafParser }

func (itemParser) Trigger() []byte { return []byte(itemStarts) }

// loneItem is an item that is in no list yet.
type loneItem struct {
	ast.ListItem
	marker byte
	number int
}

func (itemParser) Open(parent ast.Node, reader text.Reader, pc parser.Context) (ast.Node, parser.State) {
	line, _ := reader.PeekLine()
	indent, start := util.IndentWidth(line, reader.LineOffset())
	match := itemMarker.FindSubmatch(line[start:])
	if match == nil {
		return nil, parser.NoChildren
	}
	length := len(match[0]) - 1
	rest := line[start+length:]
	item := &loneItem{marker: match[0][length-1]}
	item.number, _ = strconv.Atoi(string(match[1])) // a bullet has none
	last := pc.LastOpenedBlock().Node
	if ast.IsParagraph(last) && last.Parent() == parent && (util.IsBlank(rest) || match[1] != nil && item.number != 1) {
		return nil, parser.NoChildren
	}
	reader.Advance(start + length)
	gap, _ := util.IndentWidth(rest, reader.LineOffset())
	if gap > 4 || util.IsBlank(rest) {
		gap = 1
	}
	item.Offset = indent + length + gap
	skipIndent(reader, gap)
	return item, parser.HasChildren
}

func (itemParser) Continue(node ast.Node, reader text.Reader, _ parser.Context) parser.State {
	item, _ := node.(*loneItem)
	line, _ := reader.PeekLine()
	width, _ := util.IndentWidth(line, reader.LineOffset())
	if isBlank := util.IsBlank(line); isBlank && !node.HasChildren() || !isBlank && width < item.Offset {
		return parser.Close
	}
	skipIndent(reader, item.Offset)
	return parser.Continue | parser.HasChildren
}

// moduleParser reads an import or an export, up to the next blank line.
type moduleParser struct{ leafParser }

func (moduleParser) Trigger() []byte             { return []byte("ie") }
func (moduleParser) CanInterruptParagraph() bool { return false }

func (moduleParser) Open(_ ast.Node, reader text.Reader, _ parser.Context) (ast.Node, parser.State) {
	line, segment := reader.PeekLine()
	if reader.LineOffset() != 0 || !bytes.HasPrefix(line, []byte("import ")) && !bytes.HasPrefix(line, []byte("export ")) {
		return nil, parser.NoChildren
	}
	script, _, _ := bytes.Cut(reader.Source()[segment.Start:], []byte("\n\n"))
	reader.AdvanceToEOL()
	return &ownBlock{nodes: []*Node{{Kind: Script, Value: string(bytes.TrimSpace(script))}}}, parser.NoChildren
}

func (moduleParser) Continue(_ ast.Node, reader text.Reader, _ parser.Context) parser.State {
	if line, _ := reader.PeekLine(); string(line) == "\n" {
		return parser.Close
	}
	reader.AdvanceToEOL()
	return parser.Continue | parser.NoChildren
}
