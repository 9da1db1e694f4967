package document

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"
)

func mustParse(t testing.TB, format, text string) Document {
	t.Helper()
	doc, err := Parse([]byte(text), Syntax{Format: format})
	if err != nil {
		t.Fatalf("%q: %v", text, err)
	}
	return doc
}

func TestParse_ReadsValuesAndLines(t *testing.T) {
	for _, c := range []struct {
		format, text, want string
		line               int
	}{
		{"json", "\ufeff{\"a\":1,\r\n\"a\":\r\n2}", `{"a":2}`, 2},
		{"json", "\xff\xfe1\x00", `1`, 0},
		{"yaml", "", `{}`, 0},
		{"yaml", "b: &b {x: .nan}\na:\n  <<: *b\n  d: 2024-03-05", `{"b":{"x":".nan"},"a":{"x":".nan","d":"2024-03-05"}}`, 2},
		{"toml", "d = 2024-03-05\n[[a]]\nb.c = [0x10, inf]", `{"d":"2024-03-05","a":[{"b":{"c":[16,"inf"]}}]}`, 2},
		{"md", "+++\n\na = true\n+++\n", `{"a":true}`, 3},
		{"md", "text", `{}`, 0},
	} {
		got := mustParse(t, c.format, c.text).Data
		if !equal(got, mustParse(t, "json", c.want).Data) || c.line > 0 && got.Get("a").Line != c.line {
			t.Errorf("%q: got %s", c.text, jsonStyle.text(got, "", ""))
		}
	}
}

func TestParse_FaultNamesTheLine(t *testing.T) {
	for _, c := range []struct {
		format, text string
		line         int
	}{
		{"json", "", 1}, {"json", "{\n\"a\": x}", 2}, {"json", "1\n2", 2}, {"json", "[\n\"\xff\"]", 2},
		{"yaml", "a: 1\na: 2", 2}, {"yaml", "a: 1\nb: 2\nc: 3\n- d\ne: 1", 4}, {"yaml", "a: &a [*a]", 1},
		{"toml", "a = 1\n[a]", 2}, {"toml", "a = 1\nb = ?\nc = 1", 2}, {"toml", "a = 2024-02-30", 1},
		{"md", "---\na: 1\n", 1}, {"md", "---\na: 1\nb: c: d\n---\n", 3},
		{"json", strings.Repeat("[", 1<<20), 1}, {"yaml", strings.Repeat("[", 1<<20), 1},
		{"toml", "a = " + strings.Repeat("[", 15<<20), 1},
		{"yaml", "a: &a [" + strings.Repeat("1,", 1100) + "]\nb: [" + strings.Repeat("*a,", 1100) + "]", 2},
	} {
		_, err := Parse([]byte(c.text), Syntax{Format: c.format})
		if fault, ok := errors.AsType[*Fault](err); !ok || fault.Line != c.line {
			t.Errorf("%.40q: %v, want line %d", c.text, err, c.line)
		}
	}
}

func TestRewrite_KeepsWhatDidNotChange(t *testing.T) {
	for _, c := range []struct{ format, before, data, after string }{
		{"json", "", `{"a":["<&>"]}`, "{\n  \"a\": [\n    \"<&>\"\n  ]\n}\n"},
		{"json", "\ufeff{\r\n\t\"a\": 1.0\r\n}", `{"a":1,"b":2}`, "\ufeff{\r\n\t\"a\": 1.0,\r\n\t\"b\": 2\r\n}"},
		{"yaml", "a: 'x' # c\r\nb: >\n  t\nl:\n- 1\n- 2", `{"a":"z","b":"t\n","l":[2,3,"4"]}`, "a: 'z' # c\r\nb: >\n  t\nl:\n- 2\n- 3\n- \"4\""},
		{"yaml", "# c\na: &a 1\nb: *a\n", `{"a":2,"b":1}`, "# c\na: &a 2\nb: 1\n"},
		{"toml", "a = 1 # c\nz = 1\n\n[t]\nd = 2024-01-01\n", `{"a":2,"z":null,"t":{"d":"2025-01-01","e":1}}`, "a = 2 # c\n\n[t]\nd = 2025-01-01\ne = 1\n"},
		{"md", "text", `{"a":"true"}`, "---\na: \"true\"\n---\ntext"},
	} {
		doc := mustParse(t, "json", c.data)
		if c.format == "md" {
			doc.Body = c.before
		}
		if date := doc.Data.Get("t").Get("d"); date != nil {
			date.IsDate = true
		}
		if got, err := Rewrite([]byte(c.before), Syntax{Format: c.format}, doc); string(got) != c.after {
			t.Errorf("%q: got %q, %v", c.before, got, err)
		}
	}
}

