//go:build linux

package ghost

import (
	"context"
	"time"

	"github.com/ghostfs/ghostfs/ghost/internal/access"
)

// Scope says what a token may do with the paths that it covers.
type Scope = access.Scope

// The scopes. Write includes Read.
const (
	Read  = access.Read
	Write = access.Write
)

// Token is a right of access over HTTP.
// It has a Name, which is the author of what is written with it, a Scope, and the
// Globs of the paths that it covers. Signs lets it sign requests as nog's clients do.
type Token = access.Token

// HashSecret returns what is stored of a token's secret. That is random and long, so a fast hash will do.
func HashSecret(secret string) Hash {
	return access.HashSecret(secret)
}

// CreateToken adds a token, which covers everything unless it has globs, and returns its secret. Only a hash
// of that is stored.
func (m *Manager) CreateToken(ctx context.Context, t Token) (secret string, err error) {
	return access.CreateToken(ctx, m.live, t)
}

// Tokens returns the project's tokens, by name.
func (m *Manager) Tokens(ctx context.Context) ([]Token, error) {
	return access.Tokens(ctx, m.live)
}

// RevokeToken removes a token. It and its sign-ins stop working at once, on every host.
func (m *Manager) RevokeToken(ctx context.Context, name string) error {
	return access.RevokeToken(ctx, m.live, name)
}

// TokenByHash returns the token whose secret has that hash, or [ErrBadToken].
func (m *Manager) TokenByHash(ctx context.Context, hash Hash) (Token, error) {
	return access.TokenByHash(ctx, m.live, hash)
}

// SigningToken returns the token of that name and the key of its signatures, or [ErrBadToken].
func (m *Manager) SigningToken(ctx context.Context, name string) (Token, Hash, error) {
	return access.SigningToken(ctx, m.live, name)
}

// StartSession returns a secret that stands in for a token's hash until it runs out, on every host.
func (m *Manager) StartSession(ctx context.Context, token Hash, expires time.Time) (secret string, err error) {
	return access.StartSession(ctx, m.live, token, expires)
}

// Session returns the hash that a session's secret stands in for, or [ErrBadToken].
func (m *Manager) Session(ctx context.Context, secret string) (Hash, error) {
	return access.Session(ctx, m.live, secret)
}

// EndSession makes a session's secret worthless.
func (m *Manager) EndSession(ctx context.Context, secret string) error {
	return access.EndSession(ctx, m.live, secret)
}
