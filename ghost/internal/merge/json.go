package merge

import (
	"cmp"
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/ghostfs/ghostfs/ghost/internal/diff"
)

// maxDepth is the nesting past which a value is merged as a whole.
const maxDepth = 64

var jsonLanguage = &language{
	name: "JSON",
	isSound: func(text string, sides ...string) bool {
		if !isJSON(text) {
			return false
		}
		return slices.Contains(sides, text) || !hasRepeats(text) ||
			slices.ContainsFunc(sides, func(side string) bool { return isJSON(side) && hasRepeats(side) })
	},
	merge: mergeJSON,
	same:  func(a, b string) bool { return a == b || meaningOf(a) == meaningOf(b) },
}

// jsonMerger merges objects by key, arrays of objects by id, other arrays as sequences, and strings by their lines.
type jsonMerger struct {
	*merger
	// units has each side's indentUnit.
	units texts
	out   strings.Builder
}

// jsonPlace is where a value is.
type jsonPlace struct {
	path  string
	depth int
	// indents has that of its first line on each side. Ours is also that of the result.
	indents texts
}

// mergeJSON takes an empty text for no value.
func mergeJSON(m *merger, versions texts) string {
	j := jsonMerger{merger: m}
	var values texts
	for i, text := range versions {
		values[i], j.units[i] = strings.Trim(text, whiteSpace), indentUnit(text)
	}
	start := skip(versions[ours], 0, whiteSpace)
	j.out.Grow(max(len(versions[ours]), len(versions[theirs])) + 64)
	j.out.WriteString(versions[ours][:start])
	j.merge(values, func() jsonPlace { return jsonPlace{} }, func() {})
	j.out.WriteString(versions[ours][start+len(values[ours]):])
	return j.out.String()
}

// merge writes the merged value, if there is one, right after it has called begin.
func (j *jsonMerger) merge(values texts, place func() jsonPlace, begin func()) {
	take := func(text string) {
		if text != "" {
			begin()
			j.out.WriteString(text)
		}
	}
	if values[theirs] == values[base] || values[theirs] == values[ours] {
		take(values[ours])
		return
	}
	b, o, t := meaningOf(values[base]), meaningOf(values[ours]), meaningOf(values[theirs])
	if o == t || b == t {
		take(values[ours])
		return
	}
	at := place()
	areAll := func(kind byte) bool {
		return !slices.ContainsFunc(values[:], func(value string) bool { return value == "" || value[0] != kind })
	}
	if (areAll('{') || areAll('[')) && at.depth < maxDepth && j.mergeItems(values, at, begin) {
		return
	}
	if areAll('"') && b != o {
		if merged, ok := j.mergeString(values, at.path); ok {
			take(merged)
			return
		}
	}
	if b == o || j.prefersTheirs("changed", at.path) {
		take(j.reindent(values[theirs], at))
	} else {
		take(values[ours])
	}
}

// mergeString reports false for strings that do not have several lines.
func (j *jsonMerger) mergeString(values texts, path string) (string, bool) {
	for i, quoted := range values {
		var ok bool
		if values[i], ok = unquote(quoted); !ok || !strings.ContainsAny(values[i], "\r\n") {
			return "", false
		}
	}
	quoted, err := jsontext.AppendQuote(nil, j.mergeLinesAt(values, path))
	return string(quoted), err == nil
}

// slots matches the items of a container's versions. It reports false for an object that has a key twice.
func (j *jsonMerger) slots(all [3]container, path string) (slots iter.Seq[slot], hasKeys, ok bool) {
	var numbers [3][]int32
	number := func(of func(item) meaning) (count int, ok bool) {
		numbering := diff.Numbering[meaning]{}
		for v, c := range all {
			numbers[v] = slices.Grow(numbers[v][:0], len(c.ends))
			for i := range c.ends {
				sum := of(c.item(int32(i)))
				if sum == 0 {
					return 0, false
				}
				numbers[v] = append(numbers[v], numbering.Of(sum))
			}
		}
		return len(numbering), true
	}
	isArray := all[ours].text[0] == '['
	if count, ok := number(item.key); ok {
		if k, ok := newKeyed(numbers, count); ok {
			return j.byKey(k, isArray, path), true, true
		}
	}
	if !isArray {
		return nil, false, false
	}
	number(func(i item) meaning { return meaningOf(i.value) })
	return j.bySequence(sequence{
		values: numbers, text: func(v int, i int32) string { return all[v].item(i).value },
		isPlain: func(value string) bool { return !isContainer(value) },
	}, path), false, true
}

func (j *jsonMerger) mergeItems(values texts, at jsonPlace, begin func()) bool {
	all := [3]container{cutContainer(values[base]), cutContainer(values[ours]), cutContainer(values[theirs])}
	slots, hasKeys, ok := j.slots(all, at.path)
	if !ok {
		return false
	}
	begin()
	j.out.WriteByte(values[ours][0])
	first, others, tail := j.spacing(all, at)
	var (
		written int
		now     slot
		items   [3]item
		lead    string
	)
	place := func() jsonPlace {
		inner := jsonPlace{path: at.path + stepTo(cmp.Or(items[ours], items[theirs]), hasKeys, now), depth: at.depth + 1}
		inner.indents[ours], inner.indents[theirs] = indentAfter(lead, at.indents[ours]), indentAfter(items[theirs].lead, at.indents[theirs])
		return inner
	}
	beginItem := func() {
		if written++; written > 1 {
			j.out.WriteByte(',')
		}
		j.out.WriteString(lead)
		j.out.WriteString(cmp.Or(items[ours].label, items[theirs].label))
	}
	for now = range slots {
		items = [3]item{all[base].item(now[base]), all[ours].item(now[ours]), all[theirs].item(now[theirs])}
		switch {
		case written == 0:
			lead = first
		case now[ours] > 0:
			lead = items[ours].lead
		default:
			lead = others
		}
		j.merge(texts{items[base].value, items[ours].value, items[theirs].value}, place, beginItem)
	}
	if written > 0 {
		j.out.WriteString(tail)
	}
	j.out.WriteByte(values[ours][len(values[ours])-1])
	return true
}

// stepTo names an item within its container.
func stepTo(i item, hasKeys bool, at slot) string {
	if i.label != "" {
		name, _ := unquote(i.label[:stringEnd(i.label, 0)])
		return "." + name
	}
	if !hasKeys {
		return fmt.Sprintf("[%d]", max(at[base], at[ours]))
	}
	members := cutContainer(i.value)
	for m := range members.ends {
		if member := members.item(int32(m)); member.key() == idKey {
			return "[id=" + strings.Trim(member.value, `"`) + "]"
		}
	}
	return "[]"
}
