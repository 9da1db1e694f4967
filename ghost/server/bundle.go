package server

import (
	"net/http"
	"slices"
	"strconv"

	"github.com/ghostfs/ghostfs/ghost"
	"github.com/ghostfs/ghostfs/ghost/internal/checkout"
	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/reconcile"
)

// maxListSize has room for a million IDs.
const maxListSize = 16 << 20

func (s *server) routeBundle(mux *http.ServeMux) {
	mux.Handle("GET /api/package", s.private(s.getBundle))
	mux.Handle("POST /api/package", s.private(func(w http.ResponseWriter, r *http.Request, token ghost.Token) error {
		ids, err := readJSON[[]string](w, r, maxListSize)
		if err != nil {
			return err
		}
		listed := make(map[string]bool, len(ids))
		for _, id := range ids {
			listed[id] = true
		}
		return s.writeBundle(w, r, token, func(id string) bool { return listed[id] })
	}))
}

func (s *server) getBundle(w http.ResponseWriter, r *http.Request, token ghost.Token) error {
	return s.writeBundle(w, r, token, nil)
}

func (s *server) writeBundle(w http.ResponseWriter, r *http.Request, token ghost.Token, listed func(string) bool) error {
	p := live.Of(s.m)
	// Otherwise the checkout is sent what git has written here as edits, which it has already.
	if err := reconcile.Adopt(r.Context(), p, p.Roots()); err != nil {
		s.log.Warn("what git has written stays pending", "error", err)
	}
	files, err := s.pendingFor(r.Context(), token)
	if err != nil {
		return err
	}
	work, err := p.Outgoing(r.Context(), files)
	if err != nil {
		return err
	}
	p.NoteSent(r.Context(), work.Files)
	work.Unclosed = slices.DeleteFunc(work.Unclosed, func(path string) bool { return !token.CanRead(path) })
	work.Withdrawn = slices.DeleteFunc(work.Withdrawn, func(c ghost.Change) bool { return !token.CanRead(c.Path) })
	if slices.ContainsFunc(files, func(file ghost.PendingFile) bool { return listed == nil || !listed(file.Last().ID) }) {
		if work.Tree, err = p.Tree(r.Context(), token.CanRead); err != nil {
			return err
		}
	}
	w.Header().Set("Content-Type", "application/zip")
	w.Header().Set("Content-Disposition", `attachment; filename="ghostfs-pending.zip"`)
	w.Header().Set("Ghostfs-Approximate-Length", strconv.FormatInt(ghost.PackageSize(work.Files, listed), 10))
	s.stream(r, func() error { return checkout.WriteBundle(r.Context(), w, p, work, listed) })
	return nil
}
