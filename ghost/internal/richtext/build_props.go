package richtext

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/ghostfs/ghostfs/ghost/internal/markdown"
	"github.com/ghostfs/ghostfs/ghost/internal/tina"
)

func (b *builder) isBlockShortcode(n *Node) bool {
	template := templateIn(b.templates, n.name)
	return template != nil && !b.style.IsMDX && !template.Inline
}

func (b *builder) component(n *Node, kind markdown.Kind) *markdown.Node {
	element := &markdown.Node{Kind: kind, Tag: &markdown.Tag{Name: n.name}}
	template := templateIn(b.templates, n.name)
	if template == nil {
		b.refuse("the field has no template %.100q", n.name)
		return element
	}
	if element.Shortcode = shortcodeOf(template, b.style.IsMDX); element.Shortcode == nil && !b.style.IsMDX {
		b.refuse("the component %s needs MDX, or a match that makes it a shortcode", n.name)
	}
	for _, name := range inOrder(n.props, template) {
		f, value := template.Field(name), n.props[name]
		tree, isTree := value.(*Node)
		switch {
		case exactly.prop(value) == nil && (f == nil || f.Type != tina.Object || value == nil):
		case f != nil && isText(value) && !takesText(f) && b.style.IsMDX:
			b.refuse("the prop %s of %s is text, and its field is not", name, n.name)
		case f == nil && (b.style.IsMDX || !isName.MatchString(name)):
			b.refuse("the template %s has no field %.100q", n.name, name)
		case isTree && name == childrenProp:
			element.Children = b.children(cmp.Or(f, &tina.Field{}), tree, kind)
		default:
			element.Attributes = append(element.Attributes, b.attribute(name, f, value, kind))
		}
	}
	return element
}

func isText(value any) bool {
	_, is := value.(string)
	return is
}

// inOrder returns the keys of some values: first a shortcode's unnamed value and the template's name, then the fields.
func inOrder(values tina.Values, shape *tina.Shape) []string {
	rank := func(key string) int {
		if key == markdown.Unnamed || key == tina.TemplateKey {
			return -1
		}
		if at := slices.IndexFunc(shape.Fields, func(f *tina.Field) bool { return f.Name == key }); at >= 0 {
			return at
		}
		return len(shape.Fields)
	}
	return slices.SortedFunc(maps.Keys(values), func(a, b string) int { return cmp.Or(rank(a)-rank(b), strings.Compare(a, b)) })
}

func (b *builder) children(f *tina.Field, tree *Node, kind markdown.Kind) []*markdown.Node {
	if outer := b.templates; b.style.IsMDX {
		b.templates = f.Templates
		defer func() { b.templates = outer }()
	}
	if kind == markdown.BlockElement {
		return b.blocks(tree.Children)
	}
	var spans []*markdown.Node
	for _, block := range tree.Children {
		if block.Type == typeParagraph {
			spans = append(spans, b.inlines(block.Children)...)
		} else {
			spans = append(spans, b.inlines([]*Node{block})...)
		}
	}
	return spans
}

func (b *builder) attribute(name string, f *tina.Field, value any, kind markdown.Kind) markdown.Attribute {
	if text, is := value.(string); is {
		return markdown.Attribute{Name: name, Text: &text}
	}
	source := ""
	if tree, isTree := value.(*Node); isTree {
		source = "<>\n" + b.fragment(f, tree) + "\n</>"
	} else {
		isOneLine := kind == markdown.InlineElement || f == nil || f.Type != tina.Object
		source = b.script(f, value).layout(isOneLine)
	}
	return markdown.Attribute{Name: name, Expression: &markdown.Expression{Source: source}}
}

// fragment writes rich text that is a prop. Tina puts all its lines in one column, which flattens lists and code.
func (b *builder) fragment(f *tina.Field, tree *Node) string {
	lines := strings.Split(strings.TrimSuffix(b.source(f, tree), "\n"), "\n")
	for i, line := range lines {
		if lines[i] = "  " + line; !b.style.IsCareful {
			lines[i] = "  " + strings.TrimSpace(line)
		}
	}
	return strings.Join(lines, "\n")
}

// source writes a tree within a prop.
func (b *builder) source(f *tina.Field, tree *Node) string {
	if f == nil || f.Type != tina.RichText {
		b.refuse("a prop that is not rich text has been given a tree")
		return ""
	}
	if tree.isInvalid() {
		return tree.Children[0].Value
	}
	inner := newBuilder(f, b.style.IsCareful)
	source := inner.text(inner.blocks(tree.Children))
	b.err = cmp.Or(b.err, inner.err)
	return source
}

func (b *builder) script(f *tina.Field, value any) script {
	switch value := value.(type) {
	case *Node:
		return script{text: quoteJS(b.source(f, value))}
	case []any:
		list := script{brackets: "[]"}
		for _, item := range value {
			list.items = append(list.items, b.script(f, item))
		}
		return list
	case tina.Values:
		object, shape := script{brackets: "{}"}, &tina.Shape{}
		if f != nil {
			shape = f.Variant(value)
		}
		for _, key := range inOrder(value, shape) {
			if !isIdentifier.MatchString(key) {
				b.refuse("%.100q cannot be the key of an object in a prop", key)
			}
			if value[key] != nil {
				item := b.script(shape.Field(key), value[key])
				item.key = key
				object.items = append(object.items, item)
			}
		}
		return object
	}
	if number, _ := value.(float64); number < 0 {
		b.refuse("Tina cannot read a negative number, such as %v, in a prop", number)
	}
	return scalarScript(value)
}
