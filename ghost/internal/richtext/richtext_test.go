package richtext

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/ghostfs/ghostfs/ghost/internal/tina"
)

const templates = `[
	{"name": "Note", "fields": [{"name": "title", "type": "string"}, {"name": "rank", "type": "number"}, {"name": "open", "type": "boolean"},
		{"name": "tags", "type": "string", "list": true}, {"name": "photo", "type": "image"}, {"name": "aside", "type": "rich-text"},
		{"name": "rows", "type": "object", "list": true, "fields": [{"name": "label", "type": "string"}, {"name": "text", "type": "rich-text"}]},
		{"name": "children", "type": "rich-text"}]},
	{"name": "Icon", "inline": true, "fields": [{"name": "name", "type": "string"}]},
	{"name": "video", "match": {"start": "{{<", "end": ">}}"}, "fields": [{"name": "_value", "type": "string"}]},
	{"name": "box", "match": {"start": "{%", "end": "%}", "name": "call-out"}, "fields": [{"name": "kind", "type": "string"}, {"name": "children", "type": "rich-text"}]},
	{"name": "key", "inline": true, "match": {"start": "[", "end": "]"}, "fields": [{"name": "code", "type": "string"}]}]`

func fromJSON[T any](text string) (value T) {
	if err := json.Unmarshal([]byte(text), &value); err != nil {
		panic(err)
	}
	return value
}

var (
	mdx   = fromJSON[*tina.Field](`{"type": "rich-text", "parser": {"type": "mdx"}, "templates": ` + templates + `}`)
	plain = fromJSON[*tina.Field](`{"type": "rich-text", "parser": {"type": "markdown"}, "templates": ` + templates + `}`)
)

// read returns what a client gets.
func read(f *tina.Field, source string) tina.Values { return new(Converter).Read(f, source).Plain() }

// sketch writes an answer short: a node as type{keys}[children], and a text in quotes with its marks.
func sketch(value any) string {
	switch value := value.(type) {
	case []any:
		var items []string
		for _, item := range value {
			items = append(items, sketch(item))
		}
		return "[" + strings.Join(items, " ") + "]"
	case tina.Values:
		var keys []string
		for _, key := range slices.Sorted(maps.Keys(value)) {
			if key != "type" && key != "text" && key != "children" || value["type"] == nil {
				keys = append(keys, strings.TrimSuffix(key+"="+sketch(value[key]), "=true"))
			}
		}
		head, _ := value["type"].(string)
		if head == typeText {
			head = sketch(value["text"])
		}
		if keys != nil || head == "" {
			head += "{" + strings.Join(keys, " ") + "}"
		}
		if children := sketch(value["children"]); value["type"] != nil && value["children"] != nil && children != `['']` && head[:1] != "c" {
			head += children
		}
		return strings.TrimPrefix(head, typeRoot)
	case string:
		return "'" + value + "'"
	}
	return fmt.Sprint(value)
}

var readings = []struct {
	field        *tina.Field
	source, want string
}{
	{mdx, "", "[]"},
	{mdx, "Tea\r\n===\r\n\r\n### *Hot* &amp; \\*sweet\\*", "[h1['Tea'] h3['Hot'{italic} ' & *sweet*']]"},
	{mdx, "**a _b_** ~c~ `d` ~~~e", "[p['a '{bold} 'b'{bold italic} ' ' 'c'{strikethrough} ' ' 'd'{code} ' ~~~e']]"},
	{mdx, "**5€**each, one  \ntwo \nthree", "[p['5€'{bold} 'each, one' break 'two\nthree']]"},
	{mdx, `a <mark style="background-color: red">b *c*</mark>`, "[p['a ' 'b '{highlight highlightColor='red'} 'c'{highlight highlightColor='red' italic}]]"},
	{mdx, "[a](HTTP://Example.com:80 'T') [b](javascript:x) ![c](/c.png)",
		"[p[a{title='T' url='http://example.com'}['a'] ' ' a{title=<nil> url=''}['b'] ' ' img{alt='c' caption=<nil> url='/c.png'}]]"},
	{mdx, "(www.example.com/a_b_) me@example.com.",
		"[p['(' a{title=<nil> url='http://www.example.com/a_b'}['www.example.com/a_b'] '_) ' a{title=<nil> url='mailto:me@example.com'}['me@example.com'] '.']]"},
	{mdx, "- [x] a\n  1. b\n- c\n+ d", "[ul[li{checked}[lic['a'] ol[li[lic['b']]]] li[lic['c']]] ul[li[lic['d']]]]"},
	{mdx, "> a\n>\n> b\n\n> c", "[blockquote['a' 'b'] blockquote['c']]"},
	{plain, "> a\n\n> c", "[blockquote['a' 'c']]"},
	{mdx, "x\n| a | b |\n| :-: | - |\n| `\\|` |", "[p['x'] table{props={align=['center' <nil>]}}[tr[td[p['a']] td[p['b']]] tr[td[p['|'{code}]]]]]"},
	{mdx, "      # a\n\n     ```go x y\n      b\n         ```", "[h1['a'] code_block{lang='go' meta='x y' value=' b'}]"},
	{plain, "    # a\n\n<div>\nb\n\nc <i>d</i> {e}", "[code_block{value='# a'} html{value='<div>\nb'} p['c ' html_inline{value='<i>'} 'd' html_inline{value='</i>'} ' {e}']]"},
	{mdx, "<div\n  id='a'>\n    - _b_\n</div>\n\n<b>c</b>", "[html{value='<div id=\"a\">\n  * *b*\n</div>'} html{value='<b>c</b>'}]"},
	{mdx, "<Note title=\"a &quot;b\" rank={0x10} open={true} tags={['\\u00e9', /* } */ \"c\",]}>\n\n    - d\n\n</Note>",
		"[mdxJsxFlowElement{name='Note' props={children=[ul[li[lic['d']]]] open rank=16 tags=['é' 'c'] title='a \"b'}}]"},
	{mdx, "<Note aside={<>\n  It's *so*\n</>} rows={[{text: '# a'}]} />",
		"[mdxJsxFlowElement{name='Note' props={aside=[p['It's ' 'so'{italic}]] children=[] rows=[{text=[h1['a']]}]}}]"},
	{mdx, "- <Icon name='a' />\n\nb <Icon />", "[ul[li[lic[mdxJsxTextElement{name='Icon' props={name='a'}}]]] p['b ' mdxJsxTextElement{name='Icon' props={}}]]"},
	{mdx, "{{< video \"a\" >}}", "[mdxJsxFlowElement{name='video' props={_value='a'}}]"},
	{plain, "{% call-out kind='a' %}\nb [key code=\"c\"]\n{% /call-out %}\n{% /call-out %}\n\n{{< videos >}}",
		"[mdxJsxFlowElement{name='box' props={children=[p['b ' mdxJsxTextElement{name='key' props={code='c'}}]] kind='a'}} p['{% /call-out %}'] p['{{< videos >}}']]"},
}

