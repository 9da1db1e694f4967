package store

import (
	"context"
	"database/sql"
	"time"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
)

// Sweep removes the blobs that nothing refers to, other than those to keep, and returns how many there were.
// Saves go on meanwhile.
func (p *Project) Sweep(ctx context.Context, keep []model.Blob) (removed int, err error) {
	m := &marks{used: map[model.Hash]bool{}, seen: map[int64]int64{}}
	var garbage []model.Hash
	err = p.Read(ctx, func(tx *Tx) (err error) {
		for i := 0; i < len(keep) && err == nil; i++ {
			err = m.mark(tx, `SELECT hash, -1 FROM blobs WHERE project = ?1 AND hash = ?2`, tx.project, keep[i].Hash)
		}
		if err == nil {
			err = m.update(tx)
		}
		if err == nil {
			garbage, err = m.unused(tx)
		}
		return err
	})
	for ; len(garbage) > 0 && err == nil; breathe() {
		err = p.Write(ctx, func(tx *Tx) error {
			if err := m.update(tx); err != nil {
				return err
			}
			for start := time.Now(); len(garbage) > 0 && time.Since(start) < 100*time.Millisecond; garbage = garbage[1:] {
				if m.used[garbage[0]] {
					continue
				} else if err := tx.exec(`DELETE FROM blobs WHERE project = ?1 AND hash = ?2`, tx.project, garbage[0]); err != nil {
					return err
				}
				removed++
			}
			return nil
		})
	}
	return removed, err
}

// marks holds the blobs that are in use.
type marks struct {
	used map[model.Hash]bool
	// seen holds each tree's head as of the last update.
	seen map[int64]int64
	// aliased is a time since which aliases may not have been marked.
	aliased int64
}

// update marks what has come into use since it last ran.
func (m *marks) update(tx *Tx) error {
	heads := map[int64]int64{}
	err := tx.each(func(rows *sql.Rows) error {
		var tree, head int64
		err := rows.Scan(&tree, &head)
		heads[tree] = head
		return err
	}, `SELECT id, head FROM trees WHERE project = ?1`, tx.project)
	if err == nil {
		err = m.mark(tx, `SELECT hash, size FROM aliases WHERE project = ?1 AND touched_at >= ?2`, tx.project, m.aliased)
		m.aliased = time.Now().Add(-uploadTime).Unix()
	}
	for tree, head := range heads {
		since, known := m.seen[tree]
		if err == nil && !known {
			err = m.mark(tx, `SELECT blob, size FROM files WHERE tree = ?1
				UNION ALL SELECT source, -1 FROM files WHERE tree = ?1 AND (blob IS NULL OR source <> blob)`, tree)
		}
		if m.seen[tree] = head; err == nil {
			err = m.mark(tx, `SELECT blob, size FROM changes WHERE tree = ?1 AND seq > ?2 AND NOT pruned
				UNION ALL SELECT prev, prev_size FROM changes WHERE tree = ?1 AND state = 'pending'
				UNION ALL SELECT blob, size FROM staged WHERE tree = ?1
				UNION ALL SELECT base, base_size FROM staged WHERE tree = ?1`, tree, since)
		}
	}
	return err
}

// mark marks the blobs that a query gives by hash and size, and their chunks. A negative size is not known.
func (m *marks) mark(tx *Tx, query string, args ...any) error {
	var lists []model.Hash
	err := tx.each(func(rows *sql.Rows) error {
		var blob model.Blob
		err := rows.Scan(&blob.Hash, &blob.Size)
		if !m.used[blob.Hash] && (blob.Size > maxChunk || blob.Size < 0) {
			lists = append(lists, blob.Hash)
		}
		m.used[blob.Hash] = true
		return err
	}, query, args...)
	for ; len(lists) > 0 && err == nil; lists = lists[1:] {
		var parts []part
		parts, err = tx.partsOf(lists[0])
		for _, part := range parts {
			if !m.used[part.Hash] && part.Size > maxChunk {
				lists = append(lists, part.Hash)
			}
			m.used[part.Hash] = true
		}
	}
	return err
}

// partsOf returns a blob's chunks, which are none unless it is stored as a list.
func (tx *Tx) partsOf(hash model.Hash) ([]part, error) {
	data, err := value[[]byte](tx, `SELECT data FROM blobs WHERE project = ?1 AND hash = ?2 AND codec = ?3`, tx.project, hash, int64(codecList))
	if err != nil || data == nil {
		return nil, err
	}
	parts, _, err := row{hash, codecList, data}.parts()
	return parts, err
}

// unused returns the blobs that may go, lists first, so that none is ever left without its chunks.
func (m *marks) unused(tx *Tx) (garbage []model.Hash, err error) {
	var others []model.Hash
	uploading := map[model.Hash]bool{}
	err = tx.each(func(rows *sql.Rows) error {
		var (
			hash     model.Hash
			kind     codec
			storedAt int64
		)
		switch err := rows.Scan(&hash, &kind, &storedAt); {
		case err != nil || m.used[hash]:
			return err
		case kind == codecList:
			garbage = append(garbage, hash)
		case time.Since(time.Unix(storedAt, 0)) < uploadTime:
			uploading[hash] = true
		default:
			others = append(others, hash)
		}
		return nil
	}, `SELECT hash, codec, stored_at FROM blobs WHERE project = ?1`, tx.project)
	for i := 0; i < len(garbage) && err == nil; i++ {
		var parts []part
		parts, err = tx.partsOf(garbage[i])
		for _, part := range parts {
			if uploading[part.Hash] {
				others, uploading[part.Hash] = append(others, part.Hash), false
			}
		}
	}
	return append(garbage, others...), err
}

// Shrink returns the database's free space to its disk.
func (db *DB) Shrink(ctx context.Context) error {
	return db.dialect.classify(db.dialect.shrink(ctx, db))
}
