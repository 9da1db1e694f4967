package merge

import (
	"iter"
	"slices"
)

// none is the index of an item in a version that lacks it.
const none = -1

// slot is an item's index in each of the three versions of its list or mapping.
type slot [3]int32

// keyed has the items of a mapping's versions as the numbers of their keys, and where each key is in each version.
type keyed struct{ keys, places [3][]int32 }

// newKeyed reports false if a version has a key twice.
func newKeyed(keys [3][]int32, count int) (k keyed, ok bool) {
	k.keys = keys
	for v := range keys {
		k.places[v] = slices.Repeat([]int32{none}, count)
		for i, key := range keys[v] {
			if k.places[v][key] != none {
				return k, false
			}
			k.places[v][key] = int32(i)
		}
	}
	return k, true
}

// byKey returns the slots of a mapping in the order of the result. That is ours, unless the order means something and
// only they have changed it.
func (m *merger) byKey(k keyed, isOrdered bool, place string) iter.Seq[slot] {
	main, other := ours, theirs
	if isOrdered && !k.sameOrder(ours, theirs) && !k.sameOrder(base, theirs) && (k.sameOrder(base, ours) || m.prefersTheirs("reordered", place)) {
		main, other = theirs, ours
	}
	return func(yield func(slot) bool) {
		for _, key := range k.weave(main, other) {
			if !yield(slot{k.places[base][key], k.places[ours][key], k.places[theirs][key]}) {
				return
			}
		}
	}
}

// weave returns the keys of main in order, with those that only other has after their predecessors there.
// Where both have added something at one place, main's comes first.
func (k keyed) weave(main, other int) []int32 {
	order := make([]int32, 0, len(k.places[main]))
	addOthersFrom := func(i int32) {
		for ; int(i) < len(k.keys[other]) && k.places[main][k.keys[other][i]] == none; i++ {
			order = append(order, k.keys[other][i])
		}
	}
	var waiting int32
	for _, key := range k.keys[main] {
		if there := k.places[other][key]; there != none {
			addOthersFrom(waiting)
			waiting = there + 1
		}
		order = append(order, key)
	}
	addOthersFrom(waiting)
	return order
}

// sameOrder reports whether the keys that two versions share come in the same order.
func (k keyed) sameOrder(a, b int) bool {
	last := int32(none)
	for _, key := range k.keys[a] {
		there := k.places[b][key]
		if there != none && there < last {
			return false
		}
		last = max(last, there)
	}
	return true
}
