package store

import (
	"database/sql"
	"maps"
	"slices"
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
	// PostgreSQL refuses a statement that meets one row twice.
	if s.ID <= tx.held.lastStagedID {
		if err := tx.flush(stagedTable); err != nil {
			return err
		}
	}
	held, err := tx.hold()
	if err != nil {
		return err
	}
	held.staged = appendValues(held.staged, &s.Entry, s.ID, s.Author, s.Time.UnixNano(), s.AttrOnly, s.Doubtful, s.Base.Hash, s.Base.Size)
	held.lastStagedID = s.ID
	return nil
}

// DeleteStaged removes a staged save, and reports whether it was still there.
func (tx *Tx) DeleteStaged(id int64) (bool, error) {
	n, err := tx.affect(`DELETE FROM staged WHERE id = ?1`, id)
	return n > 0, err
}

var (
	selectStaged = newBulk(`SELECT id, blob FROM staged WHERE tree = ?1 AND id IN (%s)`, `_`)
	deleteStaged = newBulk(`DELETE FROM staged WHERE tree = ?1 AND id IN (%s)`, `_`)
)

// DeleteStagedAs removes the staged saves that have the content given for their IDs, and returns those IDs.
func (tx *Tx) DeleteStagedAs(content map[int64]model.Hash) (deleted map[int64]bool, err error) {
	deleted = make(map[int64]bool, len(content))
	var ids []any
	err = selectStaged.each(tx, []any{tx.tree}, anys(slices.Sorted(maps.Keys(content))), func(rows *sql.Rows) error {
		var id int64
		var hash model.Hash
		err := rows.Scan(&id, &hash)
		if hash == content[id] {
			deleted[id], ids = true, append(ids, id)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return deleted, deleteStaged.each(tx, []any{tx.tree}, ids, nil)
}

// TakeStaged removes a staged save and returns it. Its ID is zero if it was not there.
func (tx *Tx) TakeStaged(id int64) (Staged, error) {
	return one(tx, scanStaged, `DELETE FROM staged WHERE id = ?1 RETURNING `+stagedColumns, id)
}

// IsStaged reports whether there is a staged save with that ID.
func (tx *Tx) IsStaged(id int64) (bool, error) {
	return value[bool](tx, `SELECT EXISTS (SELECT 1 FROM staged WHERE id = ?1)`, id)
}

const stagedColumns = entryColumns + `, id, author, made_at, attr_only, doubtful, base, base_size`

func scanStaged(rows *sql.Rows) (s Staged, err error) {
	var at int64
	err = rows.Scan(targets(&s.Entry, &s.ID, &s.Author, &at, &s.AttrOnly, &s.Doubtful, &s.Base.Hash, &s.Base.Size)...)
	s.Time = time.Unix(0, at).UTC()
	return s, err
}

// stagedIDs returns the bounds of the IDs that a host gives.
func stagedIDs(host int64) (from, to int64) { return host << counterBits, (host + 1) << counterBits }

// StagedBy returns the saves that a host has staged, oldest first.
func (tx *Tx) StagedBy(host int64) ([]Staged, error) {
	from, to := stagedIDs(host)
	return all(tx, scanStaged, `SELECT `+stagedColumns+` FROM staged WHERE id >= ?1 AND id < ?2 AND tree = ?3 ORDER BY id`, from, to, tx.tree)
}

// OthersHaveStaged reports whether any host but one has staged a save.
func (tx *Tx) OthersHaveStaged(host int64) (bool, error) {
	from, to := stagedIDs(host)
	return value[bool](tx, `SELECT EXISTS (SELECT 1 FROM staged WHERE id < ?1 AND tree = ?3)
		OR EXISTS (SELECT 1 FROM staged WHERE id >= ?2 AND tree = ?3)`, from, to, tx.tree)
}

// StagedAround returns the saves that are staged at a path, below it, or at one of its folders, oldest first. It
// leaves out those of one host. The path "." stands for the whole project.
func (tx *Tx) StagedAround(path string, except int64) ([]Staged, error) {
	ownFrom, ownTo := stagedIDs(except)
	from, to := span(prefixOf(path))
	return all(tx, scanStaged, `SELECT `+stagedColumns+` FROM staged WHERE tree = ?1 AND (id < ?2 OR id >= ?3)
		AND (path = ?4 OR path >= ?5 AND path < ?6 OR path || '/' <= ?4 AND path || '0' > ?4) ORDER BY id`,
		tx.tree, ownFrom, ownTo, path, from, to)
}

func prefixOf(path string) (prefix string) {
	if path == "." {
		return ""
	}
	return path + "/"
}
