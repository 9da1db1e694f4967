package server

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/ghostfs/ghostfs/ghost"
	"github.com/ghostfs/ghostfs/ghost/internal/access"
	"github.com/ghostfs/ghostfs/ghost/internal/live"
)

const (
	maxSignatureLife = time.Hour
	maxClockSkew     = 15 * time.Minute
)

// signer returns the token of a request that is signed as nog's clients do it, and else its bearer token.
func (s *server) signer(r *http.Request) (ghost.Token, error) {
	signed, signature, isSigned := strings.Cut(r.RequestURI, "&authsignature=")
	if !isSigned {
		return s.bearer(r)
	}
	query := r.URL.Query()
	date, badDate := time.Parse("2006-01-02T150405Z", query.Get("authdate"))
	seconds, badLife := strconv.ParseUint(query.Get("authexpires"), 10, 31)
	life := time.Duration(seconds) * time.Second
	switch {
	case query.Get("authalgorithm") != "nog-v1" || badDate != nil || badLife != nil || life > maxSignatureLife:
		return ghost.Token{}, refuse(http.StatusUnauthorized, "a signature needs authalgorithm=nog-v1, authdate, and authexpires of at most 3600")
	case time.Since(date) > life || time.Until(date) > maxClockSkew:
		return ghost.Token{}, refuse(http.StatusUnauthorized, "the signature has run out, or the client's clock is wrong")
	}
	token, key, err := s.m.SigningToken(r.Context(), query.Get("authkeyid"))
	mac := hmac.New(sha256.New, key[:])
	fmt.Fprintf(mac, "%s\n%s\n", r.Method, signed)
	if errors.Is(err, ghost.ErrBadToken) || err == nil && !hmac.Equal([]byte(signature), hex.AppendEncode(nil, mac.Sum(nil))) {
		return ghost.Token{}, refuse(http.StatusUnauthorized, "the signature is wrong, or its token was not made with --sign")
	}
	s.whileValid(r, fingerprint(token))
	if err != nil || !query.Has("authnonce") {
		return token, err
	}
	fresh, err := access.UseNonce(r.Context(), live.Of(s.m), signature, date.Add(life))
	if err == nil && !fresh {
		err = refuse(http.StatusUnauthorized, "the signature has been used before")
	}
	return token, err
}
