package merge

import (
	"encoding/json"
	"slices"
	"strings"
)

// maxDepth is the nesting past which a value is merged as a whole.
const maxDepth = 100

// document is JSON that remembers how it was written.
type document struct {
	lead, trail string
	*value
	// repeats says that an object has a key twice, or an array an id.
	repeats bool
	// unit is one level of indentation, or empty if there is none.
	unit string
}

type value struct {
	raw string
	// kind is '{' or '[', or zero for a value that we do not look into.
	kind  byte
	items []item
	// byKey is set if every item has a key of its own.
	byKey map[string]*item
	// tail is the space before the closing bracket, and indent that at the start of the opening one's line.
	tail, indent string
}

// item is a member of an object or an element of an array.
type item struct {
	// lead is the space before it, and label what is between that and the value: a member's name and colon.
	lead, label string
	// key is a member's name, or the id of an element that is an object with one.
	key string
	*value
}

func (d *document) hasRepeats() bool { return d != nil && d.repeats }

func (v *value) isContainer() bool { return v.kind != 0 }

// parse returns nil unless text is valid JSON.
func parse(text string) *document {
	if !json.Valid([]byte(text)) {
		return nil
	}
	p := parser{text: text, doc: &document{}}
	p.doc.lead = p.space()
	p.doc.value = p.value(0)
	p.doc.trail = p.space()
	return p.doc
}

// parser walks text that is known to be valid.
type parser struct {
	text   string
	at     int
	indent string
	doc    *document
}

func (p *parser) space() string {
	rest := p.text[p.at:]
	space := rest[:len(rest)-len(strings.TrimLeft(rest, " \t\r\n"))]
	if p.at += len(space); strings.Contains(space, "\n") {
		p.indent = space[strings.LastIndexByte(space, '\n')+1:]
		if p.doc.unit == "" {
			p.doc.unit = p.indent
		}
	}
	return space
}

// skip passes over one value.
func (p *parser) skip() string {
	start := p.at
	for depth := 0; p.at == start || depth > 0; {
		switch c := p.text[p.at]; {
		case c == '"':
			for p.at++; p.text[p.at] != '"'; p.at++ {
				if p.text[p.at] == '\\' {
					p.at++
				}
			}
		case c == '{' || c == '[':
			depth++
		case c == '}' || c == ']':
			depth--
		case depth == 0:
			for p.at+1 < len(p.text) && !strings.ContainsRune(",]} \t\r\n", rune(p.text[p.at+1])) {
				p.at++
			}
		}
		p.at++
	}
	return p.text[start:p.at]
}

func (p *parser) value(depth int) *value {
	start, v := p.at, &value{indent: p.indent}
	if c := p.text[p.at]; c != '{' && c != '[' || depth == maxDepth {
		v.raw = p.skip()
		return v
	}
	v.kind = p.text[p.at]
	p.at++
	for v.tail = p.space(); p.text[p.at] != '}' && p.text[p.at] != ']'; v.tail = p.space() {
		if p.text[p.at] == ',' {
			p.at++
			continue
		}
		next := item{lead: v.tail}
		if from := p.at; v.kind == '{' {
			next.key = "k" + unquote(p.skip())
			p.space()
			p.at++
			p.space()
			next.label = p.text[from:p.at]
		}
		next.value = p.value(depth + 1)
		if id := next.byKey["kid"]; v.kind == '[' && id != nil && !id.isContainer() {
			next.key = id.scalar()
		}
		v.items = append(v.items, next)
	}
	p.at++
	v.raw = p.text[start:p.at]
	p.index(v)
	return v
}

func (p *parser) index(v *value) {
	if slices.ContainsFunc(v.items, func(i item) bool { return i.key == "" }) {
		return
	}
	byKey := make(map[string]*item, len(v.items))
	for i := range v.items {
		byKey[v.items[i].key] = &v.items[i]
	}
	if len(byKey) < len(v.items) {
		p.doc.repeats = true
		return
	}
	v.byKey = byKey
}

// unquote undoes a string's escapes. One that is not valid Unicode keeps them, so that it equals only itself.
func unquote(quoted string) string {
	var text string
	if strings.Contains(quoted, `\`) && json.Unmarshal([]byte(quoted), &text) == nil && !strings.ContainsRune(text, '\ufffd') {
		return text
	}
	return quoted[1 : len(quoted)-1]
}

// scalar returns a value in the one spelling that its equals share.
func (v *value) scalar() string {
	if v.raw[0] == '"' {
		return `"` + unquote(v.raw)
	}
	return v.raw
}

// equal reports whether two values mean the same. Nil stands for none.
func equal(a, b *value) bool {
	switch {
	case a == nil || b == nil:
		return a == b
	case a.raw == b.raw:
		return true
	case a.kind != b.kind || len(a.items) != len(b.items):
		return false
	case !a.isContainer():
		return a.scalar() == b.scalar()
	case a.kind == '{' && a.byKey != nil && b.byKey != nil:
		return !slices.ContainsFunc(a.items, func(i item) bool { return !equal(i.value, b.get(i.key)) })
	}
	return slices.EqualFunc(a.items, b.items, func(x, y item) bool { return x.key == y.key && equal(x.value, y.value) })
}

func (v *value) get(key string) *value {
	if found := v.byKey[key]; found != nil {
		return found.value
	}
	return nil
}
