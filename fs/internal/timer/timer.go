// Package timer runs background work no later than it was asked for, and no more often than is worth it.
package timer

import (
	"sync"
	"time"
)

// Timer runs a function in the background at the earliest time that was asked for.
type Timer struct {
	// Run is the work, and Spacing the least time between two runs.
	Run     func()
	Spacing time.Duration

	mu      sync.Mutex
	pending *time.Timer
	// due is when it fires, and last when it did.
	due, last time.Time
}

// slack is how much later than asked the work may run, which spares setting the timer again and again.
const slack = 2 * time.Millisecond

// WakeIn has the work run after a delay, unless it runs sooner anyway.
func (t *Timer) WakeIn(delay time.Duration) {
	t.mu.Lock()
	defer t.mu.Unlock()
	delay = max(delay, t.Spacing-time.Since(t.last))
	if due := time.Now().Add(delay); t.pending == nil || due.Before(t.due.Add(-slack)) {
		if t.pending != nil {
			t.pending.Stop()
		}
		t.due = due
		t.pending = time.AfterFunc(delay, func() {
			t.mu.Lock()
			t.pending, t.last = nil, time.Now()
			t.mu.Unlock()
			t.Run()
		})
	}
}
