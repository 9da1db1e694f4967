package access

import (
	"context"
	"crypto/rand"
	"crypto/subtle"
	"time"

	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// StartSession returns a secret that stands in for a token's hash until it runs out, on every host.
func StartSession(ctx context.Context, p *live.Project, token model.Hash, expires time.Time) (secret string, err error) {
	secret = rand.Text()
	return secret, p.Store.Write(ctx, func(tx *store.Tx) error {
		return tx.AddSession(HashSecret(secret), mask(secret, token), expires)
	})
}

// Session returns the hash that a session's secret stands in for, or [ErrBadToken].
func Session(ctx context.Context, p *live.Project, secret string) (model.Hash, error) {
	masked, err := live.View(ctx, p, func(tx *store.Tx) (model.Hash, error) { return tx.Session(HashSecret(secret)) })
	if err == nil && masked == (model.Hash{}) {
		err = ErrBadToken
	}
	return mask(secret, masked), err
}

// EndSession makes a session's secret worthless.
func EndSession(ctx context.Context, p *live.Project, secret string) error {
	return p.Store.Write(ctx, func(tx *store.Tx) error { return tx.DeleteSession(HashSecret(secret)) })
}

// mask hides a hash, or reveals it again. An administrator's token that a person chose could be guessed from
// its hash, so that is kept out of the database.
func mask(secret string, hash model.Hash) model.Hash {
	pad := HashSecret("seal " + secret)
	subtle.XORBytes(hash[:], hash[:], pad[:])
	return hash
}

// UseNonce records the signature of a request that may be sent only once, and reports whether it was new.
func UseNonce(ctx context.Context, p *live.Project, signature string, expires time.Time) (fresh bool, err error) {
	err = p.Store.Write(ctx, func(tx *store.Tx) (err error) {
		fresh, err = tx.AddTicket(HashSecret("nonce "+signature), expires)
		return err
	})
	return fresh, err
}
