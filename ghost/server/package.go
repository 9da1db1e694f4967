package server

import (
	"net/http"
	"strconv"

	"github.com/ghostfs/ghostfs/ghost"
)

// maxListSize has room for a million IDs.
const maxListSize = 16 << 20

func (s *server) routePackage(mux *http.ServeMux) {
	mux.Handle("GET /api/package", s.private(s.getPackage))
	mux.Handle("POST /api/package", s.private(func(w http.ResponseWriter, r *http.Request, token ghost.Token) error {
		ids, err := readJSON[[]string](w, r, maxListSize)
		if err != nil {
			return err
		}
		listed := make(map[string]bool, len(ids))
		for _, id := range ids {
			listed[id] = true
		}
		return s.writePackage(w, r, token, func(id string) bool { return listed[id] })
	}))
}

func (s *server) getPackage(w http.ResponseWriter, r *http.Request, token ghost.Token) error {
	return s.writePackage(w, r, token, nil)
}

func (s *server) writePackage(w http.ResponseWriter, r *http.Request, token ghost.Token, listed func(string) bool) error {
	files, err := s.pendingFor(r.Context(), token)
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", "application/zip")
	w.Header().Set("Content-Disposition", `attachment; filename="ghostfs-pending.zip"`)
	w.Header().Set("Ghostfs-Approximate-Length", strconv.FormatInt(ghost.PackageSize(files, listed), 10))
	s.stream(r, func() error { return s.m.WritePackage(r.Context(), w, files, listed) })
	return nil
}
