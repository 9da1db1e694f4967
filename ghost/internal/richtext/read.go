package richtext

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/ghostfs/ghostfs/ghost/internal/markdown"
	"github.com/ghostfs/ghostfs/ghost/internal/tina"
)

// The messages in this file and in read_props.go that start with a capital are Tina's, since they are part of its answer.

// Converter reads and writes rich text. It is not safe for concurrent use.
type Converter struct {
	// ImageURL turns an image's path in files into that in answers, and StoredImage does the reverse. Either may be nil.
	ImageURL, StoredImage func(string) string
	// Work adds up what parsing has cost, in the unit of markdown.MaxWork.
	Work int
}

// Read returns the tree of a field's source. One that Tina cannot read is a single node of the type invalid_markdown.
func (c *Converter) Read(f *tina.Field, source string) *Node {
	tree := c.read(f, source)
	mapImages(tree, f, c.ImageURL)
	return tree
}

// read leaves the paths of images as they are stored.
func (c *Converter) read(f *tina.Field, source string) *Node {
	r := &reading{}
	tree := r.text(f, source)
	c.Work += r.work
	return tree
}

// reading is the work on one source, with those that are nested in it.
type reading struct{ work, depth int }

func (r *reading) text(f *tina.Field, source string) *Node {
	if source == "" {
		return &Node{Type: typeRoot}
	}
	blocks, err := markdown.Parse(strings.ReplaceAll(source, "\r\n", "\n"), syntaxOf(f), &r.work)
	read := &reader{reading: r, field: f, isMDX: f.IsMDX(), err: err}
	if tree := read.root(blocks); read.err == nil {
		return tree
	}
	return &Node{Type: typeRoot, Children: []*Node{{Type: typeInvalid, Value: source, message: read.err.Error()}}}
}

func (n *Node) isInvalid() bool { return len(n.Children) == 1 && n.Children[0].Type == typeInvalid }

// fault returns why a tree's source is invalid, or nil.
func (n *Node) fault() error {
	if n.isInvalid() {
		return errors.New(n.Children[0].message)
	}
	return nil
}

// reader converts a syntax tree. It goes on after an error, and keeps the first.
type reader struct {
	*reading
	// field has the templates that may be used here.
	field *tina.Field
	isMDX bool
	err   error
}

func (r *reader) refuse(format string, args ...any) {
	r.err = cmp.Or(r.err, fmt.Errorf(format, args...))
}

func (r *reader) root(blocks []*markdown.Node) *Node {
	root := &Node{Type: typeRoot}
	for i, block := range blocks {
		n := r.block(block)
		// In plain Markdown, Tina takes quotes that follow each other for one.
		if !r.isMDX && i > 0 && block.Kind == markdown.Quote && blocks[i-1].Kind == markdown.Quote {
			last := root.Children[len(root.Children)-1]
			last.Children = append(last.Children, n.Children...)
			continue
		}
		n.offset = block.Offset
		root.Children = append(root.Children, n)
	}
	return root
}

func (r *reader) block(block *markdown.Node) *Node {
	switch block.Kind {
	case markdown.Paragraph:
		children := r.inlines(block.Children, marks{})
		if len(children) == 1 && children[0].Type == typeInlineHTML {
			return &Node{Type: typeHTML, Value: children[0].Value}
		}
		return &Node{Type: typeParagraph, Children: children}
	case markdown.Heading:
		return &Node{Type: "h" + strconv.Itoa(block.Level), Children: r.inlines(block.Children, marks{})}
	case markdown.Quote:
		return &Node{Type: typeQuote, Children: r.quoted(block)}
	case markdown.Rule:
		return &Node{Type: typeRule}
	case markdown.Code:
		return &Node{Type: typeCode, Value: block.Value, lang: block.Lang, meta: block.Meta}
	case markdown.List:
		return r.list(block)
	case markdown.Table:
		return r.table(block)
	case markdown.HTML:
		return &Node{Type: typeHTML, Value: block.Value}
	case markdown.BlockElement:
		return r.component(block, typeBlock)
	case markdown.Script:
		r.refuse("Unexpected expression %s.", block.Value)
	default:
		r.refuse("Content: %s is not yet supported", block.Kind)
	}
	return &Node{}
}

// quoted returns the content of all of a quote's paragraphs, since the tree has no blocks within a quote.
func (r *reader) quoted(quote *markdown.Node) (nodes []*Node) {
	for _, block := range quote.Children {
		switch block.Kind {
		case markdown.Paragraph, markdown.Heading:
			nodes = append(nodes, r.inlines(block.Children, marks{})...)
		case markdown.HTML:
			nodes = append(nodes, &Node{Type: typeInlineHTML, Value: block.Value})
		default:
			r.refuse("UnwrapBlock: Unknown block content of type %s", block.Kind)
		}
	}
	return nodes
}

