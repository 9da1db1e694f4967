package server_test

import (
	"fmt"
	"html"
	"regexp"
	"strings"
	"testing"

	"github.com/ghostfs/ghostfs/ghost"
)

func TestPage_RevertAndRestoreCreditTheVisitor(t *testing.T) {
	s := newSite(t)
	id, page := s.edit(mainFlow, "new"), s.signIn(s.token("editor", ghost.Write))
	page.get(page.post("/review/revert", "id", id).want(303).header.Get("Location")).want(200, "Reverted "+mainFlow, "Undo")
	s.wantPending(0)
	page.get(page.post("/review/restore", "id", id).want(303).header.Get("Location")).want(200, "Restored "+mainFlow)
	versions, err := s.m.Versions(t.Context(), mainFlow)
	must(t, err)
	equal(t, "the authors", versions[0].Author+" "+versions[1].Author, "editor editor")
	page.post("/review/restore", "id", "0000000000").want(404, "no revision")
}

func TestPage_RevertRefusesToDropAnUnseenSave(t *testing.T) {
	s := newSite(t)
	seen := s.edit(mainFlow, "one")
	s.edit(mainFlow, "two")
	s.signIn(adminSecret).post("/review/revert", "id", seen).want(409, "saved again")
	s.wantPending(2)
}

func TestPage_VersionChangesWithASave(t *testing.T) {
	s := newSite(t)
	before := s.admin.get("/review/version").want(200).body
	s.admin.get("/").want(200, `data-version="`+before+`"`)
	s.edit(mainFlow, "new")
	s.admin.get("/review/version").want(200).without(before)
}

func TestPage_ComparesWholeWordsAndOffersOtherContent(t *testing.T) {
	s := newSite(t)
	id := s.edit("media/secret.txt", "older\n")
	blob := s.edit("media/a.bin", "\x00\x00\x01")
	s.admin.get("/").want(200, "<td>1</td><td>−</td><td><mark>old</mark>", "<td>1</td><td>+</td><td><mark>older</mark>", "not text")
	equal(t, "before", s.admin.get("/review/content?before&id="+id).want(200).body, "old\n")
	equal(t, "the download", s.admin.get("/review/content?id="+blob).want(200).header.Get("Content-Disposition"), "attachment; filename=a.bin")
	s.admin.get("/review/content?before&id="+blob).want(404, "did not exist")
}

func TestPage_NamesCannotReorderText(t *testing.T) {
	s := newSite(t)
	id := s.edit("media/a\u202egnp.exe", "x")
	s.admin.get("/review/history?path=media/a%E2%80%AEgnp.exe").want(200, `<h1>History of media/a\u202egnp.exe`)
	s.admin.get("/?restored="+id).want(200, `Restored media/a\u202egnp.exe`)
}

func TestPage_LongListsComeInPages(t *testing.T) {
	s := newSite(t)
	for i := range 51 {
		s.edit(fmt.Sprintf("flows/%02d.json", i), "{}")
	}
	s.admin.get("/").want(200, "49.json", "/?page=2").without("50.json")
	s.admin.get("/?page=9").want(200, "50.json").without("49.json")
	newest := s.admin.get("/review/history").want(200, "31.json").without("30.json")
	older := regexp.MustCompile(`/review/history\?path=&[^"]*`).FindString(newest.body)
	s.admin.get(html.UnescapeString(older)).want(200, "30.json").without("31.json")
	s.admin.post("/review/revert", "id", strings.Repeat("x", 1<<17)).want(413, "limit")
}
