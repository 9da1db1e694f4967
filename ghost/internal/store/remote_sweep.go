package store

import (
	"context"
	"database/sql"
	"encoding/hex"
	"strconv"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/ghostfs/ghostfs/ghost/internal/bucket"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
)

// SweepBucket deletes the project's objects that no row names, and returns how many there were. Saves go on meanwhile.
func (p *Project) SweepBucket(ctx context.Context) (int, error) {
	var folder *bucket.Folder
	err := p.Read(ctx, func(tx *Tx) (err error) {
		folder, err = tx.folder()
		return err
	})
	if err != nil || folder == nil {
		return 0, err
	}
	ended, err := p.endGeneration(ctx)
	if err != nil {
		return 0, err
	}
	named := map[string]bool{}
	err = p.Read(ctx, func(tx *Tx) error {
		rows, err := tx.remoteRows()
		for _, r := range rows {
			named[objectName(r.hash, generation(r.data))] = true
		}
		return err
	})
	if err != nil {
		return 0, err
	}
	// A loss of power must not bring back a row, or a generation, whose objects are gone.
	if err := p.WriteDurably(ctx, (*Tx).Barrier); err != nil {
		return 0, err
	}
	var garbage []string
	err = folder.List(ctx, func(name string) {
		if n, ours := generationOf(name); ours && n <= ended && !named[name] {
			garbage = append(garbage, name)
		}
	})
	if err != nil {
		return 0, bucketError(folder.URL(""), err)
	}
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(maxRequests)
	for _, name := range garbage {
		group.Go(func() error { return bucketError(folder.URL(name), folder.Delete(ctx, name)) })
	}
	if err := group.Wait(); err != nil {
		return 0, err
	}
	return len(garbage), nil
}

func (p *Project) endGeneration(ctx context.Context) (ended uint64, err error) {
	err = p.Write(ctx, func(tx *Tx) error {
		current, err := tx.generation()
		if err != nil {
			return err
		} else if ended, err = current.number(); err != nil {
			return err
		}
		return tx.Set(generationSetting, strconv.FormatUint(ended+1, 10))
	})
	return ended, err
}

// generationOf reads an object's name, which is not ours unless objectName could have made it.
func generationOf(name string) (n uint64, ours bool) {
	digits, g, _ := strings.Cut(name, ".")
	if hash, err := hex.DecodeString(digits); err != nil || len(hash) != len(model.Hash{}) {
		return 0, false
	}
	n, err := generation(g).number()
	return n, err == nil
}

func (tx *Tx) remoteRows() ([]row, error) {
	return all(tx, func(rows *sql.Rows) (r row, err error) {
		err = rows.Scan(&r.hash, &r.codec, &r.data)
		return r, err
	}, `SELECT hash, codec, data FROM blobs WHERE project = ?1 AND codec = ?2`, tx.project, int64(codecRemote))
}