func TestRead_GivesTinasTree(t *testing.T) {
	for _, c := range readings {
		if got := sketch(read(c.field, c.source)); got != c.want {
			t.Errorf("%q\n got %s\nwant %s", c.source, got, c.want)
		}
	}
}

func TestRead_KeepsWhatTinaCannotReadAsInvalid(t *testing.T) {
	for source, cause := range map[string]string{
		"a <br> b": "never closed", "<!-- a -->": "name of a tag", "</a>": "closes no tag", "<a>\n</b>": "before a has been closed",
		"a {b}": "Unexpected expression b", "a {b": "the text ends", "import a from 'b'": "Unexpected expression import",
		"<Note x='1' />": "Unable to find field", "<Note rank={1 + 1} />": "BinaryExpression", "<Note {...a} />": "mdxJsxExpressionAttribute",
		"<Note open />": "Expect value", "<Note rows={[{'a': 1}]} />": "Identifier", "<Note title=a />": "quotes or braces",
		"- ```\n  a\n  ```": "code inside list item", "> - a": "type list", "[a]\n\n[a]: b": "linkReference", "[^1]: a note": "footnoteDefinition",
		"- <Note\nrank={1} />":         "indented",
		strings.Repeat("> ", 60) + "a": "nested more than",
		strings.Repeat("<a>", 60):      "nested more than",
		"{" + strings.Repeat("[", 60):  "nested more than",
		strings.Repeat("a", 1<<20+1):   "longer than",
		strings.Repeat("*a ", 50_000):  "too much markup",
		strings.Repeat("[a](", 50_000): "too much markup",
		"<a>\n" + strings.Repeat("|a", 9000) + "\n" + strings.Repeat("|-", 9000) + strings.Repeat("\nb", 9000) + "\n</a>": "cells",
	} {
		tree := new(Converter).Read(mdx, source)
		if err := tree.fault(); err == nil || !strings.Contains(err.Error(), cause) || tree.Children[0].Value != source {
			t.Errorf("%.50q: got %v, want %q", source, err, cause)
		} else if written, err := new(Converter).Write(mdx, "", tree.Plain()); written != source {
			t.Errorf("%.50q was written as %.50q: %v", source, written, err)
		}
	}
}

func TestWrite_SpellsAsTinaDoes(t *testing.T) {
	for _, source := range []string{
		"## A *b **c*** ~~d~~ `e`\n\n***\n\n1. a\n   * [ ] b\n2. **[c](/d?e\\&f \"g\")**\n\n> a\\\n> b\n\n````js x\n```\n````\n",
		"| a    |  b |\n| :--- | -: |\n| c\\|d |  e |\n", "\\# 1\\* \\[a]\\(b) \\<c \\{d}\n1\\. e\n",
		"<Note title=\"a&#x22;\" rank={1.5} tags={[\"a\"]}>\n  b\n</Note>\n",
		"<Note\n  aside={<>\n    a\n  </>}\n  rows={[\n    { label: \"a\", text: \"b\\n\" },\n    { label: 'c\"', text: \"d\\n\" }\n  ]}\n/>\n",
		"{% call-out kind=\"a\" %}\nb\n{% /call-out %}\n\n{{< video \"c\" >}}\n",
	} {
		if written, err := new(Converter).Write(mdx, "", read(mdx, source)); written != source {
			t.Errorf("got %q, %v\nwant %q", written, err, source)
		}
	}
}

