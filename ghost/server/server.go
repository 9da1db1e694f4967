// Package server serves a project over HTTP: its files, Botpress v10's routes, pending packages, the review page,
// the Locomote feed, FPM sites, nog's routes and GraphQL.
//
// One access model covers every route. A token has a name, which is the author of its writes, a scope and path
// globs. Scripts send it as a bearer token. A browser trades it for a cookie, which opens only the review page.
package server

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"strconv"
	"strings"
	"syscall"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/ghostfs/ghostfs/ghost"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
	"github.com/ghostfs/ghostfs/ghost/query"
)

const (
	// maxFormSize limits a request that carries no file.
	maxFormSize = 64 << 10
	// stallTime is how long a client may send or take nothing before it is cut off. A slow one may take its time.
	stallTime = 30 * time.Second
	// loginPeriod is the longest that an address stays locked out.
	loginPeriod = 5 * time.Minute
)

// Options shapes a server.
type Options struct {
	// AdminToken, if not empty, is a secret that may do anything, besides the tokens in the database.
	AdminToken string
	// MaxBody limits an uploaded file, if it is less than the project's own limit.
	MaxBody int64
	// Closing, when it is closed, has the requests that are waiting for news answered.
	Closing <-chan struct{}
}

type server struct {
	m       *ghost.Manager
	log     *slog.Logger
	name    string
	admin   ghost.Hash
	public  ghost.Token
	origins []string
	maxBody int64
	closing <-chan struct{}
	// logins and bearers count wrong secrets.
	logins, bearers *limiter
	sites           *lru.Cache[siteRequest, siteAnswer]
	reach           reach
	queries         *query.Engine
}

// New returns the handler of all of the project's routes.
func New(m *ghost.Manager, opts Options) http.Handler {
	cfg := m.Config()
	s := &server{
		m: m, queries: query.New(m), log: cfg.Logger, name: cfg.Name, sites: newSiteCache(), closing: opts.Closing, maxBody: int64(cfg.MaxFileSize),
		public: ghost.Token{Scope: ghost.Read, Globs: cfg.Public}, origins: cfg.CORS,
		logins: newLimiter(10, loginPeriod), bearers: newLimiter(100, time.Minute),
	}
	if opts.AdminToken != "" {
		s.admin = ghost.HashSecret(opts.AdminToken)
	}
	if opts.MaxBody > 0 {
		s.maxBody = min(s.maxBody, opts.MaxBody)
	}
	mux := http.NewServeMux()
	s.routeFiles(mux)
	s.routeBotpress(mux)
	s.routeBundle(mux)
	s.routePage(mux)
	s.routeContent(mux)
	s.routeRepos(mux)
	s.routeGraphQL(mux)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		// Whatever does not say otherwise is somebody's content, and must never run as a page of this origin.
		w.Header().Set("Content-Security-Policy", "sandbox; default-src 'none'; style-src 'unsafe-inline'")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cache-Control", "no-store")
		if w, r = withDeadlines(w, r); !s.allowOrigin(w, r) && !s.serveSite(w, r) {
			mux.ServeHTTP(w, r)
		}
	})
}

// deadlines moves a connection's deadlines along as long as data flows.
type deadlines struct {
	http.ResponseWriter
	control *http.ResponseController
	body    io.ReadCloser
}

// A ResponseWriter that has no deadlines, as in a test, does without.
func withDeadlines(w http.ResponseWriter, r *http.Request) (http.ResponseWriter, *http.Request) {
	d := &deadlines{w, http.NewResponseController(w), r.Body}
	_ = d.control.SetWriteDeadline(time.Time{}) // it may be left from the connection's last request
	if r.ContentLength != 0 {
		_ = d.control.SetReadDeadline(time.Now().Add(stallTime))
		// net/http tells by its own request's body whether the client still waits for leave to send it.
		r = r.WithContext(r.Context())
		r.Body = d
	}
	return d, r
}

func (d *deadlines) Write(p []byte) (int, error) {
	_ = d.control.SetWriteDeadline(time.Now().Add(stallTime))
	return d.ResponseWriter.Write(p)
}

func (d *deadlines) Read(p []byte) (int, error) {
	_ = d.control.SetReadDeadline(time.Now().Add(stallTime))
	n, err := d.body.Read(p)
	if errors.Is(err, io.EOF) {
		_ = d.control.SetReadDeadline(time.Time{}) // or it would cancel a request that takes long to answer
	} else if _, tooLarge := errors.AsType[*http.MaxBytesError](err); err != nil && !tooLarge {
		err = refuse(http.StatusBadRequest, "the request's body was cut off")
	}
	return n, err
}

