package server_test

import (
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/ghostfs/ghostfs/ghost"
	"github.com/ghostfs/ghostfs/ghost/server"
	"github.com/ghostfs/ghostfs/test/dbtest"
)

const (
	adminSecret = "the-administrator"
	maxBody     = 1000
	mainFlow    = "flows/main.json"
	mainSource  = "0123456789\n"
)

// site is a server with the roots flows and media, of which media/public is public.
type site struct {
	t      *testing.T
	m      *ghost.Manager
	routes http.Handler
	admin  client
}

func newSite(t *testing.T) *site { return newSiteOn(t, dbtest.New(t)) }

func newSiteOn(t *testing.T, database string) *site {
	t.Parallel()
	dir := t.TempDir()
	for name, text := range map[string]string{mainFlow: mainSource, "media/public/logo.png": "logo", "media/secret.txt": "old\n"} {
		must(t, os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o755))
		must(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o644))
	}
	m, err := ghost.Open(t.Context(), ghost.Config{
		Dir: dir, Database: database, Logger: slog.New(slog.DiscardHandler), Public: []string{"media/public/**"},
		Roots: []ghost.Root{{Path: "flows", Glob: "**/*.json"}, {Path: "media", Binary: true}},
	})
	must(t, err)
	t.Cleanup(func() { m.Close() })
	s := &site{t: t, m: m, routes: server.New(m, server.Options{AdminToken: adminSecret, MaxBody: maxBody})}
	s.admin = s.bearer(adminSecret)
	return s
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %#v, want %#v", what, got, want)
	}
}

func (s *site) token(name string, scope ghost.Scope, globs ...string) string {
	s.t.Helper()
	secret, err := s.m.CreateToken(s.t.Context(), ghost.Token{Name: name, Scope: scope, Globs: globs})
	must(s.t, err)
	return secret
}

// edit saves a file, and returns the ID of the revision.
func (s *site) edit(path, content string) string {
	s.t.Helper()
	revision, err := s.m.Put(s.t.Context(), path, strings.NewReader(content), nil)
	must(s.t, err)
	return revision.ID
}

func (s *site) wantPending(count int) {
	s.t.Helper()
	ids, err := s.m.PendingIDs(s.t.Context())
	must(s.t, err)
	equal(s.t, "pending revisions", len(ids), count)
}

// client sends its headers with each request.
type client struct {
	*site
	header http.Header
	csrf   string
}

func (s *site) anonymous() client { return client{site: s, header: http.Header{}} }

func (s *site) bearer(secret string) client {
	return s.anonymous().with("Authorization", "Bearer "+secret)
}

func (s *site) signIn(secret string) client {
	s.t.Helper()
	cookie, _, _ := strings.Cut(s.anonymous().post("/review/sign-in", "token", secret).want(303).header.Get("Set-Cookie"), ";")
	c := s.anonymous().with("Cookie", cookie)
	c.csrf = regexp.MustCompile(`name="csrf" value="(\w+)"`).FindStringSubmatch(c.get("/").want(200, "Sign out").body)[1]
	return c
}

func (c client) with(name, value string) client {
	c.header = c.header.Clone()
	c.header.Set(name, value)
	return c
}

func (c client) do(method, target, body string) answer {
	return c.send(httptest.NewRequest(method, target, strings.NewReader(body)))
}

func (c client) send(r *http.Request) answer {
	r.Header = c.header.Clone()
	w := httptest.NewRecorder()
	c.routes.ServeHTTP(w, r)
	return answer{c.t, r.Method + " " + r.RequestURI, w.Code, w.Header(), w.Body.String()}
}

func (c client) get(target string) answer { return c.do("GET", target, "") }

func (c client) post(target, field, value string) answer {
	form := url.Values{"csrf": {c.csrf}, field: {value}}
	return c.with("Content-Type", "application/x-www-form-urlencoded").do("POST", target, form.Encode())
}

type answer struct {
	t       *testing.T
	request string
	status  int
	header  http.Header
	body    string
}

func (a answer) want(status int, phrases ...string) answer {
	a.t.Helper()
	if a.status != status {
		a.t.Fatalf("%s: status %d, want %d\n%s", a.request, a.status, status, a.content())
	}
	for _, phrase := range phrases {
		if !strings.Contains(a.body, phrase) {
			a.t.Errorf("%s lacks %q:\n%s", a.request, phrase, a.content())
		}
	}
	return a
}

func (a answer) without(phrases ...string) answer {
	a.t.Helper()
	for _, phrase := range phrases {
		if strings.Contains(a.body, phrase) {
			a.t.Errorf("%s shows %q:\n%s", a.request, phrase, a.content())
		}
	}
	return a
}

// content leaves out a page's style.
func (a answer) content() string { return a.body[max(0, strings.Index(a.body, "<body>")):] }

func readAll(t *testing.T, r io.Reader) string {
	t.Helper()
	data, err := io.ReadAll(r)
	must(t, err)
	return string(data)
}
