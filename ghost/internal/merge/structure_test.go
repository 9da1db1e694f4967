package merge

import (
	"fmt"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
)

func TestMerge_ByStructure(t *testing.T) {
	for _, c := range []mergeCase{
		{name: "both add plain values", base: `{"a":[1]}`, ours: `{"a":[1,2,4]}`, theirs: `{"a":[0,1,3,4]}`, want: `{"a":[0,1,2,4,3]}`},
		{name: "both add objects at one place", base: `{"a":[]}`, ours: `{"a":[{"n":1}]}`, theirs: `{"a":[{"n":2}]}`, conflict: "added to a"},
		{name: "both change a plain value", base: `["a","b"]`, ours: `["a","x","y"]`, theirs: `["a","z"]`, conflict: "changed [1]"},
		{
			name: "neighbours in a list with other indentation", base: "[\n  \"a\",\n  \"b\",\n  \"c\"\n]", ours: "[\n  \"A\",\n  \"b\",\n  \"c\"\n]",
			theirs: "[\n\t\"a\",\n\t\"B\"\n]", want: "[\n  \"A\",\n  \"B\"\n]",
		},
		{
			name: "records without ids", base: `[{"n":"start","x":0,"y":0}]`, ours: `[{"n":"new"},{"n":"start","x":1,"y":0}]`,
			theirs: `[{"n":"start","x":0,"y":2}]`, want: `[{"n":"new"},{"n":"start","x":1,"y":2}]`,
		},
		{name: "lines of a string", base: `{"t":"a\nb\nc"}`, ours: `{"t":"A\nb\nc"}`, theirs: `{"t":"a\nb\n<C>"}`, want: `{"t":"A\nb\n<C>"}`},
		{name: "one line of a string", base: `{"t":"a\nb"}`, ours: `{"t":"A\nb"}`, theirs: `{"t":"X\nb"}`, conflict: "changed t"},
		{name: "lone CRs", base: "a\rb\rc\r", ours: "A\nb\nc\n", theirs: "a\rb\rC\r", want: "A\nb\nC\n"},
		{name: "lone CRs among others", base: "a\rb\rc\n", ours: "A\rb\rc\n", theirs: "a\rb\rC\n", want: "A\rb\rC\n"},

		{
			name: "neighbouring keys and their comments", file: "a.yml", base: "# top\na: 1\nb: 1 # why\n", ours: "# top\na: 2 # ours\nb: 1 # why\nc: 3\n",
			theirs: "# top\na: 1\n# theirs\nb: '2' # why\nd: 4\n", want: "# top\na: 2 # ours\n# theirs\nb: '2' # why\nc: 3\nd: 4\n",
		},
		{name: "a key added twice", file: "a.yaml", base: "a: 1\nb: 1\n", ours: "k: 1\na: 1\nb: 1\n", theirs: "a: 1\nb: 1\n'k': 2\n", conflict: "changed k"},
		{name: "the same key added twice", file: "a.yaml", base: "a: 1\nb: 1\n", ours: "k: x\na: 1\nb: 1\n", theirs: "a: 1\nb: 1\nk: \"x\"\n", want: "k: x\na: 1\nb: 1\n"},
		{name: "a side for a key", file: "a.yaml", base: "a: 1\nb: 1\n", ours: "k: 1\na: 2\nb: 1\n", theirs: "a: 1\nb: 1\nk: 2\n", choice: Theirs, want: "k: 2\na: 2\nb: 1\n"},
		{name: "a comment against a value", file: "a.yaml", base: "a: 1\n", ours: "a: 1 # note\n", theirs: "a: 2\n", want: "a: 2 # note\n"},
		{
			name: "an app that writes YAML its own way", file: "a.yaml", base: "m:\n  l:\n    - x\n    - y\n  s: hi\n", ours: "m:\n  l:\n    - X\n    - y\n  s: ho\n",
			theirs: "m:\n    l:\n    - x\n    - y\n    - z\n    s: \"hi\"\n", want: "m:\n  l:\n    - X\n    - y\n    - z\n  s: ho\n",
		},
		{name: "a list in brackets", file: "a.yaml", base: "t: [a]\n", ours: "t: [a, b]\n", theirs: "t: [a, c]\n", want: "t: [a, b, c]\n"},
		{
			name: "examples", file: "nlu.yml", base: "nlu:\n- intent: hi\n  examples: |\n    - hey\n", ours: "nlu:\n- intent: hi\n  examples: |\n    - hey\n    - so: hello\n",
			theirs: "nlu:\n- intent: hi\n  examples: |\n    - hey\n    - yo\n", want: "nlu:\n- intent: hi\n  examples: |\n    - hey\n    - so: hello\n    - yo\n",
		},
		{
			name: "several documents", file: "a.yaml", base: "a: 1\n---\na: 1\nb: 1\n", ours: "a: 1\n---\na: 2\nb: 1\n", theirs: "a: 1\n---\na: 1\nb: 2\n",
			want: "a: 1\n---\na: 2\nb: 2\n",
		},
		{
			name: "an alias of a removed anchor", file: "a.yaml", base: "a: &x 1\nm: 1\nb: 1\n", ours: "m: 1\nb: 1\n", theirs: "a: &x 1\nm: 1\nb: *x\n",
			conflict: "would break the YAML",
		},
		{name: "a template", file: "a.yaml", base: "{{ a }}: [\nb\nc\n", ours: "{{ A }}: [\nb\nc\n", theirs: "{{ a }}: [\nb\nC\n", want: "{{ A }}: [\nb\nC\n"},
		{
			name: "tables", file: "a.toml", base: "a = 1\n[t]\nx = [1]\n\n[[r]]\nn = 'one'\nv = 1\n",
			ours:   "a = 1\nb = 2 # ours\n[t]\nx = [1, 2]\n\n[[r]]\nn = 'One'\nv = 1\n",
			theirs: "a = 1\nc = '''\n[no]\n'''\n[t]\nx = [1, 3]\n\n[[r]]\nn = 'one'\nv = 2\n\n# theirs\n[u]\n",
			want:   "a = 1\nb = 2 # ours\nc = '''\n[no]\n'''\n[t]\nx = [1, 2, 3]\n\n[[r]]\nn = 'One'\nv = 2\n\n# theirs\n[u]\n",
		},
		{name: "a first key against a first table", file: "a.toml", base: "[t]\n", ours: "[s]\n[t]\n", theirs: "k = 1\n[t]\n", want: "k = 1\n[s]\n[t]\n"},
		{name: "a TOML key added twice", file: "a.toml", base: "a = 1\nb = 1\n", ours: "k = 1\na = 1\nb = 1\n", theirs: "a = 1\nb = 1\nk = 2\n", conflict: "changed k"},
		{
			name: "front matter", file: "a.md", base: "---\na: 1\n---\nText\n", ours: "---\na: 1\nb: 1\n---\nText\n", theirs: "---\na: 2\n---\nMore\n",
			want: "---\na: 2\nb: 1\n---\nMore\n",
		},
		{name: "new front matter", file: "a.md", base: "Text\n", ours: "+++\na = 1\n+++\nText\n", theirs: "+++\nb = 1\n+++\nText\n", want: "+++\na = 1\nb = 1\n+++\nText\n"},
		{
			name: "a front matter key added twice", file: "a.mdx", base: "---\na: 1\nb: 1\n---\n", ours: "---\nk: 1\na: 1\nb: 1\n---\n",
			theirs: "---\na: 1\nb: 1\nk: 2\n---\n", conflict: "changed k",
		},
	} {
		c.check(t)
	}
}

