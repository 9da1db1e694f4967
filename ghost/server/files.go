package server

import (
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/ghostfs/ghostfs/ghost"
)

func (s *server) routeFiles(mux *http.ServeMux) {
	mux.Handle("GET /api/files/{path...}", s.api(s.getFile))
	mux.Handle("PUT /api/files/{path...}", s.private(s.putFile))
	mux.Handle("DELETE /api/files/{path...}", s.private(s.deleteFile))
}

func etag(blob ghost.Blob) string { return `"` + blob.Hash.String() + `"` }

func (s *server) getFile(w http.ResponseWriter, r *http.Request) error {
	path, id := r.PathValue("path"), r.URL.Query().Get("rev")
	isFolder := path == "" || strings.HasSuffix(path, "/")
	// What is public is a file's live content, not its history.
	token := s.public
	isPublic := !isFolder && id == "" && token.CanRead(path)
	if !isPublic || bearerOf(r) != "" {
		own, err := s.bearer(r)
		if err != nil {
			return err
		} else if !isPublic {
			token = own
		}
	}
	if isFolder {
		return s.listFiles(w, r, token, path)
	} else if err := mayRead(token, path); err != nil {
		return err
	}
	entry, err := s.m.StatAt(r.Context(), path, id)
	if err != nil {
		return err
	}
	return serveBlob(w, r, s.m, path, entry.Blob)
}

// serveBlob answers with a blob, and handles Range and the conditional headers.
func serveBlob(w http.ResponseWriter, r *http.Request, m *ghost.Manager, name string, blob ghost.Blob) error {
	content := m.OpenBlob(r.Context(), blob)
	// A fault that shows at once gets a proper status. The chunk is in the cache afterwards.
	if _, err := content.ReadAt(make([]byte, min(blob.Size, 1)), 0); err != nil && blob.Size > 0 {
		return err
	}
	if match := r.Header.Get("If-Match"); match != "" && !matches(match, blob) {
		return refuse(http.StatusPreconditionFailed, "%s: %v", name, ghost.ErrStale)
	}
	w.Header().Set("ETag", etag(blob))
	if w.Header().Get("Cache-Control") == "no-store" {
		w.Header().Set("Cache-Control", "private, no-cache")
	}
	// A time of whole seconds cannot tell two saves apart, so there is only the ETag.
	http.ServeContent(w, r, name, time.Time{}, content)
	return nil
}

type fileInfo struct {
	Path string `json:"path"`
	ghost.Blob
}

func (s *server) listFiles(w http.ResponseWriter, r *http.Request, token ghost.Token, prefix string) error {
	if err := s.m.Settle(r.Context()); err != nil {
		return err
	}
	files := []fileInfo{}
	_, err := s.m.Walk(r.Context(), func(entry ghost.Entry) error {
		if entry.Type == ghost.TypeFile && strings.HasPrefix(entry.Path, prefix) && token.CanRead(entry.Path) {
			files = append(files, fileInfo{entry.Path, entry.Blob})
		}
		return nil
	})
	if err == nil {
		writeJSON(w, http.StatusOK, files)
	}
	return err
}

// matches reports whether a list of entity tags names a file's content.
func matches(list string, current ghost.Blob) bool {
	return current.Exists() && slices.ContainsFunc(strings.Split(list, ","), func(tag string) bool {
		tag = strings.TrimSpace(tag)
		return tag == "*" || tag == etag(current)
	})
}

func condition(r *http.Request) ghost.Condition {
	match, noneMatch := strings.Join(r.Header.Values("If-Match"), ","), strings.Join(r.Header.Values("If-None-Match"), ",")
	return func(current ghost.Blob) bool {
		return (r.Header["If-Match"] == nil || matches(match, current)) && !matches(noneMatch, current)
	}
}

type written struct {
	Path string `json:"path"`
	// Revision is empty if the content was unchanged.
	Revision string `json:"revision,omitempty"`
}

func (s *server) putFile(w http.ResponseWriter, r *http.Request, token ghost.Token) error {
	path := r.PathValue("path")
	switch err := mayWrite(token, path); {
	case err != nil:
		return err
	case r.ContentLength > s.maxBody:
		return &http.MaxBytesError{Limit: s.maxBody}
	case r.Header.Get("Content-Range") != "":
		return refuse(http.StatusBadRequest, "a file is written whole, without Content-Range")
	case r.Header.Get("Content-Encoding") != "":
		return refuse(http.StatusUnsupportedMediaType, "a file is written as it is, without Content-Encoding")
	}
	revision, err := s.m.Put(r.Context(), path, http.MaxBytesReader(w, r.Body, s.maxBody), condition(r))
	if err != nil {
		return err
	}
	status := http.StatusOK
	if !revision.Prev.Exists() {
		status = http.StatusCreated
	}
	w.Header().Set("ETag", etag(revision.Blob))
	writeJSON(w, status, written{path, revision.ID})
	return nil
}

func (s *server) deleteFile(w http.ResponseWriter, r *http.Request, token ghost.Token) error {
	path := r.PathValue("path")
	if err := mayWrite(token, path); err != nil {
		return err
	}
	revision, err := s.m.Remove(r.Context(), path, condition(r))
	if err == nil {
		writeJSON(w, http.StatusOK, written{path, revision.ID})
	}
	return err
}
