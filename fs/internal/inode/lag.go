package inode

import (
	"sync/atomic"
	"time"
)

const (
	// lagPatience is how long one open waits for a file to show an import, and lagTries how many opens do.
	lagPatience = 250 * time.Millisecond
	lagTries    = 8
)

// A file cannot take an import while it is being saved. So that one save after another does not keep it from that for
// good, the next writer waits a moment.
type lag struct{ tries atomic.Int32 }

// NoteLag takes whether a change to the file has had to wait, and whether that was an import. The node may be nil.
func (n *Node) NoteLag(waits, isImport bool) {
	switch {
	case n == nil:
	case !waits:
		n.lag.tries.Store(0)
	case isImport:
		n.lag.tries.Store(lagTries)
	}
}

// AwaitImport waits a moment if an import is waiting for the file. The caller holds no lock.
func (n *Node) AwaitImport() {
	for start := time.Now(); n.lag.tries.Load() > 0; time.Sleep(time.Millisecond) {
		if time.Since(start) > lagPatience {
			n.lag.tries.Add(-1)
			return
		}
	}
}
