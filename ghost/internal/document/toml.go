package document

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"
)

type tomlLanguage struct{}

// origin is how a table came to be, which decides what may add to it.
type origin int

const (
	implied origin = iota // by the header of a table within it
	headed
	dotted
	repeated // an array of tables
)

// table is a value that is still open to later lines.
type table struct {
	origin origin
	depth  int
	index  keyIndex
	// tail is the offset of the line where a new key goes, and prefix is what that key starts with.
	tail   int
	prefix string
}

type tomlParser struct {
	*source
	tables map[*Value]*table
}

func (tomlLanguage) parse(src *source) (*Value, error) {
	root := &Value{Kind: Object, Line: 1}
	p := tomlParser{src, map[*Value]*table{root: {origin: headed}}}
	var parser unstable.Parser
	data := []byte(src.text)
	parser.Reset(data)
	for current := root; parser.NextExpression(); {
		var err error
		if node := parser.Expression(); node.Kind == unstable.KeyValue {
			_, err = p.keyValue(current, node, true)
		} else {
			current, err = p.header(root, node)
		}
		if err != nil {
			return nil, err
		}
	}
	if err := parser.Error(); err != nil {
		at := len(data)
		if syntax, ok := errors.AsType[*unstable.ParserError](err); ok && syntax.Highlight != nil {
			at = max(0, cap(data)-cap(syntax.Highlight))
		}
		return nil, src.fault(at, err)
	}
	if src.spans != nil {
		for v, t := range p.tables {
			if src.spans[v] == nil {
				src.spans[v] = &span{}
			}
			src.spans[v].table = t
		}
	}
	return root, nil
}

// enter returns the table under a key, and makes it if it is missing.
func (p tomlParser) enter(parent *Value, key *unstable.Node, how origin) (*Value, error) {
	t, name, offset := p.tables[parent], string(key.Data), int(key.Raw.Offset)
	if at := t.index.find(parent, name); at >= 0 {
		v := parent.Items[at]
		switch known := p.tables[v]; {
		case known == nil || known.origin == headed && how != implied:
		case how == implied && known.origin == repeated:
			return v.Items[len(v.Items)-1], nil
		case how == implied, how == known.origin:
			return v, nil
		case how == headed && known.origin == implied:
			known.origin = headed
			return v, nil
		}
		return nil, p.fault(offset, duplicateKey(name))
	}
	v, depth := &Value{Kind: Object, Line: p.line(offset)}, t.depth+1
	if how == repeated {
		v.Kind, depth = List, depth+1
	}
	if depth >= maxDepth {
		return nil, p.fault(offset, errTooDeep)
	}
	p.tables[v] = &table{origin: how, depth: depth}
	if how == dotted {
		p.tables[v].prefix = t.prefix + tomlKey(name) + "."
	}
	parent.add(name, v)
	return v, nil
}

func (p tomlParser) header(v *Value, node *unstable.Node) (_ *Value, err error) {
	offset := 0
	for keys := node.Key(); keys.Next(); {
		how := implied
		if keys.IsLast() && node.Kind == unstable.ArrayTable {
			how = repeated
		} else if keys.IsLast() {
			how = headed
		}
		if v, err = p.enter(v, keys.Node(), how); err != nil {
			return nil, err
		}
		offset = int(keys.Node().Raw.Offset)
	}
	if v.Kind == List {
		item := &Value{Kind: Object, Line: p.line(offset)}
		p.tables[item] = &table{origin: headed, depth: p.tables[v].depth}
		v.Items, v = append(v.Items, item), item
	}
	if p.spans != nil {
		p.spans[v] = &span{from: p.lineStart(offset), to: p.lineEnd(offset)}
		p.tables[v].tail = p.spans[v].to + 1
	}
	return v, nil
}

// keyValue adds a member to a table and returns where it ends.
func (p tomlParser) keyValue(parent *Value, node *unstable.Node, ownLine bool) (end int, err error) {
	from, end := int(node.Raw.Offset), int(node.Raw.Offset+node.Raw.Length)
	for keys := node.Key(); keys.Next(); {
		key, t := keys.Node(), p.tables[parent]
		if ownLine && p.spans != nil {
			t.tail = p.lineEnd(end) + 1
		}
		if !keys.IsLast() {
			if parent, err = p.enter(parent, key, dotted); err != nil {
				return 0, err
			}
			continue
		}
		name := string(key.Data)
		if t.index.find(parent, name) >= 0 {
			return 0, p.fault(from, duplicateKey(name))
		}
		item, _, err := p.value(node.Value(), p.skip(int(key.Raw.Offset+key.Raw.Length), "="), t.depth+1)
		if err != nil {
			return 0, err
		}
		if parent.add(name, item); p.spans != nil {
			p.spans[item].from = from
		}
	}
	return end, nil
}

// value reads the node that starts at an offset, and returns where it ends.
func (p tomlParser) value(node *unstable.Node, start, depth int) (v *Value, end int, err error) {
	line, text := p.line(start), string(node.Data)
	v, end = &Value{Kind: String, Text: text, IsDate: node.Kind != unstable.String && tomlDate.MatchString(text)}, start+len(text)
	switch node.Kind {
	case unstable.String:
		end = start + int(node.Raw.Length)
	case unstable.Bool:
		v.Kind, v.Bool = Bool, text == "true"
	case unstable.Integer, unstable.Float:
		number, floatErr := strconv.ParseFloat(strings.ReplaceAll(text, "_", ""), 64)
		if whole, intErr := strconv.ParseUint(text, 0, 64); intErr == nil {
			v = numberValue(text, float64(whole))
		} else if floatErr == nil {
			v = numberValue(text, number)
		}
	case unstable.Array, unstable.InlineTable:
		v, end, err = p.collection(node, start, depth)
	default:
		if toml.Unmarshal([]byte("v = "+text), new(map[string]any)) != nil {
			err = p.fault(start, fmt.Errorf("%s is not a valid date or time", text))
		}
	}
	if err != nil {
		return nil, 0, err
	}
	if v.Line = line; p.spans != nil {
		p.spans[v] = &span{from: start, start: start, end: end, to: end}
	}
	return v, end, nil
}

func (p tomlParser) collection(node *unstable.Node, start, depth int) (v *Value, end int, err error) {
	if depth >= maxDepth {
		return nil, 0, p.fault(start, errTooDeep)
	}
	v, end = &Value{Kind: List}, start+1
	// Tables within braces are known only here, so no later line can add to them.
	inner := tomlParser{source: p.source}
	if node.Kind == unstable.InlineTable {
		v.Kind, inner.tables = Object, map[*Value]*table{v: {depth: depth}}
	}
	for children := node.Children(); err == nil && children.Next(); {
		if v.Kind == Object {
			end, err = inner.keyValue(v, children.Node(), false)
			continue
		}
		var item *Value
		item, end, err = p.value(children.Node(), p.skip(end, ","), depth+1)
		v.Items = append(v.Items, item)
	}
	return v, p.skip(end, ",") + 1, err
}
