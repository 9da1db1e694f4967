package inode

import (
	"sync"
	"time"

	"github.com/ghostfs/ghostfs/fs/internal/saves"
)

// AwaitReleases waits for releases that are on their way: the kernel reports the last close of a file only after
// close has returned. mu is the mount's lock, which the caller does not hold.
func AwaitReleases(mu *sync.Mutex, handles map[uint64]*Handle) {
	type candidate struct {
		*Handle
		alone, waited bool
	}
	var candidates []candidate
	mu.Lock()
	for _, h := range handles {
		if h.Closed && h.IsUnclosed() {
			candidates = append(candidates, candidate{h, h.Node.Writers() == 1, h.Lingers})
		}
	}
	mu.Unlock()
	for _, c := range candidates {
		patience := 500 * time.Millisecond
		held := c.By.Process().Holds(c.Node.Ino) == saves.Yes
		if held && c.alone {
			continue
		}
		if held || c.waited {
			patience = 20 * time.Millisecond
		}
		select {
		case <-c.Released:
		case <-time.After(patience):
			// A mapping or a child process keeps it open.
			mu.Lock()
			c.Lingers = true
			mu.Unlock()
		}
	}
}
