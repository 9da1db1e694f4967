package store

import (
	"database/sql"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
)

// At returns the change with that sequence number, which is zero in the result if there is none.
func (tx *Tx) At(seq int64) (model.Change, error) {
	return one(tx, scanChange, selectChanges+`WHERE tree = ?1 AND seq = ?2`, tx.tree, seq)
}

// LastChanges calls fn with the last change of each file that has had one after seq, by path. Files that are
// gone are among them. fn must not use tx.
func (tx *Tx) LastChanges(seq int64, fn func(model.Change) error) error {
	return tx.each(func(rows *sql.Rows) error {
		c, err := scanChange(rows)
		if err != nil || c.IsFolder() {
			return err
		}
		return fn(c)
	}, selectChanges+`WHERE tree = ?1 AND seq IN (
			SELECT MAX(seq) FROM changes WHERE tree = ?1 AND seq > ?2 AND kind <> 'leftover' GROUP BY path || ''
		) AND (type = 0 OR NOT pruned) ORDER BY path || ''`, tx.tree, seq)
}

// Withdrawn returns, for each file that has not changed since it was reverted, the revisions that this dropped.
func (tx *Tx) Withdrawn() ([]model.Change, error) {
	return all(tx, scanChange, selectChanges+`c WHERE tree = ?1 AND state = 'reverted' AND NOT EXISTS (
		SELECT 1 FROM changes later WHERE later.tree = c.tree AND later.path = c.path AND later.seq > c.seq AND later.kind = 'import'
	) ORDER BY seq`, tx.tree)
}
