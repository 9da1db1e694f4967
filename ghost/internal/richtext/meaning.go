package richtext

import (
	"encoding/json"
	"fmt"
	"regexp"
	"strings"
	"unicode"

	"github.com/ghostfs/ghostfs/ghost/internal/tina"
)

// meaning tells whether two trees say the same, by giving each block a text that is equal if they do. It always looks
// past what editors add: empty texts and paragraphs, and texts that are split for no reason.
type meaning struct {
	// isExact is false to also look past what Markdown cannot hold: white space at the end of a line or a mark, the
	// layout of HTML, and whether an address in the text is a link.
	isExact     bool
	joinsQuotes bool
}

var exactly = meaning{isExact: true}

func (m meaning) key(block *Node) string { return strings.Join(m.blocks([]*Node{block}), "") }

func (m meaning) blocks(blocks []*Node) (keys []string) {
	for i := 0; i < len(blocks); i++ {
		n := blocks[i]
		switch {
		case n.Type == typeQuote:
			content := quoteContent(n)
			for ; m.joinsQuotes && i+1 < len(blocks) && (blocks[i+1].Type == typeQuote || m.key(blocks[i+1]) == ""); i++ {
				content = append(content, quoteContent(blocks[i+1])...)
			}
			keys = append(keys, "quote("+m.inlines(content)+")")
		case n.Type == typeParagraph || n.Type == typeItemText:
			keys = append(keys, m.paragraph(n.Children)...)
		case n.Type == typeImage || n.isHTML() || n.isComponent():
			keys = append(keys, m.paragraph([]*Node{n})...)
		case n.level() > 0:
			keys = append(keys, n.Type+"("+m.inlines(n.Children)+")")
		case n.Type == typeTable:
			keys = append(keys, m.table(n))
		case (n.Type == typeBullets || n.Type == typeNumbers) && n.Children == nil:
		case n.checked != nil:
			keys = append(keys, fmt.Sprint("task(", *n.checked, m.blocks(n.Children), ")"))
		default:
			keys = append(keys, fmt.Sprintf("%s(%q %q %q %s)", n.Type, n.Value, n.lang, n.meta, m.blocks(n.Children)))
		}
	}
	return keys
}

// quoteContent also takes a quote whose text is in paragraphs, as some editors send it.
func quoteContent(quote *Node) (content []*Node) {
	for _, child := range quote.Children {
		if child.Type == typeParagraph {
			content = append(content, child.Children...)
		} else {
			content = append(content, child)
		}
	}
	return content
}

// paragraph gives components and HTML that have a line to themselves as blocks, since that is how they are read.
func (m meaning) paragraph(content []*Node) (keys []string) {
	for _, n := range content {
		switch {
		case n.isComponent() || n.isHTML():
			keys = append(keys, m.inlines([]*Node{n}))
		case n.Type != typeText && n.Type != typeBreak || strings.TrimSpace(n.Value) != "" || n.Value != "" && (m.isExact || n.marks.code):
			if key := m.inlines(content); key != "" {
				return []string{"p(" + key + ")"}
			}
			return nil
		}
	}
	return keys
}

func (m meaning) table(table *Node) string {
	key := "table(" + strings.TrimRight(strings.Join(table.align, ","), ",")
	for _, row := range table.Children {
		cells := make([]string, len(row.Children))
		for i, cell := range row.Children {
			cells[i] = strings.Join(m.blocks(cell.Children), "")
		}
		key += "\n" + strings.TrimRight(strings.Join(cells, "|"), "|")
	}
	return key + ")"
}

var spaceAtLineEnd = regexp.MustCompile(`[ \t]+\n`)

func (m meaning) inlines(content []*Node) string {
	var key strings.Builder
	m.spell(&key, content, &marks{})
	if m.isExact {
		return key.String()
	}
	return strings.TrimFunc(spaceAtLineEnd.ReplaceAllString(key.String(), "\n"), func(r rune) bool { return unicode.IsSpace(r) || r == lineBreak })
}

// lineBreak stands for a break. The rest of the markup is set off by NUL, which Markdown has no way to hold.
const lineBreak = '\x01'

// spell writes text as it is, and its marks wherever they change.
func (m meaning) spell(key *strings.Builder, content []*Node, current *marks) {
	for _, n := range content {
		switch {
		case n.Type == typeText:
			for _, r := range n.Value {
				if n.marks != *current && (m.isExact || n.marks.code || !unicode.IsSpace(r)) {
					*current = n.marks
					fmt.Fprintf(key, "\x00%v\x00", n.marks)
				}
				key.WriteRune(r)
			}
		case n.Type == typeBreak:
			key.WriteRune(lineBreak)
		case n.Type == typeLink && !m.isExact && isBareAddress(n):
			m.spell(key, n.Children, current)
		case n.isHTML() && !m.isExact:
			fmt.Fprintf(key, "\x00html %q\x00", strings.Join(strings.Fields(n.Value), ""))
		case n.isHTML():
			fmt.Fprintf(key, "\x00html %q\x00", n.Value)
		case n.isComponent():
			props, _ := json.Marshal(m.prop(n.props)) // these are the types of encoding/json
			fmt.Fprintf(key, "\x00%q %s\x00", n.name, props)
		default:
			fmt.Fprintf(key, "\x00%s %q %q %q(", n.Type, safeURL(n.url), n.title, n.Value)
			m.spell(key, n.Children, current)
			key.WriteString(")\x00")
		}
	}
}

func isBareAddress(link *Node) bool {
	text, address := plainText(link.Children), safeURL(link.url)
	return link.title == "" && text != "" && strings.ContainsAny(text, ":.@") &&
		(address == safeURL(text) || address == safeURL("http://"+text) || address == safeURL("mailto:"+text))
}

// prop returns nil for a value that is as good as none.
func (m meaning) prop(value any) any {
	switch value := value.(type) {
	case *Node:
		if keys := m.blocks(value.Children); keys != nil {
			return keys
		}
		return nil
	case []any:
		items := make([]any, len(value))
		for i, item := range value {
			items[i] = m.prop(item)
		}
		return items
	case tina.Values:
		given := tina.Values{}
		for name, item := range value {
			if item = m.prop(item); item != nil {
				given[name] = item
			}
		}
		if len(given) == 0 {
			return nil
		}
		return given
	}
	return value
}
