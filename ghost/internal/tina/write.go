package tina

import (
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"

	"github.com/ghostfs/ghostfs/ghost/internal/document"
)

// Conversions turn what clients send into what files hold.
type Conversions interface {
	// StoredImage takes an image's URL.
	StoredImage(url string) string
	// StoredText takes the source or the tree that was sent for rich text in place of old, which may be nil. It returns
	// old itself if nothing has changed.
	StoredText(f *Field, old, sent any) (any, error)
	// Meaning returns a text that is equal for rich text that says the same. It takes what was sent or what is stored.
	Meaning(f *Field, value any) string
}

// Update gives a document the values of a mutation. Fields that it leaves out stay, and null removes one.
func (s *Schema) Update(c *Collection, doc *document.Document, params Values, convert Conversions) error {
	w := writer{schema: s, convert: convert}
	if c.hasBody() {
		w.body = &doc.Body
	}
	data, err := w.object(&c.Shape, doc.Data, params, false)
	doc.Data = data
	return err
}

// Update is [Schema.Update] for rich text that is given as its source. unresolve turns an image's URL into what files hold.
func (c *Collection) Update(doc *document.Document, params Values, unresolve func(string) string) error {
	return (*Schema)(nil).Update(c, doc, params, sourceOnly(unresolve))
}

type sourceOnly func(string) string

func (s sourceOnly) StoredImage(url string) string    { return s(url) }
func (sourceOnly) Meaning(_ *Field, value any) string { return fmt.Sprint(value) }

func (sourceOnly) StoredText(_ *Field, _, sent any) (any, error) {
	if _, isSource := sent.(string); !isSource {
		return nil, errors.New("rich text is given as its Markdown source")
	}
	return sent, nil
}

type writer struct {
	// Without a schema, a reference may point anywhere.
	schema  *Schema
	convert Conversions
	body    *string
}

// chosen returns the variant that a mutation's values are for, and the values of its fields.
func (s *Shape) chosen(params Values) (*Shape, Values, error) {
	if len(s.Templates) == 0 {
		return s, params, nil
	}
	at := slices.IndexFunc(s.Templates, func(template *Shape) bool { return params[template.Name] != nil })
	if at < 0 || len(params) != 1 {
		return nil, nil, fmt.Errorf("%s takes exactly one of its templates", s.Name)
	}
	params, _ = params[s.Templates[at].Name].(Values)
	return s.Templates[at], params, nil
}

// seen returns what queries answer for a value in a file, or nil.
func (w writer) seen(f *Field, v *document.Value) any {
	return (&Reading{schema: w.schema}).field(f, v, "")
}

// object returns old with some values, or a new object if old cannot take them. If they are whole, the fields that
// they leave out go, except for those that no client has seen.
func (w writer) object(shape *Shape, old *document.Value, params Values, whole bool) (*document.Value, error) {
	variant, params, err := shape.chosen(params)
	if err != nil {
		return nil, err
	}
	body := w.body
	if w.body = nil; old == nil || old.Kind != document.Object {
		old = &document.Value{Kind: document.Object}
	}
	if shape.templateOf(old) != variant {
		old.Set(shape.templateKey(), &document.Value{Kind: document.String, Text: variant.Key()})
	}
	for _, f := range variant.Fields {
		param, isGiven := params[f.Name]
		value := old.Get(f.Key())
		switch {
		case !isGiven && !whole:
		case f.IsBody && body != nil:
			*body, err = w.text(f, *body, param)
		case param == nil && whole && (f.Type == Password || w.seen(f, value) == nil):
		case param == nil:
			old.Set(f.Key(), nil)
		case f.List:
			value, err = w.list(f, value, List(param))
			old.Set(f.Key(), value)
		default:
			value, err = w.value(f, value, param, whole)
			old.Set(f.Key(), value)
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", f.Name, err)
		}
	}
	return old, nil
}

// text returns the text after the front matter.
func (w writer) text(f *Field, old string, param any) (_ string, err error) {
	if f.Type == RichText && param != nil {
		param, err = w.convert.StoredText(f, old, param)
	}
	text, isText := param.(string)
	if err == nil && !isText && param != nil {
		err = errors.New("the body of a file can only be text")
	}
	return text, err
}

// value returns old itself if that reads as the param does, so that it keeps its spelling.
func (w writer) value(f *Field, old *document.Value, param any, whole bool) (_ *document.Value, err error) {
	var seen any
	if old != nil && f.Type != Object {
		seen = (&Reading{schema: w.schema}).value(f, old, "")
	}
	params, _ := param.(Values)
	switch f.Type {
	case Object:
		return w.object(&f.Shape, old, params, whole)
	case Password:
		return password(old, params)
	case RichText:
		if param, err = w.convert.StoredText(f, seen, param); err != nil || reflect.DeepEqual(param, seen) {
			return old, err
		}
		return valueOf(param), nil
	}
	if seen == w.comparable(f, param, true) {
		return old, nil
	}
	fresh := valueOf(param)
	if f.Type == Image {
		fresh.Text = w.convert.StoredImage(fresh.Text)
	}
	// A date keeps its quotes, if it has any.
	fresh.IsDate = f.Type == Datetime && (seen == nil || old.IsDate)
	return fresh, nil
}

// password takes back what queries answer for one, whose value is empty.
func password(old *document.Value, params Values) (*document.Value, error) {
	const flag = "passwordChangeRequired"
	if text, _ := params["value"].(string); text != "" || old == nil {
		return nil, errors.New("a password cannot be set here")
	}
	if was := old.Get(flag); old.Kind == document.Object && params[flag] != (was != nil && was.Bool) {
		old.Set(flag, valueOf(params[flag]))
	}
	return old, nil
}

// valueOf converts from the types of encoding/json.
func valueOf(plain any) *document.Value {
	v := &document.Value{}
	switch plain := plain.(type) {
	case bool:
		v.Kind, v.Bool = document.Bool, plain
	case float64:
		v.Kind, v.Number = document.Number, plain
	case string:
		v.Kind, v.Text = document.String, plain
	case []any:
		v.Kind = document.List
		for _, item := range plain {
			v.Items = append(v.Items, valueOf(item))
		}
	case Values:
		v.Kind, v.Keys = document.Object, slices.Sorted(maps.Keys(plain))
		for _, key := range v.Keys {
			v.Items = append(v.Items, valueOf(plain[key]))
		}
	}
	return v
}

// plainOf converts to the types of encoding/json.
func plainOf(v *document.Value) any {
	switch v.Kind {
	case document.Bool:
		return v.Bool
	case document.Number:
		return v.Number
	case document.String:
		return v.Text
	case document.List:
		items := make([]any, len(v.Items))
		for i, item := range v.Items {
			items[i] = plainOf(item)
		}
		return items
	case document.Object:
		values := Values{}
		for i, key := range v.Keys {
			values[key] = plainOf(v.Items[i])
		}
		return values
	}
	return nil
}
