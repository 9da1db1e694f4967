// Package values compares two versions of a JSON, YAML or TOML document by what they mean, for people who read none
// of those. Each change can be undone alone.
package values

import (
	"hash/maphash"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/ghostfs/ghostfs/ghost/internal/document"
)

// Change is one value that was changed, added or removed, or one list whose order has changed.
type Change struct {
	// Place leads from the top of the document to the value, by keys and by the names of items.
	Place []string
	// Old is nil for a value that was added, and New for one that was removed.
	Old, New *document.Value
	// IsReordering says that New is a list whose items have moved.
	IsReordering bool
	// Undo takes the change back in the newer version, after which no other Change of that may be undone.
	Undo func()
}

// Between returns the changes that lead from one version to another, in the order of the document.
func Between(before, after *document.Value) []Change {
	c := comparer{seed: maphash.MakeSeed(), sums: map[*document.Value]uint64{}}
	c.compare(nil, before, after)
	return c.changes
}

type comparer struct {
	seed    maphash.Seed
	sums    map[*document.Value]uint64
	changes []Change
}

// sum is equal for values that mean the same, whatever their spelling and the order of their keys.
func (c *comparer) sum(v *document.Value) uint64 {
	if sum, isKnown := c.sums[v]; isKnown {
		return sum
	}
	type part struct {
		text string
		sum  uint64
	}
	sum := maphash.Comparable(c.seed, part{v.Tag + Text(v), uint64(v.Kind)})
	for i, item := range v.Items {
		if v.Kind == document.Object {
			sum += maphash.Comparable(c.seed, part{v.Keys[i], c.sum(item)})
		} else {
			sum = maphash.Comparable(c.seed, [2]uint64{sum, c.sum(item)})
		}
	}
	if len(v.Items) > 0 {
		c.sums[v] = sum
	}
	return sum
}

var hasTellingZeros = regexp.MustCompile(`^0\d+$|^\d+\.\d*[1-9]0+$`)

// Text returns a text, number or truth value in its one spelling, and nothing for any other.
func Text(v *document.Value) string {
	switch v.Kind {
	case document.String:
		return v.Text
	case document.Bool:
		return strconv.FormatBool(v.Bool)
	case document.Number:
		// Two large integers can round to one float. 010 is 8 to some readers, and 1.10 may be a version.
		if len(v.Text) > 15 && strings.Trim(v.Text, "-0123456789") == "" || hasTellingZeros.MatchString(v.Text) {
			return v.Text
		}
		return strconv.FormatFloat(v.Number, 'f', -1, 64)
	}
	return ""
}

func (c *comparer) add(place []string, change Change) {
	change.Place = slices.Clone(place)
	c.changes = append(c.changes, change)
}

func (c *comparer) compare(place []string, before, after *document.Value) {
	switch {
	case c.sum(before) == c.sum(after):
	case before.Kind == document.Object && after.Kind == document.Object:
		c.compareObjects(place, before, after)
	case before.Kind == document.List && after.Kind == document.List:
		c.compareLists(place, before, after)
	default:
		was := *after
		c.add(place, Change{Old: before, New: &was, Undo: func() { *after = *before }})
	}
}

func (c *comparer) compareObjects(place []string, before, after *document.Value) {
	unmet := make(map[string]*document.Value, len(before.Keys))
	for i, key := range before.Keys {
		unmet[key] = before.Items[i]
	}
	for i, key := range after.Keys {
		if old := unmet[key]; old != nil {
			c.compare(append(place, key), old, after.Items[i])
			delete(unmet, key)
		} else {
			c.add(append(place, key), Change{New: after.Items[i], Undo: func() { after.Set(key, nil) }})
		}
	}
	for _, key := range before.Keys {
		if old := unmet[key]; old != nil {
			c.add(append(place, key), Change{Old: old, Undo: func() { after.Set(key, old) }})
		}
	}
}

// Line is a text, number or truth value within another value, or a part of that which is empty.
type Line struct {
	Place []string
	Value *document.Value
}

// Lines returns up to limit of the lines of a value, and how many more there are.
func Lines(v *document.Value, limit int) (lines []Line, more int) {
	var visit func(place []string, v *document.Value)
	visit = func(place []string, v *document.Value) {
		switch {
		case len(v.Items) > 0:
			for i, item := range v.Items {
				visit(append(place, stepTo(v, i)), item)
			}
		case len(lines) < limit:
			lines = append(lines, Line{slices.Clone(place), v})
		default:
			more++
		}
	}
	visit(nil, v)
	return lines, more
}

// stepTo returns how people would point to a member of a list or an object.
func stepTo(parent *document.Value, i int) string {
	if parent.Kind == document.Object {
		return parent.Keys[i]
	}
	key, name := firstOf(parent.Items[i], nameKeys)
	if _, kind := firstOf(parent.Items[i], []string{"type"}); key == "id" && kind != "" {
		return kind + " " + name
	}
	if name != "" {
		return name
	}
	return "item " + strconv.Itoa(i+1)
}

// nameKeys are where an item may have the name that people know it by, and identityKeys what tells it from all others.
var (
	nameKeys     = []string{"name", "label", "title", "intent", "story", "rule", "question", "id"}
	identityKeys = []string{"id", "_id", "uuid", "key", "name", "intent", "story", "rule"}
)

// firstOf returns the first of some keys for which an item has a text or a number, and that.
func firstOf(item *document.Value, keys []string) (key, text string) {
	for _, key := range keys {
		if v := item.Get(key); v != nil && Text(v) != "" {
			return key, Text(v)
		}
	}
	return "", ""
}