var samples = [][2]string{
	{"json", "{\n  \"a\": [1, {\"b\": 12345678901234567890}],\n  \"c\": {\"d\": 1, \"e\": 2, \"d\": 3}\n}\n"},
	{"yaml", "# kept\na: &a\n  b: 1\nc:\n  <<: *a\nl:\n- x: [1, 'z']\n  w: |\n    t\n-\n- - 2\n"},
	{"toml", "# kept\na.b = [1, {c.d = 2}]\n[t.u]\nv = '''x'''\n[[l]]\nx = 1\n[[l]]\n[l.m]\n"},
	{"md", "---\r\na: 1\r\nb: [x]\r\n---\r\nbody"},
}

func randomValue(r *rand.Rand) *Value {
	texts := []string{"", "a", "no", "1", "a: b", "x\ny\n", "---\n+++", " #", "é\x00'\"", "2024-03-05", "<<", "~"}
	v := &Value{Kind: Bool + Kind(r.IntN(5)), Number: float64(r.IntN(9)) / 2}
	if v.Kind == String {
		v.Text = texts[r.IntN(len(texts))]
	}
	for v.Kind >= List && r.IntN(2) == 0 {
		if v.Kind == Object {
			v.Set(texts[r.IntN(len(texts))], randomValue(r))
		} else {
			v.Items = append(v.Items, randomValue(r))
		}
	}
	return v
}

func randomEdit(r *rand.Rand, v *Value) {
	switch at, choice := r.IntN(len(v.Items)+1), r.IntN(4); {
	case at == len(v.Items) && v.Kind == Object:
		v.Set(fmt.Sprint("k", choice), randomValue(r))
	case at == len(v.Items):
		v.Items = slices.Insert(v.Items, r.IntN(at+1), randomValue(r))
	case choice > 1 && v.Items[at].Kind >= List:
		randomEdit(r, v.Items[at])
	case choice > 0:
		v.Items[at] = randomValue(r)
	case v.Kind == Object:
		v.Set(v.Keys[at], nil)
	default:
		v.Items = slices.Delete(v.Items, at, at+1)
	}
}

func checkRoundTrip(t *testing.T, format, text string, seed uint64) {
	syntax := Syntax{Format: format}
	doc, err := Parse([]byte(text), syntax)
	if err != nil {
		return
	}
	if got, err := Rewrite([]byte(text), syntax, doc); err != nil || string(got) != text {
		t.Fatalf("unchanged %q became %q, %v", text, got, err)
	}
	for r := rand.New(rand.NewPCG(seed, 0)); doc.Data.Kind >= List; {
		if randomEdit(r, doc.Data); r.IntN(3) == 0 {
			break
		}
	}
	got, err := Rewrite([]byte(text), syntax, doc)
	if errors.Is(err, errAliases) && strings.Contains(text, "*") || errors.Is(err, errComment) && strings.Contains(text, "#") {
		return // TestSplice_RarelyGivesUp keeps this rare
	}
	if err != nil {
		t.Fatalf("%q, seed %d: %v", text, seed, err)
	}
	if again := mustParse(t, format, string(got)); !equal(again.Data, doc.Data) || again.Body != doc.Body {
		t.Fatalf("%q, seed %d: got %q", text, seed, got)
	}
}

