package query_test

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/ghostfs/ghostfs/ghost"
	"github.com/ghostfs/ghostfs/ghost/query"
)

const pagesConfig = `
rich_text = "tree"
media_url = "https://cdn.example/m"
[[root]]
path = "c"
glob = "{**/*,pages/**/.gitkeep.mdx}"
[[collection]]
name = "page"
path = "c/pages"
format = "mdx"
fields = [
  {name = "title", type = "string"}, {name = "date", type = "datetime"}, {name = "days", type = "datetime", list = true},
  {name = "intro", type = "rich-text"}, {name = "stored", type = "rich-text", parser = {type = "slatejson"}},
  {name = "body", type = "rich-text", is_body = true, templates = [{name = "clip", match = {start = "{%", end = "%}"}}, {name = "Icon", fields = [{name = "name", type = "string"}]}]},
  {name = "rows", type = "object", list = true, fields = [
    {name = "name", type = "string"}, {name = "role", type = "string"}, {name = "rank", type = "number"}, {name = "when", type = "datetime"},
    {name = "note", type = "rich-text"}, {name = "secret", type = "password"}]},
]
[[collection]]
name = "tag"
path = "c/tags"
format = "json"
match = {exclude = "draft*"}
fields = [{name = "title", type = "string"}]
`

func (s *site) update(name, params string) string {
	request := query.Request{Query: `mutation($p:PageMutation!){updatePage(relativePath:"` + name + `",params:$p){id}}`}
	must(0, json.Unmarshal([]byte(`{"p":`+params+`}`), &request.Variables))
	return string(must(json.Marshal(must(s.Execute(s.t.Context(), s.token, request)))))
}

// values returns what an editor would send back for a page.
func (s *site) values(name string) string {
	var answer struct {
		Data struct {
			Page struct {
				Values map[string]json.RawMessage `json:"_values"`
			}
		}
	}
	must(0, json.Unmarshal([]byte(s.ask(`{page(relativePath:"`+name+`"){_values}}`)), &answer))
	delete(answer.Data.Page.Values, "_collection")
	delete(answer.Data.Page.Values, "_template")
	return string(must(json.Marshal(answer.Data.Page.Values)))
}

const oddPage = `---yaml
title: 1.10 # a version
date: 5 March 2024
days: [2024-01-01, someday, 2024-01-03]
stored: {type: root, children: [{type: a, url: "javascript:x", id: 7}]}
rows:
  # the first
  - name: one
    rank: "010"
    when: 03/04/2026
    note: _kept_
    secret: {value: hash}
  - 5
  # the second
  - name: two
    when: null
    colour: !env RED
---

+ An _old_ <Icon name='a' />

![](/a.png)
`

func TestRichText_IsATreeWhereverItIs(t *testing.T) {
	s := openSite(t, pagesConfig)
	s.save("pages/a.mdx", oddPage)
	s.want(`{page(relativePath:"a.mdx"){intro body stored rows{note}}}`, `"intro":{"children":[],"type":"root"}`, `"props":{"name":"a"}`,
		`"url":"https://cdn.example/m/a.png"`, `{"id":7,"type":"a","url":""}`, `{"italic":true,"text":"kept","type":"text"}`)
	s.want(`{pageConnection(filter:{rows:{note:{eq:"_kept_"}}}){totalCount}}`, `"totalCount":1`)
	s.want(`{pageConnection(filter:{stored:{eq:"x"}}){totalCount}}`, `"totalCount":0`)
	s.update("a.mdx", `{"intro":"A *string*","body":"{% clip %}","stored":"Hi"}`)
	s.want(`{page(relativePath:"a.mdx"){intro stored body}}`, `"name":"clip"`, `"text":"string"`, `"text":"Hi"`)
}

func TestMutation_SendingAllValuesBackChangesOnlyTheEditedOne(t *testing.T) {
	s := openSite(t, pagesConfig)
	for _, edit := range [][4]string{
		{"", "", "", ""},
		{`"two"`, `"TWO"`, "name: two", "name: TWO"},
		{`"1.10"`, `"2026-01-31"`, "1.10", `"2026-01-31"`},
		{`"1.10"`, `"a\nb"`, "1.10 # a version", "|- # a version\n  a\n  b"},
		{"2024-03-05", "2024-03-06", "5 March 2024", `"2024-03-06T00:00:00.000Z"`},
		{`"2024-01-03T00:00:00.000Z"`, `"2024-01-04"`, "2024-01-03", "2024-01-04"},
		{"m/a.png", "m/b.png", "/a.png", "/b.png"},
		{`"text":"kept"`, `"text":"new"`, "_kept_", "|\n      *new*"},
	} {
		s.save("pages/a.mdx", oddPage)
		answer := s.update("a.mdx", strings.Replace(s.values("a.mdx"), edit[0], edit[1], 1))
		if got := s.file("pages/a.mdx"); got != strings.Replace(oddPage, edit[2], edit[3], 1) || strings.Contains(answer, "errors") {
			t.Errorf("%q: %s\n%s", edit, answer, got)
		}
	}
}