func (r *reader) list(list *markdown.Node) *Node {
	n := &Node{Type: typeBullets}
	if list.IsOrdered {
		n.Type = typeNumbers
	}
	for _, item := range list.Children {
		li := &Node{Type: typeItem, checked: item.Checked}
		for _, block := range item.Children {
			li.Children = append(li.Children, r.itemPart(block))
		}
		n.Children = append(n.Children, li)
	}
	return n
}

func (r *reader) itemPart(block *markdown.Node) *Node {
	part := &Node{Type: typeItemText}
	switch block.Kind {
	case markdown.List:
		return r.list(block)
	case markdown.Paragraph, markdown.Heading:
		part.Children = r.inlines(block.Children, marks{})
	case markdown.Quote:
		part.Children = r.quoted(block)
	case markdown.BlockElement:
		if r.isMDX {
			block.Kind = markdown.InlineElement
		}
		part.Children = []*Node{r.component(block, typeInline)}
	case markdown.HTML:
		part.Children = []*Node{{Type: typeInlineHTML, Value: block.Value}}
	case markdown.Code, markdown.Rule, markdown.Table:
		r.refuse("%s inside list item is not supported", block.Kind)
	default:
		r.refuse("Unknown list item of type %s", block.Kind)
	}
	return part
}

func (r *reader) table(table *markdown.Node) *Node {
	n := &Node{Type: typeTable, align: table.Align}
	for _, row := range table.Children {
		tr := &Node{Type: typeRow}
		for _, cell := range row.Children {
			content := &Node{Type: typeParagraph, Children: r.inlines(cell.Children, marks{})}
			tr.Children = append(tr.Children, &Node{Type: typeCell, Children: []*Node{content}})
		}
		n.Children = append(n.Children, tr)
	}
	return n
}

func (r *reader) inlines(spans []*markdown.Node, outer marks) (nodes []*Node) {
	for _, span := range spans {
		inner := outer
		switch span.Kind {
		case markdown.Text, markdown.InlineCode:
			inner.code = span.Kind == markdown.InlineCode
			nodes = append(nodes, &Node{Type: typeText, Value: span.Value, marks: inner})
		case markdown.Emphasis, markdown.Strong, markdown.Strikethrough:
			*inner.flag(span.Kind) = true
			nodes = append(nodes, r.inlines(span.Children, inner)...)
		case markdown.Link:
			nodes = append(nodes, &Node{Type: typeLink, url: span.URL, title: span.Title, Children: r.inlines(span.Children, outer)})
		case markdown.Image:
			nodes = append(nodes, &Node{Type: typeImage, url: span.URL, title: span.Title, Value: span.Value})
		case markdown.Break:
			nodes = append(nodes, &Node{Type: typeBreak})
		case markdown.HTML:
			nodes = append(nodes, &Node{Type: typeInlineHTML, Value: span.Value})
		case markdown.InlineElement:
			if span.Name != highlightTag || span.Shortcode != nil {
				nodes = append(nodes, r.component(span, typeInline))
				break
			}
			inner.highlight, inner.color = true, cmp.Or(outer.color, colorOf(span.Attributes))
			nodes = append(nodes, r.inlines(span.Children, inner)...)
		case markdown.Script:
			r.refuse("Unexpected expression %s.", span.Value)
		default:
			r.refuse("PhrasingContent: %s is not yet supported", span.Kind)
		}
	}
	return nodes
}

// flag returns the mark that a kind of syntax stands for. An element is a highlight.
func (m *marks) flag(kind markdown.Kind) *bool {
	switch kind {
	case markdown.Strong:
		return &m.bold
	case markdown.Emphasis:
		return &m.italic
	case markdown.Strikethrough:
		return &m.strikethrough
	default:
		return &m.highlight
	}
}

const highlightTag = "mark"

var (
	colorInCSS    = regexp.MustCompile(`(?i)background-color:([^;]+)`)
	colorInScript = regexp.MustCompile(`(?:backgroundColor|background-color)['"]?\s*:\s*['"]([^'"]+)`)
)

func colorOf(attributes []markdown.Attribute) string {
	for _, attribute := range attributes {
		var match []string
		switch {
		case attribute.Name != "style":
		case attribute.Text != nil:
			match = colorInCSS.FindStringSubmatch(*attribute.Text)
		case attribute.Expression != nil:
			match = colorInScript.FindStringSubmatch(attribute.Expression.Source)
		}
		if match != nil {
			return strings.TrimSpace(match[1])
		}
	}
	return ""
}
