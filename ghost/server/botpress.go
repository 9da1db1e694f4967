package server

import (
	"errors"
	"io"
	"net/http"
	"path"
	"strings"

	"github.com/ghostfs/ghostfs/ghost"
	"github.com/ghostfs/ghostfs/ghost/internal/live"
)

// routeBotpress adds the routes that `botpress ghost-sync` and Botpress v10's admin panel use.
func (s *server) routeBotpress(mux *http.ServeMux) {
	mux.HandleFunc("GET /api/auth/info", func(w http.ResponseWriter, _ *http.Request) {
		writeJSON(w, http.StatusOK, map[string]string{"type": "root"})
	})
	mux.Handle("POST /api/login", s.api(s.botpressLogin))
	mux.Handle("POST /api/auth/refresh_token", s.private(func(w http.ResponseWriter, r *http.Request, _ ghost.Token) error {
		w.Header().Set("Content-Type", "text/plain; charset=utf-8")
		_, _ = io.WriteString(w, bearerOf(r)) // our tokens do not run out
		return nil
	}))
	mux.Handle("GET /api/ghost_content/status", s.private(func(w http.ResponseWriter, r *http.Request, token ghost.Token) error {
		files, err := s.pendingFor(r.Context(), token)
		if err == nil {
			writeJSON(w, http.StatusOK, ghost.PendingOf(files))
		}
		return err
	}))
	mux.Handle("GET /api/ghost_content/export", s.private(func(w http.ResponseWriter, r *http.Request, token ghost.Token) error {
		files, err := s.pendingFor(r.Context(), token)
		if err == nil {
			live.Of(s.m).NoteSent(r.Context(), files)
			w.Header().Set("Content-Type", "application/json")
			s.stream(r, func() error { return s.m.WriteExport(r.Context(), w, files) })
		}
		return err
	}))
	mux.Handle("DELETE /api/ghost_content/{folder...}", s.private(func(w http.ResponseWriter, r *http.Request, token ghost.Token) error {
		file := r.URL.Query().Get("file")
		if err := ghost.CheckName(path.Clean(file)); err != nil {
			return err
		}
		file = path.Join(r.PathValue("folder"), file)
		err := s.revert(r, token, file)
		if err == nil {
			writeJSON(w, http.StatusOK, written{Path: file})
		}
		return err
	}))
}

type loginAnswer struct {
	Success bool   `json:"success"`
	Token   string `json:"token,omitempty"`
	Reason  string `json:"reason,omitempty"`
}

// botpressLogin takes a token as the password, whatever the user, and answers with that token.
func (s *server) botpressLogin(w http.ResponseWriter, r *http.Request) error {
	type credentials struct {
		Password string `json:"password"`
	}
	given, err := readJSON[credentials](w, r, maxFormSize)
	if err != nil {
		return err
	}
	secret := strings.TrimSpace(given.Password)
	switch _, err := s.login(r, secret); {
	case err == nil:
		writeJSON(w, http.StatusOK, loginAnswer{Success: true, Token: secret})
	case errors.Is(err, errBadToken):
		writeJSON(w, http.StatusOK, loginAnswer{Reason: "the password must be a ghostfs token, and " + err.Error()})
	default:
		status, cause := s.explain(w, r, err)
		writeJSON(w, status, loginAnswer{Reason: cause})
	}
	return nil
}