func TestMutation_WhatNoClientSeesStaysWithItsElement(t *testing.T) {
	const (
		ann = "  # about Ann\n  - name: ann\n    role: editor\n    secret: {value: hash} # old\n"
		bob = "  # about Bob\n  - name: bob\n    role: admin\n    extra: 1\n"
	)
	s := openSite(t, pagesConfig)
	for rows, want := range map[string]string{
		`{"name":"bob","role":"admin"},{"name":"ann","role":"editor"}`:                          bob + ann,
		`{"name":"bob","role":"guest"},{"name":"ann","role":"guest"}`:                           strings.NewReplacer("admin", "guest", "editor", "guest").Replace(bob + ann),
		`{"name":"bob","role":"admin"},{"name":"cy","role":"editor"}`:                           bob + "  - name: cy\n    role: editor\n  # about Ann\n",
		`{"name":"ann","role":"editor"},{"name":"cy","role":"admin"}`:                           ann + strings.Replace(bob, "bob", "cy", 1),
		`{"name":"cy","role":"editor"},{"name":"bob","role":"admin"}`:                           "may be an old one or a new one",
		`{"name":"ann","role":"editor"},{"name":"cy","role":"guest"}`:                           "may be an old one or a new one",
		`{"name":"ann","role":"editor"},{"name":"rob","role":"admin"},{"name":"di"}`:            ann + strings.Replace(bob, "bob", "rob", 1) + "  - name: di\n",
		`{"name":"ann","role":"editor"},{"name":"cy"},{"name":"di"}`:                            "may be an old one or a new one",
		`{"name":"cy","role":"admin"},{"name":"ann","role":"editor"}`:                           "  - name: cy\n    role: admin\n" + ann + "  # about Bob\n",
		`{"name":"ann"},{"name":"bob"},{"name":"cy","secret":{"passwordChangeRequired":false}}`: "cannot be set",
	} {
		const before = "---\nrows:\n" + ann + bob + "---\n"
		s.save("pages/a.mdx", before)
		answer, got := s.update("a.mdx", `{"rows":[`+rows+`]}`), s.file("pages/a.mdx")
		if isRefused := strings.Contains(answer, want) && got == before; !isRefused && got != "---\nrows:\n"+want+"---\n" {
			t.Errorf("%s: %s\n%s", rows, answer, got)
		}
	}
}

func TestMutation_AnUnreadableElementDoesNotHoldItsListUp(t *testing.T) {
	s := openSite(t, pagesConfig)
	s.save("pages/a.mdx", "---\nrows: [{name: a}, 5, {name: b}]\n---\n")
	if answer := s.update("a.mdx", `{"rows":[{"name":"b"}]}`); s.file("pages/a.mdx") != "---\nrows: [5, {name: b}]\n---\n" {
		t.Errorf("%s\n%s", answer, s.file("pages/a.mdx"))
	}
}

func TestCreateFolder_ListsTheFolderAndNoDocument(t *testing.T) {
	s := openSite(t, pagesConfig)
	for _, collection := range []string{"page", "tag"} {
		create := `mutation{createFolder(collection:"` + collection + `",relativePath:"a/b"){__typename}}`
		s.want(create, `"__typename"`)
		s.want(create, "exists already")
		s.want(strings.Replace(create, "a/b", "../x", 1), "not a folder within")
		for folder, want := range map[string]string{"~": `[{"node":{"path":"~/a"}}]`, "~/a": `[{"node":{"path":"~/a/b"}}]`, "~/a/b": `[]`} {
			s.want(`{collection(collection:"`+collection+`"){documents(folder:"`+folder+`"){edges{node{...on Folder{path}}}}}}`, `"edges":`+want)
		}
		s.want(`{`+collection+`Connection{totalCount}}`, `"totalCount":0`)
	}
	if files := must(s.PendingFiles(t.Context())); len(files) != 1 || files[0].Live.Path != "c/pages/a/b/.gitkeep.mdx" {
		t.Errorf("pending: %v", files)
	}
	s.want(`mutation{createTag(relativePath:"draft.json",params:{}){id}}`, "not a path in collection")
	s.token = ghost.Token{Name: "narrow", Scope: ghost.Write, Globs: []string{"c/tags/z/**"}}
	s.want(`mutation{createFolder(collection:"tag",relativePath:"y"){__typename}}`, "does not cover")
	s.want(`{collection(collection:"tag"){documents(folder:"~"){totalCount}}}`, `"totalCount":0`)
}
