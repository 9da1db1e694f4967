package test

import (
	"bytes"
	"context"
	"flag"
	"fmt"
	"image"
	"image/color"
	"image/png"
	"net/url"
	"os"
	"os/exec"
	"strings"
	"sync"
	"testing"

	"github.com/chromedp/cdproto/browser"
	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
)

var screenshots = flag.String("screenshots", "", "write pictures of the review page into this `folder`")

// tab is a headless Chromium on the review page of one server.
type tab struct {
	t   *testing.T
	ctx context.Context
	url string

	mu         sync.Mutex
	complaints []string
}

func newTab(t *testing.T, d *daemon) *tab {
	path, err := exec.LookPath("chromium")
	check(t, err)
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(path), chromedp.DisableGPU,
		chromedp.Flag("no-sandbox", os.Geteuid() == 0), chromedp.Flag("disable-quic", true),
		chromedp.Flag("disable-component-update", true), chromedp.Flag("no-proxy-server", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"), chromedp.WindowSize(1000, 800))
	ctx, cancel := context.WithTimeout(context.Background(), 2*patience)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewExecAllocator(ctx, options...)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewContext(ctx)
	t.Cleanup(cancel)
	b := &tab{t: t, ctx: ctx, url: d.url}
	messages := chromedp.Console(ctx)
	go func() {
		for message, err := range messages {
			if err != nil {
				return
			} else if message.Type == "error" || message.Type == "warning" || message.IsException() {
				b.mu.Lock()
				b.complaints = append(b.complaints, message.Text)
				b.mu.Unlock()
			}
		}
	}()
	return b
}

// console returns the errors and warnings so far, which include violations of the content security policy.
func (b *tab) console() string {
	const marker = "end of the console"
	evaluate[bool](b, `console.error("`+marker+`"), true`)
	var text string
	eventually(b.t, "the console is read", func() (found bool) {
		b.mu.Lock()
		defer b.mu.Unlock()
		if text, _, found = strings.Cut(strings.Join(b.complaints, "\n"), marker); found {
			b.complaints = nil
		}
		return found
	})
	return text
}

func (b *tab) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	check(b.t, chromedp.Do(b.ctx, steps...))
}

func evaluate[T any](b *tab, expression string) T {
	b.t.Helper()
	value, err := chromedp.Run(b.ctx, chromedp.Evaluate[T](expression))
	check(b.t, err)
	return value
}

// until waits for an expression to hold. It may fail meanwhile, as one page gives way to the next.
func (b *tab) until(expression string) {
	b.t.Helper()
	eventually(b.t, expression, func() bool {
		holds, err := chromedp.Run(b.ctx, chromedp.Evaluate[bool](`document.readyState === "complete" && `+expression))
		return err == nil && holds
	})
}

func (b *tab) shows(text string) {
	b.t.Helper()
	b.until(fmt.Sprintf("document.body.innerText.includes(%q)", text))
}

func (b *tab) open(path string) { b.do(chromedp.Navigate(b.url + path)) }

func (b *tab) signIn(token string) {
	b.t.Helper()
	b.open("/")
	b.until(`document.activeElement.id === "token"`)
	b.do(chromedp.KeyEvent(token + kb.Enter))
}

// tabTo presses Tab until the focus is on the control whose label or text starts that way.
func (b *tab) tabTo(label string) {
	b.t.Helper()
	for range 40 {
		b.do(chromedp.KeyEvent(kb.Tab))
		if strings.HasPrefix(b.focus(), label) {
			return
		}
	}
	b.t.Fatalf("the keyboard does not reach %q", label)
}

func (b *tab) focus() string {
	return evaluate[string](b, `(e => e.matches("a, button, summary, input[aria-label]") ? e.ariaLabel ?? e.innerText : "")(document.activeElement)`)
}

func (b *tab) press(label string) {
	b.t.Helper()
	b.tabTo(label)
	b.do(chromedp.KeyEvent(kb.Enter))
}

func (b *tab) fitsPhone() {
	b.t.Helper()
	b.do(chromedp.EmulateViewport(360, 740))
	equal(b.t, "sideways scrolling", evaluate[int](b, `document.documentElement.scrollWidth - document.documentElement.clientWidth`), 0)
	equal(b.t, "clipped cards", evaluate[int](b, `[...document.querySelectorAll("article")].filter(a => a.scrollWidth > a.clientWidth).length`), 0)
}

