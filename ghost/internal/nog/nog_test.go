package nog

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
	"github.com/ghostfs/ghostfs/test/dbtest"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func newProject(t *testing.T) *store.Project {
	db := must(store.Open(t.Context(), dbtest.New(t)))
	t.Cleanup(func() { db.Close() })
	return must(db.Project(t.Context(), "p"))
}

func write(t *testing.T, p *store.Project, fn func(Repo)) {
	t.Helper()
	if err := p.Write(t.Context(), func(tx *store.Tx) error { fn(Repo{tx}); return nil }); err != nil {
		t.Fatal(err)
	}
}

func (r Repo) blob(text string) model.Blob { return must(r.Store(strings.NewReader(text), 100)) }

func TestCanonicalFormIsJavaScripts(t *testing.T) {
	var meta Meta
	must(0, json.Unmarshal([]byte(`{"\uff5e":1.0,"\ud83d\ude00":1e21,"a":"<&>\u2028\u001f","b":[0.0000001,-0]}`), &meta))
	_, body, err := Encode(Object{Name: "é", Meta: meta}.As(1))
	want := `{"blob":null,"meta":{"a":"<&>` + "\u2028" + `\u001f","b":[1e-7,0],"😀":1e+21,"～":1},"name":"é","text":null}`
	if err != nil || string(body) != want {
		t.Errorf("got %s, %v; want %s", body, err, want)
	}
}

func TestBothVersionsOfAnObjectHaveNogsIDs(t *testing.T) {
	object := Object{Name: "foo", Text: json.RawMessage(`"text"`)}
	for version, want := range []string{"e306bba8afcead972947bba6627d7f3e3cfeef51", "a5c7dadaae838f765f66d3d354617a6e564fdc59"} {
		if id, body, _ := Encode(object.As(0).As(version)); id != want {
			t.Errorf("version %d: %s has the ID %s, want %s", version, body, id, want)
		}
	}
}

func TestAmendingGivesTheTreeThatBuildingAnewDoes(t *testing.T) {
	write(t, newProject(t), func(r Repo) {
		random, files, tree := rand.New(rand.NewPCG(7, 7)), map[string]model.Blob{}, ""
		for range 150 {
			before := maps.Clone(files)
			for range 1 + random.IntN(3) {
				path := fmt.Sprintf("%d/%d/%d", random.IntN(2), random.IntN(2), random.IntN(3))[:1+2*random.IntN(3)]
				maps.DeleteFunc(files, func(other string, _ model.Blob) bool {
					return strings.HasPrefix(other, path) || strings.HasPrefix(path, other)
				})
				if random.IntN(4) > 0 {
					files[path] = r.blob(fmt.Sprint(random.IntN(3)))
				}
			}
			changed := map[string]model.Blob{}
			for _, side := range []map[string]model.Blob{before, files} {
				for path := range side {
					if before[path] != files[path] {
						changed[path] = files[path]
					}
				}
			}
			next, found := must(r.Amend(tree, changed, nil)), map[string]model.Blob{}
			count := must(r.Node(next)).Count
			for _, d := range must(r.Diff(tree, next)) {
				found[d.Path] = d.New
			}
			if tree = next; tree != must(r.Amend("", files, nil)) || !maps.Equal(found, changed) || count != countBelow(r, tree) {
				t.Fatalf("from %v to %v: another tree, count %d, or the differences %v", before, files, count, found)
			}
		}
	})
}

func countBelow(r Repo, id string) int64 {
	count := int64(1)
	for _, link := range must(r.Tree(id)).Entries {
		if count++; link.Type == KindTree {
			count += countBelow(r, link.SHA1) - 1
		}
	}
	return count
}

func TestFilesThatShareASHA1AreToldApart(t *testing.T) {
	write(t, newProject(t), func(r Repo) {
		a, b, shared := r.blob("a"), r.blob("b"), strings.Repeat("c", 40)
		sums := Sums{a.Hash: shared, b.Hash: shared}
		first := must(r.Amend("", map[string]model.Blob{"f": a}, sums))
		second := must(r.Amend(first, map[string]model.Blob{"f": b}, sums))
		if found := must(r.Diff(first, second)); len(found) != 1 || found[0] != (Difference{"f", a, b}) {
			t.Errorf("the two trees differ by %v", found)
		}
		if _, err := r.PutObject(Object{Name: "g", Blob: &shared}.As(1)); !errors.Is(err, ErrInvalid) {
			t.Errorf("an object that could mean either file: %v", err)
		}
	})
}

func TestTreesPastTheLimitsAreRefused(t *testing.T) {
	write(t, newProject(t), func(r Repo) {
		for width, cause := range map[int]string{1: "128 levels", 2: "2000000 entries"} {
			id, err := r.PutTree(Tree{})
			for i := 0; i < MaxDepth && err == nil; i++ {
				id, err = r.PutTree(Tree{Entries: []Link{{id, KindTree}, {id, KindTree}}[:width]})
			}
			if !errors.Is(err, ErrInvalid) || !strings.Contains(err.Error(), cause) {
				t.Errorf("width %d: got %v, want a word of %s", width, err, cause)
			}
		}
	})
}

func TestCollectKeepsWhatIsReachedOrRecent(t *testing.T) {
	p := newProject(t)
	var kept, loose model.Blob
	write(t, p, func(r Repo) {
		kept, loose = r.blob("kept"), r.blob("loose")
		commit := must(r.PutCommit(Commit{Tree: must(r.Amend("", map[string]model.Blob{"d/f": kept}, nil))}))
		must(0, r.PutPointer(store.Pointer{Name: "tags/t", Snapshot: commit}))
		must(r.Amend("", map[string]model.Blob{"f": loose}, nil))
	})
	for _, recent := range []bool{true, false} {
		must(0, Collect(t.Context(), p, time.Now().Add(map[bool]time.Duration{true: -Recent, false: time.Minute}[recent])))
		must(p.Sweep(t.Context(), nil))
		write(t, p, func(r Repo) {
			if err := r.Check(); err != nil || !must(r.HasBlob(kept.Hash)) || must(r.HasBlob(loose.Hash)) != recent {
				t.Errorf("recent %v: the wrong content is left, or a fault: %v", recent, err)
			}
		})
	}
}

func TestTheBaseAfterAMergeIsTheLatestSharedCommit(t *testing.T) {
	write(t, newProject(t), func(r Repo) {
		tree := must(r.PutTree(Tree{}))
		commit := func(subject string, parents ...string) string {
			c := must(Commit{Tree: tree, Subject: subject}.As(1))
			c.Parents = append(c.Parents, parents...)
			return must(r.PutCommit(c))
		}
		start := commit("start")
		draft := commit("draft", start)
		published := commit("published", start, draft)
		caughtUp := commit("caught up", draft, published)
		if base := must(r.Base(caughtUp, commit("live", published))); base != published {
			t.Errorf("the base is %q", must(r.Commit(base)).Subject)
		}
	})
}
