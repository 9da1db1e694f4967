// Package s3test runs an S3-compatible server on loopback, with faults on demand.
package s3test

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/johannesboyne/gofakes3"
	"github.com/johannesboyne/gofakes3/backend/s3mem"
)

const (
	// URL is a prefix in the server's only bucket.
	URL = "s3://" + bucket + "/bots"
	// Secret is the key that Env gives clients.
	Secret = "never-print-this"

	bucket = "content"
)

// Fault takes a request in the server's stead, and may pass it on to next.
type Fault func(w http.ResponseWriter, r *http.Request, next http.Handler)

// Server lists ten objects a page, so that a few are enough to need paging.
type Server struct {
	t       testing.TB
	url     string
	backend *s3mem.Backend
	fault   atomic.Pointer[Fault]
}

// New starts a server that stops when the test ends.
func New(t testing.TB) *Server {
	s := &Server{t: t, backend: s3mem.New()}
	s.must(s.backend.CreateBucket(bucket))
	next := gofakes3.New(s.backend).Server()
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Query().Has("list-type") {
			r.URL.RawQuery += "&max-keys=10"
		}
		if fault := s.fault.Load(); fault != nil && *fault != nil {
			(*fault)(w, r, next)
		} else {
			next.ServeHTTP(w, r)
		}
	}))
	t.Cleanup(server.Close)
	s.url = server.URL
	return s
}

func (s *Server) must(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

// Env returns the variables that lead a client to the server, as NAME=VALUE.
func (s *Server) Env() []string {
	return []string{"AWS_ENDPOINT_URL_S3=" + s.url, "AWS_ACCESS_KEY_ID=tester", "AWS_SECRET_ACCESS_KEY=" + Secret}
}

// Inject has fault take all requests from now on. Nil ends that.
func (s *Server) Inject(fault Fault) { s.fault.Store(&fault) }

// Fail is the Fault that answers 500.
func Fail(w http.ResponseWriter, _ *http.Request, _ http.Handler) {
	w.WriteHeader(http.StatusInternalServerError)
}

// Drop is the Fault that closes the connection without an answer.
func Drop(http.ResponseWriter, *http.Request, http.Handler) { panic(http.ErrAbortHandler) }

// CutOff is the Fault that does what is asked, and closes the connection halfway through the answer.
func CutOff(w http.ResponseWriter, r *http.Request, next http.Handler) {
	answer := httptest.NewRecorder()
	if next.ServeHTTP(answer, r); answer.Body.Len() > 0 {
		for name, values := range answer.Header() {
			w.Header()[name] = values
		}
		_, _ = w.Write(answer.Body.Bytes()[:answer.Body.Len()/2])
		_ = http.NewResponseController(w).Flush()
	}
	panic(http.ErrAbortHandler)
}

// Keys returns the keys of all objects, sorted.
func (s *Server) Keys() (keys []string) {
	list, err := s.backend.ListBucket(bucket, nil, gofakes3.ListBucketPage{})
	s.must(err)
	for _, object := range list.Contents {
		keys = append(keys, object.Key)
	}
	return keys
}

// Put writes an object behind the clients' backs.
func (s *Server) Put(key, content string) {
	_, err := s.backend.PutObject(bucket, key, map[string]string{"Last-Modified": "Mon, 02 Jan 2006 15:04:05 GMT"},
		strings.NewReader(content), int64(len(content)), nil)
	s.must(err)
}

// Delete removes an object behind the clients' backs.
func (s *Server) Delete(key string) {
	_, err := s.backend.DeleteObject(bucket, key)
	s.must(err)
}
