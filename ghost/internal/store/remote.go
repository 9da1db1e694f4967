package store

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"strconv"
	"sync"
	"syscall"

	"github.com/ghostfs/ghostfs/ghost/internal/bucket"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
)

// A project with a bucket keeps the chunks of large content there, each as an object named HASH.GENERATION.
// The chunk's row holds only the generation.
//
// A row is committed only after its object is stored, and a new row only with the current generation. A sweep
// begins the next generation, and then deletes objects of earlier ones that no row names. No row can come to name
// those, so however late a deletion arrives, it takes nothing from a save.
const (
	bucketSetting     = "blobs.url"
	folderSetting     = "blobs.folder"
	generationSetting = "blobs.generation"

	// maxRequests is how many objects one save, sweep or copy works on at a time.
	maxRequests = 8
)

// ErrBucket is returned when the project's bucket cannot be reached, or refuses a request.
var ErrBucket error = model.Failure{Text: "the bucket is not available", Errno: syscall.EIO}

// bucketError keeps the cause as text only, or it would pass for a fault of the database or of the file.
func bucketError(url string, cause error) error {
	if cause == nil {
		return nil
	}
	return fmt.Errorf("%w: %s: %s", ErrBucket, url, cause.Error())
}

// generation counts a bucket's sweeps, in decimal.
type generation string

func (g generation) number() (uint64, error) {
	n, err := strconv.ParseUint(string(g), 10, 64)
	if err != nil {
		return 0, fmt.Errorf("%w: %q is not a generation of the bucket", model.ErrDamaged, g)
	}
	return n, nil
}

func (tx *Tx) generation() (generation, error) {
	text, err := tx.Setting(generationSetting)
	return generation(text), err
}

func objectName(hash model.Hash, g generation) string { return hash.String() + "." + string(g) }

// UseBucket has the project keep large content at an s3:// URL from now on, in every process. It refuses a
// bucket that takes no objects, and any other than the one that the project has.
func (p *Project) UseBucket(ctx context.Context, url string) error {
	at, err := bucket.Parse(url)
	if err != nil {
		return err
	}
	var known string
	compare := func(tx *Tx) (err error) {
		if known, err = tx.Setting(bucketSetting); err == nil && known != "" && known != at.String() {
			err = fmt.Errorf("the project keeps its blobs in %s, not in %s; to move them, copy the database with `ghostfs db copy`", known, at)
		}
		return err
	}
	if err := p.Read(ctx, compare); err != nil || known != "" {
		return err
	}
	// The name is not the project's UID, which a backup shares: the sweep of one would empty the other.
	name := rand.Text()
	if err := probe(ctx, at, name); err != nil {
		return bucketError(at.String(), err)
	}
	return p.WriteDurably(ctx, func(tx *Tx) error {
		if err := compare(tx); err != nil || known != "" {
			return err
		}
		return errors.Join(tx.Set(bucketSetting, at.String()), tx.Set(folderSetting, name), tx.Set(generationSetting, "0"))
	})
}

// probe keeps a mistyped bucket, or one that could not be read back, from being remembered.
func probe(ctx context.Context, at bucket.Location, name string) error {
	const object = "probe"
	folder, err := bucket.Open(at, name)
	if err != nil {
		return err
	} else if err := folder.Put(ctx, object, []byte(object)); err != nil {
		return err
	}
	_, err = folder.Get(ctx, object, int64(len(object)))
	_ = folder.Delete(ctx, object) // only a sweep needs the right to delete
	return err
}

// folders holds the clients of a database's projects, by the name of the folder.
type folders struct {
	mu   sync.Mutex
	open map[string]*bucket.Folder
}

func (tx *Tx) hasBucket() (bool, error) {
	name, err := tx.Setting(folderSetting)
	return name != "", err
}

// folder returns where the project's objects are, or nil if it has no bucket.
func (tx *Tx) folder() (*bucket.Folder, error) {
	name, err := tx.Setting(folderSetting)
	if err != nil || name == "" {
		return nil, err
	}
	f := &tx.db.folders
	f.mu.Lock()
	defer f.mu.Unlock()
	if folder := f.open[name]; folder != nil {
		return folder, nil
	}
	url, err := tx.Setting(bucketSetting)
	if err != nil {
		return nil, err
	}
	at, err := bucket.Parse(url)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", model.ErrDamaged, err)
	}
	folder, err := bucket.Open(at, name)
	if err != nil {
		return nil, bucketError(url, err)
	} else if f.open == nil {
		f.open = map[string]*bucket.Folder{}
	}
	f.open[name] = folder
	return folder, nil
}

// locate returns a row, with the project's folder if the row's bytes are there.
func (tx *Tx) locate(hash model.Hash) (row, *bucket.Folder, error) {
	r, err := tx.row(hash)
	if err != nil || r.codec != codecRemote {
		return r, nil, err
	}
	folder, err := tx.folder()
	if err == nil && folder == nil {
		err = fmt.Errorf("%w: blob %s is in a bucket, and the project names none", model.ErrDamaged, hash)
	}
	return r, folder, err
}

// fetch returns a row with its bytes, wherever they are.
func (tx *Tx) fetch(hash model.Hash) (row, error) {
	r, folder, err := tx.locate(hash)
	if err != nil || folder == nil {
		return r, err
	}
	return download(tx.ctx, folder, r)
}

// fetch is Tx.fetch, but holds no connection to the database while it waits for the bucket.
func (p *Project) fetch(ctx context.Context, hash model.Hash) (r row, err error) {
	var folder *bucket.Folder
	err = p.Read(ctx, func(tx *Tx) (err error) {
		r, folder, err = tx.locate(hash)
		return err
	})
	if err != nil || folder == nil {
		return r, err
	}
	return download(ctx, folder, r)
}

// download returns the row as the database would hold it, and never one that fails its hash.
func download(ctx context.Context, folder *bucket.Folder, r row) (row, error) {
	name := objectName(r.hash, generation(r.data))
	data, err := folder.Get(ctx, name, bulkChunk+1)
	if errors.Is(err, bucket.ErrMissing) {
		return r, fmt.Errorf("%w: object %s is missing", model.ErrDamaged, folder.URL(name))
	} else if err != nil {
		return r, bucketError(folder.URL(name), err)
	}
	// The same chunk is compressed or not by where in a file it lies, so only the hash tells which the object is.
	if sha256.Sum256(data) == r.hash {
		return row{r.hash, codecRaw, data}, nil
	}
	packed := row{r.hash, codecZstd, data}
	if _, err := packed.content(); err != nil {
		return r, fmt.Errorf("%w: object %s fails its hash", model.ErrDamaged, folder.URL(name))
	}
	return packed, nil
}
