package merge

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

func utf16(text string) string {
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
	return wide
}

type mergeCase struct {
	name, file         string
	base, ours, theirs string
	choice             Choice
	want, conflict     string
}

func (c mergeCase) check(t *testing.T) {
	got, err := Merge(c.file, []byte(c.base), []byte(c.ours), []byte(c.theirs), c.choice)
	if string(got) != c.want || (err == nil) != (c.conflict == "") || err != nil && !strings.Contains(err.Error(), c.conflict) {
		t.Errorf("%s: got %q, %v; want %q, %s", c.name, got, err, c.want, c.conflict)
	}
}

func TestMerge(t *testing.T) {
	for _, c := range []mergeCase{
		{name: "distant lines", base: "a\nb\nc", ours: "A\nb\nc", theirs: "a\nb\nC\nd", want: "A\nb\nC\nd"},
		{name: "the same change", base: "a\nb\nc\n", ours: "A\nb\nc\n", theirs: "A\nb\n", want: "A\nb\n"},
		{name: "the same line", base: "a\nb\n", ours: "a\nB\n", theirs: "a\nX\n", conflict: "line 2"},
		{name: "two additions at one place", base: "a\n", ours: "a\nb\n", theirs: "a\nc\n", conflict: "line 2"},
		{name: "ours keeps their other changes", base: "a\nb\nc\n", ours: "O\nb\nc\n", theirs: "T\nb\nC\n", choice: Ours, want: "O\nb\nC\n"},
		{name: "theirs keeps our other changes", base: "a\nb\nc\n", ours: "O\nb\nC\n", theirs: "T\nb\nc\n", choice: Theirs, want: "T\nb\nC\n"},
		{
			name: "markers", base: "a\nb", ours: "a\nO", theirs: "a\nT", choice: Markers,
			want: "a\n<<<<<<< source\nO\n=======\nT\n>>>>>>> live\n",
		},
		{name: "a checkout with CRLF", base: "a\nb\nc\n", ours: "A\r\nb\r\nc\r\n", theirs: "a\nb\nC\n", want: "A\r\nb\r\nC\r\n"},
		{name: "an editor that adds a BOM", base: "a\nb\nc\n", ours: "A\nb\nc\n", theirs: "\ufeffa\nb\nC\n", want: "\ufeffA\nb\nC\n"},
		{name: "UTF-16", base: utf16("a\nb\nc\n"), ours: utf16("é\nb\nc\n"), theirs: utf16("a\nb\nC\n"), want: utf16("é\nb\nC\n")},
		{name: "Latin-1", base: "\xe9\nb\nc\n", ours: "\xe8\nb\nc\n", theirs: "\xe9\nb\nC\n", want: "\xe8\nb\nC\n"},
		{name: "binary that could pass for UTF-16", base: "a\x00\n\x00b\x00", ours: "\x00\x01", theirs: "\x00\x02", conflict: "not text"},
		{name: "binary", base: "abc\x00\nb\nc", ours: "Abc\x00\nb\nc", theirs: "abc\x00\nb\nC", conflict: "not text"},

		{name: "keys on one line", base: `{"a":1,"b":2}`, ours: `{"a":9,"b":2}`, theirs: `{"a":1,"b":8,"c":7}`, want: `{"a":9,"b":8,"c":7}`},
		{
			name: "our indentation and key order",
			base: `{"a": 1, "b": 2}`, ours: "{\n\t\"b\": 2.50,\n\t\"a\": 1\n}\n",
			theirs: "{\n  \"a\": 1,\n  \"n\": {\n    \"x\": [\n      1\n    ]\n  },\n  \"b\": 2\n}",
			want:   "{\n\t\"b\": 2.50,\n\t\"a\": 1,\n\t\"n\": {\n\t\t\"x\": [\n\t\t\t1\n\t\t]\n\t}\n}\n",
		},
		{
			name: "both append to an array", base: "[]", ours: "[\n  {\"id\": 1}\n]", theirs: "[\n  {\"id\": \"1\"}\n]",
			want: "[\n  {\"id\": 1},\n  {\"id\": \"1\"}\n]",
		},
		{
			name: "an edit follows a reordered element",
			base: `[{"id":1,"v":0},{"id":2},{"id":3}]`, ours: `[{"id":1,"v":9},{"id":2}]`, theirs: `[{"id":2},{"id":3},{"id":1,"v":0}]`,
			want: `[{"id":2},{"id":1,"v":9}]`,
		},
		{name: "both remove all", base: "{\n \"a\": 1,\n \"b\": 2\n}", ours: "{\n \"a\": 1\n}", theirs: "{\n \"b\": 2\n}", want: "{}"},
		{name: "an escape is no change", base: `{"a":"é","b":1}`, ours: `{"a":"\u00e9","b":2}`, theirs: `{"a":"x","b":1}`, want: `{"a":"x","b":2}`},
		{name: "one value", base: `{"n":[{"id":"x","v":0}]}`, ours: `{"n":[{"id":"x","v":1}]}`, theirs: `{"n":[{"id":"x","v":2}]}`, conflict: "changed n[id=x].v"},
		{name: "an edit against a removal", base: `{"a":0,"b":0}`, ours: `{"b":0}`, theirs: `{"a":1,"b":0}`, conflict: "changed a"},
		{
			name: "two orders", base: `[{"id":1},{"id":2},{"id":3}]`, ours: `[{"id":2},{"id":1},{"id":3}]`, theirs: `[{"id":1},{"id":3},{"id":2}]`,
			conflict: "reordered the document",
		},
		{name: "a side for one value", base: `{"a":0,"b":0}`, ours: `{"a":1,"b":1}`, theirs: `{"a":2,"b":0}`, choice: Theirs, want: `{"a":2,"b":1}`},
		{
			name: "one key added at two places", base: "{\n\"a\":1,\n\"b\":2\n}", ours: "{\n\"n\":1,\n\"a\":1,\n\"b\":2\n}",
			theirs: "{\n\"a\":1,\n\"n\":2,\n\"b\":2\n}", conflict: "changed n",
		},
		{
			name: "clean lines that break the JSON", file: "a.json", base: "[\n1,\n2,\n3\n]", ours: "[\n9,\n2,\n3\n]", theirs: "[\n1,\n2,\n3,\n]",
			conflict: "would break the JSON",
		},
	} {
		c.check(t)
	}
}

