package store

import (
	"database/sql"
	"strings"
	"time"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
)

// Token is a row of the tokens table. Only the hash of its secret is kept.
type Token struct {
	Name  string
	Hash  model.Hash
	Write bool
	// Signs lets Hash be used as the key of signed requests.
	Signs   bool
	Globs   []string
	Created time.Time
}

const selectTokens = `SELECT name, hash, can_write, signs, globs, made_at FROM tokens `

func scanToken(rows *sql.Rows) (t Token, err error) {
	var (
		globs string
		at    int64
	)
	err = rows.Scan(&t.Name, &t.Hash, &t.Write, &t.Signs, &globs, &at)
	t.Globs, t.Created = strings.Split(globs, "\n"), time.Unix(0, at).UTC()
	return t, err
}

// Tokens returns the project's tokens, by name.
func (tx *Tx) Tokens() ([]Token, error) {
	return all(tx, scanToken, selectTokens+`WHERE project = ?1 ORDER BY name`, tx.project)
}

// TokenByHash returns the token with that hash. It has no name if there is none.
func (tx *Tx) TokenByHash(hash model.Hash) (Token, error) {
	return one(tx, scanToken, selectTokens+`WHERE project = ?1 AND hash = ?2`, tx.project, hash)
}

// AddToken adds a token, and reports false if its name is taken.
func (tx *Tx) AddToken(t Token) (bool, error) {
	added, err := tx.affect(`INSERT INTO tokens (project, name, hash, can_write, globs, made_at, signs) VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7)
		ON CONFLICT DO NOTHING`, tx.project, t.Name, t.Hash, t.Write, strings.Join(t.Globs, "\n"), t.Created.UnixNano(), t.Signs)
	return added > 0, err
}

// DeleteToken removes a token, and reports whether there was one.
func (tx *Tx) DeleteToken(name string) (bool, error) {
	deleted, err := tx.affect(`DELETE FROM tokens WHERE project = ?1 AND name = ?2`, tx.project, name)
	return deleted > 0, err
}

// AddSession records a sign-in under the hash of its secret, and forgets those that have run out.
func (tx *Tx) AddSession(hash, maskedToken model.Hash, expires time.Time) error {
	if err := tx.exec(`DELETE FROM sessions WHERE project = ?1 AND expires_at < ?2`, tx.project, time.Now().Unix()); err != nil {
		return err
	}
	return tx.exec(`INSERT INTO sessions (project, hash, sealed_token, expires_at) VALUES (?1, ?2, ?3, ?4)`,
		tx.project, hash, maskedToken, expires.Unix())
}

// Session returns what AddSession recorded, or the zero Hash if that has run out.
func (tx *Tx) Session(hash model.Hash) (maskedToken model.Hash, err error) {
	return value[model.Hash](tx, `SELECT sealed_token FROM sessions WHERE project = ?1 AND hash = ?2 AND expires_at >= ?3`,
		tx.project, hash, time.Now().Unix())
}

// DeleteSession ends a sign-in.
func (tx *Tx) DeleteSession(hash model.Hash) error {
	return tx.exec(`DELETE FROM sessions WHERE project = ?1 AND hash = ?2`, tx.project, hash)
}

// SigningToken returns the token of that name if it may sign requests. Otherwise the result has no name.
func (tx *Tx) SigningToken(name string) (Token, error) {
	return one(tx, scanToken, selectTokens+`WHERE project = ?1 AND name = ?2 AND signs`, tx.project, name)
}

// AddTicket remembers a hash until a time, and reports false if it is remembered already.
func (tx *Tx) AddTicket(hash model.Hash, expires time.Time) (bool, error) {
	if err := tx.exec(`DELETE FROM tickets WHERE project = ?1 AND expires_at < ?2`, tx.project, time.Now().Unix()); err != nil {
		return false, err
	}
	added, err := tx.affect(`INSERT INTO tickets (project, hash, expires_at) VALUES (?1, ?2, ?3) ON CONFLICT DO NOTHING`,
		tx.project, hash, expires.Unix())
	return added > 0, err
}

// HasTicket reports whether a hash is remembered.
func (tx *Tx) HasTicket(hash model.Hash) (bool, error) {
	found, err := value[int](tx, `SELECT 1 FROM tickets WHERE project = ?1 AND hash = ?2 AND expires_at >= ?3`, tx.project, hash, time.Now().Unix())
	return found == 1, err
}
