package server

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"errors"
	"fmt"
	"html/template"
	"mime"
	"net/http"
	"path"
	"strings"
	"time"

	"github.com/ghostfs/ghostfs/ghost"
)

var (
	//go:embed page/*.html
	pageFiles embed.FS
	//go:embed page/style.css
	style string
	//go:embed page/live.js
	script string

	pages = template.Must(template.New("").Funcs(template.FuncMap{
		"style":  func() template.HTML { return template.HTML("<style>" + style + "</style>") },
		"script": func() template.HTML { return template.HTML("<script>" + script + "</script>") },
		"iso":    func(t time.Time) string { return t.UTC().Format(time.RFC3339) },
		"when":   func(t time.Time) string { return t.UTC().Format("2 Jan 2006, 15:04 UTC") },
		"text":   ghost.Printable,
		"lines":  printableLines,
		"base":   path.Base,
		// A notice has its commands between backticks.
		"ticks": func(text string) []string { return strings.Split(text, "`") },
		"odd":   func(i int) bool { return i%2 == 1 },
	}).ParseFS(pageFiles, "page/*.html"))

	// The page's own style and script are the only ones that may run on this origin.
	pagePolicy = fmt.Sprintf("default-src 'none'; style-src %s; script-src %s; img-src 'self' data:; connect-src 'self'; "+
		"form-action 'self'; frame-ancestors 'none'; base-uri 'none'", sourceHash(style), sourceHash(script))
)

// printableLines is [ghost.Printable] for a text that keeps its line ends.
func printableLines(text string) string {
	lines := strings.Split(text, "\n")
	for i, line := range lines {
		lines[i] = ghost.Printable(line)
	}
	return strings.Join(lines, "\n")
}

func sourceHash(text string) string {
	sum := sha256.Sum256([]byte(text))
	return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
}

func (s *server) routePage(mux *http.ServeMux) {
	mux.Handle("GET /{$}", s.signedIn(s.showPending))
	mux.Handle("GET /review/history", s.signedIn(s.showHistory))
	mux.Handle("GET /review/drafts", s.signedIn(s.showDrafts))
	mux.Handle("POST /review/publish", s.signedIn(s.postPublish))
	mux.Handle("GET /review/version", s.signedIn(s.showVersion))
	mux.Handle("GET /review/content", s.signedIn(s.showContent))
	mux.Handle("GET /review/package", s.signedIn(func(w http.ResponseWriter, r *http.Request, v visitor) error {
		return s.getBundle(w, r, v.Token)
	}))
	mux.Handle("POST /review/sign-in", s.page(s.signIn))
	mux.Handle("POST /review/sign-out", s.signedIn(s.signOut))
	mux.Handle("POST /review/mark", s.signedIn(s.postMark))
	mux.Handle("POST /review/revert", s.signedIn(s.postRevert))
	mux.Handle("POST /review/revert-rename", s.signedIn(s.postRevertRename))
	mux.Handle("POST /review/revert-value", s.signedIn(s.postRevertValue))
	mux.Handle("POST /review/restore", s.signedIn(s.postRestore))
}

// frame is what every page has.
type frame struct {
	Project, Title string
	Visitor        visitor
	// Version changes when the page is out of date. It is empty for one that does not follow saves.
	Version string
	// Done tells of the action that led here, and Problem of one that failed.
	Done, Problem string
	// Undo, with those in UndoToo, is the ID whose restoring undoes Done.
	Undo    string
	UndoToo []string
}

func (s *server) frame(title string, v visitor) frame {
	project := s.name
	if project == "default" {
		project = path.Base(s.m.Config().Dir)
	}
	return frame{Project: project, Title: title, Visitor: v}
}

func render[T any](w http.ResponseWriter, status int, name string, data T) error {
	var html bytes.Buffer
	if err := pages.ExecuteTemplate(&html, name, data); err != nil {
		return err
	}
	w.Header().Set("Content-Security-Policy", pagePolicy)
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.Header().Set("Referrer-Policy", "same-origin")
	w.WriteHeader(status)
	_, _ = html.WriteTo(w) // only the client can make this fail
	return nil
}

// page checks and reads a form, and answers a handler's error as a page.
func (s *server) page(handle handler) http.HandlerFunc {
	origin := http.NewCrossOriginProtection()
	return func(w http.ResponseWriter, r *http.Request) {
		err := readForm(w, r)
		if origin.Check(r) != nil {
			err = errForged
		}
		if err == nil {
			if err = handle(w, r); err == nil {
				return
			}
		}
		name, problem := "problem", s.frame("That did not work", visitor{})
		var status int
		status, problem.Problem = s.explain(w, r, err)
		if status == http.StatusUnauthorized || status == http.StatusTooManyRequests {
			name, problem.Title = "sign-in", "Sign in"
		}
		if errors.Is(err, errNoToken) {
			if problem.Problem = ""; r.URL.Path == "/" {
				status = http.StatusOK
			}
		}
		if err := render(w, status, name, problem); err != nil {
			http.Error(w, problem.Problem, status)
		}
	}
}

func (s *server) signedIn(handle func(http.ResponseWriter, *http.Request, visitor) error) http.HandlerFunc {
	return s.page(func(w http.ResponseWriter, r *http.Request) error {
		v, err := s.visitor(r)
		if err != nil {
			return err
		}
		return handle(w, actingAs(r, v.Token), v)
	})
}

// change returns the change with that ID, if the visitor may see it.
func (s *server) change(r *http.Request, v visitor, id string) (ghost.Change, error) {
	change, err := s.m.Change(r.Context(), id)
	if err == nil && !v.CanRead(change.Path) {
		err = refuse(http.StatusForbidden, "token %q does not cover that file", v.Name)
	}
	return change, err
}

// showContent serves a version of a file. Only an image is shown; anything else is a download.
func (s *server) showContent(w http.ResponseWriter, r *http.Request, v visitor) error {
	change, err := s.change(r, v, r.FormValue("id"))
	if r.Form.Has("path") {
		change, err = s.committed(r, v, r.FormValue("id"), r.FormValue("path"))
	}
	if err != nil {
		return err
	}
	blob := change.Blob
	if r.Form.Has("before") {
		blob = change.Prev
	}
	if !blob.Exists() {
		return refuse(http.StatusNotFound, "%s did not exist then", change.Path)
	}
	kind := imageType(change.Path)
	if kind == "" {
		kind = "application/octet-stream"
		w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": path.Base(change.Path)}))
	}
	w.Header().Set("Content-Type", kind)
	return serveBlob(w, r, s.m, change.Path, blob)
}
