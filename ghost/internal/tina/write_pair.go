package tina

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/ghostfs/ghostfs/ghost/internal/document"
)

// maxComparisons bounds the search for elements that have been edited.
const maxComparisons = 1_000_000

// pair finds elements again: those that are unchanged, those with the same identity, those with most fields in common,
// and then those that stand in each other's place.
func (w writer) pair(stored, sent []*element) error {
	pairBy(stored, sent, func(e *element) string { return e.whole })
	pairBy(stored, sent, (*element).identity)
	left, arrived := unpaired(stored), unpaired(sent)
	if len(left)*len(arrived) > maxComparisons {
		if slices.ContainsFunc(left, w.hasUnseen) {
			return fmt.Errorf("%d elements change at once, and some hold values that queries do not show; change fewer at a time", len(left))
		}
		return nil
	}
	w.pairAlike(left, arrived, func(was, e *element) bool {
		return 2*was.common(e) > min(len(was.fields), len(e.fields)) && was.identity() == ""
	})
	// A place is behind the same element that was kept, or else at the same index.
	places := map[place][2][]*element{}
	for side, elements := range [][]*element{stored, sent} {
		var behind *element
		for _, e := range elements {
			if e.partner != nil {
				behind = []*element{e, e.partner}[side]
				continue
			}
			both := places[place{behind, e.variant}]
			both[side] = append(both[side], e)
			places[place{behind, e.variant}] = both
		}
	}
	for _, both := range places {
		if err := w.pairInPlace(both[0], both[1]); err != nil {
			return err
		}
	}
	for i := 0; i < len(sent) && len(sent) == len(stored); i++ {
		if stored[i].variant == sent[i].variant {
			if err := w.pairInPlace(unpaired(stored[i:i+1]), unpaired(sent[i:i+1])); err != nil {
				return err
			}
		}
	}
	return nil
}

type place struct {
	behind  *element
	variant *Shape
}

func unpaired(elements []*element) []*element {
	return slices.DeleteFunc(slices.Clone(elements), func(e *element) bool { return e.partner != nil })
}

// pairAlike pairs two elements that fit, if each has more in common with the other than with any third.
func (w writer) pairAlike(left, arrived []*element, fits func(was, e *element) bool) {
	closest := func(e *element, others []*element) (best *element) {
		most := 0
		for _, other := range others {
			if count := e.common(other); count > most {
				best, most = other, count
			} else if count == most {
				best = nil
			}
		}
		return best
	}
	for _, e := range arrived {
		if was := closest(e, left); was != nil && closest(was, arrived) == e && fits(was, e) && !w.isGuarded(was) {
			was.partner, e.partner = e, was
		}
	}
}

var errUnsure = errors.New("an element may be an old one or a new one, and the old one has a password or other values that queries do not show. " +
	"Remove, add and edit elements in separate mutations. To change the name that goes with a password, edit the file")

// pairInPlace takes elements of one template for edits of those that stood there. It fails where a wrong guess would
// lose values that no client sees, or give them to another.
func (w writer) pairInPlace(left, arrived []*element) error {
	if len(left) == 0 || len(arrived) == 0 || left[0].hasUID() {
		return nil
	}
	w.pairAlike(left, arrived, func(_, _ *element) bool { return true })
	left, arrived = unpaired(left), unpaired(arrived)
	if len(left) != len(arrived) {
		if len(arrived) > 0 && slices.ContainsFunc(left, w.hasUnseen) {
			return errUnsure
		}
		return nil
	}
	for i, was := range left {
		e := arrived[i]
		if w.isGuarded(was) || len(e.fields) > 1 && was.common(e) == 0 && w.hasUnseen(was) {
			return errUnsure
		}
		was.partner, e.partner = e, was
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

// identityNames are those of the fields that tell one element from another, the surest first. People edit the last two.
var (
	sureNames     = []string{"id", "username", "login", "email", "slug", "key"}
	identityNames = append(slices.Clip(sureNames), "name", "title")
)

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

func (e *element) hasUID() bool {
	return e.variant != nil && identityField(e.variant) != nil && identityField(e.variant).UID
}

// isGuarded reports whether only its identity may tell that an element is this one.
func (w writer) isGuarded(e *element) bool {
	if e.variant == nil {
		return false
	}
	f := identityField(e.variant)
	isAccount := f != nil && slices.Contains(sureNames, strings.ToLower(f.Name)) && e.identity() != ""
	return e.hasUID() || hasPassword(e.variant, e.stored) || isAccount && w.hasUnseen(e)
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
