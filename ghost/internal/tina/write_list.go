package tina

import (
	"encoding/json"
	"fmt"
	"slices"

	"github.com/ghostfs/ghostfs/ghost/internal/document"
)

// A mutation sends a list whole. But an element may hold what no client sees: passwords, keys that the schema lacks, and
// values that cannot be read. Those have to stay with their element, so each element that is sent has to be found again.

// element is one of a list in a file, or one that was sent.
type element struct {
	// stored is nil for one that was sent.
	stored  *document.Value
	variant *Shape
	// whole and fields hold what clients see of it, as JSON.
	whole  string
	fields map[string]string
	// partner is the element on the other side that it is.
	partner *element
}

func (w writer) element(f *Field, value any, isSent bool) *element {
	text := func(value any) string {
		text, _ := json.Marshal(value) // these are the types of encoding/json
		return string(text)
	}
	value = w.comparable(f, value, isSent)
	e := &element{whole: text(value), fields: map[string]string{}}
	if values, isObject := value.(Values); isObject {
		e.variant = f.Variant(values)
		for name, value := range values {
			if name != TemplateKey {
				e.fields[name] = text(value)
			}
		}
	}
	return e
}

// comparable returns a value that was sent, or one that was read, in a form in which the two are equal if they say the same.
func (w writer) comparable(f *Field, value any, isSent bool) any {
	if items, isList := value.([]any); isList {
		kept := []any{}
		for _, item := range items {
			if item != nil {
				kept = append(kept, w.comparable(f, item, isSent))
			}
		}
		return kept
	}
	text, _ := value.(string)
	switch {
	case value == nil || f.Type == Password:
		return nil
	case f.Type == RichText:
		return w.convert.Meaning(f, value)
	case f.Type == Object:
		return w.comparableObject(f, value, isSent)
	case f.Type == Image && isSent:
		return w.convert.StoredImage(text)
	case f.Type == Datetime:
		if date, isDate := Date(text); isDate {
			return date
		}
	}
	return value
}

func (w writer) comparableObject(f *Field, value any, isSent bool) Values {
	values, _ := value.(Values)
	variant := f.Variant(values)
	if chosen, inner, err := f.chosen(values); isSent && err == nil { // writing it tells of the error
		variant, values = chosen, inner
	}
	result := Values{TemplateKey: variant.Name}
	for _, inner := range variant.Fields {
		if value := w.comparable(inner, values[inner.Name], isSent); value != nil && (inner.Type != RichText || value != "") {
			result[inner.Name] = value
		}
	}
	return result
}

// list returns a list with the elements that were sent. One that no client can see stays behind the one that it followed.
func (w writer) list(f *Field, old *document.Value, params []any) (*document.Value, error) {
	list := old
	if old == nil || old.Kind != document.List {
		list = &document.Value{Kind: document.List}
	}
	params = slices.DeleteFunc(slices.Clone(params), func(item any) bool { return item == nil })
	var stored, sent []*element
	unseen := map[*element][]*document.Value{}
	for _, item := range list.Items {
		if seen := (&Reading{schema: w.schema}).value(f, item, ""); seen != nil {
			stored = append(stored, w.element(f, seen, false))
			stored[len(stored)-1].stored = item
		} else {
			unseen[lastOf(stored)] = append(unseen[lastOf(stored)], item)
		}
	}
	for _, param := range params {
		sent = append(sent, w.element(f, param, true))
	}
	if err := w.pair(stored, sent); err != nil {
		return nil, err
	}
	var anchor *element
	for _, e := range stored {
		if e.partner != nil {
			anchor = e
		} else {
			unseen[anchor] = append(unseen[anchor], unseen[e]...)
		}
	}
	items := unseen[nil]
	for i, e := range sent {
		var was *document.Value
		if e.partner != nil {
			was = e.partner.stored
		}
		item, err := w.value(f, was, params[i], true)
		if err != nil {
			return nil, fmt.Errorf("element %d: %w", i+1, err)
		}
		if items = append(items, item); was != nil {
			items = append(items, unseen[e.partner]...)
		}
	}
	list.Items = items
	return list, nil
}

func lastOf(elements []*element) *element {
	if len(elements) == 0 {
		return nil
	}
	return elements[len(elements)-1]
}
