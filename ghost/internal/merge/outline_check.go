package merge

import (
	"hash/maphash"
	"slices"
)

// isSoundOutline is a language's isSound. It parses a small text. Of a large one it looks at the keys, and then at the
// blocks that are not those of a side.
func isSoundOutline(text string, sides []string, cut level, parses func(string) bool) bool {
	if len(text) <= maxParsed {
		return parses(text)
	}
	if slices.Contains(sides, text) {
		return true
	}
	whole, ok := cut(withLineEnd(text))
	if !ok || whole.repeatsKey() {
		return false
	}
	known, namesakes := blocksOf(sides, cut)
	for i := range int32(whole.count()) {
		_, block := whole.block(i)
		if known[maphash.String(seed, block)] || len(block) <= maxParsed && parses(block) {
			continue
		}
		inner, ok := whole.open(block)
		if !ok || len(block) <= maxParsed || inner.level != nil && !isSoundOutline(inner.inner, namesakes[inner.label], inner.level, parses) {
			return false
		}
	}
	return true
}

func (o outline) repeatsKey() bool {
	if o.keyOf == nil {
		return false
	}
	keys := make([]uint64, o.count())
	for i := range keys {
		_, block := o.block(int32(i))
		keys[i] = maphash.String(seed, o.keyOf(block))
	}
	slices.Sort(keys)
	return len(slices.Compact(keys)) < o.count()
}

// blocksOf returns the hashes of some texts' blocks, and what is in the large ones, by their labels.
func blocksOf(sides []string, cut level) (known map[uint64]bool, large map[string][]string) {
	known, large = map[uint64]bool{}, map[string][]string{}
	for _, side := range sides {
		blocks, _ := cut(withLineEnd(side))
		for i := range int32(blocks.count()) {
			_, block := blocks.block(i)
			known[maphash.String(seed, block)] = true
			if len(block) <= maxParsed/2 {
				continue
			}
			if inner, ok := blocks.open(block); ok {
				large[inner.label] = append(large[inner.label], inner.inner)
			}
		}
	}
	return known, large
}
