package merge

import (
	"strings"

	"github.com/go-json-experiment/json/jsontext"
)

// The functions here cut JSON that is known to be valid, and allocate nothing for a value.

const whiteSpace = " \t\r\n"

// isJSON admits what JavaScript does.
func isJSON(text string) bool {
	return jsontext.Value(text).IsValid(jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))
}

func isJSONContainer(text string) bool {
	return isContainer(strings.TrimLeft(text, whiteSpace)) && isJSON(text)
}

func isContainer(value string) bool { return value != "" && (value[0] == '{' || value[0] == '[') }

// skip returns the first offset from at on that has none of some bytes.
func skip(text string, at int, some string) int {
	for at < len(text) && strings.IndexByte(some, text[at]) >= 0 {
		at++
	}
	return at
}

// stringEnd returns the offset after the string that starts at an offset.
func stringEnd(text string, at int) int {
	for at++; text[at] != '"'; at++ {
		if text[at] == '\\' {
			at++
		}
	}
	return at + 1
}

// valueEnd returns the offset after the value that starts at an offset.
func valueEnd(text string, at int) int {
	for depth := 0; ; {
		switch text[at] {
		case '"':
			at = stringEnd(text, at)
		case '{', '[':
			depth, at = depth+1, at+1
		case '}', ']':
			depth, at = depth-1, at+1
		default:
			for at++; depth == 0 && at < len(text) && strings.IndexByte(whiteSpace+",]}", text[at]) < 0; {
				at++
			}
		}
		if depth == 0 {
			return at
		}
	}
}

// unquote undoes a string's escapes. One that is not valid Unicode keeps them, so that it equals only itself.
func unquote(quoted string) (text string, ok bool) {
	if !strings.Contains(quoted, `\`) {
		return quoted[1 : len(quoted)-1], true
	}
	plain, err := jsontext.AppendUnquote(nil, quoted)
	if err != nil {
		return quoted[1 : len(quoted)-1], false
	}
	return string(plain), true
}

// container is an object or an array, with where each of its items ends.
type container struct {
	text string
	ends []int32
}

func cutContainer(text string) container {
	walk := func(visit func(end int)) {
		for at := skip(text, 1, whiteSpace); at < len(text)-1; at = skip(text, at, whiteSpace+",") {
			if at = valueEnd(text, at); text[0] == '{' {
				at = valueEnd(text, skip(text, at, whiteSpace+":"))
			}
			visit(at)
		}
	}
	count := 0
	walk(func(int) { count++ })
	c := container{text, make([]int32, 0, count)}
	walk(func(end int) { c.ends = append(c.ends, int32(end)) })
	return c
}

// item is a member of an object or an element of an array. It is zero for none.
type item struct {
	// lead is the space before it, and label what is between that and the value: a member's name and colon.
	lead, label, value string
}

func (c container) item(i int32) item {
	if i == none {
		return item{}
	}
	from := 1
	if i > 0 {
		from = skip(c.text, int(c.ends[i-1]), whiteSpace) + 1
	}
	start := skip(c.text, from, whiteSpace)
	value := start
	if c.text[0] == '{' {
		value = skip(c.text, stringEnd(c.text, start), whiteSpace+":")
	}
	return item{c.text[from:start], c.text[start:value], c.text[value:c.ends[i]]}
}

// tail returns the space before the closing bracket.
func (c container) tail() string {
	inner := c.text[1 : len(c.text)-1]
	return inner[len(strings.TrimRight(inner, whiteSpace)):]
}

// indentAfter returns the indent of the line that some space ends in, given that of the line where it starts.
func indentAfter(space, indent string) string {
	if newline := strings.LastIndexByte(space, '\n'); newline >= 0 {
		return space[newline+1:]
	}
	return indent
}

// indentUnit returns one level of a document's indentation, or nothing if there is none.
func indentUnit(text string) string {
	for line := range strings.Lines(text) {
		if indent := line[:skip(line, 0, " \t")]; indent != "" && strings.TrimSpace(line) != "" {
			return indent
		}
	}
	return ""
}
