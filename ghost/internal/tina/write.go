package tina

import (
	"fmt"
	"slices"

	"github.com/ghostfs/ghostfs/ghost/internal/document"
)

// Update gives a document the values of a mutation. Fields that it leaves out stay, and null removes one.
// unresolve turns an image's URL into what files hold.
func (c *Collection) Update(doc *document.Document, params Values, unresolve func(string) string) error {
	w := writer{unresolve: unresolve}
	if c.hasBody() {
		w.body = &doc.Body
	}
	data, err := w.object(&c.Shape, doc.Data, params, false)
	doc.Data = data
	return err
}

type writer struct {
	unresolve func(string) string
	body      *string
}

// object returns old with some values, or a new object if old cannot take them. If they are whole, the fields that
// they leave out go.
func (w writer) object(shape *Shape, old *document.Value, params Values, whole bool) (*document.Value, error) {
	variant, body := shape, w.body
	if w.body = nil; len(shape.Templates) > 0 {
		at := slices.IndexFunc(shape.Templates, func(template *Shape) bool { return params[template.Name] != nil })
		if at < 0 || len(params) != 1 {
			return nil, fmt.Errorf("%s takes exactly one of its templates", shape.Name)
		}
		variant = shape.Templates[at]
		params, _ = params[variant.Name].(Values)
	}
	if old == nil || old.Kind != document.Object {
		old = &document.Value{Kind: document.Object}
	}
	if shape.templateOf(old) != variant {
		old.Set(shape.templateKey(), &document.Value{Kind: document.String, Text: variant.Key()})
	}
	for _, f := range variant.Fields {
		param, given := params[f.Name]
		if text, isText := param.(string); f.IsBody && body != nil && given && (isText || param == nil) {
			*body = text
		} else if given || whole && f.Type != Password { // no client can read a password to send it back
			value, err := w.field(f, old.Get(f.Key()), param, whole)
			if err != nil {
				return nil, fmt.Errorf("%s: %w", f.Name, err)
			}
			old.Set(f.Key(), value)
		}
	}
	return old, nil
}

func (w writer) field(f *Field, old *document.Value, param any, whole bool) (_ *document.Value, err error) {
	if !f.List || param == nil {
		return w.value(f, old, param, whole)
	}
	params := slices.DeleteFunc(slices.Clone(List(param)), func(item any) bool { return item == nil })
	list := &document.Value{Kind: document.List}
	if old != nil && old.Kind == document.List {
		list = old
	}
	// An element keeps what the schema does not know, so each has to be found again. First come the unchanged ones.
	unused, items := slices.Clone(list.Items), make([]*document.Value, len(params))
	fresh := make([]*document.Value, len(params))
	for i, param := range params {
		if fresh[i], err = w.value(f, nil, param, true); err != nil {
			return nil, err
		}
		if at := slices.IndexFunc(unused, func(item *document.Value) bool { return item != nil && holds(item, fresh[i]) }); at >= 0 {
			items[i], unused[at] = unused[at], nil
		}
	}
	// Of the rest, each goes on from the one that it has most in common with, or else from the one in its place.
	for i := range params {
		best, most := -1, 0
		for at := 0; at < len(unused) && items[i] == nil; at++ {
			if count := f.common(unused[at], fresh[i]); count > most {
				best, most = at, count
			}
		}
		if best >= 0 {
			items[i], unused[best] = unused[best], nil
		}
	}
	for i, param := range params {
		if items[i] == nil && len(unused) == len(params) && unused[i] != nil && f.templateOf(unused[i]) == f.templateOf(fresh[i]) {
			items[i] = unused[i]
		}
		if items[i], err = w.value(f, items[i], param, true); err != nil {
			return nil, err
		}
	}
	list.Items = items
	return list, nil
}

// common counts the fields that two objects of one template agree on.
func (s *Shape) common(old, fresh *document.Value) (count int) {
	if old == nil || s.templateOf(old) != s.templateOf(fresh) {
		return 0
	}
	for i, key := range fresh.Keys {
		if key != s.templateKey() && holds(old.Get(key), fresh.Items[i]) {
			count++
		}
	}
	return count
}

// holds reports whether a value has all that another has.
func holds(value, part *document.Value) bool {
	if value == nil || value.Kind != part.Kind || part.Kind == document.List && len(value.Items) != len(part.Items) {
		return false
	}
	for i, item := range part.Items {
		if part.Kind == document.List && !holds(value.Items[i], item) || part.Kind == document.Object && !holds(value.Get(part.Keys[i]), item) {
			return false
		}
	}
	return value.Bool == part.Bool && value.Number == part.Number && (part.Kind != document.String || value.Text == part.Text)
}

func (w writer) value(f *Field, old *document.Value, param any, whole bool) (*document.Value, error) {
	fresh := &document.Value{}
	switch param := param.(type) {
	case nil:
		return nil, nil
	case bool:
		fresh.Kind, fresh.Bool = document.Bool, param
	case float64:
		fresh.Kind, fresh.Number = document.Number, param
	case string:
		if fresh.Kind, fresh.Text = document.String, param; f.Type == Image {
			fresh.Text = w.unresolve(param)
		} else if f.Type == Datetime && old != nil {
			was, wasDate := Date(old.Text)
			if is, isDate := Date(param); isDate && wasDate && is == was {
				return old, nil
			}
		}
	case Values:
		if f.Type == Object {
			return w.object(&f.Shape, old, param, whole)
		}
	}
	switch {
	case f.Type == Password:
		return nil, fmt.Errorf("a password cannot be set here")
	case fresh.Kind == document.Null || f.Type == RichText && fresh.Kind != document.String:
		return nil, fmt.Errorf("rich text is given as its Markdown source")
	case holds(old, fresh):
		return old, nil
	}
	return fresh, nil
}
