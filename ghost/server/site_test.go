package server_test

import (
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/ghostfs/ghostfs/ghost"
	"github.com/ghostfs/ghostfs/ghost/server"
	"github.com/ghostfs/ghostfs/test/dbtest"
)

// packageIn makes a package whose files each hold their full location.
func packageIn(t *testing.T, database, name string, public []string, files ...string) *ghost.Manager {
	m, err := ghost.Open(t.Context(), ghost.Config{
		Dir: t.TempDir(), Database: database, Name: name, Public: public, Roots: []ghost.Root{{Path: "."}}, Logger: slog.New(slog.DiscardHandler),
	})
	must(t, err)
	t.Cleanup(func() { m.Close() })
	for _, file := range files {
		must(t, m.Upsert(t.Context(), ".", file, []byte(name+":"+file)))
	}
	return m
}

func fetch(routes http.Handler, target string, headers ...string) *httptest.ResponseRecorder {
	r, answer := httptest.NewRequest(http.MethodGet, target, nil), httptest.NewRecorder()
	for i := 0; i < len(headers); i += 2 {
		r.Header.Set(headers[i], headers[i+1])
	}
	routes.ServeHTTP(answer, r)
	return answer
}

func TestSite_ResolvesAsFPMDoes(t *testing.T) {
	t.Parallel()
	database, all := dbtest.New(t), []string{"**"}
	order := []string{"foo.ftd", "foo/index.ftd", "foo.md", "foo/README.md"}
	own := packageIn(t, database, "example.com", all, append([]string{"index.ftd", "xy.md", "v1.2.md", "LICENCE", "logo.png"}, order...)...)
	packageIn(t, database, "example.com/x", all, "README.md")
	packageIn(t, database, "example.com/x/y", all, "z.ftd")
	packageIn(t, database, "example.org", all, "logo.png")
	routes := server.New(own, server.Options{})
	for location, want := range map[string]string{
		"example.com/": "example.com:index.ftd", "example.com/index.html": "example.com:index.ftd", "example.com/xy": "example.com:xy.md",
		"example.com/x": "example.com/x:README.md", "example.com/x/y/z": "example.com/x/y:z.ftd", "example.com/v1.2": "example.com:v1.2.md",
		"example.com/LICENCE": "example.com:LICENCE", "example.org/logo.png": "example.org:logo.png",
	} {
		equal(t, location, fetch(routes, "http://127.0.0.1/site/"+location).Body.String(), want)
		equal(t, location+" by host", fetch(routes, "http://"+strings.Replace(location, "/", ":8080/", 1)).Body.String(), want)
	}
	for _, file := range order {
		for _, path := range []string{"foo", "foo/", "foo/index.html", "foo/-/bar/"} {
			equal(t, path, fetch(routes, "/site/example.com/"+path).Body.String(), "example.com:"+file)
		}
		must(t, own.Delete(t.Context(), ".", file))
	}
	for path, want := range map[string]int{
		"example.com/foo": 404, "example.com/x/logo.png": 404, "example.net/": 404, "example.com/x/../logo.png": 400,
		"example.com/x/%2e%2e/logo.png": 400, "example.com/x/..%2flogo.png": 400, "example.com//logo.png": 400, "example.com/%00": 400,
	} {
		equal(t, path, fetch(routes, "/site/"+path).Code, want)
	}

	logo := fetch(routes, "/site/example.org/logo.png", "Range", "bytes=0-6")
	equal(t, "the range", logo.Body.String(), "example")
	equal(t, "the type", logo.Header().Get("Content-Type"), "image/png")
	equal(t, "the policy", logo.Header().Get("Content-Security-Policy"), "sandbox")
	equal(t, "a second request", fetch(routes, "/site/example.org/logo.png", "If-None-Match", logo.Header().Get("ETag")).Code, http.StatusNotModified)
}

func TestSite_OpensOnlyWhatIsPublicOrCoveredByThePackagesOwnToken(t *testing.T) {
	t.Parallel()
	database := dbtest.New(t)
	own, other := packageIn(t, database, "own", nil, "a.md"), packageIn(t, database, "other", []string{"open/**"}, "a.md", "open/a.md")
	routes, secrets := server.New(own, server.Options{AdminToken: adminSecret}), map[*ghost.Manager]string{}
	for _, m := range []*ghost.Manager{own, other} {
		secret, err := m.CreateToken(t.Context(), ghost.Token{Name: "reader", Scope: ghost.Read})
		must(t, err)
		secrets[m] = secret
	}
	status := func(path, secret string) int {
		return fetch(routes, "/site/"+path, "Authorization", "Bearer "+secret).Code
	}
	for _, c := range []struct {
		path, secret string
		want         int
	}{
		{"own/a", "", 403}, {"own/missing.png", "", 403}, {"own/a", secrets[own], 200}, {"own/a", adminSecret, 200}, {"own/a", secrets[other], 403},
		{"other/open/a", "", 200}, {"other/open/b", "", 404}, {"other/a", secrets[own], 403}, {"other/a", adminSecret, 403}, {"other/a", secrets[other], 200},
	} {
		equal(t, c.path, status(c.path, c.secret), c.want)
	}
	must(t, other.RevokeToken(t.Context(), "reader"))
	equal(t, "a revoked token", status("other/a", secrets[other]), http.StatusForbidden)
}

func TestPage_ShowsTracksWithTheTargetsDiff(t *testing.T) {
	t.Parallel()
	m := packageIn(t, dbtest.New(t), "own", nil, "en.md", "es.md")
	must(t, m.AddTrack(t.Context(), "es.md", "en.md"))
	must(t, m.MarkTrack(t.Context(), "es.md", ""))
	must(t, m.Upsert(t.Context(), ".", "en.md", []byte("reworded")))
	_, err := m.Sync(t.Context(), ghost.SyncOptions{})
	must(t, err)
	page := fetch(server.New(m, server.Options{AdminToken: adminSecret}), "/", "Authorization", "Bearer "+adminSecret).Body.String()
	for _, want := range []string{"out of date", "Follows en.md", "reworded", "Mark as up to date"} {
		equal(t, "the page has "+want, strings.Contains(page, want), true)
	}
}
