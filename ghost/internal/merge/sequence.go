package merge

import (
	"iter"
	"regexp"
)

// sequence is the versions of a list whose items have no keys.
type sequence struct {
	// values has each item as a number that its equals share.
	values [3][]int32
	text   func(version int, i int32) string
	// isPlain reports whether an item is a value that has no parts.
	isPlain func(text string) bool
}

// span is some of a side's items.
type span struct{ from, to int32 }

// bySequence returns the slots of a list in the order of the result. Unlike lines, items that only touch do not
// contradict each other, and nor do plain values that both sides add at one place.
func (m *merger) bySequence(s sequence, place string) iter.Seq[slot] {
	m.hasGuessed = true
	fates := [3][]int32{ours: s.fates(ours), theirs: s.fates(theirs)}
	return func(yield func(slot) bool) {
		addedByUs := s.newTo(ours, fates[ours])
		var next [3]int32
		// added returns the items that a side has added before the base's item i, if it has that.
		added := func(side, i int) span {
			from, to := next[side], int32(len(s.values[side]))
			if i < len(fates[side]) {
				to = fates[side][i]
			}
			if to == none {
				return span{}
			}
			next[side] = to + 1
			return span{from, to}
		}
		for i := 0; i <= len(s.values[base]); i++ {
			own := added(ours, i)
			our, their := m.chooseAdded(s, own, added(theirs, i), place)
			for j := own.from; j < own.to && our != own; j++ {
				delete(addedByUs, s.values[ours][j])
			}
			for j := our.from; j < our.to; j++ {
				if !yield(slot{none, j, none}) {
					return
				}
			}
			for j := their.from; j < their.to; j++ {
				if !addedByUs[s.values[theirs][j]] && !yield(slot{none, none, j}) {
					return
				}
			}
			if i < len(s.values[base]) && !yield(slot{int32(i), fates[ours][i], fates[theirs][i]}) {
				return
			}
		}
	}
}

// chooseAdded returns what the result has of the items that the two sides have added at one place.
func (m *merger) chooseAdded(s sequence, our, their span, place string) (span, span) {
	ourValues, theirValues := s.values[ours][our.from:our.to], s.values[theirs][their.from:their.to]
	switch {
	case holdsInOrder(ourValues, theirValues):
		return our, span{}
	case holdsInOrder(theirValues, ourValues):
		return span{}, their
	case !m.isStrict && s.arePlain(ours, our) && s.arePlain(theirs, their):
		return our, their
	case m.prefersTheirs("added to", place):
		return span{}, their
	}
	return our, span{}
}

// holdsInOrder reports whether all has every one of some, in that order.
func holdsInOrder(all, some []int32) bool {
	for _, value := range all {
		if len(some) > 0 && some[0] == value {
			some = some[1:]
		}
	}
	return len(some) == 0
}

func (s sequence) arePlain(side int, items span) bool {
	for i := items.from; i < items.to; i++ {
		if !s.isPlain(s.text(side, i)) {
			return false
		}
	}
	return true
}

// option matches a command's option, such as --retries. In a list that has one, equal values are no duplicates.
var option = regexp.MustCompile(`^[\s-]*?["'\s]?--?[A-Za-z]`)

// newTo returns the plain values that a side has added, and that the base has nowhere. The other need not add them again.
func (s sequence) newTo(side int, fates []int32) map[int32]bool {
	added := map[int32]bool{}
	for i, value := range s.values[side] {
		for len(fates) > 0 && fates[0] < int32(i) {
			fates = fates[1:]
		}
		if (len(fates) == 0 || fates[0] != int32(i)) && !added[value] && s.isPlain(s.text(side, int32(i))) {
			added[value] = true
			if option.MatchString(s.text(side, int32(i))) {
				return nil
			}
		}
	}
	for _, value := range s.values[base] {
		delete(added, value)
	}
	return added
}
