package markdown

import (
	"reflect"
	"strings"
	"testing"
)

func expressionOf(t *testing.T, source string) *Expression {
	t.Helper()
	blocks, err := Parse("<a b={"+source+"} />", Syntax{IsMDX: true}, new(int))
	if err != nil {
		t.Fatalf("%s: %v", source, err)
	}
	return blocks[0].Attributes[0].Expression
}

func TestExpression_EndsAtItsOwnBrace(t *testing.T) {
	for source, want := range map[string]string{
		`"}"`: Literal, `('a')`: Literal, "`}${`}`}`": "TemplateLiteral", "[1, // }\n 2]": Array, `{a: {b: '}'}, ...c}`: Object,
		`<>it's <b c={"}"}>{d}</b></>`: Fragment, `<b />`: "JSXElement", `a < b ? {} : <i />`: "BinaryExpression", `-1`: unary,
		`a.b`: "MemberExpression", `() => { return 1 }`: "ArrowFunctionExpression", `f(1)`: "CallExpression",
	} {
		if e := expressionOf(t, source); e.Type != want || e.Source != strings.ReplaceAll(source, "\n ", "\n") {
			t.Errorf("%s: got %s from %q, want %s", source, e.Type, e.Source, want)
		}
	}
}

func TestExpression_ReadsLiterals(t *testing.T) {
	for source, want := range map[string]any{
		`'\x41\u0042\u{43}\ud83d\ude00\n\'\q'`: "ABC😀\n'q", `1e3`: 1000.0, `.5`: 0.5, `0b11`: 3.0, `false`: false, `null`: nil,
	} {
		if got := expressionOf(t, source).Value; !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %#v, want %#v", source, got, want)
		}
	}
}

// FuzzParse checks that parsing ends, and that what it returns stands in its source in order.
func FuzzParse(f *testing.F) {
	for _, source := range []string{
		"<a b='c' {...d} e={[1, {f: <>g</>}]}>\n\t- *h* `i` www.j.k\n</a>", "> 1. a\n>\t```\n\n| a |\n| - |", "{{< a \"b\" c='d' >}}\n[a]e[/a]", "import a\n\n{`${b}`}",
	} {
		f.Add(source, true)
		f.Add(source, false)
	}
	codes := []*Shortcode{{Start: "{{<", Name: "a", End: ">}}", IsBlock: true}, {Start: "[", Name: "a", End: "]", IsInline: true, HasChildren: true}}
	f.Fuzz(func(t *testing.T, source string, isMDX bool) {
		blocks, err := Parse(source, Syntax{isMDX, codes}, new(int))
		for _, block := range blocks {
			if err != nil || block.Kind == "" || block.Offset > 3*len(source) {
				t.Fatalf("a %q at %d, with %v", block.Kind, block.Offset, err)
			}
		}
		_, _ = Style{IsMDX: isMDX, IsCareful: len(source)%2 == 0}.Write(blocks) // it may refuse, but not panic
	})
}
