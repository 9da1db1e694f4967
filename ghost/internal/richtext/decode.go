package richtext

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/ghostfs/ghostfs/ghost/internal/tina"
)

const (
	maxDepth = 150
	maxNodes = 200_000
)

// decoder reads a tree that a client has sent. It ignores keys that it does not know, such as an editor's IDs.
type decoder struct {
	nodes int
	err   error
}

var errNoTree = errors.New(`rich text is its Markdown source, or a tree that starts with {"type": "root"}`)

func decode(value any) (*Node, error) {
	if plain, _ := value.(tina.Values); plain == nil || plain["type"] != typeRoot {
		return nil, errNoTree
	}
	d := &decoder{}
	return d.node(value, 0), d.err
}

func (d *decoder) refuse(format string, args ...any) {
	if d.err == nil {
		d.err = fmt.Errorf(format, args...)
	}
}

// field returns the value of a key, which may be missing or null, but not of another type.
func field[T any](d *decoder, plain tina.Values, key string) T {
	value, fits := plain[key].(T)
	if !fits && plain[key] != nil {
		d.refuse("the %s of a node in the tree has the wrong type", key)
	}
	return value
}

func (d *decoder) isPastLimits(depth int) bool {
	if d.nodes++; depth > maxDepth || d.nodes > maxNodes {
		d.refuse("the tree has more than %d levels or %d nodes", maxDepth, maxNodes)
	}
	return d.err != nil
}

func (d *decoder) node(value any, depth int) *Node {
	plain, isObject := value.(tina.Values)
	if !isObject {
		d.refuse("a node of the tree is not an object")
	}
	if d.isPastLimits(depth) {
		return &Node{}
	}
	text := func(key string) string { return strings.ReplaceAll(field[string](d, plain, key), "\r\n", "\n") }
	n := &Node{Type: text("type")}
	if n.Type == typeText || n.Type == "" && plain["text"] != nil {
		n.Type, n.Value = typeText, text("text")
		for name, flag := range n.marks.flags() {
			*flag = field[bool](d, plain, name)
		}
		if n.marks.highlight {
			n.marks.color = text("highlightColor")
		}
		return n
	}
	for _, child := range tina.List(plain["children"]) {
		n.Children = append(n.Children, d.node(child, depth+1))
	}
	switch n.Type {
	case "mermaid": // as older versions of Tina have it
		return &Node{Type: typeCode, lang: n.Type, Value: text("value")}
	case typeLink:
		n.url, n.title = text("url"), text("title")
	case typeImage:
		n.url, n.title, n.Value = text("url"), text("caption"), text("alt")
	case typeHTML, typeInlineHTML, typeInvalid:
		n.Value = text("value")
	case typeCode:
		n.lang, n.meta, n.Value = text("lang"), text("meta"), codeOf(n.Children, text("value"))
		n.Children = nil
	case typeItem:
		if plain["checked"] != nil {
			n.checked = new(field[bool](d, plain, "checked"))
		}
	case typeTable:
		n.align = alignOf(field[tina.Values](d, plain, "props"))
	case typeBlock, typeInline:
		n.name = text("name")
		n.props, _ = d.prop(field[tina.Values](d, plain, "props"), depth).(tina.Values)
		if n.name == typeTable && n.props["tableRows"] != nil {
			return tableOf(n.props)
		}
	}
	isVoid := slices.Contains([]string{typeRule, typeBreak, typeImage, typeInvalid}, n.Type) || n.isHTML() || n.isComponent()
	if isVoid && plainText(n.Children) != "" {
		d.refuse("a node of the type %s cannot have text in its children", n.Type)
	}
	if isVoid {
		n.Children = nil
	}
	return n
}

// codeOf prefers the lines, which editors change, to the value. Older clients send only the value.
func codeOf(lines []*Node, value string) string {
	if !slices.ContainsFunc(lines, func(line *Node) bool { return line.Type != typeText || line.Value != "" }) {
		return value
	}
	texts := make([]string, len(lines))
	for i := range lines {
		texts[i] = plainText(lines[i : i+1])
	}
	return strings.Join(texts, "\n")
}

func alignOf(props tina.Values) (align []string) {
	for _, item := range tina.List(props["align"]) {
		side, _ := item.(string)
		align = append(align, side)
	}
	return align
}

// tableOf converts the component by which older versions of Tina edit a table.
func tableOf(props tina.Values) *Node {
	table := &Node{Type: typeTable, align: alignOf(props)}
	for _, row := range tina.List(props["tableRows"]) {
		cells, _ := row.(tina.Values)
		tr := &Node{Type: typeRow}
		for _, cell := range tina.List(cells["tableCells"]) {
			content, _ := cell.(tina.Values)
			td := &Node{Type: typeCell}
			if tree, isTree := content["value"].(*Node); isTree {
				td.Children = tree.Children
			}
			tr.Children = append(tr.Children, td)
		}
		table.Children = append(table.Children, tr)
	}
	return table
}

func (d *decoder) prop(value any, depth int) any {
	if d.isPastLimits(depth) {
		return nil
	}
	switch value := value.(type) {
	case []any:
		items := make([]any, len(value))
		for i, item := range value {
			items[i] = d.prop(item, depth+1)
		}
		return items
	case tina.Values:
		if value["type"] == typeRoot && value["children"] != nil {
			return d.node(value, depth+1)
		}
		copied := tina.Values{}
		for key, item := range value {
			copied[key] = d.prop(item, depth+1)
		}
		return copied
	}
	return value
}
