package merge

import (
	"strings"
	"unicode"

	"github.com/ghostfs/ghostfs/ghost/internal/diff"
)

// fates returns, for each item of the base, its index on a side: where it is unchanged, or has been changed into another.
func (s sequence) fates(side int) []int32 {
	before, after := s.values[base], s.values[side]
	fates := make([]int32, 0, len(before))
	keep := func(upTo, shift int) {
		for len(fates) < upTo {
			fates = append(fates, int32(len(fates)+shift))
		}
	}
	for _, e := range diff.Slide(diff.Anchored(before, after), before, after, 1) {
		keep(e.Start, e.ReplStart-e.Start)
		fates = s.pair(fates, side, e)
	}
	keep(len(before), len(after)-len(before))
	return fates
}

// maxPairs bounds the comparisons for one edit. A larger one is paired by position.
const maxPairs = 10_000

// pair appends the fates of the items that an edit replaces. As many as can be count as changed into their most similar.
func (s sequence) pair(fates []int32, side int, e diff.Edit) []int32 {
	old, fresh := e.End-e.Start, e.ReplEnd-e.ReplStart
	start := len(fates)
	for i := range old {
		fates = append(fates, none)
		if i < fresh {
			fates[start+i] = int32(e.ReplStart + i)
		}
	}
	if old*fresh <= 1 || old*fresh > maxPairs {
		return fates
	}
	words := func(version, from, count int) (all []map[string]bool) {
		for i := range count {
			all = append(all, wordsOf(s.text(version, int32(from+i))))
		}
		return all
	}
	before, after := words(base, e.Start, old), words(side, e.ReplStart, fresh)
	// best[i][j] is the highest sum of likenesses for the items from i and from j on.
	best := make([][]int, old+1)
	for i := old; i >= 0; i-- {
		best[i] = make([]int, fresh+1)
		for j := fresh - 1; j >= 0 && i < old; j-- {
			best[i][j] = max(best[i+1][j], best[i][j+1], best[i+1][j+1]+likeness(before[i], after[j]))
		}
	}
	for i, j := 0, 0; i < old; {
		switch {
		case j < fresh && best[i][j] == best[i+1][j+1]+likeness(before[i], after[j]):
			fates[start+i] = int32(e.ReplStart + j)
			i, j = i+1, j+1
		case j == fresh || best[i][j] == best[i+1][j]:
			fates[start+i] = none
			i++
		default:
			j++
		}
	}
	return fates
}

// wordsOf returns the words at the start of an item.
func wordsOf(text string) map[string]bool {
	words := map[string]bool{}
	isSeparator := func(c rune) bool { return !unicode.IsLetter(c) && !unicode.IsDigit(c) }
	for word := range strings.FieldsFuncSeq(text[:min(len(text), 1024)], isSeparator) {
		words[word] = true
	}
	return words
}

// likeness is above zero also for items with nothing in common, since replacing an item is changing it too. One close
// match counts for more than two loose ones.
func likeness(a, b map[string]bool) int {
	shared := 0
	for word := range a {
		if b[word] {
			shared++
		}
	}
	percent := 100 * shared / max(1, len(a)+len(b)-shared)
	return 1 + percent*percent
}
