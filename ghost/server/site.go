package server

import (
	"context"
	"errors"
	"net"
	"net/http"
	"path"
	"slices"
	"strings"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/ghostfs/ghostfs/digest"
	"github.com/ghostfs/ghostfs/ghost"
)

const sitePrefix = "/site/"

// ownRoutes keep their meaning on a host that has a package's name.
var ownRoutes = []string{"/api/", "/content/", "/graphql", sitePrefix}

var errNoPackage = refuse(http.StatusNotFound, "there is no such package")

// siteRequest is all that the answer to a request for a document or static file depends on.
type siteRequest struct {
	location string
	token    ghost.Hash
	// version is the database's, so an answer is remembered only until anything is written.
	version string
}

type siteAnswer struct {
	m     *ghost.Manager
	entry ghost.Entry
	// isPublic says that it needed no token.
	isPublic bool
	err      error
}

func newSiteCache() *lru.Cache[siteRequest, siteAnswer] {
	cache, _ := lru.New[siteRequest, siteAnswer](4096) // it fails only for a size below one
	return cache
}

// serveSite serves a package's file by /site/ or by the Host header, and reports false for any other request.
func (s *server) serveSite(w http.ResponseWriter, r *http.Request) bool {
	if r.Method != http.MethodGet && r.Method != http.MethodHead {
		return false
	}
	location, byPath := strings.CutPrefix(r.URL.Path, sitePrefix)
	if !byPath {
		host, _, err := net.SplitHostPort(r.Host)
		if err != nil {
			host = r.Host
		}
		if net.ParseIP(host) != nil || slices.ContainsFunc(ownRoutes, func(route string) bool { return strings.HasPrefix(r.URL.Path, route) }) {
			return false
		}
		location = strings.TrimSuffix(strings.ToLower(host), ".") + r.URL.Path
	}
	answer := s.resolve(r, location)
	if !byPath && errors.Is(answer.err, errNoPackage) {
		return false
	}
	s.api(func(w http.ResponseWriter, r *http.Request) error {
		if answer.err != nil {
			return answer.err
		}
		// The sandbox gives a page an origin of its own, and lets it neither run scripts nor send forms.
		w.Header().Set("Content-Security-Policy", "sandbox")
		if kind, ok := documentTypes[path.Ext(answer.entry.Path)]; ok {
			w.Header().Set("Content-Type", kind)
		}
		if answer.isPublic {
			w.Header().Set("Cache-Control", "no-cache")
		}
		return serveBlob(w, r, answer.m, answer.entry.Path, answer.entry.Blob)
	})(w, r)
	return true
}

var documentTypes = map[string]string{".ftd": "text/plain; charset=utf-8", ".md": "text/markdown; charset=utf-8"}

func (s *server) resolve(r *http.Request, location string) siteAnswer {
	key := siteRequest{location: location}
	if secret := bearerOf(r); secret != "" {
		if key.token = ghost.HashSecret(secret); s.isAdmin(key.token) && s.bearers.spent(r) {
			key.token = ghost.Hash{}
		}
	}
	var err error
	if key.version, err = s.m.DatabaseVersion(r.Context()); err != nil {
		return siteAnswer{err: err}
	}
	answer, ok := s.sites.Get(key)
	if !ok {
		answer = s.find(r.Context(), key)
		if _, refused := errors.AsType[*refusal](answer.err); (answer.err == nil || refused) && len(location) < 2048 {
			s.sites.Add(key, answer)
		}
	}
	if refused, ok := errors.AsType[*refusal](answer.err); ok && refused.status == http.StatusForbidden && bearerOf(r) != "" {
		s.bearers.take(r) // or this would be a way to guess the administrator's token
	}
	return answer
}

func (s *server) find(ctx context.Context, req siteRequest) siteAnswer {
	for name, within := range digest.Packages(req.location) {
		m, err := s.m.Package(ctx, name)
		if errors.Is(err, ghost.ErrNotFound) {
			continue
		} else if err != nil {
			return siteAnswer{err: err}
		} else if within != "" && ghost.CheckName(strings.TrimSuffix(within, "/")) != nil {
			return siteAnswer{err: refuse(http.StatusBadRequest, "%.100q is not a path in the package", within)}
		}
		// A token is looked for in this package alone, and the administrator's is for the server's own.
		var token ghost.Token
		if m == s.m && req.token != (ghost.Hash{}) {
			token, err = s.tokenByHash(ctx, req.token)
		} else if req.token != (ghost.Hash{}) {
			token, err = m.TokenByHash(ctx, req.token)
		}
		if errors.Is(err, errBadToken) || errors.Is(err, ghost.ErrBadToken) {
			token = ghost.Token{}
		} else if err != nil {
			return siteAnswer{err: err}
		}
		return findFile(ctx, m, token, within)
	}
	return siteAnswer{err: errNoPackage}
}

// findFile tells of a missing file only somebody who could have read it.
func findFile(ctx context.Context, m *ghost.Manager, token ghost.Token, within string) siteAnswer {
	public := ghost.Token{Globs: m.Config().Public}
	readable := func(file string) bool { return public.CanRead(file) || token.CanRead(file) }
	forbidden := siteAnswer{err: refuse(http.StatusForbidden, "that is not public, and no token of this package that covers it was sent")}
	candidates, isStatic := digest.Candidates(within)
	for _, file := range candidates {
		switch entry, err := m.Stat(ctx, file); {
		case errors.Is(err, ghost.ErrNotFound), errors.Is(err, ghost.ErrNoRoot), errors.Is(err, ghost.ErrBadName):
		case err != nil:
			return siteAnswer{err: err}
		case !readable(file):
			return forbidden
		default:
			return siteAnswer{m: m, entry: entry, isPublic: public.CanRead(file)}
		}
	}
	if isStatic {
		candidates = candidates[:1]
	}
	if !slices.ContainsFunc(candidates, readable) {
		return forbidden
	}
	return siteAnswer{err: refuse(http.StatusNotFound, "there is no such file")}
}
