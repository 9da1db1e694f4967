package values

import (
	"slices"

	"github.com/ghostfs/ghostfs/ghost/internal/diff"
	"github.com/ghostfs/ghostfs/ghost/internal/document"
)

const none = -1

// matching says which item of a list has become which of its next version.
type matching struct {
	before, after []*document.Value
	// from is by the index in after, and to by that in before.
	from, to []int
}

func (m *matching) pair(i, j int) { m.to[i], m.from[j] = j, i }

func (c *comparer) compareLists(place []string, before, after *document.Value) {
	m := c.match(before.Items, after.Items)
	var kept []int
	for j, i := range m.from {
		if i == none {
			c.add(append(place, stepTo(after, j)), Change{New: after.Items[j], Undo: func() { after.Items = slices.Delete(after.Items, j, j+1) }})
			continue
		}
		kept = append(kept, i)
		c.compare(append(place, stepTo(after, j)), before.Items[i], after.Items[j])
	}
	// A removed item goes back after the one that it followed.
	next := 0
	for i, j := range m.to {
		if j != none {
			next = j + 1
			continue
		}
		at := next
		c.add(append(place, stepTo(before, i)), Change{Old: before.Items[i], Undo: func() { after.Items = slices.Insert(after.Items, at, before.Items[i]) }})
	}
	if !slices.IsSorted(kept) {
		c.add(place, Change{Old: before, New: after, IsReordering: true, Undo: func() { after.Items = m.inOldOrder(kept) }})
	}
}

// inOldOrder returns the newer items, with those that were kept in their old order. Added ones keep their places.
func (m *matching) inOldOrder(kept []int) []*document.Value {
	items, sorted := slices.Clone(m.after), slices.Sorted(slices.Values(kept))
	for j, i := range m.from {
		if i != none {
			items[j], sorted = m.after[m.to[sorted[0]]], sorted[1:]
		}
	}
	return items
}

// match pairs items that are equal, then those with the same identity, and then those that stand in each other's place.
func (c *comparer) match(before, after []*document.Value) *matching {
	m := &matching{before, after, slices.Repeat([]int{none}, len(after)), slices.Repeat([]int{none}, len(before))}
	numbering := diff.Numbering[uint64]{}
	number := func(items []*document.Value) (numbers []int32) {
		for _, item := range items {
			numbers = append(numbers, numbering.Of(c.sum(item)))
		}
		return numbers
	}
	edits := diff.Anchored(number(before), number(after))
	i, j := 0, 0
	for _, edit := range append(slices.Clip(edits), diff.Edit{Start: len(before)}) {
		for ; i < edit.Start; i, j = i+1, j+1 {
			m.pair(i, j)
		}
		i, j = edit.End, edit.ReplEnd
	}
	pairBy(m, func(item *document.Value) (uint64, bool) { return c.sum(item), true })
	pairBy(m, func(item *document.Value) ([2]string, bool) {
		key, text := firstOf(item, identityKeys)
		return [2]string{key, text}, key != ""
	})
	for _, edit := range edits {
		c.pairInPlace(m, edit)
	}
	return m
}

// pairBy pairs the items that are left and have the same key, in their order.
func pairBy[K comparable](m *matching, keyOf func(*document.Value) (K, bool)) {
	waiting := map[K][]int{}
	for i, j := range m.to {
		if key, hasKey := keyOf(m.before[i]); j == none && hasKey {
			waiting[key] = append(waiting[key], i)
		}
	}
	for j, i := range m.from {
		if key, _ := keyOf(m.after[j]); i == none && len(waiting[key]) > 0 {
			m.pair(waiting[key][0], j)
			waiting[key] = waiting[key][1:]
		}
	}
}

// lookAhead is how many items may have been added or removed right before one that was edited.
const lookAhead = 8

func (c *comparer) pairInPlace(m *matching, edit diff.Edit) {
	var left []int
	for i := edit.Start; i < edit.End; i++ {
		if m.to[i] == none {
			left = append(left, i)
		}
	}
	for j := edit.ReplStart; j < edit.ReplEnd && len(left) > 0; j++ {
		if m.from[j] != none {
			continue
		}
		near := left[:min(len(left), lookAhead)]
		if k := slices.IndexFunc(near, func(i int) bool { return c.areAkin(m.before[i], m.after[j]) }); k >= 0 {
			m.pair(left[k], j)
			left = left[k+1:]
		}
	}
}

// areAkin reports whether one item is more likely an edit of another than its replacement.
func (c *comparer) areAkin(before, after *document.Value) bool {
	if before.Kind != document.Object || after.Kind != document.Object {
		return before.Kind == after.Kind || max(before.Kind, after.Kind) < document.List
	}
	if a, b := before.Get("id"), after.Get("id"); a != nil && b != nil && c.sum(a) != c.sum(b) {
		return false
	}
	for i, key := range before.Keys[:min(len(before.Keys), 100)] {
		if other := after.Get(key); other != nil && c.sum(other) == c.sum(before.Items[i]) {
			return true
		}
	}
	return slices.Equal(before.Keys, after.Keys)
}
