package branch

import (
	"context"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/ghostfs/ghostfs/ghost/internal/author"
	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/nog"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

const (
	// backlogBatch is how many files one transaction adds to a tree, so that saves get their turn.
	backlogBatch = 2000
	// turnTime lets another process's writer in between two batches.
	turnTime = 10 * time.Millisecond
)

// backlog is the saves that a ref lacks, up to the change head.
type backlog struct {
	pointer store.Pointer
	saves   map[string]model.Blob
	head    int64
}

// workOff amends a ref with a long backlog, in many transactions. Only the last one moves the ref, and not if somebody
// else has done that meanwhile.
func (b backlog) workOff(ctx context.Context, p *live.Project, sums nog.Sums) error {
	if len(b.saves) <= backlogBatch || p.Config.Replica {
		return nil
	}
	write := func(fn func(repo) error) error {
		defer time.Sleep(turnTime)
		return p.Store.Write(ctx, func(tx *store.Tx) error { return fn(repo{nog.Repo{Tx: tx}, p, author.Of(ctx), sums}) })
	}
	tree, err := live.View(ctx, p, func(tx *store.Tx) (string, error) { return nog.Repo{Tx: tx}.TreeOf(tipOf(b.pointer)) })
	if err != nil {
		return err
	}
	// Deletions go first, since a new file may take the name of a folder, or the reverse.
	paths := slices.SortedFunc(maps.Keys(b.saves), func(x, y string) int {
		if isLast := b.saves[x].Exists(); isLast == b.saves[y].Exists() {
			return strings.Compare(x, y)
		} else if isLast {
			return 1
		}
		return -1
	})
	for batch := range slices.Chunk(paths, backlogBatch) {
		saves := map[string]model.Blob{}
		for _, path := range batch {
			saves[path] = b.saves[path]
		}
		if err := write(func(r repo) (err error) { tree, err = r.Amend(tree, saves, sums); return err }); err != nil {
			return err
		}
	}
	return write(func(r repo) error {
		now, err := r.pointer(b.pointer.Name)
		if err == nil && now == b.pointer {
			_, err = r.advance(now, tree, b.head)
		}
		return err
	})
}
