package feed_test

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/ghostfs/ghostfs/ghost"
	"github.com/ghostfs/ghostfs/ghost/feed"
	"github.com/ghostfs/ghostfs/ghost/server"
	"github.com/ghostfs/ghostfs/test/dbtest"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// world is an origin with the roots a and b, and a replica that reaches it through a link that can fail.
type world struct {
	t               *testing.T
	origin, replica *ghost.Manager
	follower        *feed.Replica
	routes          http.Handler

	mu    sync.Mutex
	token string
	// tamper, if set, may change each answer.
	tamper func(*http.Request, *httptest.ResponseRecorder)
}

func open(t *testing.T, cfg ghost.Config) *ghost.Manager {
	cfg.Dir, cfg.Logger = t.TempDir(), slog.New(slog.DiscardHandler)
	for _, root := range cfg.Roots {
		must(t, os.Mkdir(filepath.Join(cfg.Dir, root.Path), 0o755))
	}
	m, err := ghost.Open(t.Context(), cfg)
	must(t, err)
	t.Cleanup(func() { m.Close() })
	return m
}

func newWorld(t *testing.T) *world {
	w := &world{t: t, token: "admin"}
	w.origin = open(t, ghost.Config{Database: dbtest.New(t), Roots: []ghost.Root{{Path: "a"}, {Path: "b", Binary: true}}})
	w.replica, w.routes = open(t, ghost.Config{Replica: true}), server.New(w.origin, server.Options{AdminToken: "admin"})
	link := httptest.NewServer(http.HandlerFunc(func(out http.ResponseWriter, r *http.Request) {
		answer := httptest.NewRecorder()
		w.routes.ServeHTTP(answer, r)
		w.mu.Lock()
		defer w.mu.Unlock()
		if w.tamper != nil {
			w.tamper(r, answer)
		}
		out.WriteHeader(answer.Code)
		_, _ = answer.Body.WriteTo(out)
	}))
	t.Cleanup(link.Close)
	address, err := url.Parse(link.URL)
	must(t, err)
	w.follower = feed.NewReplica(w.replica, address, func() (string, error) { return w.token, nil })
	return w
}

func (w *world) setTamper(tamper func(*http.Request, *httptest.ResponseRecorder)) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.tamper = tamper
}

func (w *world) put(path, content string) {
	w.t.Helper()
	_, err := w.origin.Put(context.Background(), path, strings.NewReader(content), nil)
	must(w.t, err)
}

func (w *world) remove(path string) {
	w.t.Helper()
	_, err := w.origin.Remove(w.t.Context(), path, nil)
	must(w.t, err)
}

func (w *world) useToken(glob string) ghost.Token {
	token := ghost.Token{Name: fmt.Sprint(rand.Int()), Scope: ghost.Read, Globs: []string{glob}}
	var err error
	w.token, err = w.origin.CreateToken(w.t.Context(), token)
	must(w.t, err)
	return token
}

func (w *world) tree(m *ghost.Manager) map[string]string {
	blobs, found := map[string]ghost.Blob{}, map[string]string{}
	_, err := m.Walk(w.t.Context(), func(entry ghost.Entry) error {
		if entry.Type == ghost.TypeFile {
			blobs[entry.Path] = entry.Blob
		}
		return nil
	})
	must(w.t, err)
	for path, blob := range blobs {
		content, err := m.ReadBlob(w.t.Context(), blob)
		must(w.t, err)
		found[path] = string(content)
	}
	return found
}

func (w *world) get(target string, headers ...string) *httptest.ResponseRecorder {
	r := httptest.NewRequest(http.MethodGet, "/content/"+target, nil)
	r.Header.Set("Authorization", "Bearer "+w.token)
	for i := 0; i < len(headers); i += 2 {
		r.Header.Set(headers[i], headers[i+1])
	}
	answer := httptest.NewRecorder()
	w.routes.ServeHTTP(answer, r)
	return answer
}

// updates returns a line for each record, and the latest commit.
func (w *world) updates(query string) (lines []string, latest string) {
	for line := range strings.Lines(w.get("updates.api?" + query).Body.String()) {
		var r feed.Record
		must(w.t, json.Unmarshal([]byte(line), &r))
		if latest = r.Commit; r.Category == "$commit" {
			r.Path = strings.TrimSuffix(r.Path, r.Info.Commit) + r.Info.Subject
		}
		lines = append(lines, strings.TrimSpace(fmt.Sprintf("%s %s %s %s", r.Path, r.Category, r.Status, r.Data)))
	}
	return lines, latest
}

