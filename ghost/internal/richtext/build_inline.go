package richtext

import (
	"strings"
	"unicode"

	"github.com/ghostfs/ghostfs/ghost/internal/markdown"
)

// content builds what is within a block, without the breaks and the white space that end it.
func (b *builder) content(nodes []*Node) []*markdown.Node {
	spans := b.inlines(nodes)
	for len(spans) > 0 {
		last := spans[len(spans)-1]
		if last.Kind == markdown.Text {
			last.Value = strings.TrimRight(last.Value, " \t\n")
		}
		if last.Kind != markdown.Break && (last.Kind != markdown.Text || last.Value != "") {
			return spans
		}
		spans = spans[:len(spans)-1]
	}
	return nil
}

// piece is a node with the marks that are yet to be written around it.
type piece struct {
	span  *markdown.Node
	marks marks
}

func (b *builder) inlines(nodes []*Node) []*markdown.Node {
	var pieces []piece
	for i := 0; i < len(nodes); i++ {
		n, start := nodes[i], i
		for n.Type == typeText && i+1 < len(nodes) && nodes[i+1].Type == typeText && (nodes[i+1].marks == n.marks || nodes[i+1].Value == "") {
			i++
		}
		if n.Type == typeText {
			n = &Node{Type: typeText, Value: plainText(nodes[start : i+1]), marks: n.marks}
		}
		if !isEmptyText(n) {
			pieces = append(pieces, b.piece(n))
		}
	}
	return b.marked(pieces)
}

func (b *builder) piece(n *Node) piece {
	switch n.Type {
	case typeText:
		b.hasUnescaped = b.hasUnescaped || b.style.KeepsAll || b.style.KeepsHTML && strings.Contains(n.Value, "<")
		if n.marks.code {
			return piece{&markdown.Node{Kind: markdown.InlineCode, Value: n.Value}, n.marks}
		}
		return piece{&markdown.Node{Kind: markdown.Text, Value: n.Value}, n.marks}
	case typeLink:
		link := &markdown.Node{Kind: markdown.Link, URL: n.url, Title: n.title}
		// The marks of a link's only text go around the link.
		if len(n.Children) == 1 && n.Children[0].Type == typeText && n.Children[0].Value != "" {
			only := b.piece(n.Children[0])
			link.Children = []*markdown.Node{only.span}
			return piece{link, only.marks}
		}
		link.Children = b.inlines(n.Children)
		return piece{span: link}
	case typeImage:
		return piece{span: &markdown.Node{Kind: markdown.Image, URL: n.url, Title: n.title, Value: n.Value}}
	case typeBreak:
		return piece{span: &markdown.Node{Kind: markdown.Break}}
	case typeInlineHTML, typeHTML:
		return piece{span: &markdown.Node{Kind: markdown.HTML, Value: n.Value}}
	case typeInline, typeBlock:
		return piece{span: b.component(n, markdown.InlineElement)}
	}
	b.refuse("a node of the type %.40q cannot be within text", n.Type)
	return piece{span: &markdown.Node{Kind: markdown.Text}}
}

// markKinds is in the order in which marks go around each other, if they reach equally far.
var markKinds = []markdown.Kind{markdown.Strong, markdown.Emphasis, markdown.Strikethrough, markdown.InlineElement}

// marked puts the mark that reaches furthest around its pieces first.
func (b *builder) marked(pieces []piece) (spans []*markdown.Node) {
	for len(pieces) > 0 {
		first, kind, reach := pieces[0], markdown.Text, 0
		for _, candidate := range markKinds {
			length := 0
			for length < len(pieces) && *pieces[length].marks.flag(candidate) &&
				(candidate != markdown.InlineElement || pieces[length].marks.color == first.marks.color) {
				length++
			}
			if length > reach {
				kind, reach = candidate, length
			}
		}
		if reach == 0 {
			spans, pieces = appendSpan(spans, first.span), pieces[1:]
			continue
		}
		for i := range reach {
			*pieces[i].marks.flag(kind) = false
		}
		spans, pieces = appendSpan(spans, b.mark(kind, first.marks.color, b.marked(pieces[:reach]))...), pieces[reach:]
	}
	return spans
}

// mark returns a mark with some content. White space at its ends stays outside, where it cannot keep the signs from counting.
func (b *builder) mark(kind markdown.Kind, color string, content []*markdown.Node) []*markdown.Node {
	mark := &markdown.Node{Kind: kind}
	if kind == markdown.InlineElement {
		if !b.style.IsMDX {
			b.refuse("highlighted text needs MDX, and this field is plain Markdown")
		}
		mark.Children, mark.Tag = content, &markdown.Tag{Name: highlightTag}
		if color != "" {
			mark.Attributes = []markdown.Attribute{{Name: "style", Expression: &markdown.Expression{Source: "{ backgroundColor: " + quoteJS(color) + " }"}}}
		}
		return []*markdown.Node{mark}
	}
	before, after := &markdown.Node{Kind: markdown.Text}, &markdown.Node{Kind: markdown.Text}
	if first := content[0]; first.Kind == markdown.Text {
		rest := strings.TrimLeftFunc(first.Value, unicode.IsSpace)
		before.Value, first.Value = strings.TrimSuffix(first.Value, rest), rest
	}
	if last := content[len(content)-1]; last.Kind == markdown.Text {
		rest := strings.TrimRightFunc(last.Value, unicode.IsSpace)
		after.Value, last.Value = last.Value[len(rest):], rest
	}
	if mark.Children = appendSpan(nil, content...); mark.Children == nil {
		return []*markdown.Node{before, after}
	}
	return []*markdown.Node{before, mark, after}
}

// appendSpan joins texts, and drops empty ones.
func appendSpan(spans []*markdown.Node, more ...*markdown.Node) []*markdown.Node {
	for _, span := range more {
		switch {
		case span.Kind == markdown.Text && span.Value == "":
		case span.Kind == markdown.Text && len(spans) > 0 && spans[len(spans)-1].Kind == markdown.Text:
			spans[len(spans)-1].Value += span.Value
		default:
			spans = append(spans, span)
		}
	}
	return spans
}
