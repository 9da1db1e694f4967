// Package access keeps the tokens and sessions that open a project over HTTP. It stores only hashes of their secrets.
package access

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// Scope says what a token may do with the paths that it covers.
type Scope string

// The scopes. Write includes Read.
const (
	Read  Scope = "read"
	Write Scope = "write"
)

// ErrBadToken is returned for a secret that is unknown, revoked or has run out.
var ErrBadToken = errors.New("the token is wrong or has been revoked")

// everything is the glob of a token that covers the whole project.
const everything = "**"

// Token is a right of access over HTTP.
type Token struct {
	// Name is the author of what is written with it.
	Name  string `json:"name"`
	Scope Scope  `json:"scope"`
	// Globs are those of the project-relative paths that it covers. A folder's path covers all that is in it.
	Globs   []string  `json:"globs"`
	Created time.Time `json:"created"`
	// Signs lets it sign requests as nog's clients do. Whoever reads the database can then sign with it too.
	Signs bool `json:"signs,omitempty"`
}

// CanRead reports whether the token may read the file at that path.
func (t Token) CanRead(path string) bool {
	return slices.ContainsFunc(t.Globs, func(glob string) bool {
		return glob == everything || doublestar.MatchUnvalidated(glob, path) || strings.HasPrefix(path, glob+"/")
	})
}

// Reaches reports whether the token may cover anything in a folder.
func (t Token) Reaches(folder string) bool {
	return slices.ContainsFunc(t.Globs, func(glob string) bool {
		fixed := glob
		if strings.ContainsAny(glob, "*?[{") {
			fixed, _ = doublestar.SplitPattern(glob)
		}
		return project.Within(fixed, path.Clean(folder)) || project.Within(path.Clean(folder), fixed)
	})
}

// CanWrite reports whether the token may change the file at that path.
func (t Token) CanWrite(path string) bool { return t.Scope == Write && t.CanRead(path) }

// CoversAll reports whether the token's globs leave nothing out.
func (t Token) CoversAll() bool { return slices.Contains(t.Globs, everything) }

// HashSecret returns what is stored of a token's secret. That is random and long, so a fast hash will do.
func HashSecret(secret string) model.Hash { return sha256.Sum256([]byte(secret)) }

// CreateToken adds a token, which covers everything unless it has globs, and returns its secret. Only a hash
// of that is stored.
func CreateToken(ctx context.Context, p *live.Project, t Token) (secret string, err error) {
	switch {
	case strings.TrimSpace(t.Name) == "" || model.Printable(t.Name) != t.Name || utf8.RuneCountInString(t.Name) > 100:
		return "", fmt.Errorf("a token's name has 1 to 100 printable characters, which %.120q has not", t.Name)
	case t.Scope != Read && t.Scope != Write:
		return "", fmt.Errorf("a token's scope is %q or %q, not %q", Read, Write, t.Scope)
	}
	stored := store.Token{Name: t.Name, Write: t.Scope == Write, Signs: t.Signs, Created: time.Now()}
	for _, glob := range t.Globs {
		glob = strings.TrimSuffix(strings.TrimPrefix(glob, "./"), "/")
		if !doublestar.ValidatePattern(glob) || project.CheckName(glob) != nil {
			return "", fmt.Errorf("bad glob %q: it must be well-formed and relative to the project", glob)
		}
		stored.Globs = append(stored.Globs, glob)
	}
	if stored.Globs == nil {
		stored.Globs = []string{everything}
	}
	secret = "ghost_" + strings.ToLower(rand.Text())
	if t.Signs {
		// HMAC takes the SHA-256 of a key that is longer than 64 bytes in its place, and that is what is stored.
		secret += strings.ToLower(rand.Text() + rand.Text())
	}
	stored.Hash = HashSecret(secret)
	return secret, p.Store.WriteDurably(ctx, func(tx *store.Tx) error {
		added, err := tx.AddToken(stored)
		if err == nil && !added {
			err = fmt.Errorf("token %q: %w; revoke it first, or choose another name", t.Name, model.ErrExists)
		}
		return err
	})
}

// Tokens returns the project's tokens, by name.
func Tokens(ctx context.Context, p *live.Project) ([]Token, error) {
	stored, err := live.View(ctx, p, (*store.Tx).Tokens)
	tokens := make([]Token, len(stored))
	for i := range stored {
		tokens[i] = tokenOf(stored[i])
	}
	return tokens, err
}

func tokenOf(stored store.Token) Token {
	t := Token{Name: stored.Name, Scope: Read, Globs: stored.Globs, Signs: stored.Signs, Created: stored.Created}
	if stored.Write {
		t.Scope = Write
	}
	return t
}

// RevokeToken removes a token. It and its sign-ins stop working at once, on every host.
func RevokeToken(ctx context.Context, p *live.Project, name string) error {
	return p.Store.WriteDurably(ctx, func(tx *store.Tx) error {
		found, err := tx.DeleteToken(name)
		if err == nil && !found {
			err = fmt.Errorf("there is no token %q; `ghostfs token list` lists them", name)
		}
		return err
	})
}

// TokenByHash returns the token whose secret has that hash, or [ErrBadToken].
func TokenByHash(ctx context.Context, p *live.Project, hash model.Hash) (Token, error) {
	stored, err := live.View(ctx, p, func(tx *store.Tx) (store.Token, error) { return tx.TokenByHash(hash) })
	if err == nil && stored.Name == "" {
		err = ErrBadToken
	}
	return tokenOf(stored), err
}

// SigningToken returns the token of that name and the key of its signatures, or [ErrBadToken].
func SigningToken(ctx context.Context, p *live.Project, name string) (Token, model.Hash, error) {
	if model.Printable(name) != name {
		return Token{}, model.Hash{}, ErrBadToken
	}
	stored, err := live.View(ctx, p, func(tx *store.Tx) (store.Token, error) { return tx.SigningToken(name) })
	if err == nil && stored.Name == "" {
		err = ErrBadToken
	}
	return tokenOf(stored), stored.Hash, err
}
