package store

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"io"
	"time"
)

// batchSize is how much of a large file is stored in one transaction, so that other saves get their turn.
const batchSize = 4 << 20

// Upload is content on its way into the store. All but its last batch is stored already; Tx.Put stores
// the rest, in the transaction that refers to it.
type Upload struct {
	Blob Blob
	rows []row
	// earlier lists the chunks that were stored in transactions of their own.
	earlier []Hash
}

// UploadBytes prepares data, which must not change until the Upload has been put.
func (p *Project) UploadBytes(ctx context.Context, data []byte) (*Upload, error) {
	if len(data) <= maxChunk {
		return whole(data), nil
	}
	return p.Upload(ctx, bytes.NewReader(data), int64(len(data)))
}

// Upload prepares all that r holds, or fails with ErrTooLarge once that passes limit.
func (p *Project) Upload(ctx context.Context, r io.Reader, limit int64) (*Upload, error) {
	return upload(r, limit, func(batch []row) error {
		return p.Write(ctx, func(tx *Tx) error { return tx.putRows(batch) })
	})
}

// Store stores all that r holds within the transaction, or fails with ErrTooLarge once that passes limit.
func (tx *Tx) Store(r io.Reader, limit int64) (Blob, error) {
	u, err := upload(r, limit, tx.putRows)
	if err != nil {
		return Blob{}, err
	}
	return u.Blob, tx.putRows(u.rows)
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
	return tx.putRows(u.rows)
}

// HasBlob reports whether content is stored.
func (tx *Tx) HasBlob(hash Hash) (bool, error) {
	found, err := value[int](tx, `SELECT 1 FROM blobs WHERE project = ?1 AND hash = ?2`, tx.project, hash)
	return found == 1, err
}

func (tx *Tx) putRows(rows []row) error {
	for _, r := range rows {
		err := tx.exec(`INSERT INTO blobs (project, hash, stored_at, codec, data) VALUES (?1, ?2, ?3, ?4, ?5)
			ON CONFLICT DO NOTHING`, tx.project, r.hash, time.Now().Unix(), int64(r.codec), r.data)
		if err != nil {
			return err
		}
	}
	return nil
}

func whole(data []byte) *Upload {
	if data == nil {
		data = []byte{} // nil would be NULL
	}
	blob := BlobOf(data)
	return &Upload{Blob: blob, rows: []row{{blob.Hash, codecRaw, data}}}
}

func upload(r io.Reader, limit int64, storeBatch func([]row) error) (*Upload, error) {
	r = io.LimitReader(r, limit+1)
	head, err := io.ReadAll(io.LimitReader(r, maxChunk+1))
	if err != nil {
		return nil, err
	}
	if int64(len(head)) > limit {
		return nil, TooLarge(limit)
	}
	if len(head) <= maxChunk {
		return whole(head), nil
	}

	var (
		u      Upload
		list   []byte
		sum    = sha256.New()
		buffer = append(make([]byte, 0, min(batchSize, limit+1)), head...)
	)
	for {
		n, last, err := fill(r, buffer[len(buffer):cap(buffer)])
		if err != nil {
			return nil, err
		}
		rest := buffer[:len(buffer)+n]
		if u.Blob.Size+int64(len(rest)) > limit {
			return nil, TooLarge(limit)
		}
		// Until the end is in sight, only a full-sized chunk is sure to end where it always would.
		for len(rest) >= bulkChunk || last && len(rest) > 0 {
			data := rest[:cut(rest, u.Blob.Size)]
			chunk := BlobOf(data)
			next := row{chunk.Hash, codecRaw, data}
			if u.Blob.Size < editedSize {
				next = next.compressed()
			}
			sum.Write(data)
			u.rows, list, rest = append(u.rows, next), appendPart(list, chunk), rest[len(data):]
			u.Blob.Size += chunk.Size
		}
		if last {
			sum.Sum(u.Blob.Hash[:0])
			u.rows = append(u.rows, row{u.Blob.Hash, codecList, list})
			return &u, nil
		}
		if err := storeBatch(u.rows); err != nil {
			return nil, err
		}
		for _, stored := range u.rows {
			u.earlier = append(u.earlier, stored.hash)
		}
		u.rows, buffer = u.rows[:0], buffer[:copy(buffer[:cap(buffer)], rest)]
	}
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