func TestRewrite_RandomEditsReadBack(t *testing.T) {
	for _, sample := range samples {
		mustParse(t, sample[0], sample[1])
		for seed := range uint64(500) {
			checkRoundTrip(t, sample[0], sample[1], seed)
		}
	}
}

func FuzzParse(f *testing.F) {
	for i, sample := range samples {
		f.Add(uint8(i), sample[1], uint64(i))
	}
	f.Fuzz(func(t *testing.T, format uint8, text string, seed uint64) {
		checkRoundTrip(t, samples[int(format)%len(samples)][0], text, seed)
	})
}

func BenchmarkParse_SmallJSON(b *testing.B) {
	data := []byte(`{"title": "Hello", "date": "2024-03-05", "draft": false, "rank": 3, "author": "Ada"}`)
	for b.Loop() {
		if _, err := Parse(data, Syntax{Format: "json"}); err != nil {
			b.Fatal(err)
		}
	}
}

var dates = map[string][]string{
	"2024-03-05T00:00:00Z": {"2024-3-5", "2024/03/05", "5.3.2024", "5 March 2024", "March 5, 2024", "Mar 5th 2024", "5-Mar-2024"},
	"2024-03-05T14:30:00Z": {"2024-03-05T14:30", "2024-03-05 15:30:00.0 +0100", "Tue, 05 Mar 2024 14:30:00 GMT", "March 5, 2024 at 2:30 PM"},
	"2024-12-25T00:00:00Z": {"25/12/2024", "12/25/2024 12am"},
	"":                     {"", "03/04/2024", "5.3.24", "2023-02-29", "2024-03-05 24:00", "2024-03-051"},
}

func TestParseDate_ReadsWhatPeopleType(t *testing.T) {
	for want, texts := range dates {
		for _, text := range texts {
			if got, ok := ParseDate(text); ok != (want != "") || ok && got.UTC().Format(time.RFC3339) != want {
				t.Errorf("%q: got %v, %v", text, got, ok)
			}
		}
	}
}

func FuzzParseDate(f *testing.F) {
	for _, texts := range dates {
		f.Add(texts[1])
	}
	f.Fuzz(func(t *testing.T, text string) {
		if date, ok := ParseDate(text); ok {
			if again, _ := ParseDate(date.Format(time.RFC3339Nano)); !again.Equal(date) {
				t.Fatalf("%q: %v became %v", text, date, again)
			}
		}
	})
}

func TestSplice_RarelyGivesUp(t *testing.T) {
	for _, sample := range samples {
		// Removing an anchor that is in use does rewrite the whole file.
		text, _ := decode([]byte(strings.Replace(sample[1], "<<: *a", "b: 1", 1)))
		p, _ := split(text, Syntax{Format: sample[0]})
		failures := 0
		for seed := range uint64(300) {
			doc, r := mustParse(t, sample[0], text), rand.New(rand.NewPCG(seed, 0))
			randomEdit(r, doc.Data)
			randomEdit(r, doc.Data)
			if _, ok := splice(p, doc.Data); !ok {
				failures++
				t.Log(sample[0], jsonStyle.text(doc.Data, "", ""))
			}
		}
		if failures > 6 {
			t.Errorf("%s: %d of 300 edits rewrite the whole file", sample[0], failures)
		}
	}
}

// members holds how each format writes a numbered key.
var members = map[string]string{"json": `"k%d":1,`, "yaml": "k%d: 1\n", "toml": "k%d = 1\n"}

