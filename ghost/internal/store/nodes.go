package store

import (
	"database/sql"
	"time"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
)

// Node is a row of the nodes table: a commit, tree or object, which never changes.
type Node struct {
	ID, Kind string
	// Body is the canonical JSON that ID is the SHA-1 of.
	Body []byte
	// Names holds those of a tree's children, as JSON, so that finding one takes no other row.
	Names []byte
	// Blob is an object's content.
	Blob model.Blob
	// Depth and Count bound the levels and the nodes at and below a tree.
	Depth, Count int64
	Touched      time.Time
}

// Node returns the node with that ID. Its kind is empty if there is none.
func (tx *Tx) Node(id string) (Node, error) {
	return one(tx, func(rows *sql.Rows) (n Node, err error) {
		var at int64
		err = rows.Scan(&n.ID, &n.Kind, &n.Body, &n.Names, &n.Blob.Hash, &n.Blob.Size, &n.Depth, &n.Count, &at)
		n.Touched = time.Unix(at, 0)
		return n, err
	}, `SELECT id, kind, body, names, blob, size, depth, total, touched_at FROM nodes WHERE project = ?1 AND id = ?2`, tx.project, id)
}

// PutNode adds a node, or touches the one with its ID. It reports false if that has another body.
func (tx *Tx) PutNode(n Node) (bool, error) {
	rows, err := tx.affect(`INSERT INTO nodes (project, id, kind, body, names, blob, size, depth, total, touched_at)
		VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10)
		ON CONFLICT (project, id) DO UPDATE SET touched_at = excluded.touched_at WHERE nodes.body = excluded.body`,
		tx.project, n.ID, n.Kind, n.Body, n.Names, n.Blob.Hash, n.Blob.Size, n.Depth, n.Count, n.Touched.Unix())
	return rows > 0, err
}

// NodesTouched returns the IDs of the nodes last touched from one time up to another.
func (tx *Tx) NodesTouched(from, to time.Time) ([]string, error) {
	return all(tx, column[string], `SELECT id FROM nodes WHERE project = ?1 AND touched_at >= ?2 AND touched_at < ?3`,
		tx.project, from.Unix(), to.Unix())
}

// CommitsFrom returns up to two IDs of commits that begin with a hexadecimal prefix.
func (tx *Tx) CommitsFrom(prefix string) ([]string, error) {
	return all(tx, column[string], `SELECT id FROM nodes WHERE project = ?1 AND id >= ?2 AND id < ?3 AND kind = 'commit' LIMIT 2`,
		tx.project, prefix, prefix+"g")
}

// ObjectsWith returns the IDs of the objects that have some content.
func (tx *Tx) ObjectsWith(hash model.Hash) ([]string, error) {
	return all(tx, column[string], `SELECT id FROM nodes WHERE project = ?1 AND blob = ?2`, tx.project, hash)
}

// DeleteNode removes a node.
func (tx *Tx) DeleteNode(id string) error {
	return tx.exec(`DELETE FROM nodes WHERE project = ?1 AND id = ?2`, tx.project, id)
}

// Alias is the SHA-1 of a blob. A blob that has one is not swept.
type Alias struct {
	SHA1    string
	Blob    model.Blob
	Touched time.Time
}

// Aliases returns the blobs that have a SHA-1. There is more than one only if they collide.
func (tx *Tx) Aliases(sha1 string) ([]Alias, error) {
	return all(tx, func(rows *sql.Rows) (a Alias, err error) {
		var at int64
		err = rows.Scan(&a.SHA1, &a.Blob.Hash, &a.Blob.Size, &at)
		a.Touched = time.Unix(at, 0)
		return a, err
	}, `SELECT sha1, hash, size, touched_at FROM aliases WHERE project = ?1 AND sha1 = ?2`, tx.project, sha1)
}

// SHA1Of returns a blob's SHA-1, which is empty if it has not been given one.
func (tx *Tx) SHA1Of(hash model.Hash) (string, error) {
	return value[string](tx, `SELECT sha1 FROM aliases WHERE project = ?1 AND hash = ?2`, tx.project, hash)
}

// PutAlias adds an alias, or touches it.
func (tx *Tx) PutAlias(a Alias) error {
	return tx.exec(`INSERT INTO aliases (project, hash, sha1, size, touched_at) VALUES (?1, ?2, ?3, ?4, ?5)
		ON CONFLICT (project, hash) DO UPDATE SET touched_at = excluded.touched_at`,
		tx.project, a.Blob.Hash, a.SHA1, a.Blob.Size, a.Touched.Unix())
}

// DropAliases removes those that no object uses, and that were last touched before a time.
func (tx *Tx) DropAliases(before time.Time) error {
	return tx.exec(`DELETE FROM aliases WHERE project = ?1 AND touched_at < ?2
		AND NOT EXISTS (SELECT 1 FROM nodes n WHERE n.project = aliases.project AND n.blob = aliases.hash)`, tx.project, before.Unix())
}
