package diff

import (
	"slices"
	"sort"

	"github.com/aymanbagabas/go-udiff/lcs"
)

// Edit replaces the old items from Start up to End by the new items from ReplStart up to ReplEnd.
type Edit = lcs.Diff

// Numbering gives equal things the same small number, so that sequences of them are cheap to keep and to compare.
type Numbering[T comparable] map[T]int32

// Of returns the number of a thing.
func (n Numbering[T]) Of(thing T) int32 {
	number, known := n[thing]
	if !known {
		number = int32(len(n))
		n[thing] = number
	}
	return number
}

// Edits returns the edits that turn one text's lines into another's.
func Edits(before, after []string) []Edit {
	numbering := Numbering[string]{}
	var numbers [2][]int32
	for i, lines := range [][]string{before, after} {
		for _, line := range lines {
			numbers[i] = append(numbers[i], numbering.Of(line))
		}
	}
	return Anchored(numbers[0], numbers[1])
}

// Shortest returns the fewest edits that turn before into after, in order and with an unchanged item between any two.
// The library's search gives up after a hundred differences, and its edits are then larger than they need be.
func Shortest(before, after []int32) []Edit {
	return between(nil, before, after, anchor{}, anchor{int32(len(before)), int32(len(after))})
}

// Anchored is Shortest for the stretches between the items that occur once on each side. That has no limit, and keeps
// one record's lines from being matched with the like lines of its neighbour.
func Anchored(before, after []int32) (edits []Edit) {
	var from anchor
	for _, next := range anchors(before, after) {
		edits = between(edits, before, after, from, next)
		from = anchor{next.before + 1, next.after + 1}
	}
	return between(edits, before, after, from, anchor{int32(len(before)), int32(len(after))})
}

// anchor is an item's index on both sides.
type anchor struct{ before, after int32 }

func between(edits []Edit, before, after []int32, from, to anchor) []Edit {
	a, b := before[from.before:to.before], after[from.after:to.after]
	if slices.Equal(a, b) {
		return edits
	}
	found := []Edit{{End: len(a), ReplEnd: len(b)}}
	if len(a) > 0 && len(b) > 0 && len(a)+len(b) > 2 {
		found = lcs.DiffRunes(a, b)
	}
	for _, e := range found {
		edits = join(edits, moved(e, int(from.before), int(from.after)))
	}
	return edits
}

func moved(e Edit, inBefore, inAfter int) Edit {
	return Edit{Start: e.Start + inBefore, End: e.End + inBefore, ReplStart: e.ReplStart + inAfter, ReplEnd: e.ReplEnd + inAfter}
}

// join appends an edit, as a part of the last one if the two touch.
func join(edits []Edit, e Edit) []Edit {
	last := len(edits) - 1
	if last < 0 || edits[last].End != e.Start {
		return append(edits, e)
	}
	edits[last].End, edits[last].ReplEnd = e.End, e.ReplEnd
	return edits
}

// anchors returns the longest run of items that occur once on each side, in the same order.
func anchors(before, after []int32) []anchor {
	if len(before) == 0 || len(after) == 0 {
		return nil
	}
	const absent, repeated = 0, -1
	// seen has each number's place on both sides, counted from one.
	seen := make([]anchor, 1+max(slices.Max(before), slices.Max(after)))
	note := func(place *int32, i int) {
		if *place == absent {
			*place = int32(i + 1)
		} else {
			*place = repeated
		}
	}
	for i, number := range before {
		note(&seen[number].before, i)
	}
	for i, number := range after {
		note(&seen[number].after, i)
	}
	// previous has, for a number, the one before it in the best run that it ends. ends has, for each length, the number
	// that ends the best run of that length.
	previous, ends := make([]int32, len(seen)), make([]int32, 0, min(len(seen), len(before)))
	for _, number := range before {
		at := seen[number]
		if at.before <= 0 || at.after <= 0 {
			continue
		}
		length := sort.Search(len(ends), func(i int) bool { return seen[ends[i]].after > at.after })
		if length > 0 {
			previous[number] = ends[length-1]
		}
		ends = ends[:max(len(ends), length+1)]
		ends[length] = number
	}
	if len(ends) == 0 {
		return nil
	}
	run := make([]anchor, len(ends))
	for i, number := len(run)-1, ends[len(ends)-1]; i >= 0; i, number = i-1, previous[number] {
		run[i] = anchor{seen[number].before - 1, seen[number].after - 1}
	}
	return run
}

// Slide moves each edit that only adds or only removes as far toward the end as the same result allows, or with a
// step of -1 toward the start. An addition between two blank lines, for one, can stand on either side of one.
func Slide(edits []Edit, before, after []int32, step int) []Edit {
	var slid []Edit
	for i, e := range edits {
		low, high := 0, len(before)
		if len(slid) > 0 {
			low = slid[len(slid)-1].End
		}
		if i+1 < len(edits) {
			high = edits[i+1].Start
		}
		for canSlide(e, before, after, step, low, high) {
			e = moved(e, step, step)
		}
		slid = join(slid, e)
	}
	return slid
}

func canSlide(e Edit, before, after []int32, step, low, high int) bool {
	items, start, end := before, e.Start, e.End
	if e.Start == e.End {
		items, start, end = after, e.ReplStart, e.ReplEnd
	} else if e.ReplStart != e.ReplEnd {
		return false
	}
	if step > 0 {
		return e.End < high && items[start] == items[end]
	}
	return e.Start > low && items[start-1] == items[end-1]
}
