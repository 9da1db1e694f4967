package richtext

import (
	"fmt"
	"strings"

	"github.com/ghostfs/ghostfs/ghost/internal/markdown"
	"github.com/ghostfs/ghostfs/ghost/internal/tina"
)

// component converts an element. One that has no template is HTML.
func (r *reader) component(element *markdown.Node, as string) *Node {
	template := templateFor(r.field, element.Tag)
	if template == nil {
		source, err := markdown.Source(element)
		if err != nil {
			r.refuse("%w", err)
		}
		return &Node{Type: map[string]string{typeBlock: typeHTML, typeInline: typeInlineHTML}[as], Value: source}
	}
	n := &Node{Type: as, name: template.Name, props: tina.Values{}}
	for _, attribute := range element.Attributes {
		if r.isMDX {
			n.props[attribute.Name] = r.prop(template, attribute)
		} else {
			n.props[attribute.Name] = r.untypedProp(attribute)
		}
	}
	blocks := element.Children
	if element.Kind == markdown.InlineElement && (r.isMDX || blocks != nil) {
		blocks = []*markdown.Node{{Kind: markdown.Paragraph, Children: blocks}}
	}
	// Plain Markdown has one set of shortcodes at every depth.
	inner := &reader{reading: r.reading, field: r.field, isMDX: r.isMDX}
	switch children := template.Field(childrenProp); {
	case r.isMDX && children != nil && children.Type == tina.RichText:
		inner.field = children
	case r.isMDX || blocks == nil:
		return n
	}
	if n.props[childrenProp] = inner.root(blocks); inner.err != nil {
		r.refuse("%w", inner.err)
	}
	return n
}

// untypedProp reads an attribute of a shortcode in plain Markdown, which Tina does not check against its template.
func (r *reader) untypedProp(attribute markdown.Attribute) any {
	if attribute.Text != nil {
		return *attribute.Text
	}
	if attribute.Expression == nil {
		return nil
	}
	value, err := r.data(nil, attribute.Expression)
	if err != nil {
		r.refuse("%s: %w", attribute.Name, err)
	}
	return value
}

func (r *reader) prop(template *tina.Shape, attribute markdown.Attribute) (value any) {
	f := template.Field(attribute.Name)
	if attribute.Name == "" {
		r.refuse("%w", wrongType("mdxJsxAttribute", "mdxJsxExpressionAttribute"))
		return nil
	} else if f == nil {
		r.refuse(`Unable to find field definition for property "%s"`, attribute.Name)
		return nil
	}
	var err error
	switch {
	case attribute.Expression != nil:
		value, err = r.typed(f, attribute.Expression)
	case attribute.Text != nil && takesText(f):
		value = *attribute.Text
	default:
		err = tinaError(`Expect value to be an object with property "type"`)
	}
	if err != nil {
		r.refuse(`Unable to parse field value for field "%s" (type: %s). %w`, f.Name, f.Type, err)
	}
	return value
}

// takesText reports whether a prop may be given in quotes.
func takesText(f *tina.Field) bool {
	return !f.List && f.Type != tina.Number && f.Type != tina.Boolean && f.Type != tina.Object && f.Type != tina.RichText
}

// tinaError is a message in Tina's words.
type tinaError string

func (e tinaError) Error() string { return string(e) }

func wrongType(wanted, found string) error {
	return tinaError(fmt.Sprintf("Expected type to be %s but received %s. "+
		"TinaCMS supports a stricter version of markdown and a subset of MDX. https://tina.io/docs/r/what-is-markdown", wanted, found))
}

// typed reads an expression as the value of a field. Without a field, it has to be a literal.
func (r *reader) typed(f *tina.Field, e *markdown.Expression) (any, error) {
	wanted := markdown.Literal
	switch {
	case f == nil:
	case f.List:
		wanted = markdown.Array
	case f.Type == tina.Object:
		wanted = markdown.Object
	case f.Type == tina.RichText:
		if source, isText := e.Value.(string); isText && e.Type != markdown.Identifier {
			return r.nested(f, source)
		}
		wanted = markdown.Fragment
	}
	if e.Type != wanted {
		return nil, wrongType(wanted, e.Type)
	}
	return r.data(f, e)
}

// data reads an expression by its own type. With a field, its parts have to fit that.
func (r *reader) data(f *tina.Field, e *markdown.Expression) (_ any, err error) {
	part := func(inner *tina.Field, e *markdown.Expression) (any, error) {
		if f == nil {
			return r.data(nil, e)
		}
		return r.typed(inner, e)
	}
	switch e.Type {
	case markdown.Literal:
		return e.Value, nil
	case markdown.Array:
		items := make([]any, len(e.Items))
		for i := 0; i < len(items) && err == nil; i++ {
			items[i], err = part(elementOf(f), e.Items[i])
		}
		return items, err
	case markdown.Object:
		object := tina.Values{}
		for i := 0; i < len(e.Keys) && err == nil; i++ {
			if e.Keys[i].Type != markdown.Identifier {
				return nil, wrongType(markdown.Identifier, e.Keys[i].Type)
			}
			key, _ := e.Keys[i].Value.(string)
			object[key], err = part(fieldIn(f, key), e.Items[i])
		}
		return object, err
	}
	return nil, wrongType(markdown.Literal, e.Type)
}

// maxNesting is how many sources may lie within each other as props.
const maxNesting = 20

func (r *reader) nested(f *tina.Field, source string) (*Node, error) {
	r.depth++
	defer func() { r.depth-- }()
	if r.depth > maxNesting {
		return nil, fmt.Errorf("rich text is nested more than %d levels deep", maxNesting)
	}
	// The lines of a fragment's own tags are not part of it.
	if first, rest, _ := strings.Cut(source, "\n"); strings.TrimSpace(first) == "" {
		source = rest
	}
	if end := strings.LastIndexByte(source, '\n'); end >= 0 && strings.Trim(source[end+1:], " \t") == "" {
		source = source[:end]
	}
	return r.text(f, source), nil
}
