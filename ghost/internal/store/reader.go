package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io"
	"sort"

	lru "github.com/hashicorp/golang-lru/v2"
	"golang.org/x/sync/singleflight"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
)

// chunkCache keeps what was read last. The kernel caches pages for a mount, so this only has to serve the
// run of reads that fall into one chunk, and files that are fetched over HTTP again and again.
type chunkCache struct {
	tiny  *lru.Cache[cacheKey, []byte] // 16 MiB at most
	small *lru.Cache[cacheKey, []byte] // 8 MiB
	bulk  *lru.Cache[cacheKey, []byte] // 12 MiB
	lists *lru.Cache[cacheKey, []part]
	// loading keeps a read from loading a chunk that is being read ahead.
	loading singleflight.Group
}

// cacheKey has the project in it, so that knowing a hash opens no other project's content.
type cacheKey struct {
	project int64
	hash    model.Hash
}

func newChunkCache() *chunkCache {
	// New fails only for a size below one.
	tiny, _ := lru.New[cacheKey, []byte](2048)
	small, _ := lru.New[cacheKey, []byte](128)
	bulk, _ := lru.New[cacheKey, []byte](12)
	lists, _ := lru.New[cacheKey, []part](32)
	return &chunkCache{tiny: tiny, small: small, bulk: bulk, lists: lists}
}

func (c *chunkCache) of(chunk model.Blob) *lru.Cache[cacheKey, []byte] {
	if chunk.Size > maxChunk {
		return c.bulk
	} else if chunk.Size <= minChunk {
		return c.tiny
	}
	return c.small
}

// reader reads a blob chunk by chunk.
type reader struct {
	blob    model.Blob
	project int64
	cache   *chunkCache
	fetch   func(model.Hash) (row, error)
	// ahead says that fetch may run in the background.
	ahead bool
	// nested says that the blob is a chunk of another.
	nested bool
}

// readAhead is how many large chunks are loaded ahead of the one that a reader enters.
const readAhead = 3

// Open returns a reader of the blob. Every chunk that it reads is checked against its hash.
func (p *Project) Open(ctx context.Context, blob model.Blob) *io.SectionReader {
	return io.NewSectionReader(p.reader(ctx, blob), 0, blob.Size)
}

func (p *Project) reader(ctx context.Context, blob model.Blob) *reader {
	return &reader{blob: blob, project: p.project, cache: p.db.cache, ahead: true, fetch: func(hash model.Hash) (row, error) {
		// Others may be waiting for the same chunk, so one reader's cancellation must not fail it.
		return p.fetch(context.WithoutCancel(ctx), hash)
	}}
}

// Open returns a reader of the blob that is good until the transaction ends.
func (tx *Tx) Open(blob model.Blob) *io.SectionReader {
	return io.NewSectionReader(&reader{blob: blob, project: tx.project, cache: tx.db.cache, fetch: tx.fetch}, 0, blob.Size)
}

func (tx *Tx) row(hash model.Hash) (row, error) {
	r, found := row{hash: hash}, false
	err := tx.each(func(rows *sql.Rows) error {
		found = true
		return rows.Scan(&r.codec, keep{&r.data})
	}, `SELECT codec, data FROM blobs WHERE project = ?1 AND hash = ?2`, tx.project, hash)
	if err == nil && !found {
		err = fmt.Errorf("%w: blob %s is missing", model.ErrDamaged, hash)
	}
	return r, err
}

// keep scans bytes without the copy that database/sql makes: the drivers return fresh ones for each row.
type keep struct{ into *[]byte }

func (k keep) Scan(src any) error {
	*k.into, _ = src.([]byte) // anything else fails its hash later
	return nil
}

func (r *reader) ReadAt(p []byte, offset int64) (n int, err error) {
	if len(p) == 0 {
		return 0, nil
	}
	parts, err := r.parts()
	if err != nil {
		return 0, err
	}
	n, err = r.readParts(parts, p, offset)
	if errors.Is(err, model.ErrDamaged) {
		// The content may have been stored again with other cuts, and the old chunks been pruned.
		r.cache.lists.Remove(cacheKey{r.project, r.blob.Hash})
	}
	return n, err
}

func (r *reader) readParts(parts []part, p []byte, offset int64) (n int, err error) {
	first := sort.Search(len(parts), func(i int) bool { return parts[i].offset+parts[i].Size > offset })
	for i, part := range parts[first:] {
		if r.ahead && part.Size > maxChunk && offset <= part.offset {
			r.loadAhead(parts[first+i+1:])
		}
		data, err := r.chunk(part.Blob)
		if err != nil {
			return n, err
		}
		if n += copy(p[n:], data[offset+int64(n)-part.offset:]); n == len(p) {
			return n, nil
		}
	}
	return n, io.EOF
}

func (r *reader) parts() ([]part, error) {
	itself := []part{{Blob: r.blob}}
	if r.blob.Size <= maxChunk {
		return itself, nil
	}
	key := cacheKey{r.project, r.blob.Hash}
	if parts, ok := r.cache.lists.Get(key); ok {
		return parts, nil
	}
	list, err := r.fetch(r.blob.Hash)
	if err != nil {
		return nil, err
	}
	parts, size := itself, r.blob.Size // a file may equal a chunk of a larger one
	if list.codec == codecList {
		if parts, size, err = list.parts(); err != nil {
			return nil, err
		}
	} else if data, err := list.content(); err == nil {
		r.cache.bulk.Add(key, data)
	}
	if size != r.blob.Size {
		return nil, fmt.Errorf("%w: the chunks of blob %s do not add up", model.ErrDamaged, r.blob.Hash)
	}
	r.cache.lists.Add(key, parts)
	return parts, nil
}

func (r *reader) loadAhead(parts []part) {
	for _, part := range parts[:min(len(parts), readAhead)] {
		if !r.cache.bulk.Contains(cacheKey{r.project, part.Hash}) {
			go r.chunk(part.Blob) //nolint:errcheck // the read that needs the chunk meets the error again
		}
	}
}

func (r *reader) chunk(chunk model.Blob) ([]byte, error) {
	key, cache := cacheKey{r.project, chunk.Hash}, r.cache.of(chunk)
	load := func() (any, error) {
		data, err := r.load(chunk)
		if err == nil {
			cache.Add(key, data)
		}
		return data, err
	}
	data, ok := cache.Get(key)
	if !ok {
		var (
			loaded any
			err    error
		)
		if r.ahead && chunk.Size > maxChunk {
			loaded, err, _ = r.cache.loading.Do(fmt.Sprint(key), load)
		} else {
			loaded, err = load()
		}
		if err != nil {
			return nil, err
		}
		data = loaded.([]byte)
	}
	if int64(len(data)) != chunk.Size {
		return nil, fmt.Errorf("%w: blob %s has the wrong size", model.ErrDamaged, chunk.Hash)
	}
	return data, nil
}

func (r *reader) load(chunk model.Blob) ([]byte, error) {
	found, err := r.fetch(chunk.Hash)
	if err != nil {
		return nil, err
	}
	// A large file's chunk may equal a whole smaller file, which was stored as a list.
	if found.codec == codecList && chunk.Size > maxChunk && chunk.Size <= bulkChunk && !r.nested {
		found.codec, found.data = codecRaw, make([]byte, chunk.Size)
		if _, err := (&reader{blob: chunk, project: r.project, cache: r.cache, fetch: r.fetch, nested: true}).ReadAt(found.data, 0); err != nil {
			return nil, err
		}
	}
	return found.content()
}
