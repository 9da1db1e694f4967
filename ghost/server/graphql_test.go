package server_test

import (
	"net/url"
	"os"
	"path/filepath"
	"testing"

	"github.com/ghostfs/ghostfs/ghost"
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
