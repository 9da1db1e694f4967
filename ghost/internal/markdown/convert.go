package markdown

import (
	"regexp"
	"strings"

	"github.com/yuin/goldmark/ast"
	extended "github.com/yuin/goldmark/extension/ast"
	"github.com/yuin/goldmark/text"
	"github.com/yuin/goldmark/util"
)

// blocks converts the children of one of goldmark's containers.
func (p *parse) blocks(parent ast.Node) []*Node {
	var nodes []*Node
	for child := parent.FirstChild(); child != nil; child = child.NextSibling() {
		switch child := child.(type) {
		case *ownBlock:
			for _, n := range child.nodes {
				n.Offset = child.Pos()
			}
			nodes = append(nodes, child.nodes...)
		case *loneItem:
			if previous, _ := child.PreviousSibling().(*loneItem); previous == nil || previous.marker != child.marker {
				isOrdered := child.marker == '.' || child.marker == ')'
				nodes = append(nodes, &Node{Kind: List, Offset: child.Pos(), IsOrdered: isOrdered, First: child.number})
			}
			p.addItem(nodes[len(nodes)-1], child)
		default:
			n := p.block(child)
			n.Offset = child.Pos()
			nodes = append(nodes, n)
		}
	}
	return nest(nodes)
}

var footnoteStart = regexp.MustCompile(`(?m)^\[\^[^\s\]]+\]:`)

func (p *parse) block(block ast.Node) *Node {
	switch block := block.(type) {
	case *ast.Heading:
		return &Node{Kind: Heading, Level: block.Level, Children: p.inlines(block)}
	case *ast.ThematicBreak:
		return &Node{Kind: Rule}
	case *ast.Blockquote:
		return &Node{Kind: Quote, Children: p.blocks(block)}
	case *ast.List:
		list := &Node{Kind: List, IsOrdered: block.IsOrdered(), First: block.Start}
		for item := block.FirstChild(); item != nil; item = item.NextSibling() {
			p.addItem(list, item)
		}
		return list
	case *ast.CodeBlock:
		return &Node{Kind: Code, Value: strings.TrimSuffix(p.textOf(block.Lines()), "\n")}
	case *ast.FencedCodeBlock:
		code := &Node{Kind: Code, Value: strings.TrimSuffix(p.textOf(block.Lines()), "\n")}
		if block.Info != nil {
			info := p.slice(block.Info.Segment)
			end := strings.IndexAny(info+" ", " \t")
			code.Lang, code.Meta = unescape(info[:end]), unescape(strings.TrimLeft(info[end:], " \t"))
		}
		return code
	case *ast.HTMLBlock:
		value := p.textOf(block.Lines())
		if block.HasClosure() {
			value += p.slice(block.ClosureLine)
		}
		return &Node{Kind: HTML, Value: strings.TrimSuffix(value, "\n")}
	case *ownTable:
		return p.table(block)
	case *ast.LinkReferenceDefinition:
		return &Node{Kind: Definition}
	}
	if source := p.textOf(block.Lines()); strings.Contains(source, "[^") && footnoteStart.MatchString(source) {
		return &Node{Kind: FootnoteDefinition}
	}
	return &Node{Kind: Paragraph, Children: p.inlines(block)}
}

var taskMark = regexp.MustCompile(`^\[[ xX]\][ \t\n]`)

func (p *parse) addItem(list *Node, item ast.Node) {
	n := &Node{Kind: Item, Children: p.blocks(item)}
	list.IsLoose = list.IsLoose || list.Children != nil && item.HasBlankPreviousLines()
	list.Children = append(list.Children, n)
	for child := item.FirstChild(); child != nil; child = child.NextSibling() {
		n.IsLoose = n.IsLoose || child != item.FirstChild() && child.HasBlankPreviousLines()
	}
	if len(n.Children) == 0 || n.Children[0].Kind != Paragraph || len(n.Children[0].Children) == 0 {
		return
	}
	paragraph := n.Children[0]
	mark := taskMark.FindString(p.textOf(item.FirstChild().Lines()))
	if first := paragraph.Children[0]; mark != "" && first.Kind == Text && strings.HasPrefix(first.Value, mark) {
		n.Checked = new(mark[1] != ' ')
		paragraph.Children = append(appendText(nil, first.Value[len(mark):]), paragraph.Children[1:]...)
	}
}

func (p *parse) table(table *ownTable) *Node {
	n := &Node{Kind: Table, Align: table.align}
	for row := table.FirstChild(); row != nil; row = row.NextSibling() {
		cells := &Node{Kind: Row}
		for cell := row.FirstChild(); cell != nil; cell = cell.NextSibling() {
			cells.Children = append(cells.Children, &Node{Kind: Cell, Children: p.inlines(cell)})
		}
		n.Children = append(n.Children, cells)
	}
	return n
}

func (p *parse) slice(segment text.Segment) string {
	return strings.Repeat(" ", segment.Padding) + p.source[segment.Start:segment.Stop]
}

