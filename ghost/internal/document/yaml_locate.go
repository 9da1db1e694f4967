package document

import (
	"regexp"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v4"
)

// yamlLocator finds spans. The library says only where a node starts, so its end comes from the text.
type yamlLocator struct {
	*source
	nodes map[*yaml.Node]*Value
	// The last answer of position. Nodes come in order, so the next one continues from it.
	row, column, at int
}

func locateYAML(src *source, nodes map[*yaml.Node]*Value, root *yaml.Node) {
	l := yamlLocator{source: src, nodes: nodes, row: 1, column: 1}
	limit, start := len(src.text), l.position(root)
	if marker := documentEnd.FindStringIndex(src.text[start:]); marker != nil {
		limit = start + marker[0] + 1
	}
	l.locate(root, start, l.contentEnd(start, limit, 0))
}

var (
	documentEnd = regexp.MustCompile(`\n(---|\.\.\.)\s`)
	anchorName  = regexp.MustCompile(`^&[^\s,\[\]{}]+\s+`)
	quoted      = regexp.MustCompile(`^(?s:"(?:[^"\\]|\\.)*"|'(?:[^']|'')*')`)
)

func (l *yamlLocator) position(node *yaml.Node) int {
	for l.at < len(l.text) && (l.row < node.Line || l.row == node.Line && l.column < node.Column) {
		r, size := utf8.DecodeRuneInString(l.text[l.at:])
		if l.at, l.column = l.at+size, l.column+1; r == '\n' {
			l.row, l.column = l.row+1, 1
		}
	}
	return l.at
}

// contentEnd returns the end of the last line before limit that is neither blank nor a comment outside the member.
func (l *yamlLocator) contentEnd(from, limit, column int) int {
	for limit > from {
		start := max(l.lineStart(limit), from)
		line := l.text[start:limit]
		if rest := strings.TrimLeft(line, " \t"); start == from || rest != "" && (rest[0] != '#' || len(line)-len(rest) > column) {
			return limit
		}
		limit = start - 1
	}
	return from
}

// locate records the span of a node whose member lies between from and to, or within brackets if to is zero.
func (l *yamlLocator) locate(node *yaml.Node, from, to int) *span {
	at := &span{from: from, to: to, start: l.position(node), alias: node.Kind == yaml.AliasNode}
	at.start += len(anchorName.FindString(l.text[at.start:]))
	rest := l.text[at.start:]
	switch {
	case at.alias:
		if strings.HasPrefix(rest, "*"+node.Value) {
			at.end = at.start + 1 + len(node.Value)
		}
	case node.Kind == yaml.ScalarNode:
		if text := quoted.FindString(rest); text != "" {
			at.end = at.start + len(text)
		} else if node.Style == 0 && node.Value != "" && strings.HasPrefix(rest, node.Value) {
			at.end = at.start + len(node.Value)
		}
	case node.Style&yaml.FlowStyle != 0:
		l.locateFlow(node, at)
	default:
		l.locateBlock(node, at)
	}
	if to == 0 {
		at.to = at.end
	}
	if at.to > 0 {
		l.spans[l.nodes[node]] = at
	}
	return at
}

// stride is how many nodes make one member.
func stride(node *yaml.Node) int {
	if node.Kind == yaml.MappingNode {
		return 2
	}
	return 1
}

func (l *yamlLocator) locateFlow(node *yaml.Node, at *span) {
	end, step := at.start+1, stride(node)
	if end > len(l.text) || l.text[at.start] != "[{"[step-1] {
		return
	}
	for i := 0; i < len(node.Content); i += step {
		if end = l.locate(node.Content[i+step-1], l.position(node.Content[i]), 0).end; end == 0 {
			return
		}
	}
	if end = l.skip(end, ","); end < len(l.text) && l.text[end] == "]}"[step-1] {
		at.end = end + 1
	}
}

func (l *yamlLocator) locateBlock(node *yaml.Node, at *span) {
	step := stride(node)
	var starts []int
	ahead := *l
	for i := 0; i < len(node.Content); i += step {
		from := ahead.position(node.Content[i])
		if step == 1 {
			from = strings.LastIndexByte(l.text[:from], '-')
		}
		if from < at.from || from >= at.to || i > 0 && from <= starts[len(starts)-1] {
			return
		}
		starts = append(starts, from)
	}
	for i, from := range starts {
		limit := at.to
		if i+1 < len(starts) {
			limit = starts[i+1]
		}
		at.end = l.locate(node.Content[i*step+step-1], from, l.contentEnd(from, limit, from-l.lineStart(from))).to
		at.start, at.block = starts[0], true
	}
}
