package live

import (
	"sync"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// folderCache spares a feed from searching the whole tree for the few entries of folders at each save.
type folderCache struct {
	mu      sync.Mutex
	isSet   bool
	at      store.Cursor
	entries []model.Live
}

// Folders returns the tree's entries of folders, which the caller must not change. The transaction must not have
// changed anything yet.
func (p *Project) Folders(tx *store.Tx) ([]model.Live, error) {
	end, _, err := tx.Cursor()
	if err != nil {
		return nil, err
	}
	end.Epoch += p.Witness.epoch()
	c := &p.folders
	c.mu.Lock()
	defer c.mu.Unlock()
	isOutdated := !c.isSet || c.at.Epoch != end.Epoch || c.at.Seq > end.Seq
	if !isOutdated {
		isOutdated, err = tx.HasFolderChanges(c.at.Seq)
	}
	if isOutdated && err == nil {
		c.entries, err = tx.Folders()
	}
	c.isSet, c.at = err == nil, end
	return c.entries, err
}
