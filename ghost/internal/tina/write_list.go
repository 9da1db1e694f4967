package tina

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"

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

// maxComparisons bounds the search for elements that have been both edited and moved.
const maxComparisons = 1_000_000

// pair finds elements again by three rules: they are unchanged; they have the same identity; or most of their fields are
// unchanged. An element that is left is an edit of the one in its place, if the list keeps its length.
func (w writer) pair(stored, sent []*element) error {
	pairBy(stored, sent, func(e *element) string { return e.whole })
	pairBy(stored, sent, (*element).identity)
	isPaired := func(e *element) bool { return e.partner != nil }
	left, arrived := slices.DeleteFunc(slices.Clone(stored), isPaired), slices.DeleteFunc(slices.Clone(sent), isPaired)
	if len(left)*len(arrived) > maxComparisons && slices.ContainsFunc(left, w.hasUnseen) {
		return fmt.Errorf("%d elements change at once, and some hold values that queries do not show; change fewer at a time", len(left))
	}
	for i := 0; i < len(arrived) && len(left)*len(arrived) <= maxComparisons; i++ {
		var best *element
		most := len(arrived[i].fields) / 2
		for _, was := range left {
			if count := was.common(arrived[i]); count > most && was.partner == nil && !was.isGuarded() {
				best, most = was, count
			}
		}
		if best != nil {
			best.partner, arrived[i].partner = arrived[i], best
		}
	}
	for i := 0; i < len(sent) && len(sent) == len(stored); i++ {
		switch was, e := stored[i], sent[i]; {
		case was.partner != nil || e.partner != nil || was.variant != e.variant:
		case was.variant != nil && identityField(was.variant) != nil && identityField(was.variant).UID:
		case was.isGuarded() || len(e.fields) > 1 && was.common(e) == 0 && w.hasUnseen(was):
			return fmt.Errorf("element %d may be the old one or a new one, and the old one has a password or other values that queries do not show. "+
				"To replace it, remove it in one mutation and add the new one in another. To rename it, edit the file", i+1)
		default:
			was.partner, e.partner = e, was
		}
	}
	return nil
}

// pairBy pairs the elements that are left and have the same key, in their order. An empty key pairs with none.
func pairBy(stored, sent []*element, keyOf func(*element) string) {
	waiting := map[string][]*element{}
	for _, was := range stored {
		if key := keyOf(was); was.partner == nil && key != "" {
			waiting[key] = append(waiting[key], was)
		}
	}
	for _, e := range sent {
		if key := keyOf(e); e.partner == nil && len(waiting[key]) > 0 {
			e.partner, waiting[key][0].partner, waiting[key] = waiting[key][0], e, waiting[key][1:]
		}
	}
}

// identityNames are those of the fields that tell one element from another, the surest first.
var identityNames = []string{"id", "username", "login", "email", "slug", "key", "name", "title"}

// identityField may return nil.
func identityField(shape *Shape) (found *Field) {
	best := len(identityNames) + 1
	for _, f := range shape.Fields {
		rank := slices.Index(identityNames, strings.ToLower(f.Name))
		if f.UID {
			return f
		} else if rank < 0 && f.IsTitle {
			rank = len(identityNames)
		}
		if rank >= 0 && rank < best {
			found, best = f, rank
		}
	}
	return found
}

func (e *element) identity() string {
	if e.variant == nil {
		return ""
	}
	if f := identityField(e.variant); f != nil && e.fields[f.Name] != "" {
		return e.variant.Name + " " + e.fields[f.Name]
	}
	return ""
}

// common counts the fields that two objects of one template agree on.
func (e *element) common(other *element) (count int) {
	for name, value := range e.fields {
		if e.variant == other.variant && other.fields[name] == value {
			count++
		}
	}
	return count
}

// isGuarded reports whether only its identity may tell that an element is this one.
func (e *element) isGuarded() bool {
	if e.variant == nil {
		return false
	}
	f := identityField(e.variant)
	return f != nil && f.UID || hasPassword(e.variant, e.stored)
}

func hasPassword(shape *Shape, object *document.Value) bool {
	return slices.ContainsFunc(shape.Fields, func(f *Field) bool {
		value := object.Get(f.Key())
		if value == nil || f.Type != Object {
			return value != nil && f.Type == Password
		}
		return slices.ContainsFunc(append([]*document.Value{value}, value.Items...), func(item *document.Value) bool {
			return f.templateOf(item) != nil && hasPassword(f.templateOf(item), item)
		})
	})
}

// hasUnseen reports whether an element has a key whose value queries do not show.
func (w writer) hasUnseen(e *element) bool {
	if e.variant == nil {
		return false
	}
	for i, key := range e.stored.Keys {
		at := slices.IndexFunc(e.variant.Fields, func(f *Field) bool { return f.Key() == key })
		value := e.stored.Items[i]
		isEmpty := value.Kind == document.Null || value.Kind == document.String && (value.Text == "" || at < 0 && value.Text == e.variant.Key())
		if !isEmpty && (at < 0 || e.fields[e.variant.Fields[at].Name] == "") {
			return true
		}
	}
	return false
}
