package store

import (
	"os"
	"time"
)

var (
	// patience bounds every wait for a lock, so that a save fails rather than hangs.
	patience = timeout(5 * time.Second)
	// connectTime bounds a new connection to PostgreSQL, unless the URL has a connect_timeout.
	connectTime = timeout(3 * time.Second)
	// silence is how long a server may say nothing before we take it for gone. It is longer than patience.
	silence = timeout(8 * time.Second)
)

// stoppedTime is how long the holder of the write lock may give no sign of life before it is taken for stopped.
const stoppedTime = 1200 * time.Millisecond

// timeout returns usual, except in a process that a test has started in order to wait it out.
// All timeouts shrink alike, so that they expire in the same order.
func timeout(usual time.Duration) time.Duration {
	if os.Getenv("GHOSTFS_TEST_SHORT_TIMEOUTS") != "" {
		return usual / 3
	}
	return usual
}
