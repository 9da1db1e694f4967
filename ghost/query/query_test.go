package query_test

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/ghostfs/ghostfs/ghost"
	"github.com/ghostfs/ghostfs/ghost/query"
	"github.com/ghostfs/ghostfs/test/dbtest"
)

const config = `
media_url = "https://cdn.example/m"
[[root]]
path = "c"
[[collection]]
name = "author"
path = "c/authors"
format = "toml"
fields = [{name = "name", type = "string", required = true, is_title = true}, {name = "photo", type = "image"},
  {name = "users", type = "object", list = true, fields = [{name = "login", type = "string"}, {name = "secret", type = "password"}]}]
[[collection]]
name = "post"
path = "c/posts"
indexes = [{name = "kindRank", fields = [{name = "kind"}, {name = "rank"}]}]
fields = [
  {name = "kind", type = "string", name_override = "post-kind"}, {name = "rank", type = "number"},
  {name = "date", type = "datetime"}, {name = "tags", type = "string", list = true},
  {name = "by", type = "reference", collections = ["author"]}, {name = "body", type = "rich-text", is_body = true},
  {name = "blocks", type = "object", list = true, templates = [
    {name = "hero", fields = [{name = "text", type = "string"}]}, {name = "flag", fields = [{name = "on", type = "boolean"}]}]},
]
`

const firstPost = "---\n# by hand\npost-kind: news\nextra: kept\nrank: 10000\ndate: 5 March 2024\ntags: [x, y]\nby: c/authors/ann.toml\n" +
	"blocks:\n  - _template: hero\n    text: Hi\n    colour: red\n---\nThe *body*\n"

var everything = ghost.Token{Name: "all", Scope: ghost.Write, Globs: []string{"**"}}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

type site struct {
	t testing.TB
	*ghost.Manager
	*query.Engine
	token ghost.Token
}

func openSite(t testing.TB, config string) *site {
	dir := t.TempDir()
	must(0, os.Mkdir(filepath.Join(dir, "c"), 0o755))
	must(0, os.WriteFile(filepath.Join(dir, ghost.ConfigFile), []byte(config), 0o644))
	cfg := must(ghost.LoadConfig(dir))
	cfg.Database, cfg.Logger = dbtest.New(t), slog.New(slog.DiscardHandler)
	m := must(ghost.Open(t.Context(), cfg))
	t.Cleanup(func() { m.Close() })
	return &site{t, m, query.New(m), everything}
}

func newSite(t testing.TB) *site {
	s := openSite(t, config)
	s.save("authors/ann.toml", "name = 'Ann'\nphoto = '/ann.png'\n")
	s.save("posts/a.md", firstPost)
	s.save("posts/b.md", "---\npost-kind: news\nrank: 2000\ndate: 2024-01-01\n---\n")
	s.save("posts/old/c.md", "---\npost-kind: essay\nrank: -1.5\nblocks: [{_template: flag, on: true}]\n---\n")
	s.save("posts/old/deep/d.md", "No front matter")
	return s
}

func (s *site) save(name, content string) {
	must(0, s.Upsert(s.t.Context(), "c", name, []byte(content)))
}
func (s *site) file(name string) string { return string(must(s.Read(s.t.Context(), "c", name))) }

func (s *site) ask(text string) string {
	return string(must(json.Marshal(must(s.Execute(s.t.Context(), s.token, query.Request{Query: text})))))
}

func (s *site) want(text string, phrases ...string) {
	s.t.Helper()
	answer := s.ask(text)
	for _, phrase := range phrases {
		if !strings.Contains(answer, phrase) {
			s.t.Errorf("%s\n got %s\nwant %s", text, answer, phrase)
		}
	}
}

var (
	postName  = regexp.MustCompile(`"filename":"(\w+)"`)
	endCursor = regexp.MustCompile(`"endCursor":("[^"]*")`)
)

func names(answer string) (found string) {
	for _, match := range postName.FindAllStringSubmatch(answer, -1) {
		found += match[1]
	}
	return found
}

func (s *site) posts(args string) string {
	return s.ask(`{postConnection(` + args + `){totalCount pageInfo{endCursor} edges{node{_sys{filename}}}}}`)
}