func (b *tab) picture(name string, width int64, scheme string) {
	if *screenshots == "" {
		return
	}
	_, err := chromedp.Call(b.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
		Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}},
	})
	check(b.t, err)
	b.do(chromedp.EmulateViewport(width, 740))
	data, err := chromedp.Run(b.ctx, chromedp.FullScreenshot(100))
	check(b.t, err)
	writeFiles(b.t, *screenshots, files{name + ".png": string(data)})
}

// disc returns a PNG that is 96 pixels wide.
func disc(t *testing.T, fill color.RGBA) string {
	picture := image.NewRGBA(image.Rect(0, 0, 96, 96))
	for i := range 96 * 96 {
		if x, y := i%96-48, i/96-48; x*x+y*y < 40*40 {
			picture.Set(i%96, i/96, fill)
		}
	}
	var data bytes.Buffer
	check(t, png.Encode(&data, picture))
	return data.String()
}

func TestPage_ValuesAreReviewedAndRevertedOneByOne(t *testing.T) {
	const (
		before = `responses:
  utter_greet:
    - text: "Good morning! How can I help you today?"
  utter_hours:
    - text: "The library is open from 9:00 to 17:00 on weekdays."
      buttons: [{title: Show the map, payload: /map}]
session_config:
  session_expiration_time: 60
`
		stories = "stories:\n  - story: opening hours\n    steps: [{intent: ask_hours}, {action: utter_hours}]\n"
	)
	p := newProject(t, files{
		"ghostfs.toml": "name = \"library-bot\"\n[[root]]\npath = \".\"\nglob = \"{domain.yml,data/*}\"\n",
		"domain.yml":   before, "data/stories.yml": stories, "data/synonyms.json": `{"book":["volume","title"]}`,
	}).onSQLite()
	token := strings.TrimSpace(p.run("token", "create", "editor", "--scope", "write"))
	d := p.listening("serve")
	api, b := d.api(token), newTab(t, d)
	api.want(200, "PUT", "/api/files/data/synonyms.json", "{\n  \"book\": [\"volume\", \"title\"]\n}\n")
	api.want(200, "GET", "/api/package", "")
	kept := strings.NewReplacer("17:00 on weekdays", "19:00 on all days", "/map}", "/map}, {title: Call us, payload: /call}").Replace(before)
	api.want(200, "PUT", "/api/files/domain.yml", strings.Replace(kept, "Good morning!", "Hi there!", 1))
	api.want(201, "PUT", "/api/files/data/dialogues.yml", stories)
	api.want(200, "DELETE", "/api/files/data/stories.yml", "")

	b.signIn(token)
	b.shows("responses › utter_hours › item 1 › text")
	b.shows("Taken by a sync")
	b.picture("values", 1000, "light")
	b.picture("values-phone", 360, "dark")
	b.fitsPhone()

	b.press("Show the lines")
	b.tabTo("Find a file")
	b.do(chromedp.KeyEvent("dialog"))
	api.want(201, "PUT", "/api/files/data/later.txt", "a later save")
	b.shows("a later save")
	equal(t, "what an update keeps", evaluate[string](b, `document.activeElement.value + document.querySelectorAll("details[open]").length`), "dialog1")
	b.do(chromedp.KeyEvent(kb.Enter))
	b.shows("Live files with that name")
	equal(t, "the changes found", evaluate[int](b, `document.querySelectorAll("article").length`), 1)

	b.open("/")
	b.press("Revert this value: responses › utter_greet")
	b.shows("Reverted one value")
	equal(t, "the file", api.want(200, "GET", "/api/files/domain.yml", ""), kept)
	equal(t, "the console", b.console(), "")
}

func openingHours(closing string) string {
	return "{\n  \"id\": \"opening-hours\",\n  \"question\": \"When are you open?\",\n  \"answer\": \"We are open from 9:00 to " + closing + ".\"\n}\n"
}

