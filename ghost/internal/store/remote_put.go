package store

import (
	"context"
	"database/sql"

	"golang.org/x/sync/errgroup"

	"github.com/ghostfs/ghostfs/ghost/internal/bucket"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
)

// receipts says in which generation each chunk has been stored in the bucket.
type receipts map[model.Hash]generation

// shipment says where each chunk of a batch belongs, as of one transaction.
type shipment struct {
	// folder is nil if the project has no bucket.
	folder *bucket.Folder
	// to lacks lists, and chunks that the database holds itself.
	to receipts
	// known has the chunks that have a row.
	known map[model.Hash]bool
}

func (tx *Tx) plan(rows []row) (s shipment, err error) {
	if s.folder, err = tx.folder(); err != nil || s.folder == nil {
		return s, err
	}
	current, err := tx.generation()
	s.to, s.known = receipts{}, map[model.Hash]bool{}
	for i := 0; i < len(rows) && err == nil; i++ {
		hash := rows[i].hash
		if rows[i].codec == codecList {
			continue
		}
		s.to[hash] = current
		err = tx.each(func(found *sql.Rows) error {
			var data []byte
			err := found.Scan(&data)
			if s.known[hash], s.to[hash] = true, generation(data); data == nil {
				delete(s.to, hash)
			}
			return err
		}, `SELECT CASE WHEN codec = ?3 THEN data END FROM blobs WHERE project = ?1 AND hash = ?2`, tx.project, hash, int64(codecRemote))
	}
	return s, err
}

// send stores the chunks that belong in the bucket and are wanted, each once. One that has a row is only looked at,
// and sent if its object is missing or damaged.
func (s shipment) send(ctx context.Context, rows []row, wanted func(model.Hash) bool) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(maxRequests)
	begun := map[model.Hash]bool{}
	for _, r := range rows {
		if g, remote := s.to[r.hash]; remote && !begun[r.hash] && wanted(r.hash) {
			begun[r.hash] = true
			name := objectName(r.hash, g)
			group.Go(func() error {
				if s.known[r.hash] && s.folder.Has(ctx, name, r.data) {
					return nil
				}
				return bucketError(s.folder.URL(name), s.folder.Put(ctx, name, r.data))
			})
		}
	}
	return group.Wait()
}

// sendAhead stores chunks in the bucket before the transaction that refers to them, so that other saves do not wait
// for it.
func (p *Project) sendAhead(ctx context.Context, rows []row) (receipts, error) {
	var s shipment
	err := p.Read(ctx, func(tx *Tx) (err error) {
		s, err = tx.plan(rows)
		return err
	})
	if err != nil {
		return nil, err
	}
	return s.to, s.send(ctx, rows, func(model.Hash) bool { return true })
}

// putChunks is putRows for the rows of large content. What was not sent ahead, or was sent before a sweep that may
// delete it, is sent now.
func (tx *Tx) putChunks(rows []row, sent receipts, storedAt int64) error {
	s, err := tx.plan(rows)
	if err != nil {
		return err
	}
	err = s.send(tx.ctx, rows, func(hash model.Hash) bool {
		g, ahead := sent[hash]
		return !ahead || g != s.to[hash] && !s.known[hash]
	})
	if err != nil {
		return err
	}
	stored := make([]row, len(rows))
	for i, r := range rows {
		if g, remote := s.to[r.hash]; remote {
			r = row{r.hash, codecRemote, []byte(g)}
		}
		stored[i] = r
	}
	return tx.putRows(stored, storedAt)
}

// putLast stores the rows that an upload still holds.
func (tx *Tx) putLast(u *Upload) error {
	if u.Blob.Size <= maxChunk {
		return tx.putRows(u.rows, 0)
	}
	return tx.putChunks(u.rows, u.sent, 0)
}
