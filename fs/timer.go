package fs

import (
	"sync"
	"time"

	"github.com/ghostfs/ghostfs/fs/internal/saves"
)

// timer runs a function in the background at the earliest time that was asked for.
type timer struct {
	mu      sync.Mutex
	run     func()
	pending *time.Timer
	// due is when it fires, and last when it did.
	due, last time.Time
}

func (s *timer) wakeIn(delay time.Duration) {
	if delay == saves.Never {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	delay = max(delay, batchInterval-time.Since(s.last))
	if due := time.Now().Add(delay); s.pending == nil || due.Before(s.due.Add(-batchDelay)) {
		if s.pending != nil {
			s.pending.Stop()
		}
		s.due = due
		s.pending = time.AfterFunc(delay, func() {
			s.mu.Lock()
			s.pending, s.last = nil, time.Now()
			s.mu.Unlock()
			s.run()
		})
	}
}
