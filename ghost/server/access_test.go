package server_test

import (
	"archive/zip"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ghostfs/ghostfs/ghost"
	"github.com/ghostfs/ghostfs/test/dbtest"
)

func TestAccess_EveryPrivateRouteNeedsAToken(t *testing.T) {
	s := newSite(t)
	for _, route := range []string{
		"GET " + mainURL, "PUT " + mainURL, "DELETE " + mainURL, "GET /api/files/", "GET /api/package", "POST /api/package",
		"POST /api/auth/refresh_token", "GET /api/ghost_content/status", "GET /api/ghost_content/export",
		"DELETE /api/ghost_content/flows?file=main.json", "GET /review/history", "GET /review/version", "GET /review/content",
		"GET /review/package", "POST /review/revert", "POST /review/restore", "POST /review/sign-out",
	} {
		method, target, _ := strings.Cut(route, " ")
		cause := "send a token"
		if strings.HasPrefix(target, "/review/") {
			cause = "Sign in"
		}
		equal(t, route, s.anonymous().do(method, target, "").want(401, cause).header.Get("WWW-Authenticate"), `Bearer realm="ghostfs"`)
		s.bearer("wrong").do(method, target, "").want(401, "wrong or has been revoked")
	}
	s.anonymous().get("/").want(200, "Sign in").without("flows")
}

func TestAccess_ReadScopeChangesNothing(t *testing.T) {
	s := newSite(t)
	id, secret := s.edit(mainFlow, "new"), s.token("reader", ghost.Read)
	api, page := s.bearer(secret), s.signIn(secret)
	const cause = "lacks the write scope"
	api.get(mainURL).want(200, "new")
	api.do("PUT", mainURL, "x").want(403, cause)
	api.do("DELETE", mainURL, "").want(403, cause)
	api.do("DELETE", "/api/ghost_content/flows?file=main.json", "").want(403, cause)
	page.post("/review/revert", "id", id).want(403, cause)
	page.post("/review/restore", "id", id).want(403, cause)
	page.get("/?reverted="+id).want(200, "main.json").without(`id="revert:`, `id="undo"`)
	page.get("/review/history").want(200, "main.json").without(`id="restore:`)
	s.wantPending(1)
}

func unzip(a answer) answer {
	archive, err := zip.NewReader(strings.NewReader(a.body), int64(len(a.body)))
	must(a.t, err)
	a.body = ""
	for _, file := range archive.File {
		part, err := file.Open()
		must(a.t, err)
		a.body += readAll(a.t, part)
	}
	return a
}

func TestAccess_GlobsLimitEveryRoute(t *testing.T) {
	s := newSite(t)
	s.edit(mainFlow, "mine")
	id, secret := s.edit("media/secret.txt", "classified"), s.token("editor", ghost.Write, "flows/**")
	must(t, s.m.Reconcile(t.Context()))
	s.admin.get("/").want(200, "media has edits", "classified")
	api, page := s.bearer(secret), s.signIn(secret)
	others := []string{"secret.txt", "media/", "media has edits", "classified", id}
	for _, target := range []string{"/api/files/", "/api/ghost_content/status", "/api/ghost_content/export"} {
		api.get(target).want(200, "main.json").without(others...)
	}
	for _, target := range []string{"/", "/review/history", "/?reverted=" + id, "/?restored=" + id} {
		page.get(target).want(200, "main.json").without(others...)
	}
	for _, a := range []answer{api.get("/api/package"), api.do("POST", "/api/package", "[]"), page.get("/review/package")} {
		unzip(a.want(200)).want(200, "main.json", "mine").without(others...)
	}
	const target = "/api/files/media/secret.txt"
	for _, a := range []answer{
		api.get(target), api.get(target + "?rev=" + id), api.do("PUT", target, "x"), api.do("DELETE", target, ""),
		api.do("DELETE", "/api/ghost_content/media?file=secret.txt", ""), page.get("/review/history?path=media/secret.txt"),
		page.get("/review/content?id=" + id), page.post("/review/revert", "id", id), page.post("/review/restore", "id", id),
	} {
		a.want(403, "does not cover").without("classified")
	}
	s.wantPending(2)
}

