// Package richtext turns the Markdown of a rich-text field into the tree that Tina's clients know, and back.
package richtext

import (
	"strings"

	"github.com/ghostfs/ghostfs/ghost/internal/tina"
)

// The types of Node, besides h1 to h6.
const (
	typeRoot       = "root"
	typeText       = "text"
	typeParagraph  = "p"
	typeQuote      = "blockquote"
	typeRule       = "hr"
	typeBreak      = "break"
	typeLink       = "a"
	typeImage      = "img"
	typeBullets    = "ul"
	typeNumbers    = "ol"
	typeItem       = "li"
	typeItemText   = "lic"
	typeCode       = "code_block"
	typeTable      = "table"
	typeRow        = "tr"
	typeCell       = "td"
	typeHTML       = "html"
	typeInlineHTML = "html_inline"
	typeBlock      = "mdxJsxFlowElement"
	typeInline     = "mdxJsxTextElement"
	typeInvalid    = "invalid_markdown"
)

// Node is a part of the tree. Which fields count depends on its Type.
type Node struct {
	Type     string
	Children []*Node
	// Value is the content of text, code or HTML, an image's description, or a source that is invalid.
	Value string
	marks marks
	// url and title are those of a link or an image. The url is as it is written, and may be unsafe.
	url, title string
	lang, meta string
	checked    *bool
	align      []string
	// name is that of a component's template. Its props hold plain values, and a *Node for rich text.
	name  string
	props tina.Values
	// message says why a source is invalid.
	message string
	// offset is where a block of the root starts in its source.
	offset int
}

// marks is how a text is shown.
type marks struct {
	bold, italic, strikethrough, highlight, code bool
	color                                        string
}

func (m *marks) flags() map[string]*bool {
	return map[string]*bool{"bold": &m.bold, "italic": &m.italic, "strikethrough": &m.strikethrough, "highlight": &m.highlight, "code": &m.code}
}

func (n *Node) level() int {
	if len(n.Type) == 2 && n.Type[0] == 'h' && n.Type[1] >= '1' && n.Type[1] <= '6' {
		return int(n.Type[1] - '0')
	}
	return 0
}

func (n *Node) isComponent() bool { return n.Type == typeBlock || n.Type == typeInline }
func (n *Node) isHTML() bool      { return n.Type == typeHTML || n.Type == typeInlineHTML }

// plainText returns all the text in some nodes.
func plainText(nodes []*Node) string {
	var all strings.Builder
	for _, n := range nodes {
		all.WriteString(n.Value + plainText(n.Children))
	}
	return all.String()
}

// Plain returns the tree in the types of encoding/json.
func (n *Node) Plain() tina.Values {
	plain := tina.Values{"type": n.Type}
	setIf := func(key, value string) {
		if value != "" {
			plain[key] = value
		}
	}
	// Slate, which edits the tree, wants a text in every element.
	children := []any{tina.Values{"type": typeText, "text": ""}}
	switch n.Type {
	case typeText:
		plain["text"] = n.Value
		if n.marks != (marks{}) {
			for name, flag := range n.marks.flags() {
				if *flag {
					plain[name] = true
				}
			}
			setIf("highlightColor", n.marks.color)
		}
		return plain
	case typeRule, typeBreak:
	case typeImage:
		plain["url"], plain["caption"] = safeURL(n.url), orNull(n.title)
		setIf("alt", n.Value)
	case typeHTML, typeInlineHTML, typeInvalid:
		plain["value"] = n.Value
		setIf("message", n.message)
	case typeBlock, typeInline:
		plain["name"], plain["props"] = n.name, mapTrees(n.props, func(tree *Node) any { return tree.Plain() })
	case typeCode:
		plain["value"], children = n.Value, nil
		setIf("lang", n.lang)
		setIf("meta", n.meta)
		for line := range strings.SplitSeq(n.Value, "\n") {
			children = append(children, tina.Values{"type": "code_line", "children": []any{tina.Values{"text": line}}})
		}
	default:
		children = make([]any, len(n.Children))
		for i, child := range n.Children {
			children[i] = child.Plain()
		}
	}
	switch plain["children"] = children; {
	case n.Type == typeLink:
		plain["url"], plain["title"] = safeURL(n.url), orNull(n.title)
	case n.Type == typeTable:
		align := []any{}
		for i := 0; i < len(n.align) && strings.Join(n.align, "") != ""; i++ {
			align = append(align, orNull(n.align[i]))
		}
		plain["props"] = tina.Values{"align": align}
	case n.checked != nil:
		plain["checked"] = *n.checked
	}
	return plain
}

func orNull(text string) any {
	if text == "" {
		return nil
	}
	return text
}

// mapTrees returns a copy of a prop's value, with something else in place of each tree.
func mapTrees(value any, replace func(*Node) any) any {
	switch value := value.(type) {
	case *Node:
		return replace(value)
	case []any:
		items := make([]any, len(value))
		for i, item := range value {
			items[i] = mapTrees(item, replace)
		}
		return items
	case tina.Values:
		copied := make(tina.Values, len(value))
		for key, item := range value {
			copied[key] = mapTrees(item, replace)
		}
		return copied
	}
	return value
}
