package values

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/ghostfs/ghostfs/ghost/internal/document"
)

var asYAML = document.Syntax{Format: "yaml"}

func parse(t *testing.T, text string) *document.Value {
	t.Helper()
	doc, err := document.Parse([]byte(text), asYAML)
	if err != nil {
		t.Fatal(text, err)
	}
	return doc.Data
}

func describe(changes []Change) string {
	var all []string
	for _, c := range changes {
		mark := "~"
		switch {
		case c.IsReordering:
			mark = "^"
		case c.Old == nil:
			mark = "+"
		case c.New == nil:
			mark = "-"
		}
		all = append(all, mark+strings.Join(c.Place, "/"))
	}
	return strings.Join(all, " ")
}

func TestBetween_NamesWhatPeopleWouldSayHasChanged(t *testing.T) {
	for _, c := range [][3]string{
		{`{a: 1, b: [x, 2.0]}`, "# why\nb:\n  - 'x'\n  - 2\na: 1", ""},
		{`{a: 1, b: {c: x}}`, `{b: {c: y}, d: 1}`, "~b/c +d -a"},
		{`{a: 1}`, `{a: "1"}`, "~a"},
		{`[9007199254740992]`, `[9007199254740993]`, "~item 1"},
		{`[a, b, c]`, `[new, a, b, c]`, "+item 1"},
		{`[a, b, c]`, `[c, a, b]`, "^"},
		{`[{id: 1, name: Start, text: a}, {id: 2, text: b}]`, `[{id: 3, text: a}, {id: 1, name: Begin, text: a}]`, "+3 ~Begin/name -2"},
		{`[{intent: greet, x: 1}, {intent: bye, x: 1}]`, `[{intent: bye, x: 2}, {intent: greet, x: 1}]`, "~bye/x ^"},
		{`[{text: a, typing: true}]`, `[{image: i}, {text: b, typing: true}]`, "+item 1 ~item 2/text"},
	} {
		if got := describe(Between(parse(t, c[0]), parse(t, c[1]))); got != c[2] {
			t.Errorf("%s to %s: got %q, want %q", c[0], c[1], got, c[2])
		}
	}
}

func randomText(random *rand.Rand, depth int) string {
	var members []string
	switch kind := random.IntN(4); {
	case depth == 0 || kind == 0:
		return fmt.Sprint(random.IntN(3))
	case kind == 1:
		for _, i := range random.Perm(3)[:random.IntN(4)] {
			members = append(members, []string{"id", "a", "b"}[i]+": "+randomText(random, depth-1))
		}
		return "{" + strings.Join(members, ", ") + "}"
	}
	for range random.IntN(5) {
		members = append(members, randomText(random, depth-1))
	}
	return "[" + strings.Join(members, ", ") + "]"
}

func TestUndo_OneChangeAfterAnotherLeadsBack(t *testing.T) {
	random := rand.New(rand.NewPCG(18, 4))
	for range 1500 {
		before, start := randomText(random, 3), randomText(random, 3)
		text := start
		for step := 0; ; step++ {
			after := parse(t, text)
			changes := Between(parse(t, before), after)
			if len(changes) == 0 {
				break
			}
			changes[random.IntN(len(changes))].Undo()
			rewritten, err := document.Rewrite([]byte(text), asYAML, document.Document{Data: after})
			if err != nil || string(rewritten) == text || step > 200 {
				t.Fatalf("from %s back to %s: stuck at %s with %s: %v", start, before, text, describe(changes), err)
			}
			text = string(rewritten)
		}
	}
}
