package merge

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// structure merges JSON: objects by key, and arrays of objects by id. It splices text, so whatever it does not
// have to change stays as our side wrote it.
type structure struct {
	ours, theirs *document
	choice       Choice
	conflict     error
}

func mergeJSON(base, ours, theirs *document, choice Choice) (string, error) {
	s := structure{ours: ours, theirs: theirs, choice: choice}
	merged := s.merge(base.value, ours.value, theirs.value, "", "")
	return ours.lead + merged + ours.trail, s.conflict
}

// prefersTheirs decides a contradiction.
func (s *structure) prefersTheirs(what, path string) bool {
	if s.choice == Fail && s.conflict == nil {
		s.conflict = fmt.Errorf("both sides %s %s", what, cmp.Or(strings.TrimPrefix(path, "."), "the document"))
	}
	return s.choice == Theirs
}

// merge returns the text of the merged value, for a line with that indent, or nothing if there is none.
func (s *structure) merge(base, ours, theirs *value, path, indent string) string {
	keyed := func(v *value) bool { return v != nil && v.byKey != nil && v.kind == ours.kind }
	switch {
	case equal(ours, theirs), equal(base, theirs):
	case ours != nil && keyed(ours) && keyed(theirs) && keyed(base):
		return s.mergeItems(base, ours, theirs, path)
	case equal(base, ours), s.prefersTheirs("changed", path):
		return s.adopt(theirs, indent)
	}
	if ours == nil {
		return ""
	}
	return ours.raw
}

func (s *structure) mergeItems(base, ours, theirs *value, path string) string {
	order := weave(ours, theirs)
	if ours.kind == '[' && !sameOrder(ours, theirs) && !sameOrder(base, theirs) &&
		(sameOrder(base, ours) || s.prefersTheirs("reordered", path)) {
		order = weave(theirs, ours)
	}
	// The space between items goes with their position, not with any one of them.
	var first, others, tail string
	if last := len(ours.items) - 1; last >= 0 {
		first, others, tail = ours.items[0].lead, ours.items[last].lead, ours.tail
	} else if len(theirs.items) > 0 {
		first, tail = s.reindent(theirs.items[0].lead, theirs.indent, ours.indent), s.reindent(theirs.tail, theirs.indent, ours.indent)
	}
	if len(ours.items) < 2 {
		if others = first; !strings.Contains(first, "\n") && len(theirs.items) > 1 && !strings.Contains(theirs.items[1].lead, "\n") {
			others = theirs.items[1].lead
		}
	}

	var out strings.Builder
	for _, key := range order {
		lead, own := others, ours.byKey[key]
		if out.Len() == 0 {
			lead = first
		} else if own != nil && own != &ours.items[0] {
			lead = own.lead
		}
		indent := ours.indent
		if newline := strings.LastIndexByte(lead, '\n'); newline >= 0 {
			indent = lead[newline+1:]
		}
		inner := path + "." + key[1:]
		if ours.kind == '[' {
			inner = path + "[id=" + strings.TrimPrefix(key, `"`) + "]"
		}
		text := s.merge(base.get(key), ours.get(key), theirs.get(key), inner, indent)
		if text == "" {
			continue
		} else if out.Len() > 0 {
			out.WriteByte(',')
		}
		out.WriteString(lead + cmp.Or(own, theirs.byKey[key]).label + text)
	}
	if out.Len() == 0 {
		tail = ""
	}
	return ours.raw[:1] + out.String() + tail + ours.raw[len(ours.raw)-1:]
}

// weave returns the keys of main in order, with those that only other has after their predecessors there.
// Where both have added something at one place, main's comes first.
func weave(main, other *value) (order []string) {
	after, predecessor := map[string][]string{}, ""
	for _, i := range other.items {
		if main.byKey[i.key] != nil {
			predecessor = i.key
		} else {
			after[predecessor] = append(after[predecessor], i.key)
		}
	}
	waiting := after[""]
	for _, i := range main.items {
		if other.byKey[i.key] != nil {
			order, waiting = append(order, waiting...), after[i.key]
		}
		order = append(order, i.key)
	}
	return append(order, waiting...)
}

// sameOrder reports whether the items that two values share come in the same order.
func sameOrder(a, b *value) bool {
	shared := func(v, with *value) (keys []string) {
		for _, i := range v.items {
			if with.byKey[i.key] != nil {
				keys = append(keys, i.key)
			}
		}
		return keys
	}
	return slices.Equal(shared(a, b), shared(b, a))
}

// adopt returns one of their values as our side would have indented it.
func (s *structure) adopt(v *value, indent string) string {
	if v == nil {
		return ""
	}
	return s.reindent(v.raw, v.indent, indent)
}

// reindent moves their text from one indent to another, and gives it our unit. A JSON string never holds a
// line end, so each one is between tokens.
func (s *structure) reindent(text, from, to string) string {
	lines := strings.Split(text, "\n")
	for i, line := range lines[1:] {
		line, levels := strings.TrimPrefix(line, from), 0
		for s.ours.unit != "" && s.theirs.unit != "" && strings.HasPrefix(line, s.theirs.unit) {
			line, levels = line[len(s.theirs.unit):], levels+1
		}
		lines[i+1] = to + strings.Repeat(s.ours.unit, levels) + line
	}
	return strings.Join(lines, "\n")
}
