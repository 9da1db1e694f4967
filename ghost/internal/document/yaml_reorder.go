package document

import (
	"slices"
	"strings"
)

// reorder moves the text of a list's members, with their comments, into the order that they have in v. It reports
// false if none has to move. What has changed within them is left to the next pass.
func (y yamlSplicer) reorder(old, v *Value) bool {
	origins := originsOf(old, v)
	at := y.spans[old]
	indent := y.text[y.lineStart(at.start):at.start]
	isKept := func(origin int) bool { return origin >= 0 }
	hasMoved := false
	for i, origin := range origins {
		hasMoved = hasMoved || len(origins) == len(old.Items) && isKept(origin) && origin != i
	}
	hasMoved = hasMoved || !slices.IsSorted(slices.DeleteFunc(slices.Clone(origins), func(origin int) bool { return !isKept(origin) }))
	if !hasMoved || strings.TrimSpace(indent) != "" || slices.ContainsFunc(old.Items, func(item *Value) bool { return y.spans[item] == nil }) {
		return false
	}
	// Each text starts with the end of the line before it, and has the comments above its member.
	texts, start := make([]string, len(old.Items)), y.lineStart(at.start)
	for start > 0 && strings.HasPrefix(y.text[y.lineStart(start-1):], indent+"#") && strings.Contains(y.text[at.start:at.end], "\n"+indent+"#") {
		start = y.lineStart(start - 1)
	}
	texts[0] = "\n" + y.text[start:y.spans[old.Items[0]].to]
	for i, item := range old.Items[1:] {
		texts[i+1] = y.text[y.spans[old.Items[i]].to:y.spans[item].to]
	}
	var out strings.Builder
	for i, origin := range origins {
		if isKept(origin) {
			out.WriteString(texts[origin])
			texts[origin] = ""
		} else {
			out.WriteString("\n" + indent + y.member("-", v.Items[i], indent))
		}
	}
	// What stood above a removed member may be about more than that.
	for i, text := range texts {
		if member := y.spans[old.Items[i]]; text != "" {
			out.WriteString(strings.TrimRight(text[:len(text)-(member.to-member.from)], " \n"))
		}
	}
	y.replace(start, at.end, strings.TrimLeft(out.String(), "\n"))
	return true
}

// originsOf returns, for each member of v, the index of the member of old that it has been, or -1. A member that was
// read from the text still has its line.
func originsOf(old, v *Value) []int {
	byLine := map[int]int{}
	for i, item := range old.Items {
		byLine[item.Line] = i + 1
	}
	origins := make([]int, len(v.Items))
	for i, item := range v.Items {
		origins[i] = byLine[item.Line] - 1
		delete(byLine, item.Line)
	}
	return origins
}