func TestFiltersAndOrders(t *testing.T) {
	s := newSite(t)
	for args, want := range map[string]string{
		`first:9`: "abcd", `last:2`: "dc", `sort:"rank"`: "dcba", `sort:"date",last:2`: "ab", `sort:"kindRank"`: "dcba",
		`filter:{kind:{eq:"news"}},sort:"rank"`: "ba", `filter:{kind:{eq:"news"}}`: "ab", `filter:{kind:{in:["essay"]}}`: "c",
		`filter:{kind:{startsWith:"ne"},rank:{lt:10000}}`: "b", `filter:{rank:{gte:-1.5,lte:2000}},sort:"rank"`: "cb",
		`filter:{rank:{gt:2000}},sort:"rank"`: "a", `filter:{rank:{exists:false}}`: "d", `filter:{tags:{eq:"y"}}`: "a",
		`filter:{date:{after:"Feb 1, 2024"}}`: "a", `filter:{date:{eq:"2024-01-01T01:00+01:00"}},sort:"date"`: "b",
		`filter:{by:{author:{name:{eq:"Ann"}}}}`: "a", `filter:{blocks:{flag:{on:{eq:true}}}}`: "c", `filter:{body:{startsWith:"No"}}`: "d",
	} {
		if answer := s.posts(args); names(answer) != want {
			t.Errorf("%s: got %s, want %s", args, answer, want)
		}
	}
	first := s.posts(`sort:"rank",first:3`)
	if rest := s.posts(`sort:"rank",after:` + endCursor.FindStringSubmatch(first)[1]); names(rest) != "a" || !strings.Contains(first, `"totalCount":4`) {
		t.Errorf("the pages are %s and %s", first, rest)
	}
	s.want(`{postConnection(sort:"tags"){totalCount}}`, "cannot be sorted")
	s.want(`{postConnection(after:"x"){totalCount}}`, "not a cursor")
}

func TestDocumentsFoldersAndIntrospection(t *testing.T) {
	s := newSite(t)
	s.want(`{post(relativePath:"a.md"){kind date body by{...on Author{photo _sys{title hasReferences}}} blocks{__typename}}}`,
		`{"data":{"post":{"kind":"news","date":"2024-03-05T00:00:00.000Z","body":"The *body*\n","by":{"photo":"https://cdn.example/m/ann.png",`+
			`"_sys":{"title":"Ann","hasReferences":true}},"blocks":[{"__typename":"PostBlocksHero"}]}}}`)
	s.want(`{collection(collection:"post"){documents(folder:"~/old"){totalCount edges{node{...on Folder{path} ...on Document{id}}}}}}`,
		`{"totalCount":2,"edges":[{"node":{"path":"~/old/deep"}},{"node":{"id":"c/posts/old/c.md"}}]}`)
	s.want(`{__type(name:"PostBlocks"){kind possibleTypes{name}}}`, `"UNION"`, `"PostBlocksFlag"`)
	s.want(`{post(relativePath:"../authors/ann.toml"){id}}`, `"data":null`, "not a path in collection")
}

func TestATokenSeesNothingThatItDoesNotCover(t *testing.T) {
	s := newSite(t)
	s.token = ghost.Token{Name: "narrow", Scope: ghost.Write, Globs: []string{"c/posts/*"}}
	s.want(`{post(relativePath:"a.md"){by{...on Author{name}}}}`, `"by":null`)
	s.want(`{postConnection{totalCount} by:postConnection(filter:{by:{author:{name:{eq:"Ann"}}}}){totalCount}}`, `{"totalCount":2},"by":{"totalCount":0}`)
	s.want(`{collection(collection:"post"){documents(folder:"~"){totalCount}}}`, `"totalCount":2`)
	s.want(`mutation{updateAuthor(relativePath:"ann.toml",params:{name:"x"}){id}}`, "does not cover")
	s.token.Globs = []string{"c/authors"}
	s.want(`mutation{deleteDocument(collection:"author",relativePath:"ann.toml"){__typename}}`, "by 1 not named")
	s.want(`mutation{updateDocument(collection:"author",relativePath:"ann.toml",params:{relativePath:"b.toml"}){__typename}}`, "does not cover all")
	s.want(`{author(relativePath:"ann.toml"){_sys{hasReferences}}}`, `"hasReferences":false`)
}

func TestMutationsChangeOnlyWhatTheyName(t *testing.T) {
	s := newSite(t)
	s.want(`mutation{updatePost(relativePath:"a.md",params:{rank:3,date:"2024-03-05",blocks:[{hero:{text:"Ho"}}]}){rank}}`, `"rank":3`)
	s.want(`mutation{updateDocument(collection:"author",relativePath:"ann.toml",params:{relativePath:"anne.toml"}){...on Author{id}}}`, "anne.toml")
	if want := strings.NewReplacer("10000", "3", "Hi", "Ho", "ann.", "anne.").Replace(firstPost); s.file("posts/a.md") != want {
		t.Errorf("the post is\n%s", s.file("posts/a.md"))
	}
	pending := len(must(s.PendingIDs(t.Context())))
	for mutation, cause := range map[string]string{
		`deleteDocument(collection:"author",relativePath:"anne.toml")`:    "referred to by c/posts/a.md",
		`createAuthor(relativePath:"anne.toml",params:{name:"x"})`:        "exists already",
		`createAuthor(relativePath:"x.toml",params:{})`:                   "required",
		`updatePost(relativePath:"b.md",params:{by:"c/authors/no.toml"})`: "no document",
		`updatePost(relativePath:"b.md",params:{date:"03/04/2024"})`:      "not a date",
	} {
		s.want(`mutation{ok:createPost(relativePath:"new.md",params:{rank:1}){id} `+mutation+`{__typename}}`, cause, `"data":null`)
	}
	if now := len(must(s.PendingIDs(t.Context()))); now != pending {
		t.Errorf("refused mutations made %d revisions", now-pending)
	}
	s.want(`mutation{deleteDocument(collection:"author",relativePath:"anne.toml",force:true){...on Author{name}}}`, `"Ann"`)
	s.wantProblems("c/posts/a.md:8: refers to c/authors/anne.toml, which does not exist")
}

