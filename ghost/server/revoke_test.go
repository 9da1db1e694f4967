package server_test

import (
	"crypto/sha1"
	"encoding/json"
	"fmt"
	"io"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ghostfs/ghostfs/ghost"
)

// revokingBody is an upload whose token is revoked after its first part.
type revokingBody struct {
	s     *site
	parts []string
}

func (b *revokingBody) Read(p []byte) (int, error) {
	if len(b.parts) == 0 {
		return 0, io.EOF
	}
	if len(b.parts) == 1 {
		must(b.s.t, b.s.m.RevokeToken(b.s.t.Context(), "writer"))
		b.s.token("writer", ghost.Write) // a later token of that name is another
	}
	n := copy(p, b.parts[0])
	b.parts = b.parts[1:]
	return n, nil
}

func TestRevokingATokenStopsItsUploads(t *testing.T) {
	s := newSite(t)
	schema := `{"collections":[{"name":"flow","path":"flows","format":"json","fields":[{"name":"title","type":"string"}]}]}`
	must(t, os.WriteFile(filepath.Join(s.m.Config().Dir, "_schema.json"), []byte(schema), 0o644))
	must(t, s.m.ReloadSchema(t.Context()))
	writer := func() client {
		_ = s.m.RevokeToken(t.Context(), "writer") // there is none the first time
		return s.bearer(s.token("writer", ghost.Write))
	}
	send := func(c client, method, target string, parts ...string) {
		t.Helper()
		c.send(httptest.NewRequest(method, target, &revokingBody{s, parts})).want(401, "revoked")
	}
	send(writer(), "PUT", "/api/files/"+mainFlow, "before", "after")
	send(writer(), "POST", "/graphql", `{"query":"mutation{createFlow(relativePath:\"new.json\",`, `params:{title:\"t\"}){id}}"}`)

	var started struct {
		Data struct{ Upload struct{ Href string } }
	}
	blob := fmt.Sprintf("%sblobs/%x", repo, sha1.Sum([]byte("bytes")))
	must(t, json.Unmarshal([]byte(writer().do("POST", blob+"/uploads", `{"size":5}`).want(201).body), &started))
	send(s.anonymous(), "PUT", started.Data.Upload.Href, "by", "tes")
	s.admin.get(blob).want(404)
	s.wantPending(0)
}

func TestATokenForOneFolderLearnsNoNamesOutsideIt(t *testing.T) {
	s := newSite(t)
	ctx, dir := t.Context(), s.m.Config().Dir
	schema := `{"collections":[{"name":"page","path":"media/hush-pages","format":"json","fields":[{"name":"title","type":"string"}]}]}`
	must(t, os.WriteFile(filepath.Join(dir, "_schema.json"), []byte(schema), 0o644))
	must(t, os.Mkdir(filepath.Join(dir, "media/hush-folder"), 0o700))
	must(t, os.WriteFile(filepath.Join(dir, "media/hush-folder/hush-source"), nil, 0o600))
	must(t, s.m.Reconcile(ctx))
	hidden := s.edit("media/hush-pages/hush-broken.json", "{")
	s.edit(mainFlow, "visible")
	must(t, os.WriteFile(filepath.Join(dir, "media/hush-held"), nil, 0o644))
	must(t, s.m.Reconcile(ctx))
	for draft, paths := range map[string][]string{"hush-draft": {"media/hush-drafted"}, "mixed": {"media/hush-drafted", "flows/drafted.json"}} {
		_, err := s.m.CreateBranch(ctx, draft, "")
		must(t, err)
		cfg := s.m.Config()
		cfg.Branch = draft
		m, err := ghost.Attach(ctx, cfg)
		must(t, err)
		for _, path := range paths {
			_, err := m.Put(ctx, path, strings.NewReader("drafted"), nil)
			must(t, err)
		}
		must(t, m.Close())
	}

	narrow := s.bearer(s.token("narrow", ghost.Write, "flows"))
	for _, target := range []string{
		"/", "/review/history", "/review/drafts", "/api/files/", "/api/ghost_content/status", "/api/ghost_content/export",
		"/content/updates.api", "/content/updates.api?since=unknown", "/content/commits.api", "/content/filesets.api/files/list",
		"/graphql?query=" + url.QueryEscape(`{collections{path documents{edges{node{__typename}}}}}`),
	} {
		s.admin.get(target).want(200, "hush")
		narrow.get(target).want(200).without("hush")
	}
	narrow.get("/review/drafts").want(200, "flows/drafted.json")
	narrow.get("/review/content?id=" + hidden).want(403).without("hush")
	for _, guess := range []string{"hush-draft", "no-such-draft"} {
		narrow.post("/review/publish", "name", guess).want(403, "there is no draft of that name")
	}
}
