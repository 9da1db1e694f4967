package server_test

import (
	"fmt"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"testing"

	"github.com/ghostfs/ghostfs/ghost"
	"github.com/ghostfs/ghostfs/ghost/server"
)

func TestGraphQLFollowsTheTokens(t *testing.T) {
	s := newSite(t)
	schema := `{"collections":[{"name":"flow","path":"flows","format":"json","fields":[{"name":"title","type":"string"}]}]}`
	must(t, os.WriteFile(filepath.Join(s.m.Config().Dir, "_schema.json"), []byte(schema), 0o644))
	must(t, s.m.ReloadSchema(t.Context()))
	const create, count = `mutation{createFlow(relativePath:\"new.json\",params:{title:\"t\"}){id}}`, `{"query":"{flowConnection{totalCount}}"}`
	s.bearer(s.token("reader", ghost.Read)).do("POST", "/graphql", `{"query":"`+create+`"}`).want(200, "lacks the write scope")
	s.admin.get("/graphql?query="+url.QueryEscape(`mutation{deleteDocument(relativePath:"main.json"){__typename}}`)).want(200, "lacks the write scope")
	s.admin.do("POST", "/graphql", `{"query":"`+create+`"}`).want(200, `"id":"flows/new.json"`)
	s.wantPending(1)
	s.admin.do("POST", "/graphql", count).want(200, `"totalCount":1`)
	s.anonymous().do("POST", "/graphql", count).want(200, `"totalCount":0`)
	s.bearer("wrong").do("POST", "/graphql", count).want(401)
	s.signIn(adminSecret).get("/").want(200, "Files with problems", mainFlow)
}

func TestGraphQLTakesTinasHeaderAndListedOrigins(t *testing.T) {
	s := newSite(t)
	cfg := s.m.Config()
	cfg.CORS = []string{"https://site.example"}
	m, err := ghost.Attach(t.Context(), cfg)
	must(t, err)
	defer m.Close()
	handler := server.New(m, server.Options{AdminToken: adminSecret})
	for _, c := range []struct {
		method, path, origin, key string
		status                    int
		isAllowed                 bool
	}{
		{"OPTIONS", "/graphql", "https://site.example", "", 204, true},
		{"GET", "/graphql", "https://site.example", "wrong", 401, true},
		{"GET", "/graphql", "", "undefined", 200, false},
		{"GET", "/content/" + mainFlow, "https://site.example", adminSecret, 200, true},
		{"GET", "/content/" + mainFlow, "https://site.example.evil.example", adminSecret, 200, false},
		{"OPTIONS", "/graphql", "null", "", 405, false},
		{"GET", "/api/files/" + mainFlow, "https://site.example", adminSecret, 200, false},
	} {
		r, w := httptest.NewRequest(c.method, "http://127.0.0.1"+c.path, nil), httptest.NewRecorder()
		r.Header.Set("Origin", c.origin)
		r.Header.Set("X-API-KEY", c.key)
		handler.ServeHTTP(w, r)
		equal(t, fmt.Sprint(c), w.Code, c.status)
		equal(t, fmt.Sprint("allowed ", c), w.Header().Get("Access-Control-Allow-Origin") != "", c.isAllowed)
	}
}