func TestMerge_LargeFilesAreGuardedToo(t *testing.T) {
	for name, line := range map[string]string{"a.yaml": "  k%d: %d\n", "a.toml": "k%d = %d\n"} {
		lines := []string{map[string]string{"a.yaml": "top:\n", "a.toml": "[top]\n"}[name]}
		for i := range 20_000 {
			lines = append(lines, fmt.Sprintf(line, i, 0))
		}
		with := func(at, key, value int) []byte {
			return []byte(strings.Join(slices.Insert(slices.Clone(lines), at, fmt.Sprintf(line, key, value)), ""))
		}
		original := []byte(strings.Join(lines, ""))
		if _, err := Merge(name, original, with(5, -1, 1), with(500, -1, 2), Fail); err == nil || !strings.Contains(err.Error(), "top.k-1") {
			t.Errorf("%s with a key twice: %v", name, err)
		}
		got, err := Merge(name, original, with(5, -1, 1), with(5, -2, 2), Fail)
		if err != nil || len(got) != len(with(5, -1, 1))+len(fmt.Sprintf(line, -2, 2)) {
			t.Errorf("%s with two new keys: %d bytes, %v", name, len(got), err)
		}
	}
}

func FuzzMerge(f *testing.F) {
	f.Add(`{"a":[{"id":1}],"b":"\""}`, "{\n \"a\": [] }", `{"a":[{"id":1},{"id":2}],"c":-1e3}`)
	f.Add("a\nb\nc", "a\r\nc\r\n", "b\nc\nd")
	f.Add("a:\n  - x: 1\n    y: |\n      t\n", "a:\n- x: 2 # c\n  y: |\n    t\n", "a:\n  - x: 1\n    y: |\n      u\n  - [z]\n")
	f.Add("a = 1\n[[t]]\nb = '''x'''\n", "a = 2\n[[t]]\nb = \"x\"\n[t.u]\n", "a = 1\nc = [\n1]\n[[t]]\n")
	f.Add("---\na: 1\n---\nx", "---\na: 2\n---\nx", "---\na: 1\nb: 1\n---\ny")
	f.Fuzz(func(t *testing.T, b, our, their string) {
		for _, lang := range []*language{jsonLanguage, yamlLanguage, tomlLanguage, frontMatterLanguage} {
			for _, choice := range []Choice{Fail, Ours, Theirs, Markers} {
				got, err := merger{choice: choice}.mergeText(lang, texts{b, our, their})
				if err != nil && choice != Fail {
					t.Fatalf("choosing a side failed: %v", err)
				}
				if err == nil && choice != Markers && lang.isSound(our, our) && lang.isSound(their, their) && !lang.isSound(got, got) {
					t.Fatalf("valid %s became %q", lang.name, got)
				}
			}
		}
	})
}

