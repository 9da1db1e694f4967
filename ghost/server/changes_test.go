package server_test

import (
	"html"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/ghostfs/ghostfs/ghost"
)

// settled gives files that content in the sources.
func (s *site) settled(files map[string]string) {
	for path, text := range files {
		s.edit(path, text)
	}
	_, err := s.m.Sync(s.t.Context(), ghost.SyncOptions{})
	must(s.t, err)
}

func (s *site) live(path string) string {
	return s.admin.get("/api/files/" + path).want(200).body
}

func (s *site) rename(from, to string) {
	s.edit(to, s.live(from))
	s.admin.do("DELETE", "/api/files/"+from, "").want(200)
}

var (
	formPattern  = regexp.MustCompile(`(?s)<form[^>]* action="([^"]*)">(.*?)</form>`)
	hiddenField  = regexp.MustCompile(`<input type="hidden" name="(\w+)" value="([^"]*)"`)
	buttonFields = regexp.MustCompile(`<button [^>]*name="(\w+)" value="([^"]*)"[^>]*>[^<]*`)
)

// press returns a function that sends the form of a page's first button whose markup has a text.
func (c client) press(page answer, text string) func() answer {
	for _, form := range formPattern.FindAllStringSubmatch(page.body, -1) {
		for _, button := range buttonFields.FindAllStringSubmatch(form[2], -1) {
			if !strings.Contains(html.UnescapeString(button[0]), text) {
				continue
			}
			fields := url.Values{}
			for _, field := range append(hiddenField.FindAllStringSubmatch(form[2], -1), button) {
				fields.Add(field[1], html.UnescapeString(field[2]))
			}
			return func() answer {
				return c.with("Content-Type", "application/x-www-form-urlencoded").do("POST", form[1], fields.Encode())
			}
		}
	}
	c.t.Fatalf("there is no button with %q in %s", text, page.content())
	return nil
}

func (c client) follow(a answer) answer { return c.get(a.want(303).header.Get("Location")) }

const domain = "media/domain.yml"

func domainText(greeting, retries string) string {
	return "# Ours\r\nresponses:\r\n  - name: greet  # first\r\n    text: \"" + greeting + "\"\r\nretries: " + retries + "\r\n"
}

func TestPage_ShowsChangedValuesAndRevertsOneAlone(t *testing.T) {
	s := newSite(t)
	s.settled(map[string]string{domain: domainText("Good morning, <b>dear</b> guest", "1")})
	edited := domainText("Good evening, <b>dear</b> visitor", "2")
	s.edit(domain, edited)
	editor := s.signIn(s.token("editor", ghost.Write))
	page := editor.get("/").want(200, "responses › greet › text", "Good <mark>evening</mark>, &lt;b&gt;dear&lt;/b&gt; <mark>visitor</mark>", "Show the lines")
	s.signIn(s.token("reader", ghost.Read)).get("/").want(200, "<mark>evening</mark>").without("Revert")

	revert := editor.press(page, "Revert this value: retries")
	done := editor.follow(revert()).want(200, "Reverted one value")
	equal(t, "the file", s.live(domain), domainText("Good evening, <b>dear</b> visitor", "1"))
	revert().want(409, "saved again by editor")
	editor.press(done, "Undo")().want(303)
	equal(t, "the file after an undo", s.live(domain), edited)

	outsider := s.signIn(s.token("outsider", ghost.Write, "flows"))
	page = editor.get("/")
	page.body = strings.ReplaceAll(page.body, editor.csrf, outsider.csrf)
	outsider.press(page, "Revert this value: retries")().want(403)
}

func TestPage_TellsFormattingAndBrokenFilesFromChangedValues(t *testing.T) {
	s := newSite(t)
	s.settled(map[string]string{mainFlow: `{"a":[1,2],"b":"x"}`})
	s.edit(mainFlow, "{\n  \"b\": \"\\u0078\",\n  \"a\": [1, 2]\n}\n")
	s.admin.get("/").want(200, "Only the formatting", "Show the lines")
	s.edit(mainFlow, `{"a":[1,2],"b":`)
	s.admin.get("/").want(200, "cannot be read as JSON: line 1").without("Show the lines")
	s.edit("flows/new.json", `{"nodes": [{"name": "start", "say": "Hello"}]}`)
	s.admin.get("/").want(200, "nodes › start › say:</span> Hello")
}

func TestPage_ARenameIsOneChange(t *testing.T) {
	s := newSite(t)
	long := func(last string) string {
		return "{\n\"a\": \"a first long line\",\n\"b\": \"a second long line\",\n\"c\": " + last + "\n}\n"
	}
	s.settled(map[string]string{"flows/old.json": long("1"), "flows/dir/a.json": `"a"`, "flows/dir/deep/b.json": `"b"`})
	s.rename("flows/old.json", "flows/new.json")
	s.edit("flows/new.json", long("2"))
	s.rename("flows/dir/a.json", "flows/folder/a.json")
	s.rename("flows/dir/deep/b.json", "flows/folder/deep/b.json")
	editor := s.signIn(adminSecret)
	page := editor.get("/").want(200, "2 changes are live", "It was flows/old.json", "<mark>2</mark>", "2 files were in flows/dir/").without("badge deleted", "badge created")

	editor.follow(editor.press(page, "Revert flows/folder")()).want(200, "back in their old folder", "1 change is live")
	equal(t, "a file of the folder", s.live("flows/dir/deep/b.json"), `"b"`)
	done := editor.follow(editor.press(page, "Revert flows/new.json")())
	s.wantPending(0)
	equal(t, "the file at its old name", s.live("flows/old.json"), long("1"))
	editor.follow(editor.press(done, "Undo")()).want(200, "1 change is live", "It was flows/old.json", "<mark>2</mark>")

	// A token that covers one name learns nothing of the other.
	s.signIn(s.token("half", ghost.Write, "flows/new.json")).get("/").want(200, "badge created").without("old.json")
}

func TestPage_ShowsHowFarEachChangeHasGot(t *testing.T) {
	s := newSite(t)
	s.edit(mainFlow, "1")
	s.edit("media/a.txt", "1")
	progress := func() string {
		var all []string
		for _, match := range regexp.MustCompile(`class="progress[^>]*>([^<]*)`).FindAllStringSubmatch(s.admin.get("/").body, -1) {
			all = append(all, match[1])
		}
		return strings.Join(all, "; ")
	}
	equal(t, "at first", progress(), "Live only; Live only")
	version := s.admin.get("/review/version").body
	s.bearer(s.token("flows", ghost.Read, "flows")).get("/api/package").want(200)
	equal(t, "after a sync of one root", progress(), "Taken by a sync, waiting for a deploy; Live only")
	s.admin.get("/review/version").want(200).without(version)
	s.edit(mainFlow, "2")
	equal(t, "after another save", progress(), "Newer saves are live only; Live only")
	s.admin.get("/api/ghost_content/export").want(200)
	s.admin.get("/").want(200, "only a deploy is missing")
}

func TestPage_FindsFilesByName(t *testing.T) {
	s := newSite(t)
	s.edit("flows/Größe.json", "{}")
	s.edit("media/other.txt", "x")
	s.admin.get("/?find=GRÖ+flows").want(200, "History of flows/Größe.json", "2 changes are live").without("other.txt")
	s.admin.get("/?find=secret").want(200, "No pending change", ">media/secret.txt</a>")
	s.signIn(s.token("flows", ghost.Read, "flows")).get("/?find=secret").want(200, "There are none").without("secret.txt")
	s.admin.get("/?find=" + url.QueryEscape(`"><b>`)).want(200).without("<b>")
}
