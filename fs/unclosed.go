package fs

import (
	"slices"
	"sync"
	"time"

	"github.com/ghostfs/ghostfs/fs/internal/inode"
	"github.com/ghostfs/ghostfs/fs/internal/saves"
	"github.com/ghostfs/ghostfs/fs/internal/timer"
)

const (
	// openInterval is how often the files that stay open are looked at.
	openInterval = time.Second
	// logDelay is how long what is appended to a file that stays open may wait to be staged.
	logDelay = 2 * time.Second
)

// openFiles looks after the files that stay open with changes.
type openFiles struct {
	timer timer.Timer

	mu sync.Mutex
	// published is the paths that other processes have been told of.
	published []string
}

// tendOpenFiles stages what has been appended to logs, and names the files that stay open.
func (t *tree) tendOpenFiles() {
	logs := map[*inode.Handle]saves.Certainty{}
	anyOpen, start := false, time.Now()
	t.mu.Lock()
	for _, h := range t.handles {
		anyOpen = anyOpen || h.IsUnclosed()
		if h.IsUnclosed() && h.Dirty && start.Sub(h.DirtySince) >= logDelay {
			logs[h] = h.Writer.Meanwhile(h.Node.Size)
		}
	}
	t.mu.Unlock()
	for h, certainty := range logs {
		if certainty == saves.Incomplete {
			continue
		}
		h.Node.Saving.Lock()
		// Nobody has asked for this, so a failure leaves the buffer as it is, for the next try or the close.
		if err := t.stageBuffer(h, certainty, false); err != nil {
			t.log.Warn("what was appended to an open file is not safe yet", "error", err)
		}
		h.Node.Saving.Unlock()
	}
	if t.publishUnclosed(openInterval) || anyOpen {
		// Staging a large file takes a while, and must not take a whole core.
		t.openFiles.timer.WakeIn(max(openInterval, 3*time.Since(start)))
	}
}

// publishUnclosed tells other processes which files have been open with changes for some time. It reports whether
// they have been told of any.
func (t *tree) publishUnclosed(age time.Duration) bool {
	open := &t.openFiles
	open.mu.Lock()
	defer open.mu.Unlock()
	var paths []string
	t.mu.Lock()
	for _, h := range t.handles {
		if h.IsUnclosed() && time.Since(h.Writer.Time) >= age {
			paths = append(paths, h.Node.Path())
		}
	}
	t.mu.Unlock()
	slices.Sort(paths)
	// The list only informs, so reading pending work must not fail for it.
	if !slices.Equal(paths, open.published) && t.host.SetUnclosed(t.ctx, paths) == nil {
		open.published = paths
	}
	return len(open.published) > 0
}