// BenchmarkMemory fails if a merge has more than 30 times its file's size in use at any time, the three versions
// included. Both sides change both ends of the file, and the items are as small as can be.
func BenchmarkMemory(b *testing.B) {
	const size = 2 << 20
	for name, shape := range map[string]struct{ open, item, close string }{
		"zeros.json": {`{"v":[`, "0,", "0]}"}, "lines.json": {"[\n", "0,\n", "0]"}, "keys.json": {"{", `"N":0,`, `"":0}`},
		"records.json": {"[", `{"id":N,"v":0},`, `{"id":"","v":0}]`}, "numbers.json": {"[", "N,", "0]"},
		"list.yaml": {"v:\n", "- 0\n", ""}, "keys.yaml": {"", "kN: 0\n", ""}, "keys.toml": {"", "kN=0\n", ""},
		"short.txt": {"", "0\n", ""}, "distinct.txt": {"", "N 0\n", ""},
	} {
		b.Run(name, func(b *testing.B) {
			var items []string
			for length := 0; length < size; length += len(items[len(items)-1]) {
				items = append(items, strings.Replace(shape.item, "N", strconv.Itoa(len(items)+10), 1))
			}
			var versions [3][]byte
			for v := range versions {
				changed := slices.Clone(items)
				// Neighbouring lines conflict, so that only the structure can merge them.
				for _, at := range []int{v * (1 + 2*strings.Count(name, ".txt")), len(items) - 1 - 3*v} {
					if zero := strings.LastIndexAny(items[at], "0123456789"); v != base {
						changed[at] = items[at][:zero] + strings.Repeat("7", v+6) + items[at][zero+1:]
					}
				}
				versions[v] = []byte(shape.open + strings.Join(changed, "") + shape.close)
			}
			peak := peakHeap(func() {
				if _, err := Merge(name, versions[base], versions[ours], versions[theirs], Fail); err != nil {
					b.Error(err)
				}
			})
			ratio := 3 + float64(peak)/size
			b.ReportMetric(ratio, "x-size")
			if ratio > 30 {
				b.Errorf("the merge took %.0f times the file's size", ratio)
			}
		})
	}
}

// peakHeap returns the most that the heap grows by while fn runs, with the collector keeping close behind.
func peakHeap(fn func()) uint64 {
	defer debug.SetGCPercent(debug.SetGCPercent(5))
	sample := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	live := func() uint64 {
		metrics.Read(sample)
		return sample[0].Value.Uint64()
	}
	runtime.GC()
	before, done := live(), make(chan struct{})
	go func() {
		defer close(done)
		fn()
	}()
	for peak := before; ; {
		select {
		case <-done:
			return peak - before
		case <-time.After(200 * time.Microsecond):
			peak = max(peak, live())
		}
	}
}

func TestAListOfOptionsKeepsEqualValues(t *testing.T) {
	for name, c := range map[string][4]string{
		"a.json": {`["run"]`, `["run","--retries","3"]`, `["run","--workers","3"]`, `["run","--retries","3","--workers","3"]`},
		"a.yaml": {"- run\n", "- run\n- -e\n- A=1\n", "- run\n- -e\n- B=2\n", "- run\n- -e\n- A=1\n- -e\n- B=2\n"},
		"b.yaml": {"- hi\n", "- hi\n- hey\n- yo\n", "- hi\n- hey\n- hello\n", "- hi\n- hey\n- yo\n- hello\n"},
	} {
		if got, err := Merge(name, []byte(c[0]), []byte(c[1]), []byte(c[2]), Fail); err != nil || string(got) != c[3] {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
}
