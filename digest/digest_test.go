package digest_test

import (
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/ghostfs/ghostfs/digest"
	"github.com/ghostfs/ghostfs/ghost"
	"github.com/ghostfs/ghostfs/test/dbtest"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t *testing.T, inline []string) *ghost.Manager {
	dir := t.TempDir()
	must(t, os.Mkdir(filepath.Join(dir, "docs"), 0o755))
	must(t, os.Mkdir(filepath.Join(dir, "media"), 0o755))
	m, err := ghost.Open(t.Context(), ghost.Config{
		Dir: dir, Database: dbtest.New(t), Roots: []ghost.Root{{Path: "docs"}, {Path: "media", Binary: true}},
		Digest: ghost.DigestConfig{Inline: inline}, Logger: slog.New(slog.DiscardHandler),
	})
	must(t, err)
	t.Cleanup(func() { m.Close() })
	return m
}

func put(t *testing.T, m *ghost.Manager, path, content string) ghost.Change {
	t.Helper()
	change, err := m.Put(t.Context(), path, strings.NewReader(content), nil)
	must(t, err)
	return change
}

func text(t *testing.T, version *io.SectionReader) string {
	t.Helper()
	data, err := io.ReadAll(io.NewSectionReader(version, 0, version.Size()))
	must(t, err)
	return string(data)
}

func current(t *testing.T, d *digest.Digest) *io.SectionReader {
	t.Helper()
	version, err := d.Current(t.Context())
	must(t, err)
	return version
}

type parsed struct {
	Documents map[string]string             `json:"-"`
	Other     []string                      `json:"other-files"`
	History   map[string][]map[string]int64 `json:"history"`
}

func parse(t *testing.T, d *digest.Digest) parsed {
	t.Helper()
	data := []byte(text(t, current(t, d)))
	p, raw := parsed{Documents: map[string]string{}}, map[string]json.RawMessage{}
	must(t, json.Unmarshal(data, &p))
	must(t, json.Unmarshal(data, &raw))
	for key, value := range raw {
		var document string
		if json.Unmarshal(value, &document) == nil {
			p.Documents[key] = document
		}
	}
	return p
}

func TestDigest_OfAnEmptyProjectHasEverySection(t *testing.T) {
	got := strings.ReplaceAll(text(t, current(t, digest.New(open(t, nil)))), "\n", "")
	if want := `{"other-files":[],"history":{},"tracks":{}}`; got != want {
		t.Fatalf("got %s", got)
	}
}

func TestDigest_InlinesTextDocumentsAndListsTheRest(t *testing.T) {
	m := open(t, nil)
	documents := map[string]string{"docs/a.ftd": "<a>\r\n", "docs/x/\"b\".md": "\ufeff\u2028\x00", "docs/c.json": ""}
	for path, content := range documents {
		put(t, m, path, content)
	}
	for path, content := range map[string]string{"docs/d.py": "x", "docs/latin.md": "caf\xe9", "media/e.json": "{}"} {
		put(t, m, path, content)
	}
	got := parse(t, digest.New(m))
	if !reflect.DeepEqual(got.Documents, documents) || !slices.Equal(got.Other, []string{"docs/d.py", "docs/latin.md", "media/e.json"}) {
		t.Fatalf("got %q and %q", got.Documents, got.Other)
	}
}

func TestDigest_InlineGlobsAreConfigurable(t *testing.T) {
	m := open(t, []string{"docs/*.py"})
	put(t, m, "docs/a.py", "x")
	put(t, m, "docs/b.md", "y")
	if got := parse(t, digest.New(m)); got.Documents["docs/a.py"] != "x" || !slices.Equal(got.Other, []string{"docs/b.md"}) {
		t.Fatalf("got %+v", got)
	}
}

func TestDigest_HistoryIsNewestFirstInNanoseconds(t *testing.T) {
	m := open(t, nil)
	created, updated := put(t, m, "docs/a.md", "1"), put(t, m, "docs/a.md", "2")
	deleted, err := m.Remove(t.Context(), "docs/a.md", nil)
	must(t, err)
	want := []map[string]int64{{"deleted": deleted.Time.UnixNano()}, {"updated": updated.Time.UnixNano()}, {"created": created.Time.UnixNano()}}
	if got := parse(t, digest.New(m)); !reflect.DeepEqual(got.History["docs/a.md"], want) || len(got.Documents)+len(got.Other) != 0 {
		t.Fatalf("got %+v", got)
	}
}

func TestDigest_LiveEqualsRebuiltAndOldVersionsStay(t *testing.T) {
	m := open(t, nil)
	live, random := digest.New(m), rand.New(rand.NewPCG(1, 2))
	put(t, m, "docs/first.md", "first")
	first := current(t, live)
	firstText := text(t, first)
	for step := range 120 {
		path := fmt.Sprintf("docs/%d.%s", random.IntN(3), []string{"md", "png"}[random.IntN(2)])
		put(t, m, path, []string{"\xff", "", strings.Repeat("\x01", 200<<10)}[random.IntN(3)]+fmt.Sprint(step))
		if random.IntN(4) == 0 {
			_, err := m.Remove(t.Context(), path, nil)
			must(t, err)
		}
		version := current(t, live)
		if step%10 == 0 && text(t, version) != text(t, current(t, digest.New(m))) {
			t.Fatalf("step %d: the live digest differs from a rebuilt one", step)
		}
	}
	if text(t, first) != firstText {
		t.Fatal("an old version has changed")
	}
}
