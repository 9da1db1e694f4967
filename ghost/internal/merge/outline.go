package merge

import (
	"cmp"
	"fmt"
	"iter"
	"strings"

	"github.com/ghostfs/ghostfs/ghost/internal/diff"
)

// YAML and TOML are merged as outlines: runs of blocks of whole lines, each with the comments above it. So both sides'
// comments and quoting stay as they are.

// level cuts a text into blocks, or reports false if that is no mapping or list of its kind.
type level func(text string) (outline, bool)

type outline struct {
	text string
	// cuts has two offsets for each block: where the comments above it start, and where it does. The last is the end of
	// all blocks. What comes before the first belongs to none.
	cuts []int32
	// keyOf is nil for a list.
	keyOf func(block string) string
	// open reports false for a block that has no others in it.
	open func(block string) (nested, bool)
}

// nested is a block that has been taken apart.
type nested struct {
	label, inner string
	// level is nil if inner is only lines.
	level level
	close func(label, inner string) string
}

func isLeaf(string) (nested, bool) { return nested{}, false }

func concatenate(label, inner string) string { return label + inner }

func (o outline) count() int   { return len(o.cuts) / 2 }
func (o outline) head() string { return o.text[:o.cuts[0]] }
func (o outline) tail() string { return o.text[o.cuts[len(o.cuts)-1]:] }

func (o outline) block(i int32) (comments, text string) {
	if i == none {
		return "", ""
	}
	return o.text[o.cuts[2*i]:o.cuts[2*i+1]], o.text[o.cuts[2*i+1]:o.cuts[2*i+2]]
}

// cutter makes the cuts of an outline, line by line.
type cutter struct {
	cuts []int32
	// end is that of the last line that is no comment.
	end int32
}

func (c *cutter) begin(at, end int) {
	if len(c.cuts) == 0 {
		c.end = int32(at)
	}
	c.cuts = append(c.cuts, c.end, int32(at))
	c.extend(end)
}

func (c *cutter) extend(end int) { c.end = int32(end) }

func (c *cutter) finish() []int32 { return append(c.cuts, c.end) }

// outliner merges one language's outlines.
type outliner struct {
	*merger
	format string
}

// mergeOutlined returns a language's merge function.
func mergeOutlined(format string, top level) func(*merger, texts) string {
	return func(m *merger, versions texts) string {
		endsLine := strings.HasSuffix(versions[ours], "\n") || versions[ours] == ""
		for i, text := range versions {
			versions[i] = withLineEnd(text)
		}
		o := outliner{m, format}
		merged, ok := o.mergeOutline(versions, top, "", 0)
		if !ok {
			merged = o.mergeLeaf(versions, "")
		}
		if !endsLine {
			merged = strings.TrimSuffix(merged, "\n")
		}
		return merged
	}
}

// mergeOutline reports false unless all versions are lists, or all are mappings.
func (o outliner) mergeOutline(versions texts, cut level, place string, depth int) (string, bool) {
	var all [3]outline
	var kind outline
	for v, text := range versions {
		var ok bool
		if all[v], ok = cut(text); !ok || depth > maxDepth {
			return "", false
		}
		if all[v].count() == 0 {
			continue
		}
		if kind.open != nil && (kind.keyOf == nil) != (all[v].keyOf == nil) {
			return "", false
		}
		kind = all[v]
	}
	slots, ok := o.slots(all, kind, place)
	if !ok {
		return "", false
	}
	var out strings.Builder
	out.Grow(len(versions[ours]))
	out.WriteString(o.mergeComments(texts{all[base].head(), all[ours].head(), all[theirs].head()}, place))
	for at := range slots {
		var comments, blocks texts
		for v := range all {
			comments[v], blocks[v] = all[v].block(at[v])
		}
		if merged := o.mergeBlock(blocks, kind, at, place, depth); merged != "" {
			out.WriteString(o.mergeComments(comments, place))
			out.WriteString(merged)
		} else if own := cmp.Or(comments[ours], comments[theirs]); own != comments[base] {
			out.WriteString(own) // one side has removed the block, and the other has written something above it
		}
	}
	out.WriteString(o.mergeComments(texts{all[base].tail(), all[ours].tail(), all[theirs].tail()}, place))
	return out.String(), true
}

// mergeComments keeps both sides' if each has added some at one place, or has only changed blank lines.
func (o outliner) mergeComments(comments texts, place string) string {
	if merged, err := mergeLines(comments, Fail); err == nil {
		return merged
	}
	b, our, their := strings.TrimSpace(comments[base]), strings.TrimSpace(comments[ours]), strings.TrimSpace(comments[theirs])
	switch {
	case their == b, their == our:
		return comments[ours]
	case our == b:
		return comments[theirs]
	case strings.HasPrefix(comments[ours], comments[base]) && strings.HasPrefix(comments[theirs], comments[base]):
		return comments[ours] + comments[theirs][len(comments[base]):]
	}
	return o.mergeLinesAt(comments, "a comment in "+cmp.Or(strings.TrimPrefix(place, "."), "the document"))
}

func (o outliner) slots(all [3]outline, kind outline, place string) (iter.Seq[slot], bool) {
	textOf := func(v int, i int32) string {
		_, text := all[v].block(i)
		return text
	}
	numbering := diff.Numbering[string]{}
	var numbers [3][]int32
	for v := range all {
		numbers[v] = make([]int32, all[v].count())
		for i := range numbers[v] {
			text := textOf(v, int32(i))
			if kind.keyOf != nil {
				text = kind.keyOf(text)
			}
			numbers[v][i] = numbering.Of(text)
		}
	}
	if kind.keyOf != nil {
		k, ok := newKeyed(numbers, len(numbering))
		return o.byKey(k, false, place), ok
	}
	isPlain := func(block string) bool {
		inner, ok := kind.open(block)
		if !ok || inner.level == nil {
			return true
		}
		within, ok := inner.level(inner.inner)
		return !ok || within.count() == 0
	}
	return o.bySequence(sequence{numbers, textOf, isPlain}, place), true
}

func (o outliner) mergeBlock(blocks texts, kind outline, at slot, place string, depth int) string {
	switch {
	case blocks[theirs] == blocks[base], blocks[theirs] == blocks[ours]:
		return blocks[ours]
	case blocks[ours] == blocks[base]:
		return blocks[theirs]
	case kind.keyOf != nil:
		place = strings.TrimSuffix(place+"."+kind.keyOf(cmp.Or(blocks[ours], blocks[theirs])), ".")
	default:
		place += fmt.Sprintf("[%d]", at[base])
	}
	var parts [3]nested
	var labels, inners texts
	for v, block := range blocks {
		var ok bool
		if at[v] != none {
			parts[v], ok = kind.open(block)
		}
		if !ok || (parts[v].level == nil) != (parts[base].level == nil) {
			return o.mergeLeaf(blocks, place)
		}
		labels[v], inners[v] = parts[v].label, parts[v].inner
	}
	if parts[ours].level == nil {
		return parts[ours].close(o.mergeLinesAt(labels, place), o.mergeLinesAt(inners, place))
	}
	inner, ok := o.mergeOutline(inners, parts[ours].level, place, depth+1)
	if !ok {
		return o.mergeLeaf(blocks, place)
	}
	return parts[ours].close(o.mergeLinesAt(labels, place), inner)
}