func (p *parse) textOf(lines *text.Segments) string {
	var all strings.Builder
	for i := range lines.Len() {
		all.WriteString(p.slice(lines.At(i)))
	}
	return all.String()
}

// inlines converts the content of a block.
func (p *parse) inlines(block ast.Node) []*Node {
	return finishText(p.spans(block, block.Kind() == extended.KindTableCell, 0), false)
}

func (p *parse) spans(parent ast.Node, isInTable bool, depth int) []*Node {
	limitDepth(depth)
	var (
		nodes []*Node
		// raw is text whose escapes are yet to be resolved, since goldmark may part it anywhere.
		raw []byte
	)
	flush := func() { nodes, raw = appendText(nodes, unescape(string(raw))), nil }
	for child := parent.FirstChild(); child != nil; child = child.NextSibling() {
		piece, isText := child.(*ast.Text)
		if !isText {
			flush()
			nodes = append(nodes, p.span(child, isInTable, depth))
			continue
		}
		raw = append(raw, p.slice(piece.Segment)...)
		if piece.SoftLineBreak() || piece.HardLineBreak() && p.source[piece.Segment.Stop] != '\\' {
			raw = util.TrimRight(raw, []byte(" \t"))
		}
		if piece.HardLineBreak() {
			flush()
			nodes = append(nodes, &Node{Kind: Break})
		} else if piece.SoftLineBreak() {
			raw = append(raw, '\n')
		}
	}
	flush()
	return nest(nodes)
}

func (p *parse) span(span ast.Node, isInTable bool, depth int) *Node {
	children := func() []*Node { return p.spans(span, isInTable, depth+1) }
	switch span := span.(type) {
	case *ownInline:
		return span.node
	case *ast.Emphasis:
		return &Node{Kind: [...]Kind{Emphasis, Strong}[span.Level-1], Children: children()}
	case *extended.Strikethrough:
		return &Node{Kind: Strikethrough, Children: children()}
	case *ast.Link:
		if span.Reference != nil {
			return &Node{Kind: LinkReference}
		}
		return &Node{Kind: Link, URL: unescape(string(span.Destination)), Title: unescape(string(span.Title)), Children: children()}
	case *ast.Image:
		if span.Reference != nil {
			return &Node{Kind: ImageReference}
		}
		return &Node{Kind: Image, URL: unescape(string(span.Destination)), Title: unescape(string(span.Title)), Value: plainText(children())}
	case *ast.AutoLink:
		// The label is all there is between the brackets.
		address, _, _ := strings.Cut(p.source[span.Pos()+1:], ">")
		link := &Node{Kind: Link, URL: address, Children: []*Node{{Kind: Text, Value: address}}}
		if span.AutoLinkType == ast.AutoLinkEmail {
			link.URL = "mailto:" + address
		}
		return link
	case *ast.RawHTML:
		return &Node{Kind: HTML, Value: p.textOf(span.Segments)}
	}
	var code strings.Builder
	for child := span.FirstChild(); child != nil; child = child.NextSibling() {
		if piece, isText := child.(*ast.Text); isText {
			code.WriteString(p.indents[piece.Segment.Start] + p.slice(piece.Segment))
		}
	}
	if isInTable {
		return &Node{Kind: InlineCode, Value: strings.ReplaceAll(code.String(), `\|`, "|")}
	}
	return &Node{Kind: InlineCode, Value: code.String()}
}

func plainText(nodes []*Node) string {
	var all strings.Builder
	for _, n := range nodes {
		all.WriteString(n.Value + plainText(n.Children))
	}
	return all.String()
}

// finishText joins the texts that are next to each other, and makes links of the addresses in them.
func finishText(nodes []*Node, isInLink bool) (finished []*Node) {
	for i := 0; i < len(nodes); i++ {
		n, start := nodes[i], i
		if n.Kind != Text {
			n.Children = finishText(n.Children, isInLink || n.Kind == Link)
			finished = append(finished, n)
			continue
		}
		for i+1 < len(nodes) && nodes[i+1].Kind == Text {
			i++
		}
		if value := plainText(nodes[start : i+1]); isInLink {
			finished = appendText(finished, value)
		} else {
			finished = append(finished, withLinks(value)...)
		}
	}
	return finished
}

const referencePattern = `&(?:#\d{1,7}|#[xX][\da-fA-F]{1,6}|[A-Za-z][A-Za-z\d]{0,31});`

var (
	reference         = regexp.MustCompile(referencePattern)
	escapeOrReference = regexp.MustCompile(`\\[[:punct:]]|` + referencePattern)
)

func unescape(raw string) string {
	if !strings.ContainsAny(raw, `\&`) {
		return raw
	}
	return escapeOrReference.ReplaceAllStringFunc(raw, resolve)
}

// resolve returns what an escape or a reference to a character stands for.
func resolve(escape string) string {
	switch {
	case escape[0] == '\\':
		return escape[1:]
	case escape[1] == '#':
		return string(util.ResolveNumericReferences([]byte(escape)))
	}
	return string(util.ResolveEntityNames([]byte(escape)))
}
