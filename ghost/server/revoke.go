package server

import (
	"crypto/sha256"
	"fmt"
	"io"
	"net/http"
	"slices"
	"time"

	"github.com/ghostfs/ghostfs/ghost"
)

// recheckInterval is how often an upload looks whether its token has been revoked.
const recheckInterval = 100 * time.Millisecond

// fingerprint tells a token from all others, also from a later one of its name. It is empty for the administrator's
// chosen one, which cannot be revoked.
func fingerprint(token ghost.Token) string {
	if token.Created.IsZero() {
		return ""
	}
	return fmt.Sprintf("%.8x", sha256.Sum256(fmt.Append(nil, token.Name, token.Created.UnixNano())))
}

// whileValid has a request's body fail once the token with that fingerprint has been revoked.
func (s *server) whileValid(r *http.Request, tokenPrint string) {
	if tokenPrint == "" || r.Body == nil {
		return
	}
	r.Body = &revocable{ReadCloser: r.Body, checked: time.Now(), check: func() error {
		tokens, err := s.m.Tokens(r.Context())
		if err == nil && !slices.ContainsFunc(tokens, func(t ghost.Token) bool { return fingerprint(t) == tokenPrint }) {
			return errBadToken
		}
		return err
	}}
}

// revocable is a body that is checked as it comes in, and at its end.
type revocable struct {
	io.ReadCloser
	check   func() error
	checked time.Time
}

func (b *revocable) Read(p []byte) (int, error) {
	n, err := b.ReadCloser.Read(p)
	if err == io.EOF || err == nil && time.Since(b.checked) > recheckInterval {
		b.checked = time.Now()
		if refused := b.check(); refused != nil {
			return 0, refused
		}
	}
	return n, err
}
