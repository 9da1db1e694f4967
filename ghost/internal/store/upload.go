package store

import (
	"context"
	"crypto/sha256"
	"errors"
	"io"
	"sync"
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

func upload(r io.Reader, limit int64, storeBatch func([]row) error) (*Upload, error) {
	// A reader that knows its size spares us a buffer that is larger than that.
	most := limit
	if sized, ok := r.(interface{ Size() int64 }); ok {
		if most = sized.Size(); most > limit {
			return nil, TooLarge(limit)
		}
	}
	head := make([]byte, min(most, maxChunk)+1)
	n, ended, err := fill(r, head)
	switch head = head[:n]; {
	case err != nil:
		return nil, err
	case int64(n) > most:
		return nil, TooLarge(most)
	case ended && n <= maxChunk:
		blob := BlobOf(head)
		return &Upload{Blob: blob, rows: []row{{blob.Hash, codecRaw, head}}}, nil
	}
	return uploadChunks(r, head, most, storeBatch)
}

// uploadChunks cuts and hashes each batch while the one before it is being stored.
func uploadChunks(r io.Reader, rest []byte, most int64, storeBatch func([]row) error) (*Upload, error) {
	var (
		u       Upload
		list    []byte
		sum     = sha256.New()
		buffers [2][]byte
		storing sync.WaitGroup
		failed  error
	)
	defer storing.Wait()
	for turn := 0; ; turn = 1 - turn {
		if buffers[turn] == nil {
			buffers[turn] = make([]byte, min(batchSize, most+1))
		}
		carried := copy(buffers[turn], rest)
		n, last, err := fill(r, buffers[turn][carried:])
		if err != nil {
			return nil, err
		}
		if rest = buffers[turn][:carried+n]; u.Blob.Size+int64(len(rest)) > most {
			return nil, TooLarge(most)
		}
		// Until the end is in sight, only a full-sized chunk is sure to end where it always would.
		var batch []row
		for len(rest) >= bulkChunk || last && len(rest) > 0 {
			data := rest[:cut(rest, u.Blob.Size)]
			chunk := BlobOf(data)
			next := row{chunk.Hash, codecRaw, data}
			if u.Blob.Size < editedSize {
				next = next.compressed()
			}
			sum.Write(data)
			batch, list, rest = append(batch, next), appendPart(list, chunk), rest[len(data):]
			u.Blob.Size += chunk.Size
		}
		if storing.Wait(); failed != nil {
			return nil, failed
		} else if last {
			sum.Sum(u.Blob.Hash[:0])
			u.rows = append(batch, row{u.Blob.Hash, codecList, list})
			return &u, nil
		}
		for _, stored := range batch {
			u.earlier = append(u.earlier, stored.hash)
		}
		storing.Go(func() { failed = storeBatch(batch) })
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
