package merge

import (
	"regexp"
	"strings"

	"github.com/ghostfs/ghostfs/ghost/internal/document"
)

// maxParsed is the size up to which a text is given to a parser, whose tree takes a hundred times as much.
const maxParsed = 64 << 10

var comment = regexp.MustCompile(`(?m)(?:^|\s)#.*$`)

// mergeLeaf merges what cannot be cut further, by the values that it stands for. A side that has only written those
// differently gives way, and lists in brackets merge as JSON's do.
func (o outliner) mergeLeaf(blocks texts, place string) string {
	var values, comments texts
	for v, block := range blocks {
		var ok bool
		if values[v], ok = o.asJSON(block); !ok {
			return o.mergeLinesAt(blocks, place)
		}
		comments[v] = strings.Join(comment.FindAllString(block, -1), "\n")
	}
	inner := merger{choice: o.choice}
	merged := mergeJSON(&inner, values)
	if inner.conflict != nil {
		return o.mergeLinesAt(blocks, place)
	}
	// The comments decide whose text the merged values are written into.
	form, other := ours, theirs
	switch {
	case merged == "":
		return ""
	case blocks[ours] == "":
		form, other = theirs, ours
	case blocks[theirs] == "", comments[theirs] == comments[base], comments[theirs] == comments[ours]:
	case comments[ours] == comments[base], o.prefersTheirs("changed a comment at", place):
		form, other = theirs, ours
	}
	for _, v := range []int{form, other} {
		if meaningOf(values[v]) == meaningOf(merged) && comments[v] == comments[form] {
			return blocks[v]
		}
	}
	doc, err := document.Parse([]byte(merged), document.Syntax{Format: "json"})
	var text []byte
	if err == nil {
		text, err = document.Rewrite([]byte(blocks[form]), document.Syntax{Format: o.format}, doc)
	}
	if err != nil {
		return o.mergeLinesAt(blocks, place)
	}
	return withLineEnd(string(text))
}

// asJSON reports false for a block that is large, or that cannot be read alone because it refers to others.
func (o outliner) asJSON(block string) (string, bool) {
	if block == "" || len(block) > maxParsed {
		return "", block == ""
	}
	doc, err := document.Parse([]byte(block), document.Syntax{Format: o.format})
	var text []byte
	if err == nil {
		text, err = document.Rewrite(nil, document.Syntax{Format: "json"}, doc)
	}
	return strings.TrimSpace(string(text)), err == nil
}
