package markdown

import (
	"bytes"
	"errors"
	"fmt"
	"strings"

	"github.com/yuin/goldmark/ast"
	"github.com/yuin/goldmark/parser"
	"github.com/yuin/goldmark/text"
	"github.com/yuin/goldmark/util"
)

// The limits of one text.
const (
	maxSize  = 1 << 20
	maxLines = 50_000
	maxDepth = 50
	// MaxWork bounds the bytes that parsing may have to look at. Some Markdown takes time by the square of its size.
	MaxWork = 200_000_000
	// These are about what ordinary text costs, in that unit.
	workPerByte = 40
	workPerNode = 2000
)

// parse is the reading of one text.
type parse struct {
	Syntax
	source string
	work   *int
	// joined is the text of the block whose inlines are being parsed.
	joined joinedLines
	// indents holds the white space that goldmark has cut from a paragraph's line, by the offset after it. Code keeps that.
	indents map[int]string
}

// failure ends a parse by a panic, because goldmark has no other way to stop.
type failure struct{ error }

func fail(format string, args ...any) { panic(failure{fmt.Errorf(format, args...)}) }

// ErrTooComplex is returned once the work has passed MaxWork.
var ErrTooComplex = errors.New("the text has too much markup")

// Parse returns the blocks of a text whose lines end in LF. It adds to work, so that nested texts can share the limit.
func Parse(source string, syntax Syntax, work *int) (blocks []*Node, err error) {
	if len(source) > maxSize || strings.Count(source, "\n") > maxLines {
		return nil, fmt.Errorf("the text is longer than the limit of %d MiB or %d lines", maxSize>>20, maxLines)
	}
	defer func() {
		if cause := recover(); cause != nil {
			stop, isOurs := cause.(failure)
			if !isOurs {
				panic(cause)
			}
			blocks, err = nil, stop.error
		}
	}()
	// With a final newline, the last line is like any other.
	p := &parse{Syntax: syntax, source: strings.ReplaceAll(strings.TrimSuffix(source, "\n"), "\x00", "\uFFFD") + "\n", work: work, indents: map[int]string{}}
	p.spend((len(source) + 200) * workPerByte)
	blocks = p.blocks(p.parser().Parse(text.NewReader([]byte(p.source))))
	p.measure(blocks, 0)
	return blocks, nil
}

func (p *parse) spend(work int) {
	if *p.work += work; *p.work > MaxWork {
		panic(failure{ErrTooComplex})
	}
}

func limitDepth(depth int) {
	if depth > maxDepth {
		fail("the text is nested more than %d levels deep", maxDepth)
	}
}

// measure keeps a tree small enough for what is done with it next.
func (p *parse) measure(nodes []*Node, depth int) {
	for _, n := range nodes {
		limitDepth(depth)
		p.spend(workPerNode)
		p.measure(n.Children, depth+1)
	}
}

func (p *parse) parser() parser.Parser {
	blocks := []parser.BlockParser{depthGuard{}, &blockTagParser{parse: p}}
	inlines := []parser.InlineParser{workGuard{p}, inlineTagParser{p}, parser.NewCodeSpanParser(), parser.NewLinkParser(), markParser{}, urlParser{}}
	if p.IsMDX {
		blocks = append(blocks, mdxBlockParsers()...)
	} else {
		blocks = append(blocks, parser.NewSetextHeadingParser(), parser.NewThematicBreakParser(), parser.NewListParser(), parser.NewListItemParser(),
			parser.NewCodeBlockParser(), parser.NewATXHeadingParser(), parser.NewFencedCodeBlockParser(), parser.NewBlockquoteParser(),
			parser.NewHTMLBlockParser(), parser.NewParagraphParser())
		inlines = append(inlines, parser.NewAutoLinkParser(), parser.NewRawHTMLParser())
	}
	paragraphs := []parser.ParagraphTransformer{workGuard{p}, indentKeeper{p}, parser.LinkReferenceParagraphTransformer, tableFinder{p}}
	return parser.NewParser(parser.WithBlockParsers(inOrder(blocks)...), parser.WithInlineParsers(inOrder(inlines)...),
		parser.WithParagraphTransformers(inOrder(paragraphs)...))
}

func inOrder[T any](parsers []T) (ordered []util.PrioritizedValue) {
	for i, each := range parsers {
		ordered = append(ordered, util.Prioritized(each, i))
	}
	return ordered
}

// workGuard parses nothing. It charges for what the parsers after it may do at the worst.
type workGuard struct{ *parse }

func (workGuard) Trigger() []byte { return []byte("*_~[]<`") }

func (g workGuard) Parse(block ast.Node, reader text.Reader, _ parser.Context) ast.Node {
	if reader.Peek() == '[' {
		g.spend(workPerNode / 2)
		return nil
	}
	lines := block.Lines()
	g.spend(2 * (lines.At(lines.Len()-1).Stop - lines.At(0).Start))
	return nil
}

func (g workGuard) Transform(paragraph *ast.Paragraph, reader text.Reader, _ parser.Context) {
	lines, definitions := paragraph.Lines(), 0
	for i := range lines.Len() {
		definitions += bytes.Count(reader.Source()[lines.At(i).Start:lines.At(i).Stop], []byte("]:"))
	}
	g.spend(lines.Len() * definitions * 50)
}

type indentKeeper struct{ *parse }

func (k indentKeeper) Transform(paragraph *ast.Paragraph, _ text.Reader, _ parser.Context) {
	for i := 1; i < paragraph.Lines().Len(); i++ {
		line := paragraph.Lines().At(i)
		whole := k.source[line.Start:line.Stop]
		if width := len(whole) - len(strings.TrimLeft(whole, " \t")); width > 0 {
			k.indents[line.Start+width] = whole[:width]
		}
	}
}

// leafParser has what is common to the parsers of blocks.
type leafParser struct{}

func (leafParser) Continue(ast.Node, text.Reader, parser.Context) parser.State { return parser.Close }
func (leafParser) Close(ast.Node, text.Reader, parser.Context)                 {}
func (leafParser) CanInterruptParagraph() bool                                 { return true }
func (leafParser) CanAcceptIndentedLine() bool                                 { return true }

// depthGuard parses nothing. It stops at quotes and lists that are nested too deep.
type depthGuard struct{ leafParser }

func (depthGuard) Trigger() []byte { return []byte(">" + itemStarts) }

func (depthGuard) Open(parent ast.Node, _ text.Reader, _ parser.Context) (ast.Node, parser.State) {
	for depth := 0; parent != nil; parent, depth = parent.Parent(), depth+1 {
		limitDepth(depth)
	}
	return nil, parser.NoChildren
}

// ownBlock and ownInline carry what this package's parsers have found through goldmark's tree.
type (
	ownBlock struct {
		ast.BaseBlock
		nodes []*Node
		// end is the offset after the block, and reached that after the last line which it has been given.
		end, reached int
	}
	ownInline struct {
		ast.BaseInline
		node *Node
	}
)

var ownKind = ast.NewNodeKind("Own")

func (*ownBlock) Kind() ast.NodeKind  { return ownKind }
func (*ownBlock) Dump([]byte, int)    {}
func (*ownInline) Kind() ast.NodeKind { return ownKind }
func (*ownInline) Dump([]byte, int)   {}
