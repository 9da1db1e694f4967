package store

import (
	"database/sql"
	"time"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
)

// A staged save's ID is its host's ID followed by a counter of this many bits.
const counterBits = 40

// Staged is a save that is safe in the database, but not in the log yet.
type Staged struct {
	ID int64
	model.Entry
	Author string
	Time   time.Time
	// Base is the content that the editor started from.
	Base model.Blob
	// AttrOnly says that the content was not written, so it must not replace newer content from elsewhere.
	AttrOnly bool
	// Doubtful says that this looks like a step of a save rather than its end.
	Doubtful bool
}

// PutStaged adds a staged save, or amends the one with its ID.
func (tx *Tx) PutStaged(s *Staged) error {
	return tx.exec(`INSERT INTO staged (`+entryColumns+`, id, author, made_at, attr_only, doubtful, tree, base, base_size)
		VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11, ?12, ?13, ?14, ?15, ?16)
		ON CONFLICT (id) DO UPDATE SET type = excluded.type, blob = excluded.blob, size = excluded.size,
			mode = excluded.mode, uid = excluded.uid, gid = excluded.gid, mtime = excluded.mtime,
			author = excluded.author, made_at = excluded.made_at, attr_only = excluded.attr_only, doubtful = excluded.doubtful`,
		values(&s.Entry, s.ID, s.Author, s.Time.UnixNano(), s.AttrOnly, s.Doubtful, tx.tree, s.Base.Hash, s.Base.Size)...)
}

// DeleteStaged removes a staged save, and reports whether it was still there.
func (tx *Tx) DeleteStaged(id int64) (bool, error) {
	n, err := tx.affect(`DELETE FROM staged WHERE id = ?1`, id)
	return n > 0, err
}

// StagedBy returns the saves that a host has staged, oldest first.
func (tx *Tx) StagedBy(host int64) ([]Staged, error) {
	return all(tx, func(rows *sql.Rows) (s Staged, err error) {
		var at int64
		err = rows.Scan(targets(&s.Entry, &s.ID, &s.Author, &at, &s.AttrOnly, &s.Doubtful, &s.Base.Hash, &s.Base.Size)...)
		s.Time = time.Unix(0, at).UTC()
		return s, err
	}, `SELECT `+entryColumns+`, id, author, made_at, attr_only, doubtful, base, base_size FROM staged
		WHERE id >= ?1 AND id < ?2 AND tree = ?3 ORDER BY id`, host<<counterBits, (host+1)<<counterBits, tx.tree)
}
