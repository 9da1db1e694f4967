package daemon

import (
	"context"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

const (
	// restTime is how long the daemon has to be idle before it returns memory.
	restTime = 3 * time.Second
	// idleAllocation is the most that an idle daemon allocates in that time, and busyAllocation the least that is worth a collection.
	idleAllocation = 1 << 20
	busyAllocation = 32 << 20
)

// returnMemory gives the system back what the start or a burst of work has needed, whenever that is over, until ctx ends.
// Go would keep as much again as the tree takes.
func returnMemory(ctx context.Context) {
	sample := []metrics.Sample{{Name: "/gc/heap/allocs:bytes"}}
	allocated := func() uint64 {
		metrics.Read(sample)
		return sample[0].Value.Uint64()
	}
	for returned := uint64(0); ; {
		before := allocated()
		select {
		case <-ctx.Done():
			return
		case <-time.After(restTime):
		}
		if now := allocated(); now-before < idleAllocation && now-returned > busyAllocation {
			debug.FreeOSMemory()
			returned = now
		}
	}
}
