package richtext

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/ghostfs/ghostfs/ghost/internal/markdown"
	"github.com/ghostfs/ghostfs/ghost/internal/tina"
)

// builder makes the syntax tree that a tree is written from. It goes on after an error, and keeps the first.
type builder struct {
	style markdown.Style
	// templates are those that may be used here.
	templates []*tina.Shape
	// hasUnescaped says that the style has let through text which may be markup.
	hasUnescaped bool
	err          error
}

func newBuilder(f *tina.Field, isCareful bool) *builder {
	b := &builder{style: markdown.Style{IsMDX: f.IsMDX(), IsCareful: isCareful}, templates: f.Templates}
	if !f.IsMDX() {
		b.templates = allTemplates(f)
		b.style.KeepsHTML, b.style.KeepsAll = f.Parser.SkipEscaping == "html", f.Parser.SkipEscaping == "all"
	}
	return b
}

func (b *builder) refuse(format string, args ...any) {
	b.err = cmp.Or(b.err, fmt.Errorf(format, args...))
}

func (b *builder) text(blocks []*markdown.Node) string {
	text, err := b.style.Write(blocks)
	if b.err = cmp.Or(b.err, err); text == "" {
		return ""
	}
	return text + "\n"
}

func (b *builder) blocks(nodes []*Node) (blocks []*markdown.Node) {
	for _, n := range nodes {
		blocks = append(blocks, b.block(n)...)
	}
	return blocks
}

// block returns none for what is empty.
func (b *builder) block(n *Node) []*markdown.Node {
	var block *markdown.Node
	switch n.Type {
	case typeParagraph, typeItemText:
		return b.paragraph(n.Children)
	case typeImage, typeInline, typeInlineHTML:
		return b.paragraph([]*Node{n})
	case typeQuote:
		block = &markdown.Node{Kind: markdown.Quote, Children: b.quoted(n.Children)}
	case typeRule:
		block = &markdown.Node{Kind: markdown.Rule}
	case typeCode:
		block = &markdown.Node{Kind: markdown.Code, Value: n.Value, Lang: n.lang, Meta: n.meta}
	case typeHTML:
		block = &markdown.Node{Kind: markdown.HTML, Value: n.Value}
	case typeBlock:
		block = b.component(n, markdown.BlockElement)
	case typeBullets, typeNumbers:
		if n.Children == nil {
			return nil
		}
		block = &markdown.Node{Kind: markdown.List, IsOrdered: n.Type == typeNumbers, First: 1}
		for _, item := range b.only(typeItem, n) {
			block.Children = append(block.Children, &markdown.Node{Kind: markdown.Item, Checked: item.checked, Children: b.blocks(item.Children)})
		}
	case typeTable:
		block = b.table(n)
	default:
		if n.level() == 0 {
			b.refuse("a node of the type %.40q cannot be a block", n.Type)
			return nil
		}
		block = &markdown.Node{Kind: markdown.Heading, Level: n.level(), Children: b.content(n.Children)}
	}
	return []*markdown.Node{block}
}

// only returns the children of a node, which all have to be of one type.
func (b *builder) only(wanted string, parent *Node) []*Node {
	if i := slices.IndexFunc(parent.Children, func(n *Node) bool { return n.Type != wanted }); i >= 0 {
		b.refuse("a %s holds %s nodes, and no %.40q", parent.Type, wanted, parent.Children[i].Type)
		return nil
	}
	return parent.Children
}

func (b *builder) paragraph(nodes []*Node) []*markdown.Node {
	// A shortcode that stood alone in a list's item is read as inline, and is a block all the same.
	if filled := slices.DeleteFunc(slices.Clone(nodes), isEmptyText); len(filled) == 1 && b.isBlockShortcode(filled[0]) {
		return []*markdown.Node{b.component(filled[0], markdown.BlockElement)}
	}
	content := b.content(nodes)
	if content == nil {
		return nil
	}
	return []*markdown.Node{{Kind: markdown.Paragraph, Children: content}}
}

func isEmptyText(n *Node) bool { return n.Type == typeText && n.Value == "" }

// quoted starts a paragraph wherever two texts have nothing else between them, since that is how they were read.
func (b *builder) quoted(nodes []*Node) (blocks []*markdown.Node) {
	start := 0
	for i, n := range nodes {
		switch {
		case n.Type == typeParagraph:
			blocks, start = slices.Concat(blocks, b.paragraph(nodes[start:i]), b.paragraph(n.Children)), i+1
		case i > start && isSeam(nodes[i-1], n):
			blocks, start = append(blocks, b.paragraph(nodes[start:i])...), i
		}
	}
	return append(blocks, b.paragraph(nodes[start:])...)
}

func isSeam(left, right *Node) bool {
	return left.Type == typeText && right.Type == typeText && left.marks == right.marks && left.Value != "" && right.Value != "" &&
		strings.TrimRightFunc(left.Value, unicode.IsSpace) == left.Value && strings.TrimLeftFunc(right.Value, unicode.IsSpace) == right.Value
}

func (b *builder) table(n *Node) *markdown.Node {
	table := &markdown.Node{Kind: markdown.Table, Align: n.align}
	for _, tr := range b.only(typeRow, n) {
		row := &markdown.Node{Kind: markdown.Row}
		for _, td := range tr.Children {
			// Editors have another type for the cells of the first row.
			cell := &markdown.Node{Kind: markdown.Cell}
			for _, paragraph := range b.only(typeParagraph, td) {
				cell.Children = append(cell.Children, b.content(paragraph.Children)...)
			}
			row.Children = append(row.Children, cell)
		}
		table.Children = append(table.Children, row)
	}
	return table
}