// editManyKeys reads an object of that many keys, replaces one of them with another, and writes it back.
func editManyKeys(t testing.TB, format string, keys int) {
	var out strings.Builder
	for i := range keys {
		fmt.Fprintf(&out, members[format], i)
	}
	text := out.String()
	if format == "json" {
		text = "{" + strings.TrimSuffix(text, ",") + "}"
	}
	doc := mustParse(t, format, text)
	doc.Data.Set("k0", nil)
	doc.Data.Set("added", &Value{Kind: Number, Number: 2})
	got, err := Rewrite([]byte(text), Syntax{Format: format}, doc)
	if err != nil {
		t.Fatal(err)
	}
	if again := mustParse(t, format, string(got)).Data; len(again.Keys) != keys || !equal(again, doc.Data) {
		t.Fatalf("%s with %d keys does not read back", format, keys)
	}
}

// This counts bytes, so it finds repeated copying. BenchmarkRewrite_ManyKeys finds repeated searching too.
func TestRewrite_ManyKeysAreNotQuadratic(t *testing.T) {
	for format := range members {
		bytesPerKey := func(keys int) uint64 {
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			editManyKeys(t, format, keys)
			runtime.ReadMemStats(&after)
			return (after.TotalAlloc - before.TotalAlloc) / uint64(keys)
		}
		if few, many := bytesPerKey(500), bytesPerKey(10_000); many > 3*few {
			t.Errorf("%s allocates %d bytes for each of few keys, and %d for each of many", format, few, many)
		}
	}
}

// BenchmarkRewrite_ManyKeys compares one large object with a hundred small ones that have as many keys in all.
// The ratio is near 1 if the work is linear, and approaches 100 if it is quadratic.
func BenchmarkRewrite_ManyKeys(b *testing.B) {
	const keys, parts, maxRatio = 100_000, 100, 8
	for format := range members {
		b.Run(format, func(b *testing.B) {
			var small, large time.Duration
			for b.Loop() {
				start := processorTime(b)
				for range parts {
					editManyKeys(b, format, keys/parts)
				}
				middle := processorTime(b)
				editManyKeys(b, format, keys)
				small += middle - start
				large += processorTime(b) - middle
			}
			ratio := float64(large) / float64(small)
			b.ReportMetric(ratio, "large/small")
			if ratio > maxRatio {
				b.Errorf("a key costs %.1f times as much in a large object", ratio)
			}
		})
	}
}

// processorTime returns what this process has used. Unlike the clock, it stands still while others run.
func processorTime(t testing.TB) time.Duration {
	var usage syscall.Rusage
	if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
		t.Fatal(err)
	}
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

func TestRewrite_HonoursFrontMatterSyntax(t *testing.T) {
	for want, syntax := range map[string]Syntax{
		"+++\na = 1\n+++\nbody":  {FrontMatter: "toml"},
		"{\n  \"a\": 1\n}\nbody": {FrontMatter: "json"},
		"<!--\na: 1\n-->\nbody":  {Delimiters: [2]string{"<!--", "-->"}},
	} {
		syntax.Format = "md"
		if got, err := Rewrite(nil, syntax, Document{mustParse(t, "json", `{"a":1}`).Data, "body"}); string(got) != want {
			t.Errorf("got %q, %v; want %q", got, err, want)
		}
	}
}

func TestParse_ReadsTheYAMLThatTinaReads(t *testing.T) {
	for text, want := range map[string]string{
		"a: [Why?, b]": "Why?", "a: [https://example.com/?q=1]": "https://example.com/?q=1", "# c\n%YAML 1.2\n---\na: [b]": "b",
		`a: ["\/\ud83d\ude00\\ud83d"]`: `/😀\ud83d`, `a: ['\ud83d']`: `\ud83d`, "a: [b\u2028c\u0085d]": "b\u2028c\u0085d",
	} {
		doc := mustParse(t, "yaml", text+"\nz: 1 # kept\n")
		if got := doc.Data.Get("a").Items[0].Text; got != want {
			t.Errorf("%s: got %q, want %q", text, got, want)
		}
		doc.Data.Set("z", &Value{Kind: Number, Number: 2})
		if got, err := Rewrite([]byte(text+"\nz: 1 # kept\n"), Syntax{Format: "yaml"}, doc); string(got) != text+"\nz: 2 # kept\n" {
			t.Errorf("%s became %q: %v", text, got, err)
		}
	}
}

