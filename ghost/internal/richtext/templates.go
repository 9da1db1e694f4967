package richtext

import (
	"cmp"

	"github.com/ghostfs/ghostfs/ghost/internal/markdown"
	"github.com/ghostfs/ghostfs/ghost/internal/tina"
)

// childrenProp holds what stands between a component's tags.
const childrenProp = "children"

// allTemplates returns the templates of a field, and those of the rich text in them.
func allTemplates(f *tina.Field) (templates []*tina.Shape) {
	for _, template := range f.Templates {
		templates = append(templates, template)
		for _, inner := range template.Fields {
			if inner.Type == tina.RichText {
				templates = append(templates, allTemplates(inner)...)
			}
		}
	}
	return templates
}

// shortcodeOf returns nil for a template that is written as JSX.
func shortcodeOf(template *tina.Shape, isMDX bool) *markdown.Shortcode {
	match := template.Shortcode
	if match.Start == "" || match.End == "" {
		return nil
	}
	return &markdown.Shortcode{
		Start: match.Start, Name: cmp.Or(match.Name, template.Name), End: match.End,
		IsBlock: isMDX || !template.Inline, IsInline: isMDX || template.Inline, HasChildren: template.Field(childrenProp) != nil,
	}
}

func syntaxOf(f *tina.Field) markdown.Syntax {
	syntax := markdown.Syntax{IsMDX: f.IsMDX()}
	for _, template := range allTemplates(f) {
		if code := shortcodeOf(template, syntax.IsMDX); code != nil {
			syntax.Shortcodes = append(syntax.Shortcodes, code)
		}
	}
	return syntax
}

// templateFor returns the template of a tag, or nil. Of two shortcodes with one name, Tina always takes the first.
func templateFor(f *tina.Field, tag *markdown.Tag) *tina.Shape {
	if tag.Shortcode == nil {
		return templateIn(f.Templates, tag.Name)
	}
	for _, template := range allTemplates(f) {
		if code := shortcodeOf(template, false); code != nil && code.Name == tag.Name {
			return template
		}
	}
	return nil
}

func templateIn(templates []*tina.Shape, name string) *tina.Shape {
	for _, template := range templates {
		if template.Name == name {
			return template
		}
	}
	return nil
}

// elementOf returns the field of one element of a list, or nil for nil.
func elementOf(f *tina.Field) *tina.Field {
	if f == nil {
		return nil
	}
	element := *f
	element.List = false
	return &element
}

// fieldIn is Field for a field that may be nil.
func fieldIn(f *tina.Field, name string) *tina.Field {
	if f == nil {
		return nil
	}
	return f.Field(name)
}

// mapImages changes the path of each image in a tree, also in the props of its components.
func mapImages(n *Node, f *tina.Field, change func(string) string) {
	if change == nil {
		return
	}
	if n.Type == typeImage {
		n.url = change(n.url)
	}
	if n.isComponent() {
		if template := templateIn(allTemplates(f), n.name); template != nil {
			mapImagesInProp(n.props, &tina.Field{Shape: *template}, change)
		}
	}
	for _, child := range n.Children {
		mapImages(child, f, change)
	}
}

func mapImagesInProp(value any, f *tina.Field, change func(string) string) any {
	if f == nil {
		return value
	}
	switch value := value.(type) {
	case *Node:
		mapImages(value, f, change)
	case []any:
		for i, item := range value {
			value[i] = mapImagesInProp(item, f, change)
		}
	case tina.Values:
		for key, item := range value {
			value[key] = mapImagesInProp(item, f.Variant(value).Field(key), change)
		}
	case string:
		if f.Type == tina.Image {
			return change(value)
		}
	}
	return value
}