func TestReplacingAListKeepsPasswordsAndDropsOtherTemplatesKeys(t *testing.T) {
	s := newSite(t)
	s.save("authors/bo.toml", "name = 'Bo'\n[[users]]\nlogin = 'bo'\nsecret = {value = 'hash'}\n")
	s.want(`mutation{updateAuthor(relativePath:"bo.toml",params:{users:[{login:"bo"},{login:"cy"}]}){users{login}}}`, `"cy"`)
	s.want(`mutation{updatePost(relativePath:"a.md",params:{blocks:[{flag:{on:true}}]}){blocks{__typename}}}`, "PostBlocksFlag")
	if author, post := s.file("authors/bo.toml"), s.file("posts/a.md"); !strings.Contains(author, "hash") || strings.Contains(post, "text:") {
		t.Errorf("the files are\n%s\n%s", author, post)
	}
}

func TestValuesForAnotherCollectionAreRefused(t *testing.T) {
	newSite(t).want(`mutation{createDocument(collection:"post",relativePath:"n.md",params:{author:{name:"x"}}){__typename}}`, "values for author")
}

func TestInputsFitTheirTypesOrAreRefused(t *testing.T) {
	s := newSite(t)
	for _, args := range []string{`filter:{kind:{eq:{}}}`, `filter:{kind:{in:[{}]}}`, `filter:{rank:{lt:{}}}`, `filter:{rank:{eq:1e999}}`} {
		s.want(`{postConnection(`+args+`){totalCount}}`, `"errors"`)
	}
	s.want(`mutation{updatePost(relativePath:"a.md",params:{body:{a:99999999999999999999}}){id}}`, `"errors"`)
	for filter, want := range map[string]string{
		`{"by":{"__typename":"x","author":{"name":{"eq":"Ann"}}}}`: `"totalCount":1`, `{"kind":{"in":[null,"essay"]}}`: `"totalCount":1`,
		`{"kind":{"in":"essay"}}`: `"totalCount":1`, `{"rank":{"lt":"5"}}`: "does not fit", `{"kind":{"in":[["x"]]}}`: "does not fit", `{"x":1}`: "no field",
	} {
		request := query.Request{Query: `query($f:PostFilter){postConnection(filter:$f){totalCount}}`}
		must(0, json.Unmarshal([]byte(`{"f":`+filter+`}`), &request.Variables))
		if answer := string(must(json.Marshal(must(s.Execute(t.Context(), s.token, request))))); !strings.Contains(answer, want) {
			t.Errorf("%s: got %s, want %s", filter, answer, want)
		}
	}
}

func TestAVariableCountsEachTimeThatItIsUsed(t *testing.T) {
	s, fields := newSite(t), ""
	for i := range 20 {
		fields += fmt.Sprintf("a%d:postConnection(filter:{kind:{in:$v}}){totalCount}", i)
	}
	request := query.Request{Query: "query($v:[String]){" + fields + "}", Variables: map[string]any{"v": make([]string, 30_000)}}
	if errs := must(s.Execute(t.Context(), s.token, request)).Errors; len(errs) != 1 || !strings.Contains(errs[0].Message, "ask for less") {
		t.Errorf("the errors are %v", errs)
	}
}

func (s *site) wantProblems(starts ...string) {
	s.t.Helper()
	problems := must(s.Problems(s.t.Context()))
	for i, start := range starts {
		if len(problems) != len(starts) || !strings.HasPrefix(problems[i].String(), start) {
			s.t.Fatalf("the problems are %q, want %q", problems, starts)
		}
	}
}

func TestBadDocumentsAreNamedAndSpareTheOthers(t *testing.T) {
	s := newSite(t)
	s.save("authors/none.toml", "photo = 'x'\n")
	s.save("loose.json", "{\n  \"a\": ,\n}")
	s.save("posts/e.md", "---\npost-kind: [\n---\n")
	s.save("posts/f.md", "---\ntags: x\nrank: high\n---\n")
	s.wantProblems("c/authors/none.toml:1: name is required", "c/loose.json:2:", "c/posts/e.md:", "c/posts/f.md:2: tags is text", "c/posts/f.md:3: rank is text")
	if got := names(s.posts("first:9")); got != "abfcd" {
		t.Errorf("the posts are %s", got)
	}
}

