package server

import (
	"archive/zip"
	"cmp"
	"encoding/json"
	"io"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/ghostfs/ghostfs/ghost"
	"github.com/ghostfs/ghostfs/ghost/feed"
)

const (
	maxWait    = time.Minute
	maxCommits = 1000
)

// routeContent adds a Locomote content origin.
func (s *server) routeContent(mux *http.ServeMux) {
	for pattern, handle := range map[string]originHandler{
		"updates.api": s.getUpdates, "filesets.api/{category}/{what}": s.getFileset, "commits.api": s.getCommits,
	} {
		mux.Handle("GET /content/"+pattern, s.origin(handle))
		mux.Handle("POST /content/"+pattern, s.origin(handle))
	}
	mux.Handle("GET /content/{path...}", s.origin(s.getContent))
}

type originHandler func(http.ResponseWriter, *http.Request, ghost.Token, *feed.Origin) error

// reader returns a request's token. One without any may read what is public, if anything is.
func (s *server) reader(r *http.Request) (ghost.Token, error) {
	if bearerOf(r) == "" && len(s.public.Globs) > 0 {
		return s.public, nil
	}
	return s.bearer(r)
}

func (s *server) origin(handle originHandler) http.HandlerFunc {
	return s.api(func(w http.ResponseWriter, r *http.Request) error {
		token, err := s.reader(r)
		if err != nil {
			return err
		} else if err := readForm(w, r); err != nil {
			return err
		}
		return handle(w, r, token, feed.NewOrigin(s.m, token))
	})
}

// isCurrent answers 304 if the client has these updates already.
func isCurrent(w http.ResponseWriter, r *http.Request, updates *feed.Updates) bool {
	w.Header().Set("ETag", `"`+updates.ETag()+`"`)
	w.Header().Set("Cache-Control", "private, no-cache")
	for tag := range strings.SplitSeq(r.Header.Get("If-None-Match"), ",") {
		if strings.Trim(strings.TrimPrefix(strings.TrimSpace(tag), "W/"), `"`) == updates.ETag() {
			w.WriteHeader(http.StatusNotModified)
			return true
		}
	}
	return false
}

func (s *server) getUpdates(w http.ResponseWriter, r *http.Request, _ ghost.Token, origin *feed.Origin) error {
	seconds, err := strconv.ParseUint(cmp.Or(r.FormValue("wait"), "0"), 10, 31)
	if err != nil {
		return refuse(http.StatusBadRequest, "wait is a whole number of seconds")
	}
	timeout := time.NewTimer(min(time.Duration(seconds)*time.Second, maxWait))
	defer timeout.Stop()
	var updates *feed.Updates
	for since, waiting := r.FormValue("since"), seconds > 0; ; since = updates.Commit() {
		changed := s.m.Changed()
		if updates, err = origin.Updates(r.Context(), since); err != nil {
			return err
		} else if !updates.Empty() || !waiting {
			break
		}
		select {
		case <-changed:
		case <-timeout.C:
			waiting = false
		case <-s.closing:
			waiting = false
		case <-r.Context().Done():
			return r.Context().Err()
		}
		// The token may have been revoked meanwhile.
		if _, err := s.reader(r); err != nil {
			return err
		}
	}
	if !isCurrent(w, r, updates) {
		if w.Header().Set("Content-Type", "application/x-jsonlines"); r.Method != http.MethodHead {
			s.stream(r, func() error { return updates.Write(r.Context(), w, r.FormValue("data") != "false") })
		}
	}
	return nil
}

func (s *server) getFileset(w http.ResponseWriter, r *http.Request, _ ghost.Token, origin *feed.Origin) error {
	category, what := r.PathValue("category"), r.PathValue("what")
	if !origin.HasCategory(category) || what != "list" && what != "contents" {
		return refuse(http.StatusNotFound, "there is no such fileset, or it is asked for neither its list nor its contents")
	}
	updates, err := origin.Updates(r.Context(), r.FormValue("since"))
	if err != nil || isCurrent(w, r, updates) {
		return err
	}
	w.Header().Set("Content-Type", map[string]string{"list": "application/x-jsonlines", "contents": "application/zip"}[what])
	s.stream(r, func() error {
		if what == "contents" {
			return s.writeArchive(w, r, updates.Published(category))
		}
		for _, file := range updates.Published(category) {
			if err := json.NewEncoder(w).Encode(file.Path); err != nil {
				return err
			}
		}
		return nil
	})
	return nil
}

func (s *server) writeArchive(w io.Writer, r *http.Request, files []ghost.Entry) error {
	archive, buffer := zip.NewWriter(w), make([]byte, 32<<10)
	for _, file := range files {
		part, err := archive.CreateHeader(&zip.FileHeader{Name: file.Path, Modified: time.Unix(0, file.MTime)})
		if err == nil {
			_, err = io.CopyBuffer(part, s.m.OpenBlob(r.Context(), file.Blob), buffer)
		}
		if err != nil {
			return err
		}
	}
	return archive.Close()
}

func (*server) getCommits(w http.ResponseWriter, r *http.Request, token ghost.Token, origin *feed.Origin) error {
	if token.Name == "" {
		return errNoToken // what is public is live content, not its history
	}
	commits, err := origin.Commits(r.Context(), maxCommits)
	if err == nil {
		writeJSON(w, http.StatusOK, commits)
	}
	return err
}

func (s *server) getContent(w http.ResponseWriter, r *http.Request, token ghost.Token, origin *feed.Origin) error {
	path, commit := r.PathValue("path"), r.FormValue("commit")
	if token.Name == "" {
		if commit = ""; !token.CanRead(path) {
			return errNoToken
		}
	}
	if err := mayRead(token, path); err != nil {
		return err
	}
	change, err := origin.File(r.Context(), path, commit)
	if err != nil {
		return err
	} else if r.FormValue("format") != "record" {
		return serveBlob(w, r, s.m, path, change.Blob)
	}
	record, err := origin.Record(r.Context(), change, true)
	if err == nil {
		writeJSON(w, http.StatusOK, record)
	}
	return err
}
