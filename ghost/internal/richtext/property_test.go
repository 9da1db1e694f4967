package richtext

import (
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"github.com/ghostfs/ghostfs/ghost/internal/tina"
)

// generator makes trees in the form in which they are read, with text that looks like markup.
type generator struct {
	*rand.Rand
	isMDX bool
}

var words = strings.Fields(`a b é 日本 € 1. 2) - + * ** _ __ ~ ~~ # > < <b> = | \ & &amp; &#1; [ ] ( ) ! [x] { } {{< {% : :- " ' import export --- . ` + "` ``")

func (g generator) text() string {
	text := words[g.IntN(len(words))]
	for range g.IntN(3) {
		text += []string{"", "", " "}[g.IntN(3)] + words[g.IntN(len(words))]
	}
	return text
}

func (g generator) maybe(text string) string { return []string{"", text}[g.IntN(2)] }

func (g generator) inlines(hasBreaks, hasLinks bool) (nodes []*Node) {
	for count := 1 + g.IntN(4); len(nodes) < count; {
		n := &Node{Type: typeText, Value: g.text()}
		isAfterText := len(nodes) > 0 && nodes[len(nodes)-1].Type == typeText
		switch g.IntN(12) {
		case 0:
			if hasLinks {
				n = &Node{Type: typeLink, url: "/" + g.text(), title: g.maybe(g.text()), Children: g.inlines(false, false)}
			}
		case 1:
			n = &Node{Type: typeImage, url: "/" + g.text(), title: g.maybe(g.text()), Value: g.maybe(g.text())}
		case 2:
			if hasBreaks && isAfterText && len(nodes) < count-1 {
				nodes = append(nodes, &Node{Type: typeBreak})
			}
		case 3:
			if g.isMDX && isAfterText && hasLinks {
				n = &Node{Type: typeInline, name: "Icon", props: tina.Values{"name": g.text()}}
			}
		case 4, 5, 6, 7:
			n.marks = marks{bold: g.IntN(2) == 0, italic: g.IntN(2) == 0, strikethrough: g.IntN(4) == 0, code: g.IntN(6) == 0}
		}
		// Reading joins two texts with the same marks.
		if len(nodes) == 0 || n.Type != typeText || nodes[len(nodes)-1].Type != typeText || nodes[len(nodes)-1].marks != n.marks {
			nodes = append(nodes, n)
		}
	}
	return nodes
}

func (g generator) list(depth int) *Node {
	list := &Node{Type: []string{typeBullets, typeNumbers}[g.IntN(2)]}
	for range 1 + g.IntN(3) {
		item := &Node{Type: typeItem, Children: []*Node{{Type: typeItemText, Children: g.inlines(true, true)}}}
		if g.IntN(5) == 0 {
			item.checked = new(g.IntN(2) == 0)
		}
		if depth < 2 && g.IntN(4) == 0 {
			item.Children = append(item.Children, g.list(depth+1))
		}
		list.Children = append(list.Children, item)
	}
	return list
}

func (g generator) table() *Node {
	table := &Node{Type: typeTable, align: []string{g.maybe("center"), g.maybe("right")}}
	for range 1 + g.IntN(2) {
		row := &Node{Type: typeRow}
		for range table.align {
			// No spelling has a backslash before a bar within code in a cell.
			content := g.inlines(false, true)
			for strings.Contains(plainText(content), `\|`) {
				content = g.inlines(false, true)
			}
			row.Children = append(row.Children, &Node{Type: typeCell, Children: []*Node{{Type: typeParagraph, Children: content}}})
		}
		table.Children = append(table.Children, row)
	}
	return table
}

func (g generator) component() *Node {
	inner := generator{g.Rand, false}
	if !g.isMDX {
		return &Node{Type: typeBlock, name: "box", props: tina.Values{"kind": g.text(), childrenProp: inner.root(1)}}
	}
	return &Node{Type: typeBlock, name: "Note", props: tina.Values{
		"title": g.text(), "rank": float64(g.IntN(9)) / 2, "tags": []any{g.text()}, childrenProp: inner.root(1),
		"rows": []any{tina.Values{"label": g.text(), "text": inner.root(1)}},
	}}
}

func (g generator) root(depth int) *Node {
	root := &Node{Type: typeRoot}
	for range 1 + g.IntN(3) {
		n := &Node{Type: typeParagraph, Children: g.inlines(true, true)}
		switch kind := g.IntN(12); {
		case kind == 0:
			n = &Node{Type: "h" + string(rune('1'+g.IntN(6))), Children: g.inlines(false, true)}
		case kind == 1 && (len(root.Children) == 0 || root.Children[len(root.Children)-1].Type != typeQuote):
			n.Type = typeQuote
		case kind == 2:
			n = &Node{Type: typeRule}
		case kind == 3:
			n = &Node{Type: typeCode, lang: g.maybe("go"), Value: g.text() + g.maybe("\n\n  ```"+g.text())}
		case kind == 4 || kind == 5:
			n = g.list(0)
		case kind == 6:
			n = g.table()
		case kind == 7 && depth == 0:
			n = g.component()
		}
		root.Children = append(root.Children, n)
	}
	return root
}

func TestWrite_ATreeReadsBackAsItself(t *testing.T) {
	for seed := range uint64(1000) {
		g := generator{rand.New(rand.NewPCG(seed, 1)), seed%2 == 0}
		field := map[bool]*tina.Field{true: mdx, false: plain}[g.isMDX]
		tree := g.root(0).Plain()
		written, err := new(Converter).Write(field, "", tree)
		if err != nil {
			t.Fatalf("seed %d: %s: %v", seed, sketch(tree), err)
		}
		if got := read(field, written); !reflect.DeepEqual(got, tree) {
			t.Fatalf("seed %d: %q\n got %s\nwant %s", seed, written, sketch(got), sketch(tree))
		}
	}
}
