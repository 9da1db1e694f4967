package document

import (
	"regexp"
	"slices"
	"strings"
)

var (
	tomlStyle = flowStyle{colon: " = ", comma: ", ", key: tomlKey, scalar: tomlScalar}
	bareKey   = regexp.MustCompile(`^[\w-]+$`)
	tomlDate  = regexp.MustCompile(`^\d{4}-\d\d-\d\d([T ]\d\d:\d\d:\d\d(\.\d+)?(Z|[-+]\d\d:\d\d)?)?$`)
)

func tomlScalar(v *Value) string {
	if v.needsPoint {
		return scalarText(v) + ".0"
	}
	if v.IsDate && tomlDate.MatchString(v.Text) {
		if _, exists := ParseDate(v.Text); exists {
			return v.Text
		}
	}
	return scalarText(v)
}

func tomlKey(key string) string {
	if bareKey.MatchString(key) {
		return key
	}
	return quote(key)
}

// forTOML copies a value without its null keys. A null in a list stays and is refused, as its place matters.
func forTOML(v *Value) *Value {
	out := *v
	out.Keys, out.Items = nil, nil
	for i, item := range v.Items {
		if v.Kind == List {
			out.Items = append(out.Items, forTOML(item))
		} else if item.Kind != Null {
			out.add(v.Keys[i], forTOML(item))
		}
	}
	// Readers of TOML before 1.0, such as Tina's, refuse a list of both whole and other numbers.
	isFraction := func(item *Value) bool { return item.Kind == Number && strings.ContainsAny(scalarText(item), ".eE") }
	if v.Kind == List && slices.ContainsFunc(out.Items, isFraction) {
		for _, item := range out.Items {
			item.needsPoint = item.Kind == Number && !isFraction(item)
		}
	}
	return &out
}

func (tomlLanguage) write(v *Value) string { return strings.TrimPrefix(tomlTable(v, ""), "\n") }

// tomlTable writes the keys of a table, and then the tables within it, whose names start with path.
func tomlTable(v *Value, path string) string {
	var keys, tables strings.Builder
	for i, key := range v.Keys {
		switch item, name := v.Items[i], path+tomlKey(key); {
		case item.Kind == Object:
			tables.WriteString("\n[" + name + "]\n" + tomlTable(item, name+"."))
		case listsTables(item):
			for _, element := range item.Items {
				tables.WriteString(tomlElement(element, name))
			}
		default:
			keys.WriteString(tomlLine(key, item))
		}
	}
	return keys.String() + tables.String()
}

func tomlElement(v *Value, name string) string {
	return "\n[[" + name + "]]\n" + tomlTable(v, name+".")
}

func tomlLine(key string, v *Value) string {
	return tomlKey(key) + " = " + tomlStyle.text(v, "", "") + "\n"
}

func listsTables(v *Value) bool {
	return v.Kind == List && len(v.Items) > 0 && !slices.ContainsFunc(v.Items, func(item *Value) bool { return item.Kind != Object })
}

type tomlSplicer struct{ *splicer }

func (tomlLanguage) splice(s *splicer, old, v *Value) {
	if s.failed = v.Kind != Object; !s.failed {
		tomlSplicer{s}.table(old, v, "")
	}
}

func (s tomlSplicer) table(old, v *Value, path string) {
	t := s.spans[old].table
	var added strings.Builder
	// New keys must precede any new table at the same offset.
	slot := len(s.edits)
	s.replace(t.tail, t.tail, "")
	indent := ""
	if t.tail > 0 {
		indent = s.indent(t.tail - 1)
	}
	for _, p := range align(old, v) {
		switch at := s.spans[p.old]; {
		case p.value == nil:
			s.remove(p.old)
		case p.old == nil:
			added.WriteString(indent + t.prefix + tomlLine(p.key, p.value))
		case equal(p.old, p.value):
		case at.table == nil:
			s.flow(tomlStyle, p.old, p.value, false)
		case p.old.Kind == Object && p.value.Kind == Object:
			s.table(p.old, p.value, path+tomlKey(p.key)+".")
		case p.old.Kind == List && listsTables(p.value):
			s.elements(p.old, p.value, path+tomlKey(p.key))
		default:
			s.remove(p.old)
			added.WriteString(indent + t.prefix + tomlLine(p.key, p.value))
		}
	}
	if t.origin != implied {
		s.edits[slot].text = added.String()
	} else if end := s.end(old); added.Len() > 0 {
		s.replace(end, end, "\n["+strings.TrimSuffix(path, ".")+"]\n"+added.String())
	}
}

func (s tomlSplicer) elements(old, v *Value, name string) {
	at := s.spans[old.Items[0]].from
	for _, p := range align(old, v) {
		switch {
		case p.old == nil:
			s.replace(at, at, tomlElement(p.value, name))
			continue
		case p.value == nil:
			s.remove(p.old)
		default:
			s.table(p.old, p.value, name+".")
		}
		at = s.end(p.old)
	}
}

// lines visits every header and key that makes up a value, as whole lines.
func (s tomlSplicer) lines(v *Value, visit func(start, end int)) {
	at := s.spans[v]
	if at.to > 0 {
		visit(s.lineStart(at.from), s.lineEnd(at.to)+1)
	}
	if at.table != nil {
		for _, item := range v.Items {
			s.lines(item, visit)
		}
	}
}

func (s tomlSplicer) remove(v *Value) { s.lines(v, func(start, end int) { s.replace(start, end, "") }) }

func (s tomlSplicer) end(v *Value) (last int) {
	s.lines(v, func(_, end int) { last = max(last, end) })
	return last
}