func TestParse_FrontMatterMayNameItsLanguage(t *testing.T) {
	for _, text := range []string{"---yaml\na: 1\n---\nb", "--- TOML \na = 1\n---\nb", "---json\n{\"a\": 1}\n---\nb"} {
		if doc := mustParse(t, "md", text); doc.Body != "b" || doc.Data.Get("a").Number != 1 {
			t.Errorf("%q has the body %q", text, doc.Body)
		}
	}
	if _, err := Parse([]byte("---js\n{a: 1}\n---\n"), Syntax{Format: "md"}); err == nil {
		t.Error("a script was taken for the body")
	}
}

func TestRewrite_QuotesTextThatReadsAsAnotherType(t *testing.T) {
	for _, text := range []string{"2026-01-31", "2026-13-45", "2026-1-3 1:02:03 +1", "089", "1_0", "1.", "0x_f", "1e3", "1:30", "no", "~"} {
		doc := Document{Data: &Value{Kind: Object, Keys: []string{"a"}, Items: []*Value{{Kind: String, Text: text}}}}
		if got, err := Rewrite([]byte("a: 2020-01-01\n"), Syntax{Format: "yaml"}, doc); string(got) != "a: \""+text+"\"\n" {
			t.Errorf("got %q, %v", got, err)
		}
	}
}

func TestRewrite_KeepsCommentsOrRefuses(t *testing.T) {
	for text, want := range map[string]string{
		"# top\n? one\n? two\n":          "# top\none: null\ntwo: null\na: |\n  x\n  y\n",
		"a: >- # why\n  old\nb: 1\n":     "a: | # why\n  x\n  y\nb: 1\n",
		"a: # why\n  - old # gone\n":     "a: | # why\n  x\n  y\n",
		"? one # lost\n? two\n? three\n": "",
	} {
		doc := mustParse(t, "yaml", text)
		doc.Data.Set("a", &Value{Kind: String, Text: "x\ny\n"})
		if got, err := Rewrite([]byte(text), Syntax{Format: "yaml"}, doc); string(got) != want {
			t.Errorf("%q became %q: %v", text, got, err)
		}
	}
}

func TestRewrite_ListsKeepTheirCommentsAndTypes(t *testing.T) {
	// Each digit picks one of the old elements, and each letter adds the number 0.5.
	for _, c := range [][4]string{
		{"yaml", "a:\n- 1 # one\n- 2 # two\n", "x1x", "a:\n- 0.5\n- 2 # two\n- 0.5\n"},
		{"yaml", "a:\n  # - 1\nb: 2\n", "x", "a:\n  - 0.5\n# - 1\nb: 2\n"},
		{"yaml", "a:\n  # first\n  - 1\nb: 2\n", "", "a: []\n# first\nb: 2\n"},
		{"toml", "a = [1, 2]\n", "01x", "a = [1.0, 2.0, 0.5]\n"},
		{"toml", "a = [1, 2] # both\n", "10", "a = [2, 1] # both\n"},
		{"toml", "a = [\n  1, # one\n  2,\n]\n", "10", ""},
		{"toml", "[[a]]\nb = 1\n# two\n[[a]]\nb = 2\n", "10", ""},
	} {
		doc := mustParse(t, c[0], c[1])
		list := &Value{Kind: List}
		for _, pick := range c[2] {
			if pick == 'x' {
				list.Items = append(list.Items, &Value{Kind: Number, Number: 0.5})
			} else {
				list.Items = append(list.Items, doc.Data.Get("a").Items[pick-'0'])
			}
		}
		doc.Data.Set("a", list)
		if got, err := Rewrite([]byte(c[1]), Syntax{Format: c[0]}, doc); string(got) != c[3] {
			t.Errorf("%q became %q: %v", c[1], got, err)
		}
	}
}
