package document

import (
	"cmp"
	"slices"
	"strings"
)

// span is where a value is written.
type span struct {
	// from and to surround the member, with its key or dash.
	from, to int
	// start and end surround the value alone. The end is zero if it is not known.
	start, end int
	// block marks a YAML collection that has no brackets.
	block bool
	// alias marks a YAML alias, whose members are written elsewhere.
	alias bool
	// table is set for a TOML table or array of tables.
	table *table
}

type edit struct {
	start, end int
	text       string
}

// splicer collects edits to a source. They may be wrong in odd files, so Rewrite checks the result.
type splicer struct {
	*source
	edits  []edit
	failed bool
}

func (s *splicer) replace(start, end int, text string) {
	s.edits = append(s.edits, edit{start, end, text})
}

// apply returns a range of the text with the edits made, and forgets them.
func (s *splicer) apply(start, end int) string {
	slices.SortStableFunc(s.edits, func(a, b edit) int { return cmp.Or(a.start-b.start, a.end-b.end) })
	var out strings.Builder
	for _, e := range append(s.edits, edit{start: end, end: end}) {
		if e.start < start || e.end < e.start || e.end > end {
			s.failed = true
			break
		}
		out.WriteString(s.text[start:e.start])
		out.WriteString(e.text)
		start = e.end
	}
	s.edits = nil
	return out.String()
}

// edited returns the text of a member after the edits that change makes to it.
func (s *splicer) edited(at *span, change func()) string {
	outer := s.edits
	s.edits = nil
	change()
	text := s.apply(at.from, at.to)
	s.edits = outer
	return text
}

// flowStyle writes values between brackets.
type flowStyle struct {
	colon, comma string
	// unit is one level of indentation, or empty to keep new collections on one line.
	unit   string
	key    func(string) string
	scalar func(*Value) string
}

func (f flowStyle) text(v *Value, indent, unit string) string {
	if v.Kind < List {
		return f.scalar(v)
	}
	brackets, members := "[]", make([]string, len(v.Items))
	if v.Kind == Object {
		brackets = "{}"
	}
	for i, item := range v.Items {
		if members[i] = f.text(item, indent+unit, unit); v.Kind == Object {
			members[i] = f.key(v.Keys[i]) + f.colon + members[i]
		}
	}
	if unit == "" || len(members) == 0 {
		return brackets[:1] + strings.Join(members, f.comma) + brackets[1:]
	}
	return brackets[:1] + "\n" + indent + unit + strings.Join(members, ",\n"+indent+unit) + "\n" + indent + brackets[1:]
}

// flow edits a scalar or a collection in brackets. If tall, it is on a line of its own.
func (s *splicer) flow(f flowStyle, old, v *Value, tall bool) {
	at := s.spans[old]
	switch {
	case equal(old, v) && !v.needsPoint:
	case at == nil || at.end == 0:
		s.failed = true
	case old.Kind == v.Kind && len(old.Items) > 0 && len(v.Items) > 0 && !at.alias &&
		!slices.ContainsFunc(old.Items, func(item *Value) bool { return s.spans[item] == nil }):
		s.flowMembers(f, old, v)
	case tall && f.unit != "":
		s.replace(at.start, at.end, f.text(v, s.indent(at.start), f.unit))
	case v.Kind == String && s.text[at.start] == '\'' && !strings.Contains(v.Text, "'") && !strings.ContainsFunc(v.Text, unprintable):
		s.replace(at.start, at.end, "'"+v.Text+"'")
	case v.Kind == String && old.Kind == String && s.text[at.start] == '"':
		s.replace(at.start, at.end, quote(v.Text))
	default:
		s.replace(at.start, at.end, f.text(v, "", ""))
	}
}

func (s *splicer) flowMembers(f flowStyle, old, v *Value) {
	at, first, pairs := s.spans[old], s.spans[old.Items[0]], align(old, v)
	tall := strings.Contains(s.text[at.start:first.from], "\n")
	if !slices.ContainsFunc(pairs, func(p pair) bool { return p.old == nil || p.value == nil }) {
		for _, p := range pairs {
			s.flow(f, p.old, p.value, tall)
		}
		return
	}
	comma, indent, unit := f.comma, "", ""
	if tall {
		indent, unit = s.indent(first.from), f.unit
		comma = ",\n" + indent
	}
	// gaps holds what follows each member, which includes the comment on its line.
	gaps, start, end := map[*Value]string{}, first.from, first.to
	for i, item := range old.Items[1:] {
		next := s.spans[item]
		if next.from >= end && s.skip(end, ",") == next.from {
			if gaps[old.Items[i]] = s.text[end:next.from]; !tall && i == 0 && !strings.Contains(gaps[old.Items[i]], "#") {
				comma = gaps[old.Items[i]]
			}
		}
		start, end = min(start, next.from), max(end, next.to)
	}
	var out strings.Builder
	gap := ""
	for _, p := range pairs {
		if p.value == nil {
			continue
		}
		out.WriteString(gap)
		if gap = cmp.Or(gaps[p.old], comma); p.old != nil {
			out.WriteString(s.edited(s.spans[p.old], func() { s.flow(f, p.old, p.value, tall) }))
			continue
		}
		if v.Kind == Object {
			out.WriteString(f.key(p.key) + f.colon)
		}
		out.WriteString(f.text(p.value, indent, unit))
	}
	s.replace(start, end, out.String())
}
