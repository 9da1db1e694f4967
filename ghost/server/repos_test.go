package server_test

import (
	"crypto/hmac"
	"crypto/sha1"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/ghostfs/ghostfs/ghost"
)

const repo = "/api/v1/repos/me/default/db/"

var anID = regexp.MustCompile(`[0-9a-f]{40}`)

func (a answer) firstID() string { return anID.FindString(a.body) }

// commitOf posts a commit whose folder flows has some entries.
func (s *site) commitOf(entries string) string {
	tree := s.admin.do("POST", repo+"trees?format=minimal", `{"tree":{"name":"","meta":{"by":"me"},"entries":[{"name":"flows","entries":[`+entries+`]}]}}`).want(201).firstID()
	return s.admin.do("POST", repo+"commits?format=minimal", `{"subject":"s","tree":"`+tree+`"}`).want(201).firstID()
}

func (s *site) move(ref, old, commit string) answer {
	return s.admin.do("PATCH", repo+"refs/"+ref, fmt.Sprintf(`{"old":%q,"new":%q}`, old, commit))
}

func TestMovingMasterIsAnEdit(t *testing.T) {
	s := newSite(t)
	seen := s.admin.get(repo + "refs/branches/master").want(200).firstID()
	commit := s.commitOf(`{"name":"new.json","text":"{}"}`)
	s.edit(mainFlow, "saved meanwhile")
	s.move("branches/master", seen, commit).want(409, "stands at")
	s.move("branches/master", s.admin.get(repo+"refs/branches/master").firstID(), commit).want(200, commit)
	s.admin.get("/api/files/flows/new.json").want(200, "{}")
	s.admin.get("/api/files/" + mainFlow).want(404)

	s.edit("flows/new.json", "[]")
	var next struct{ Data struct{ Tree string } }
	staging := s.admin.get(repo+"commits/"+s.admin.get(repo+"refs/branches/master").firstID()+"?format=minimal").want(200, commit)
	must(t, json.Unmarshal([]byte(staging.body), &next))
	blob := fmt.Sprintf("%x", sha1.Sum([]byte("[]")))
	s.admin.get(repo+"trees/"+next.Data.Tree+"?expand=9").want(200, `"by":"me"`, "new.json", repo+"blobs/"+blob)
	equal(t, "the blob", s.admin.get(repo+"blobs/"+blob+"/content").want(200).body, "[]")
}

func TestBadEntriesAreRefusedWithTheirCause(t *testing.T) {
	s := newSite(t)
	none := strings.Repeat("1", 40)
	s.admin.do("POST", repo+"objects", `{"name":"a","blob":"`+none+`"}`).want(422, "missing blob")
	s.admin.do("POST", repo+"trees", `{"tree":{"name":"a","entries":[{"type":"tree","sha1":"`+none+`"}]}}`).want(422, "missing tree")
	s.admin.do("POST", repo+"commits", `{"subject":"a","tree":"`+none+`"}`).want(422, "missing tree")
	s.admin.do("POST", repo+"objects", `{"name":"a","_id":"`+none+`"}`).want(422, "its hash is")
	deep := strings.Repeat(`{"name":"a","entries":[`, 200) + strings.Repeat("]}", 200)
	s.admin.do("POST", repo+"trees", `{"tree":`+deep+`}`).want(422, "128 levels")
	for entries, cause := range map[string]string{
		`{"name":"a.json"},{"name":"a.json","text":"b"}`: "twice", `{"name":".."}`: "safe name", `{"name":"a/b.json"}`: "safe name",
		`{"name":"a\u0000.json"}`: "bad name", `{"name":"a.exe"}`: "not tracked",
	} {
		s.move("branches/b", ghost.NoCommit, s.commitOf(entries)).want(422, cause)
	}
	s.move("heads/b", ghost.NoCommit, s.commitOf("")).want(422, "branches/")
	s.bearer(s.token("reader", ghost.Read)).do("POST", repo+"objects", `{"name":"a"}`).want(403)
	s.bearer(s.token("narrow", ghost.Write, "flows")).get(repo + "refs").want(403)
}

