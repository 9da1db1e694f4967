package store

import (
	"bytes"
	"context"
	"crypto/sha256"
	"hash"
	"io"
	"slices"
	"sync"
	"time"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
)

// batchSize is how much of a large file is stored in one transaction, so that other saves get their turn.
const batchSize = 3 << 20

// Writer stores large content while it is being written. It cuts and hashes each batch while the one before is
// being stored. Write must not run beside any other method; the others may run beside each other.
type Writer struct {
	limit      int64
	storeBatch func([]row) error
	hasBucket  func() (bool, error)
	// edited is the editedSize of the content, once a chunk has been cut.
	edited int64
	// sendAhead is nil within a transaction.
	sendAhead func([]row) (receipts, error)
	// stored reads the chunks that have been cut.
	stored *reader

	parts []part
	// sum has seen the chunks that have been cut, and tail holds what comes after them.
	sum         hash.Hash
	tail, spare []byte

	storing sync.WaitGroup
	failed  error
}

// NewWriter returns a Writer that fails with ErrTooLarge past limit.
func (p *Project) NewWriter(ctx context.Context, limit int64) *Writer {
	hasBucket := func() (has bool, err error) {
		err = p.Read(ctx, func(tx *Tx) (err error) {
			has, err = tx.hasBucket()
			return err
		})
		return has, err
	}
	w := newWriter(limit, hasBucket, func(batch []row) error {
		sent, err := p.sendAhead(ctx, batch)
		if err != nil {
			return err
		}
		return p.Write(ctx, func(tx *Tx) error { return tx.putChunks(batch, sent, time.Now().Unix()) })
	})
	w.sendAhead = func(rows []row) (receipts, error) { return p.sendAhead(ctx, rows) }
	w.stored = p.reader(ctx, model.Blob{})
	return w
}

func newWriter(limit int64, hasBucket func() (bool, error), storeBatch func([]row) error) *Writer {
	return &Writer{limit: limit, hasBucket: hasBucket, storeBatch: storeBatch, sum: sha256.New()}
}

// Size returns how much has been written.
func (w *Writer) Size() int64 { return w.cutSize() + int64(len(w.tail)) }

func (w *Writer) cutSize() int64 {
	if len(w.parts) == 0 {
		return 0
	}
	last := w.parts[len(w.parts)-1]
	return last.offset + last.Size
}

// room returns where the next bytes go, after making space if there is none.
func (w *Writer) room() ([]byte, error) {
	if w.tail == nil {
		w.tail = make([]byte, 0, min(batchSize, w.limit+1))
	}
	if len(w.tail) == cap(w.tail) {
		// Until the end is in sight, only a full-sized chunk is sure to end where it always would.
		edited, err := w.editedSize(w.tail)
		if err != nil {
			return nil, err
		}
		batch, parts, rest := cutChunks(w.tail, w.cutSize(), edited, w.sum, bulkChunk)
		if err := w.wait(); err != nil {
			return nil, err
		}
		w.edited = edited
		w.storing.Go(func() { w.failed = w.storeBatch(batch) })
		w.parts = append(w.parts, parts...)
		w.tail, w.spare = append(slices.Grow(w.spare[:0], batchSize), rest...), w.tail
	}
	return w.tail[len(w.tail):cap(w.tail)], nil
}

func (w *Writer) editedSize(tail []byte) (int64, error) {
	if len(w.parts) > 0 {
		return w.edited, nil
	}
	inBucket, err := w.hasBucket()
	return editedSize(tail, inBucket), err
}

func (w *Writer) wait() error {
	w.storing.Wait()
	return w.failed
}

func (w *Writer) Write(p []byte) (n int, err error) {
	if w.Size()+int64(len(p)) > w.limit {
		return 0, model.TooLarge(w.limit)
	}
	for n < len(p) {
		room, err := w.room()
		if err != nil {
			return n, err
		}
		copied := copy(room, p[n:])
		w.tail, n = w.tail[:len(w.tail)+copied], n+copied
	}
	return n, nil
}

// fillFrom writes all that r holds.
func (w *Writer) fillFrom(r io.Reader) error {
	for {
		room, err := w.room()
		if err != nil {
			return err
		}
		n, ended, err := fill(r, room)
		if w.tail = w.tail[:len(w.tail)+n]; w.Size() > w.limit {
			return model.TooLarge(w.limit)
		} else if err != nil || ended {
			return err
		}
	}
}

// ReadAt reads back what has been written.
func (w *Writer) ReadAt(p []byte, offset int64) (n int, err error) {
	if cut := w.cutSize(); offset < cut {
		if err := w.wait(); err != nil {
			return 0, err
		}
		if n, err = w.stored.readParts(w.parts, p[:min(int64(len(p)), cut-offset)], offset); err != nil {
			return n, err
		}
	}
	if start := offset + int64(n) - w.cutSize(); start >= 0 && start < int64(len(w.tail)) {
		n += copy(p[n:], w.tail[start:])
	}
	if n < len(p) {
		return n, io.EOF
	}
	return n, nil
}

// Upload returns what has been written so far, which must be over 64 KiB. Writing may go on.
func (w *Writer) Upload() (*Upload, error) { return w.upload(bytes.Clone(w.tail)) }

func (w *Writer) upload(tail []byte) (*Upload, error) {
	sum, err := w.sum.(hash.Cloner).Clone()
	if err != nil {
		return nil, err
	}
	edited, err := w.editedSize(tail)
	if err != nil {
		return nil, err
	}
	rows, last, _ := cutChunks(tail, w.cutSize(), edited, sum, 1)
	u := &Upload{Blob: model.Blob{Hash: model.Hash(sum.Sum(nil)), Size: w.Size()}}
	var list []byte
	for _, part := range w.parts {
		list, u.earlier = appendPart(list, part.Blob), append(u.earlier, part.Hash)
	}
	for _, part := range last {
		list = appendPart(list, part.Blob)
	}
	u.rows = rows
	// A file of one piece has that piece's hash, and needs no list.
	if len(list) > partSize {
		u.rows = append(rows, row{u.Blob.Hash, codecList, list})
	}
	if err = w.wait(); err == nil && w.sendAhead != nil {
		u.sent, err = w.sendAhead(u.rows)
	}
	return u, err
}

// cutChunks cuts data, which begins at offset in its file, for as long as at least least bytes are left.
func cutChunks(data []byte, offset, edited int64, sum hash.Hash, least int) (rows []row, parts []part, rest []byte) {
	for len(data) >= least {
		content := data[:cut(data, offset < edited)]
		chunk := model.BlobOf(content)
		next := row{chunk.Hash, codecRaw, content}
		if offset < edited {
			next = next.compressed()
		}
		sum.Write(content)
		rows, parts = append(rows, next), append(parts, part{chunk, offset})
		data, offset = data[len(content):], offset+chunk.Size
	}
	return rows, parts, data
}