func (d *deadlines) Close() error                { return d.body.Close() }
func (d *deadlines) Unwrap() http.ResponseWriter { return d.ResponseWriter }

// refusal is an error that the client caused.
type refusal struct {
	status int
	cause  string
}

func (r *refusal) Error() string { return r.cause }

func refuse(status int, format string, args ...any) error {
	return &refusal{status, fmt.Sprintf(format, args...)}
}

// explain returns the status and the words for an error, and sets the headers that go with them.
func (s *server) explain(w http.ResponseWriter, r *http.Request, err error) (int, string) {
	if refused, ok := errors.AsType[*refusal](err); ok {
		switch refused.status {
		case http.StatusUnauthorized:
			w.Header().Set("WWW-Authenticate", `Bearer realm="ghostfs"`)
		case http.StatusTooManyRequests:
			w.Header().Set("Retry-After", strconv.Itoa(int(loginPeriod.Seconds())))
		}
		return refused.status, refused.cause
	} else if tooLarge, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return http.StatusRequestEntityTooLarge, fmt.Sprintf("the body is larger than the limit of %d bytes", tooLarge.Limit)
	}
	for _, known := range []struct {
		cause  error
		status int
	}{
		{ghost.ErrInvalid, http.StatusUnprocessableEntity}, {ghost.ErrExists, http.StatusConflict}, {ghost.ErrConflict, http.StatusConflict},
		{ghost.ErrBadName, http.StatusBadRequest}, {ghost.ErrUntracked, http.StatusBadRequest},
		{ghost.ErrNoRoot, http.StatusNotFound}, {ghost.ErrNotFound, http.StatusNotFound},
		{ghost.ErrStale, http.StatusPreconditionFailed}, {ghost.ErrTooLarge, http.StatusRequestEntityTooLarge},
		{syscall.EISDIR, http.StatusConflict}, {syscall.ENOTDIR, http.StatusConflict},
		{syscall.ENOSPC, http.StatusInsufficientStorage}, {syscall.EBUSY, http.StatusServiceUnavailable},
		{ghost.ErrReplica, http.StatusForbidden}, {syscall.EROFS, http.StatusServiceUnavailable}, {store.ErrDown, http.StatusServiceUnavailable},
	} {
		if errors.Is(err, known.cause) {
			if errors.Is(err, store.ErrDown) {
				err = store.ErrDown // the rest names the database's address
			}
			return known.status, err.Error()
		}
	}
	if r.Context().Err() == nil {
		s.log.Error("request failed", "route", r.Pattern, "error", err)
	}
	return http.StatusInternalServerError, "the server failed; its log says why"
}

type handler func(http.ResponseWriter, *http.Request) error

// api answers a handler's error as JSON.
func (s *server) api(handle handler) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if err := handle(w, r); err != nil {
			status, cause := s.explain(w, r, err)
			writeJSON(w, status, map[string]string{"error": cause})
		}
	}
}

func writeJSON[T any](w http.ResponseWriter, status int, value T) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(value) // only the client can make this fail
}

// readJSON reads a body of at most limit bytes.
func readJSON[T any](w http.ResponseWriter, r *http.Request, limit int64) (value T, err error) {
	data, err := io.ReadAll(http.MaxBytesReader(w, r.Body, limit))
	if err == nil && json.Unmarshal([]byte(strings.TrimPrefix(string(data), "\ufeff")), &value) != nil {
		err = refuse(http.StatusBadRequest, "the body is not the JSON that this route takes")
	}
	return value, err
}

// readForm reads the query, and a small form if the request has one.
func readForm(w http.ResponseWriter, r *http.Request) error {
	r.Body = http.MaxBytesReader(w, r.Body, maxFormSize)
	err := r.ParseForm()
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); err != nil && !tooLarge {
		err = refuse(http.StatusBadRequest, "the form cannot be read")
	}
	return err
}

// stream writes an answer whose status is out before it can fail. It then breaks the connection, so that the
// client does not take a part for the whole.
func (s *server) stream(r *http.Request, write func() error) {
	if err := write(); err != nil {
		if r.Context().Err() == nil {
			s.log.Error("an answer was cut off", "route", r.Pattern, "error", err)
		}
		panic(http.ErrAbortHandler)
	}
}
