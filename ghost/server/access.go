package server

import (
	"context"
	"crypto/subtle"
	"errors"
	"net/http"
	"slices"
	"strings"
	"syscall"

	"github.com/ghostfs/ghostfs/ghost"
)

// AdminName is the name of the administrator's token.
const AdminName = "admin"

var (
	errNoToken  = refuse(http.StatusUnauthorized, "send a token as `Authorization: Bearer TOKEN`")
	errBadToken = refuse(http.StatusUnauthorized, "%v", ghost.ErrBadToken)
	errLockout  = refuse(http.StatusTooManyRequests, "too many wrong tokens from this address; try again in a few minutes")
)

// tokenByHash returns the token whose secret has that hash.
func (s *server) tokenByHash(ctx context.Context, hash ghost.Hash) (ghost.Token, error) {
	if s.isAdmin(hash) {
		return ghost.Token{Name: AdminName, Scope: ghost.Write, Globs: []string{"**"}}, nil
	}
	token, err := s.m.TokenByHash(ctx, hash)
	if errors.Is(err, ghost.ErrBadToken) {
		err = errBadToken
	}
	return token, err
}

func (s *server) isAdmin(hash ghost.Hash) bool {
	return subtle.ConstantTimeCompare(hash[:], s.admin[:]) == 1 && s.admin != ghost.Hash{}
}

// login checks a secret that somebody typed.
func (s *server) login(r *http.Request, secret string) (ghost.Token, error) {
	// The attempt counts before it is checked, so that many at once do not all get through.
	if !s.logins.take(r) {
		return ghost.Token{}, errLockout
	}
	token, err := s.tokenByHash(r.Context(), ghost.HashSecret(secret))
	if errors.Is(err, errBadToken) {
		s.log.Warn("failed login", "from", r.RemoteAddr)
	} else {
		s.logins.giveBack(r)
	}
	return token, err
}

// apiKeyHeader is where Tina's generated client sends its token.
const apiKeyHeader = "X-API-KEY"

func bearerOf(r *http.Request) string {
	if scheme, secret, _ := strings.Cut(r.Header.Get("Authorization"), " "); strings.EqualFold(scheme, "Bearer") {
		return strings.TrimSpace(secret)
	}
	// A client that was generated without a token has JavaScript's word for that.
	if key := r.Header.Get(apiKeyHeader); key != "undefined" && key != "null" {
		return key
	}
	return ""
}

// bearer returns the token that a request carries.
func (s *server) bearer(r *http.Request) (ghost.Token, error) {
	secret := bearerOf(r)
	if secret == "" {
		return ghost.Token{}, errNoToken
	}
	hash := ghost.HashSecret(secret)
	token, err := s.tokenByHash(r.Context(), hash)
	// Only the administrator's token can be one that a person chose, and so be guessed. The others keep working
	// during a lockout, which behind a proxy would otherwise hit everybody.
	if wrong := errors.Is(err, errBadToken); wrong && !s.bearers.take(r) || s.isAdmin(hash) && s.bearers.spent(r) {
		return ghost.Token{}, errLockout
	}
	s.whileValid(r, fingerprint(token))
	return token, err
}

type tokenHandler func(http.ResponseWriter, *http.Request, ghost.Token) error

// private is api for a route that needs a token. What it writes is credited to that.
func (s *server) private(handle tokenHandler) http.HandlerFunc {
	return s.api(func(w http.ResponseWriter, r *http.Request) error {
		token, err := s.bearer(r)
		if err != nil {
			return err
		}
		return handle(w, actingAs(r, token), token)
	})
}

func actingAs(r *http.Request, token ghost.Token) *http.Request {
	return r.WithContext(ghost.WithAuthor(r.Context(), token.Name))
}

// mayRead also refuses a path that is not in its one spelling, which a glob could be fooled by.
func mayRead(token ghost.Token, path string) error {
	// How long a name may be depends on its root, and is for the Manager to say.
	if err := ghost.CheckName(path); err != nil && !errors.Is(err, syscall.ENAMETOOLONG) {
		return err
	} else if !token.CanRead(path) {
		return refuse(http.StatusForbidden, "token %q does not cover %s", token.Name, path)
	}
	return nil
}

func mayWrite(token ghost.Token, path string) error {
	if token.Scope != ghost.Write {
		return refuse(http.StatusForbidden, "token %q lacks the write scope", token.Name)
	}
	return mayRead(token, path)
}

// pendingFor returns the pending files that a token may read.
func (s *server) pendingFor(ctx context.Context, token ghost.Token) ([]ghost.PendingFile, error) {
	files, err := s.m.PendingFiles(ctx)
	return slices.DeleteFunc(files, func(file ghost.PendingFile) bool { return !token.CanRead(file.Live.Path) }), err
}

// revert returns one file to its source. It does nothing to a folder, parts of which the token may not cover.
func (s *server) revert(r *http.Request, token ghost.Token, path string) error {
	if err := mayWrite(token, path); err != nil {
		return err
	}
	files, err := s.m.PendingFiles(r.Context())
	if err != nil {
		return err
	}
	files = slices.DeleteFunc(files, func(file ghost.PendingFile) bool { return !ghost.Within(file.Live.Path, path) })
	if !slices.ContainsFunc(files, func(file ghost.PendingFile) bool { return file.Live.Path == path }) {
		return refuse(http.StatusNotFound, "%s has no pending revisions", path)
	}
	for _, file := range files {
		if !token.CanWrite(file.Live.Path) {
			return refuse(http.StatusForbidden, "token %q does not cover all that is in %s", token.Name, path)
		}
	}
	_, err = s.m.Revert(r.Context(), path)
	return err
}