func TestWrite_LeavesUnchangedBlocksAsTheyAre(t *testing.T) {
	const source = "\nTitle\n=====\n\n7) _seven_\n8) eight\n\nSee [the old file](ftp://example.com/a) now.\n\n<Icon\n  name='a' />\n"
	for _, c := range [][3]string{
		{"", "", source},
		{"now.", "soon.", strings.Replace(source, "now.", "soon.", 1)},
		{"Title", "Name", strings.Replace(source, "Title\n=====", "# Name", 1)},
	} {
		text, _ := json.Marshal(read(mdx, source))
		// An editor adds IDs and empty texts, and leaves out the type of a text.
		edited := strings.NewReplacer(`,"type":"text"`, `,"id":"1"`, `"children":[{"text":"See`, `"children":[{"text":""},{"text":"See`).Replace(string(text))
		if written, err := new(Converter).Write(mdx, source, fromJSON[any](strings.Replace(edited, c[0], c[1], 1))); written != c[2] {
			t.Errorf("got %q, %v\nwant %q", written, err, c[2])
		}
	}
}

func TestWrite_AnEditedBlockKeepsWhatItsTreeDoesNotShow(t *testing.T) {
	for source, cause := range map[string]string{
		"![](data:a) ![](data:b) old\n": "", "[old](sms:1) [b](sms:2)\n": "", "> [!NOTE]\n> $a_1$ {{< other >}} old\n": "",
		"[old](sms:1) [old too](sms:2)\n": "unclear which",
	} {
		text, _ := json.Marshal(read(plain, source))
		written, err := new(Converter).Write(plain, source, fromJSON[any](strings.ReplaceAll(string(text), `old`, `new`)))
		if cause == "" && written != strings.ReplaceAll(source, "old", "new") || !strings.Contains(fmt.Sprint(err), cause) {
			t.Errorf("%q became %q: %v", source, written, err)
		}
	}
}

func TestWrite_RefusesWhatWouldBeLost(t *testing.T) {
	for block, cause := range map[string]string{
		`{"type": "video"}`: "cannot be a block", `5`: "not an object", `{"type": "p", "children": [{"text": 5}]}`: "wrong type",
		`{"type": "mdxJsxFlowElement", "name": "Other"}`:                                "no template",
		`{"type": "mdxJsxFlowElement", "name": "Note", "props": {"size": 1}}`:           "no field",
		`{"type": "mdxJsxFlowElement", "name": "Note", "props": {"rank": -1}}`:          "negative number",
		`{"type": "mdxJsxFlowElement", "name": "Note", "props": {"rank": ""}}`:          "is text",
		`{"type": "hr", "children": [{"text": "a"}]}`:                                   "cannot have text",
		`{"type": "html", "value": "<br>"}`:                                             "never closed",
		`{"type": "h3", "children": [{"text": "a"}, {"type": "break"}, {"text": "b"}]}`: "block 1",
		strings.Repeat(`{"type": "ul", "children": [`, 200) + strings.Repeat("]}", 200): "levels",
	} {
		_, err := new(Converter).Write(mdx, "old", fromJSON[any](`{"type": "root", "children": [`+block+`]}`))
		if err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%.80s: got %v, want %q", block, err, cause)
		}
	}
}

func TestImages_HaveURLsInAnswersAndPathsInFiles(t *testing.T) {
	c := &Converter{
		ImageURL:    func(path string) string { return "https://cdn.example" + path },
		StoredImage: func(url string) string { return strings.TrimPrefix(url, "https://cdn.example") },
	}
	const source = "<Note photo=\"/a.png\">\n  ![](/b.png)\n</Note>\n"
	tree := c.Read(mdx, source).Plain()
	if got := sketch(tree); strings.Count(got, "https://cdn.example/") != 2 {
		t.Errorf("the tree is %s", got)
	}
	if written, err := c.Write(mdx, "", tree); written != source {
		t.Errorf("got %q, %v", written, err)
	}
}

// FuzzRead checks that any text has a tree which leaves it as it is, and which is written as itself or refused.
func FuzzRead(f *testing.F) {
	for _, c := range readings {
		f.Add(c.source, c.field == mdx)
	}
	f.Fuzz(func(t *testing.T, source string, isMDX bool) {
		field := map[bool]*tina.Field{true: mdx, false: plain}[isMDX]
		source = strings.ToValidUTF8(source, "")
		tree := read(field, source)
		if written, err := new(Converter).Write(field, source, tree); written != source && !strings.Contains(source, "\r") {
			t.Fatalf("%q became %q: %v", source, written, err)
		}
		sent, _ := decode(tree)
		if written, err := new(Converter).Write(field, "", tree); err == nil && sent.fault() == nil {
			if err := compare(field, sent, new(Converter).Read(field, written)); err != nil {
				t.Fatalf("%q was written as %q: %v", source, written, err)
			}
		}
	})
}