func wantLines(t *testing.T, got []string, want ...string) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Fatalf("got\n%s\nwant\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}

func TestOrigin_AnswersWithEveryKindOfRecordInOrder(t *testing.T) {
	w := newWorld(t)
	w.put("a/gone", "x")
	w.put("a/x.json", "\ufeff{\r\n\"a\": \"<\"}")
	_, since := w.updates("")
	w.put("a/bad.json", "{")
	w.remove("a/gone")
	tail := []string{".locomote/acm/group $acm", ".locomote/commit/created a/bad.json $commit"}

	got, _ := w.updates("")
	wantLines(t, got, slices.Concat([]string{"a/bad.json json published", `a/x.json json published {"a":"<"}`, ".locomote/category/json $category"}, tail,
		[]string{".locomote/commit/created a/x.json $commit", ".locomote/commit/deleted a/gone $commit", ".locomote/commit/$latest $latest"})...)
	got, latest := w.updates("since=" + since)
	wantLines(t, got, slices.Concat([]string{"a/bad.json json published", "a/gone files deleted", ".locomote/category/files $category", ".locomote/category/json $category"},
		tail, []string{".locomote/commit/deleted a/gone $commit", ".locomote/commit/$latest $latest"})...)
	got, _ = w.updates("since=unknown")
	wantLines(t, got[:3], "a/bad.json json published", "a/gone files deleted", `a/x.json json published {"a":"<"}`)

	tag := w.get("updates.api").Header().Get("ETag")
	if again := w.get("updates.api", "If-None-Match", tag); again.Code != http.StatusNotModified || !strings.HasPrefix(tag, `"`+latest+"-") {
		t.Fatalf("got %d for the tag %s", again.Code, tag)
	}
	for target, want := range map[string]string{
		"filesets.api/json/list": "\"a/bad.json\"\n\"a/x.json\"\n", "filesets.api/files/list?since=" + since: "", "a/bad.json": "{",
		"a/gone?commit=" + since: "x",
	} {
		if got := w.get(target); got.Code != http.StatusOK || got.Body.String() != want {
			t.Errorf("%s: got %d %q", target, got.Code, got.Body)
		}
	}
	if got := w.get("commits.api").Body.String(); !strings.HasPrefix(got, `[{"commit":"`+latest+`","message":"deleted a/gone"}`) {
		t.Fatalf("got %s", got)
	}
}

func TestOrigin_ShowsATokenNothingElse(t *testing.T) {
	w := newWorld(t)
	w.put("a/open", "x")
	w.put("b/secret", "x")
	w.useToken("a/**")
	for _, target := range []string{"updates.api", "updates.api?since=x", "commits.api", "filesets.api/files/list", "filesets.api/files/contents"} {
		if got := w.get(target).Body.String(); strings.Contains(got, "secret") || strings.Contains(got, `"b"`) || !strings.Contains(got, "a/open") {
			t.Errorf("%s: got %q", target, got)
		}
	}
	if got := w.get("b/secret?format=record"); got.Code != http.StatusForbidden {
		t.Fatalf("got %d", got.Code)
	}
	if w.token = ""; w.get("updates.api").Code != http.StatusUnauthorized {
		t.Fatal("the feed is open without a token")
	}
}

func TestOrigin_LongPollWaitsForWhatTheTokenMaySee(t *testing.T) {
	w := newWorld(t)
	w.useToken("a/**")
	_, since := w.updates("")
	answered := make(chan string)
	go func() { answered <- w.get("updates.api?wait=60&since=" + since).Body.String() }()
	w.put("b/secret", "x")
	w.put("a/news", "x")
	if got := <-answered; !strings.HasPrefix(got, `{"path":"a/news"`) {
		t.Fatalf("got %s", got)
	}
}

func TestReplica_NarrowedTokenRemovesContentAndHistory(t *testing.T) {
	w := newWorld(t)
	w.put("a/open", "x")
	w.put("b/secret", "secret")
	must(t, w.follower.Refresh(t.Context()))
	secret, err := w.replica.Stat(t.Context(), "b/secret")
	must(t, err)
	w.useToken("a")
	must(t, w.follower.Refresh(t.Context()))
	if stored, err := w.replica.HasBlob(t.Context(), secret.Blob); err != nil || stored || len(w.tree(w.replica)) != 1 {
		t.Fatalf("the replica has %v, and the blob: %t, %v", w.tree(w.replica), stored, err)
	}
	if _, err := w.replica.Put(t.Context(), "a/open", strings.NewReader("y"), nil); err == nil {
		t.Fatal("the replica took an edit")
	}
}

func TestReplica_TakesOneSnapshotWhileTheOriginMovesOn(t *testing.T) {
	for _, count := range []int{2, 40} {
		w := newWorld(t)
		for i := range count {
			w.put(fmt.Sprint("a/ ?#%é", i), fmt.Sprint(i))
		}
		want := w.tree(w.origin)
		w.setTamper(func(r *http.Request, _ *httptest.ResponseRecorder) { w.put("a/ ?#%é1", "later "+r.URL.Path) })
		must(t, w.follower.Refresh(t.Context()))
		if got := w.tree(w.replica); !maps.Equal(got, want) {
			t.Fatalf("got %v", got)
		}
	}
}

func TestReplica_RefusesADatabaseThatHasEdits(t *testing.T) {
	w := newWorld(t)
	w.put("a/edit", "x")
	_, err := ghost.Open(t.Context(), ghost.Config{Dir: t.TempDir(), Database: w.origin.Config().Database, Replica: true})
	if err == nil || !strings.Contains(err.Error(), "holds a project of its own") {
		t.Fatalf("got %v", err)
	}
}

func TestReplica_ConvergesAfterAnyEditsTokensAndFailures(t *testing.T) {
	faults := []func(*httptest.ResponseRecorder){
		func(a *httptest.ResponseRecorder) { a.Code = http.StatusInternalServerError },
		func(a *httptest.ResponseRecorder) { a.Body.Reset() },
		func(a *httptest.ResponseRecorder) {
			a.Body.Truncate(bytes.LastIndexByte(a.Body.Bytes()[:a.Body.Len()/2], '\n') + 1)
		},
		func(a *httptest.ResponseRecorder) { a.Body = bytes.NewBufferString("<html>" + a.Body.String()) },
		func(a *httptest.ResponseRecorder) {
			a.Body = bytes.NewBufferString(strings.Replace(a.Body.String(), `"path":"a/`, `"path":"../`, 1))
		},
	}
	for seed := range uint64(6) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			w, random := newWorld(t), rand.New(rand.NewPCG(seed, 0))
			token := w.useToken("**")
			for step := range 80 {
				path := []string{"a/1.json", "a/2", "a/2/3", "b/1", "b/2.html"}[random.IntN(5)]
				switch random.IntN(10) {
				case 0, 1, 2:
					_, _ = w.origin.Put(t.Context(), path, strings.NewReader(fmt.Sprint(step)), nil) // a folder may be in the way
				case 3:
					_, _ = w.origin.Remove(t.Context(), path, nil) // it may not be there
				case 4:
					token = w.useToken([]string{"**", "a", "**/1*"}[random.IntN(3)])
				case 5:
					_, err := w.origin.Sync(t.Context(), ghost.SyncOptions{})
					must(t, err)
					_, err = w.origin.GC(t.Context(), 0)
					must(t, err)
				default:
					fault, countdown := faults[random.IntN(len(faults))], random.IntN(5)
					w.setTamper(func(_ *http.Request, answer *httptest.ResponseRecorder) {
						if countdown--; countdown == 0 {
							fault(answer)
						}
					})
					want := w.tree(w.replica)
					if w.follower.Refresh(t.Context()) == nil {
						want = w.tree(w.origin)
						maps.DeleteFunc(want, func(path, _ string) bool { return !token.CanRead(path) })
					} else if w.setTamper(nil); countdown > 0 {
						t.Fatalf("step %d: a refresh failed without a fault", step)
					}
					if got := w.tree(w.replica); !maps.Equal(got, want) {
						t.Fatalf("step %d: got %v, want %v", step, got, want)
					}
				}
			}
		})
	}
}

func TestReplica_FollowsAPlainLocomoteOrigin(t *testing.T) {
	w := newWorld(t)
	w.setTamper(func(r *http.Request, answer *httptest.ResponseRecorder) {
		answer.Code = http.StatusOK
		answer.Body.Reset()
		switch {
		case !strings.HasSuffix(r.URL.Path, ".api"):
			_, _ = io.WriteString(answer, "content")
			return
		case r.URL.Query().Has("since"): // the group has changed, and nothing else says so
		default:
			fmt.Fprintf(answer, `{"path":"x/%s","category":"files","status":"published","commit":"c"}`+"\n", w.token)
		}
		fmt.Fprintf(answer, `{"path":"g","category":"$acm","value":%q}`+"\n"+`{"path":"l","category":"$latest","commit":"c"}`+"\n", w.token)
	})
	for _, w.token = range []string{"one", "two"} {
		must(t, w.follower.Refresh(t.Context()))
		if got := w.tree(w.replica); !maps.Equal(got, map[string]string{"x/" + w.token: "content"}) {
			t.Fatalf("got %v", got)
		}
	}
}