func TestPage_EditorReviewsByKeyboardAlone(t *testing.T) {
	const hours = "answers/hours.json"
	sources := files{
		"ghostfs.toml": "name = \"library-bot\"\n[[root]]\npath = \"answers\"\n[[root]]\npath = \"media\"\nbinary = true\n",
		hours:          openingHours("17:00 on weekdays"), "media/logo.png": disc(t, color.RGBA{70, 64, 200, 255}),
	}
	p, checkout := newProject(t, sources), newProject(t, sources)
	token := strings.TrimSpace(p.run("token", "create", "editor", "--scope", "write"))
	d := p.listening("serve")
	api, b := d.api(token), newTab(t, d)
	live := func() string { return api.want(200, "GET", "/api/files/"+hours, "") }

	b.signIn("wrong")
	b.shows("wrong or has been revoked")
	b.picture("sign-in", 1000, "light")
	contains(t, "the console", b.console(), "401")
	b.signIn(token)
	b.shows("Nothing is pending")

	evaluate[bool](b, `window.sameLoad = true`)
	api.want(200, "PUT", "/api/files/"+hours, openingHours("19:00 on weekdays"))
	b.shows("19:00")
	equal(t, "the marked words", evaluate[string](b, `[...document.querySelectorAll(".value mark")].map(m => m.innerText).join()`), "17,19")
	b.tabTo("Revert " + hours)
	logo := disc(t, color.RGBA{20, 150, 120, 255})
	api.want(200, "PUT", "/api/files/media/logo.png", logo)
	p.run("reload")
	b.shows("Needs attention")
	b.until(`[...document.images].filter(i => i.naturalWidth === 96).length === 2`)
	equal(t, "the focus after an update", b.focus(), "Revert "+hours)
	equal(t, "the page was not loaded again", evaluate[bool](b, `window.sameLoad === true`), true)
	b.picture("desktop", 1000, "light")
	b.picture("phone", 360, "dark")
	b.fitsPhone()

	b.do(chromedp.KeyEvent(kb.Enter))
	b.shows("Reverted " + hours)
	equal(t, "after the revert", live(), sources[hours])
	b.press("Undo")
	b.shows("Restored " + hours)
	equal(t, "after the undo", live(), openingHours("19:00 on weekdays"))

	api.want(200, "PUT", "/api/files/"+hours, openingHours("noon"))
	b.shows("noon")
	b.press("History of " + hours)
	b.shows("History of " + hours)
	b.picture("history", 1000, "dark")
	b.fitsPhone()
	b.press("Restore this version: " + hours)
	b.shows("Restored " + hours)
	equal(t, "after the restore", live(), openingHours("19:00 on weekdays"))

	_, err := chromedp.CallBrowser(b.ctx, browser.SetDownloadBehavior, browser.SetDownloadBehaviorParams{Behavior: "allow", DownloadPath: p.outside})
	check(t, err)
	b.press("Download")
	download := p.outside + "/ghostfs-pending.zip"
	eventually(t, "the download is there", func() bool {
		info, err := os.Stat(download)
		return err == nil && info.Size() > 0
	})
	checkout.run("sync", "--from", download)
	equal(t, "the synced text", checkout.read(hours), live())
	equal(t, "the synced image", checkout.read("media/logo.png"), logo)

	equal(t, "the console", b.console(), "")
	b.press("Sign out")
	b.shows("Your token")
}

func TestPage_NamesAndUploadsNeverRun(t *testing.T) {
	const (
		code = `window.ran=localStorage.ran=1`
		name = `"'><img src=x onerror=` + code + `>`
	)
	p := standardProject(t, files{"ghostfs.toml": "public = [\"all/**\"]\n" + twoRoots})
	p.env = append(p.env, "GHOSTFS_TOKEN="+chosenToken)
	d := p.listening("serve")
	ids := map[string]string{}
	for path, content := range (files{
		name: "</td></table><script>" + code + "</script>", strings.Repeat("w", 250): strings.Repeat("w", 2000), "a.bin": "\x00",
		"a.html": "<p>Upload</p><script>" + code + "</script>",
		"a.svg":  `<svg xmlns="http://www.w3.org/2000/svg" width="900" height="20" onload="` + code + `"><script>` + code + `</script></svg>`,
	}) {
		ids[path] = decode[revision](t, d.api(chosenToken).want(201, "PUT", "/api/files/all/"+url.PathEscape(path), content)).ID
	}
	b := newTab(t, d)
	b.signIn(chosenToken)
	b.shows(name)
	b.tabTo("After (1 byte)")
	d.api(chosenToken).want(201, "PUT", "/api/files/all/later", "a later save")
	b.shows("a later save")
	equal(t, "the focus after an update", b.focus(), "After (1 byte)")
	for _, path := range []string{"/", "/review/history", "/review/history?path=" + url.QueryEscape("all/"+name), "/?restored=" + ids[name]} {
		b.open(path)
		b.shows(name)
		b.fitsPhone()
		equal(t, path+" has foreign elements", evaluate[bool](b, `!!document.querySelector("main script, [onerror], svg")`), false)
	}
	equal(t, "the console", b.console(), "")
	for _, path := range []string{"/api/files/all/a.html", "/api/files/all/a.svg", "/review/content?id=" + ids["a.svg"]} {
		b.open(path)
		equal(t, path, evaluate[string](b, `[window.origin, "ran" in window, document.querySelectorAll("script").length].join()`), "null,false,1")
	}
	b.open("/")
	equal(t, "the origin's storage", evaluate[int](b, `localStorage.length`), 0)
}
