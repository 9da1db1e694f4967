package daemon

import (
	"os"
	"runtime"
	"sync"
	"time"
)

// bulkTime is how long the second core stays in use after a large read or write.
const bulkTime = 250 * time.Millisecond

// cores keeps a mount on a machine with two cores to one of them. Most requests are so short that handing them
// between cores costs more than the second gives, which only a large file's hashing makes up for.
// See docs/performance.md.
type cores struct {
	mu sync.Mutex
	// narrow is nil until limit has taken effect.
	narrow *time.Timer
}

func (c *cores) limit() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if runtime.GOMAXPROCS(0) == 2 && os.Getenv("GOMAXPROCS") == "" {
		c.narrow = time.AfterFunc(0, func() { runtime.GOMAXPROCS(1) })
	}
}

// widen uses both cores for a while.
func (c *cores) widen() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.narrow != nil && !c.narrow.Reset(bulkTime) {
		runtime.GOMAXPROCS(2)
	}
}
