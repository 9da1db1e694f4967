package merge

import (
	"bytes"
	"cmp"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
)

// maxDepth is the nesting past which a value is merged as a whole.
const maxDepth = 100

const whiteSpace = " \t\r\n"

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
	// Both options admit what JavaScript does.
	decoder := jsontext.NewDecoder(bytes.NewBufferString(text), jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))
	p := parser{text: text, decoder: decoder, doc: &document{}}
	p.doc.lead = p.space("")
	var err error
	if p.doc.value, err = p.value(0); err != nil {
		return nil
	}
	p.doc.trail = p.space("")
	if p.offset()+len(p.doc.trail) != len(text) {
		return nil
	}
	return p.doc
}

// parser notes the space around the tokens that its decoder reads.
type parser struct {
	text    string
	decoder *jsontext.Decoder
	indent  string
	doc     *document
}

// offset returns the end of the last token.
func (p *parser) offset() int { return int(p.decoder.InputOffset()) }

// next returns the start of the next token.
func (p *parser) next() int {
	return len(p.text) - len(strings.TrimLeft(p.text[p.offset():], whiteSpace+",:"))
}

// space returns the white space before the next token, after the separator if there is one.
func (p *parser) space(separator string) string {
	rest := p.text[p.offset():]
	space := p.leadingSpace(rest)
	if after, found := strings.CutPrefix(rest[len(space):], separator); found && separator != "" {
		return p.leadingSpace(after)
	}
	return space
}

// leadingSpace returns the white space that text starts with, and learns the indentation from it.
func (p *parser) leadingSpace(text string) string {
	space := text[:len(text)-len(strings.TrimLeft(text, whiteSpace))]
	if newline := strings.LastIndexByte(space, '\n'); newline >= 0 {
		p.indent = space[newline+1:]
		p.doc.unit = cmp.Or(p.doc.unit, p.indent)
	}
	return space
}

func (p *parser) value(depth int) (*value, error) {
	start, v := p.next(), &value{indent: p.indent}
	var err error
	if kind := p.decoder.PeekKind(); (kind == '{' || kind == '[') && depth < maxDepth {
		v.kind = byte(kind)
		err = p.items(v, depth+1)
	} else {
		err = p.decoder.SkipValue()
	}
	if err != nil {
		return nil, err
	}
	v.raw = p.text[start:p.offset()]
	return v, nil
}

// items reads an object or an array, with its brackets.
func (p *parser) items(v *value, depth int) (err error) {
	if _, err := p.decoder.ReadToken(); err != nil {
		return err
	}
	for {
		v.tail = p.space(",")
		if kind := p.decoder.PeekKind(); kind == '}' || kind == ']' {
			break
		}
		next := item{lead: v.tail}
		if v.kind == '{' {
			from := p.next()
			name, err := p.decoder.ReadValue()
			if err != nil {
				return err
			}
			next.key = "k" + unquote(string(name))
			p.space(":")
			next.label = p.text[from:p.next()]
		}
		if next.value, err = p.value(depth); err != nil {
			return err
		}
		if id := next.byKey["kid"]; v.kind == '[' && id != nil && !id.isContainer() {
			next.key = id.scalar()
		}
		v.items = append(v.items, next)
	}
	p.index(v)
	_, err = p.decoder.ReadToken()
	return err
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
	text, err := jsontext.AppendUnquote(nil, quoted)
	if err != nil {
		return quoted[1 : len(quoted)-1]
	}
	return string(text)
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