func TestADocumentReadsTheSameHoweverItWasSaved(t *testing.T) {
	s := newSite(t)
	const text = `{post(relativePath:"a.md"){_values}}`
	want, windows := s.ask(text), strings.ReplaceAll(firstPost, "\n", "\r\n")
	for _, saved := range []string{"\ufeff" + firstPost, windows, must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(windows))} {
		s.save("posts/a.md", saved)
		s.want(text, want)
	}
}

func TestQueriesPastTheLimitsAreRefused(t *testing.T) {
	s := newSite(t)
	var bomb strings.Builder
	for i := range 40 {
		fmt.Fprintf(&bomb, "fragment f%d on Query{...f%[2]d ...f%[2]d}", i, i+1)
	}
	s.want("{...f0}"+bomb.String()+"fragment f40 on Query{__typename}", "limit of 10000 fields")
	s.want("{...f} fragment f on Query{...f}", "limit")
	s.want("{"+strings.Repeat("__typename ", 6000)+"}", "token limit")
	nest := func(levels int) string {
		return `{collection(collection:"post"){` + strings.Repeat("documents(first:-1){edges{node{...on Post{_sys{collection{", levels) + "name" + strings.Repeat("}", 6*levels+2)
	}
	s.want(nest(5), "deeper than the limit")
	for i := range 80 {
		s.save(fmt.Sprintf("posts/%d.md", i), "")
	}
	s.want(nest(3), "ask for less")
}

func TestTheLiveIndexEqualsARebuiltOne(t *testing.T) {
	for seed := range uint64(6) {
		s, random := newSite(t), rand.New(rand.NewPCG(seed, 1))
		state := func() string {
			all := fmt.Sprint(must(s.Problems(t.Context())), must(s.Referrers(t.Context(), "c/authors/0.toml")))
			for _, sort := range []string{"", "kind", "rank", "kindRank", "by"} {
				all += s.ask(`{collection(collection:"post"){documents(sort:"` + sort + `"){totalCount edges{cursor node{...on Post{_values}}}} top:documents(folder:"~"){totalCount}}}`)
			}
			return all
		}
		for step := range 60 {
			post, author := fmt.Sprintf("posts/%s%d.md", []string{"", "x/"}[random.IntN(2)], random.IntN(3)), fmt.Sprint(random.IntN(3), ".toml")
			switch random.IntN(9) {
			case 0:
				_ = s.Delete(t.Context(), "c", post) // it may not exist
			case 1:
				s.save(post, "---\n: [")
			case 2:
				s.save("authors/"+author, "name = 'n'")
			case 3:
				s.ask(fmt.Sprintf(`mutation{updateDocument(collection:"author",relativePath:%q,params:{relativePath:"%d.toml"}){__typename}}`, author, random.IntN(3)))
			case 4:
				must(s.Revert(t.Context(), "c"))
				must(s.GC(t.Context(), 0))
			case 5:
				must(0, s.CatchUp(t.Context()))
			default:
				s.save(post, fmt.Sprintf("---\npost-kind: k%d\nrank: %d\nby: c/authors/%s\n---\n", random.IntN(2), random.IntN(5)-2, author))
			}
			if step%12 == 11 {
				live := state()
				if must(0, s.Reindex(t.Context())); live != state() {
					t.Fatalf("seed %d, step %d: the live index has\n%s\nand a rebuilt one\n%s", seed, step, live, state())
				}
			}
		}
	}
}

func FuzzExecute(f *testing.F) {
	s := newSite(f)
	s.token.Scope = ghost.Read
	f.Add(`{postConnection(filter:{rank:{in:1},by:{author:null}},after:"YR0B",last:1){edges{node{_values}}}}`)
	f.Add(`query($a:[String]=["x"]){postConnection(filter:{tags:{in:$a}}) @skip(if:false){totalCount} __schema{types{name}}}`)
	f.Add(`{postConnection(first:99999999999999999999,filter:{rank:{eq:1e999}}){totalCount}}`)
	f.Fuzz(func(t *testing.T, text string) {
		s.t = t
		if answer := s.ask(text); answer == "{}" {
			t.Errorf("%q has neither data nor errors", text)
		}
	})
}

func TestNew_GivesAManagerOneEngine(t *testing.T) {
	open := func() *ghost.Manager {
		m, err := ghost.Open(t.Context(), ghost.Config{Dir: t.TempDir(), Database: dbtest.NewSQLite(t)})
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { m.Close() })
		return m
	}
	m := open()
	first, again := query.New(m), query.New(m)
	if first != again || first == query.New(open()) {
		t.Error("engines are not one for each Manager")
	}
}
