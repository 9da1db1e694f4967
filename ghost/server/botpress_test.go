package server_test

import (
	"strings"
	"testing"

	"github.com/ghostfs/ghostfs/ghost"
)

func TestBotpress_LoginTakesATokenAsPassword(t *testing.T) {
	s := newSite(t)
	c := s.anonymous()
	c.get("/api/auth/info").want(200, `{"type":"root"}`)
	c.do("POST", "/api/login", `{"user":"admin","password":"`+adminSecret+`"}`).want(200, `"token":"`+adminSecret+`"`)
	c.do("POST", "/api/login", "{").want(400, "not the JSON")
	c.do("POST", "/api/login", strings.Repeat(" ", 1<<17)).want(413, "limit")
	equal(t, "the refreshed token", s.admin.do("POST", "/api/auth/refresh_token", "").want(200).body, adminSecret)
}

func TestBotpress_ExportsAndRevertsWhatATokenWrote(t *testing.T) {
	s := newSite(t)
	editor := s.bearer(s.token("editor", ghost.Write))
	equal(t, "a clean status", editor.get("/api/ghost_content/status").want(200).body, "{}\n")
	editor.do("PUT", mainURL, "new").want(200)
	s.admin.do("DELETE", "/api/files/media/secret.txt", "").want(200)
	editor.get("/api/ghost_content/status").want(200, `"created_by":"editor"`, `"created_by":"admin"`)
	editor.get("/api/ghost_content/export").want(200, `"new"`, `"secret.txt"`).without("null")
	editor.do("DELETE", "/api/ghost_content/flows?file=main.json", "").want(200)
	editor.do("DELETE", "/api/ghost_content/flows?file=main.json", "").want(404, "no pending revisions")
	editor.get(mainURL).want(200, mainSource)
	s.wantPending(1)
}