func TestAnEntryBelongsToItsRepo(t *testing.T) {
	s := newSite(t)
	const other = "/api/v1/repos/me/other/db/"
	s.admin.do("POST", "/api/v1/repos", `{"repoFullName":"me/other"}`).want(201)
	s.admin.do("POST", "/api/v1/repos", `{"repoFullName":"me/other"}`).want(409)
	commit := s.admin.get(repo + "refs/branches/master").firstID()
	s.admin.get(other + "commits/" + commit).want(404)
	s.admin.do("POST", other+"bulk", `{"entries":[{"copy":{"type":"commit","sha1":"`+commit+`","repoFullName":"me/default"}}]}`).want(201)
	s.admin.do("PATCH", other+"refs/branches/master", `{"new":"`+commit+`"}`).want(200)
	equal(t, "a copied blob", s.admin.get(fmt.Sprintf("%sblobs/%x/content", other, sha1.Sum([]byte(mainSource)))).body, mainSource)
}

func TestAnUploadHasToMatchItsHash(t *testing.T) {
	s := newSite(t)
	blob := fmt.Sprintf("%sblobs/%x", repo, sha1.Sum([]byte("bytes")))
	var started struct {
		Data struct{ Upload struct{ Href string } }
	}
	must(t, json.Unmarshal([]byte(s.admin.do("POST", blob+"/uploads", `{"size":5}`).want(201).body), &started))
	s.anonymous().do("PUT", blob+"/uploads/guess", "bytes").want(403)
	s.anonymous().do("PUT", started.Data.Upload.Href, "other").want(422, "its hash is")
	s.admin.get(blob).want(404)
	s.anonymous().do("PUT", started.Data.Upload.Href, "bytes").want(200)
	s.admin.do("POST", started.Data.Upload.Href, "{}").want(201, `"size":5`)
	s.admin.do("POST", blob+"/uploads", `{"size":5}`).want(409)
}

func TestSignedRequests(t *testing.T) {
	s := newSite(t)
	secret, err := s.m.CreateToken(t.Context(), ghost.Token{Name: "key", Scope: ghost.Read, Signs: true})
	must(t, err)
	sign := func(name, key string, at time.Time) string {
		target := repo + "refs?authalgorithm=nog-v1&authkeyid=" + name + "&authdate=" + at.UTC().Format("2006-01-02T150405Z") + "&authexpires=600&authnonce=1"
		mac := hmac.New(sha256.New, []byte(key))
		fmt.Fprintf(mac, "GET\n%s\n", target)
		return fmt.Sprintf("%s&authsignature=%x", target, mac.Sum(nil))
	}
	good := sign("key", secret, time.Now())
	s.anonymous().get(strings.Replace(good, "refs?", "refs/branches/master?", 1)).want(401, "wrong")
	s.anonymous().get(good).want(200, "branches/master")
	s.anonymous().get(good).want(401, "used before")
	s.anonymous().get(sign("key", secret, time.Now().Add(-time.Hour))).want(401, "run out")
	stored := ghost.HashSecret(s.token("plain", ghost.Read))
	s.anonymous().get(sign("plain", string(stored[:]), time.Now())).want(401, "--sign")
}

func TestTheReviewPagePublishesTheDraftThatItShowed(t *testing.T) {
	s := newSite(t)
	_, err := s.m.CreateBranch(t.Context(), "spring", "")
	must(t, err)
	cfg := s.m.Config()
	cfg.Branch = "spring"
	draft, err := ghost.Open(t.Context(), cfg)
	must(t, err)
	defer draft.Close()
	must(t, draft.Upsert(t.Context(), "flows", "main.json", []byte("<b>drafted\n")))
	must(t, draft.Upsert(t.Context(), "media", "new.png", []byte("image")))
	editor, narrow := s.signIn(adminSecret), s.signIn(s.token("narrow", ghost.Write, "media"))
	commit, err := s.m.Resolve(t.Context(), "spring")
	must(t, err)
	editor.get("/review/drafts").want(200, "&lt;b&gt;drafted", "publish:spring", commit)
	narrow.get("/review/drafts").want(200, "new.png").without("drafted", "publish:spring")
	narrow.get("/review/content?path=media/new.png&id="+commit).want(200, "image")
	narrow.get("/review/content?path=" + mainFlow + "&id=" + commit).want(403)
	narrow.post("/review/publish?name=spring", "commit", commit).want(403)
	editor.post("/review/publish?name=spring", "commit", ghost.NoCommit).want(409)
	s.wantPending(0)
	editor.post("/review/publish?name=spring", "commit", commit).want(303)
	s.wantPending(2)
}