func TestAccess_PublicGlobsOpenOnlyLiveContent(t *testing.T) {
	s := newSite(t)
	const target = "/api/files/media/public/logo.png"
	id := s.edit("media/public/logo.png", "new")
	s.anonymous().get(target).want(200, "new")
	s.bearer(s.token("editor", ghost.Read, "flows")).get(target).want(200, "new")
	s.bearer("wrong").get(target).want(401)
	s.anonymous().do("PUT", target, "x").want(401)
	for _, target := range []string{target + "?rev=" + id, "/api/files/media/public/", "/api/files/media/secret.txt"} {
		s.anonymous().get(target).want(401)
	}
}

func TestTokens_SecretsAreNotStored(t *testing.T) {
	s := newSiteOn(t, dbtest.NewSQLite(t))
	secret := s.token("findable-name", ghost.Read)
	_, session, _ := strings.Cut(s.signIn(adminSecret).header.Get("Cookie"), "=")
	paths, err := filepath.Glob(s.m.Config().Database + "*")
	must(t, err)
	stored := ""
	for _, path := range paths {
		if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
			data, err := os.ReadFile(path)
			must(t, err)
			stored += string(data)
		}
	}
	for text, want := range map[string]bool{"findable-name": true, secret: false, session: false, adminSecret: false} {
		equal(t, "the database holds "+text, strings.Contains(stored, text), want)
	}
}

func TestTokens_RevocationEndsSessions(t *testing.T) {
	s := newSite(t)
	secret := s.token("editor", ghost.Write)
	page := s.signIn(secret)
	must(t, s.m.RevokeToken(t.Context(), "editor"))
	s.token("editor", ghost.Write)
	page.get("/review/history").want(401)
	s.bearer(secret).get(mainURL).want(401, "revoked")
}

func TestSession_OpensOnlyThePageUntilSignOut(t *testing.T) {
	s := newSite(t)
	cookie := s.anonymous().with("X-Forwarded-Proto", "https").post("/review/sign-in", "token", adminSecret).header.Get("Set-Cookie")
	equal(t, cookie, strings.HasSuffix(cookie, "HttpOnly; Secure; SameSite=Lax"), true)
	page := s.signIn(adminSecret)
	page.get(mainURL).want(401)
	page.post("/review/sign-out", "id", "").want(303)
	page.get("/review/history").want(401)
}

func TestSession_ForgedFormsAreRefused(t *testing.T) {
	s := newSite(t)
	id, page := s.edit(mainFlow, "new"), s.signIn(adminSecret)
	missing, foreign := page, page
	missing.csrf, foreign.csrf = "", s.signIn(adminSecret).csrf
	for _, c := range []client{missing, foreign, page.with("Sec-Fetch-Site", "same-site"), page.with("Origin", "https://other.example")} {
		for _, target := range []string{"/review/revert", "/review/restore", "/review/sign-out"} {
			c.post(target, "id", id).want(403, "did not come from the review page")
		}
	}
	s.anonymous().with("Sec-Fetch-Site", "cross-site").post("/review/sign-in", "token", adminSecret).want(403)
	page.get("/review/revert?id=" + id).want(405)
	s.wantPending(1)
}

func TestLogin_FailuresAreLimitedForEachAddress(t *testing.T) {
	s := newSite(t)
	c, right := s.anonymous(), `{"password":"`+adminSecret+`"}`
	for range 5 {
		c.do("POST", "/api/login", right).want(200, `"success":true`)
		c.do("POST", "/api/login", `{"password":"wrong"}`).want(200, `"success":false`, "must be a ghostfs token")
		c.post("/review/sign-in", "token", "wrong").want(401, "wrong or has been revoked")
	}
	equal(t, "Retry-After", c.do("POST", "/api/login", right).want(429, "too many").header.Get("Retry-After"), "300")
	c.post("/review/sign-in", "token", adminSecret).want(429, "too many")
	other := httptest.NewRequest("POST", "/api/login", strings.NewReader(right))
	other.RemoteAddr = "192.0.2.2:1"
	c.send(other).want(200, `"success":true`)
}

func TestLogin_GuessedBearersLockOutOnlyTheChosenToken(t *testing.T) {
	s := newSite(t)
	editor := s.bearer(s.token("editor", ghost.Read))
	for range 100 {
		s.bearer("wrong").get(mainURL).want(401)
	}
	s.bearer("wrong").get(mainURL).want(429)
	s.admin.get(mainURL).want(429)
	editor.get(mainURL).want(200)
}