func TestMerge_ThousandsOfScatteredEdits(t *testing.T) {
	var versions [4]strings.Builder // base, ours, theirs, both
	for line := range 20000 {
		for v := range versions {
			fmt.Fprintln(&versions[v], line, v&1 == 1 && line%8 == 0, v&2 == 2 && line%8 == 4)
		}
	}
	got, err := Merge("a.txt", []byte(versions[0].String()), []byte(versions[1].String()), []byte(versions[2].String()), Fail)
	if err != nil || string(got) != versions[3].String() {
		t.Fatalf("got %d bytes, %v", len(got), err)
	}
}

func TestMerge_EditsToDifferentRecordsAlwaysMerge(t *testing.T) {
	type record struct {
		ID   int    `json:"id"`
		Text string `json:"text"`
	}
	random := rand.New(rand.NewPCG(1, 1))
	for range 500 {
		var versions [4][]record // base, ours, theirs, both
		for id := range 6 {
			side, action := 1+random.IntN(2), random.IntN(4)
			for v := range versions {
				switch changed := v&side != 0; {
				case action == 0 && changed:
					versions[v] = append(versions[v], record{id, "edited"})
				case action == 1 && changed, action == 2 && !changed:
				default:
					versions[v] = append(versions[v], record{id, "same"})
				}
			}
		}
		var texts [3][]byte
		for v := range texts {
			texts[v], _ = json.MarshalIndent(append([]record{}, versions[v]...), "", "  ")
		}
		merged, err := Merge("a.json", texts[0], texts[1], texts[2], Fail)
		var got []record
		if err == nil {
			err = json.Unmarshal(merged, &got)
		}
		byID := func(records []record) map[int]string {
			texts := map[int]string{}
			for _, r := range records {
				texts[r.ID] += r.Text
			}
			return texts
		}
		if err != nil || !reflect.DeepEqual(byID(got), byID(versions[3])) {
			t.Fatalf("%v: got %v, %v", versions, got, err)
		}
	}
}
