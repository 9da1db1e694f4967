package host

import (
	"errors"
	"slices"
	"sync"

	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// effect is what a batch has done to the staged saves.
type effect struct {
	put       []int64
	withdrawn []store.Staged
}

// unsureBatches undoes the batches that have failed, but may have been committed: the connection was lost during
// their commit. Their saves would be sealed over newer content when the host ends, and what they withdrew be lost.
type unsureBatches struct {
	// mu is held throughout a batch.
	mu sync.Mutex
	// highest is the highest ID that is known to have been staged.
	highest int64
	effects []effect
}

// note takes the outcome of a batch, whose transaction began with undo.
func (u *unsureBatches) note(made effect, err error) {
	if err == nil {
		u.effects = nil
		for _, id := range made.put {
			u.highest = max(u.highest, id)
		}
		return
	}
	made.put = slices.DeleteFunc(made.put, func(id int64) bool { return id <= u.highest })
	if errors.Is(err, store.ErrDown) && len(made.put) > 0 {
		u.effects = append(u.effects, made)
	}
}

func (u *unsureBatches) undo(tx *store.Tx) error {
	for _, made := range u.effects {
		committed := false
		for _, id := range made.put {
			wasStaged, err := tx.DeleteStaged(id)
			if err != nil {
				return err
			}
			committed = committed || wasStaged
		}
		for i := 0; i < len(made.withdrawn) && committed; i++ {
			if err := tx.PutStaged(&made.withdrawn[i]); err != nil {
				return err
			}
		}
	}
	return nil
}

func (u *unsureBatches) any() bool {
	u.mu.Lock()
	defer u.mu.Unlock()
	return len(u.effects) > 0
}
