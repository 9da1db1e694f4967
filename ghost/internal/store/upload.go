package store

import (
	"context"
	"errors"
	"io"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
)

// Upload is content on its way into the store. All but its last batch is stored already; Tx.Put stores
// the rest, in the transaction that refers to it.
type Upload struct {
	Blob model.Blob
	rows []row
	sent receipts
	// earlier lists the chunks that were stored in transactions of their own.
	earlier []model.Hash
}

// Upload prepares all that r holds, or fails with ErrTooLarge once that passes limit.
func (p *Project) Upload(ctx context.Context, r io.Reader, limit int64) (*Upload, error) {
	return upload(r, p.NewWriter(ctx, limit))
}

// Store stores all that r holds within the transaction, or fails with ErrTooLarge once that passes limit.
func (tx *Tx) Store(r io.Reader, limit int64) (model.Blob, error) {
	u, err := upload(r, newWriter(limit, tx.hasBucket, func(batch []row) error { return tx.putChunks(batch, nil, 0) }))
	if err != nil {
		return model.Blob{}, err
	}
	return u.Blob, tx.putLast(u)
}

// Put finishes an upload.
func (tx *Tx) Put(u *Upload) error {
	for _, hash := range u.earlier {
		if found, err := tx.HasBlob(hash); err != nil {
			return err
		} else if !found {
			return errors.New("a part of the file was pruned while it was being stored; save it again")
		}
	}
	return tx.putLast(u)
}

// HasBlob reports whether content is stored.
func (tx *Tx) HasBlob(hash model.Hash) (bool, error) {
	found, err := value[int](tx, `SELECT 1 FROM blobs WHERE project = ?1 AND hash = ?2`, tx.project, hash)
	return found == 1, err
}

// putRows stores blobs, and so mends those that are there but damaged. storedAt is zero unless they will be
// referred to only by a later transaction.
func (tx *Tx) putRows(rows []row, storedAt int64) error {
	for _, r := range rows {
		err := tx.exec(`INSERT INTO blobs (project, hash, stored_at, codec, data) VALUES (?1, ?2, ?3, ?4, ?5)
			ON CONFLICT (project, hash) DO UPDATE SET data = excluded.data
			WHERE blobs.codec = excluded.codec AND blobs.data <> excluded.data`, tx.project, r.hash, storedAt, int64(r.codec), r.data)
		if err != nil {
			return err
		}
	}
	return nil
}

func upload(r io.Reader, w *Writer) (*Upload, error) {
	// A reader that knows its size spares us a buffer that is larger than that.
	if sized, ok := r.(interface{ Size() int64 }); ok {
		if sized.Size() > w.limit {
			return nil, model.TooLarge(w.limit)
		}
		w.limit = sized.Size()
	}
	head := make([]byte, min(w.limit, maxChunk)+1)
	n, ended, err := fill(r, head)
	if head = head[:n]; err != nil {
		return nil, err
	} else if ended && int64(n) <= min(w.limit, maxChunk) {
		blob := model.BlobOf(head)
		return &Upload{Blob: blob, rows: []row{{blob.Hash, codecRaw, head}}}, nil
	}
	defer w.storing.Wait() // it may be using the caller's transaction
	if _, err := w.Write(head); err != nil {
		return nil, err
	} else if err := w.fillFrom(r); err != nil {
		return nil, err
	}
	return w.upload(w.tail)
}

// fill reads until p is full or r ends. Unlike io.ReadFull, it passes on a reader's own
// io.ErrUnexpectedEOF, so that a cut-off request is not taken for a short file.
func fill(r io.Reader, p []byte) (n int, ended bool, err error) {
	for n < len(p) && err == nil {
		var more int
		more, err = r.Read(p[n:])
		n += more
	}
	if err == io.EOF {
		return n, true, nil
	}
	return n, false, err
}
