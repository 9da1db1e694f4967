package main

import (
	"bytes"
	"context"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ghostfs/ghostfs/ghost"
)

// branches goes through the library, since starting a process would take longer than what is measured.
func (r *run) branches() {
	ctx := context.Background()
	var subjects []subject
	for _, files := range []int{1000, 100000} {
		cfg := must(ghost.LoadConfig(r.project(files)))
		cfg.Logger = slog.New(slog.DiscardHandler)
		m := must(ghost.Open(ctx, cfg))
		r.later(func() { check(m.Close()) })
		var first sync.WaitGroup
		var isTaken atomic.Bool
		first.Go(func() {
			fmt.Printf("First snapshot of %d files: %s\n", files, show(timed(func() { must(m.TakeSnapshot(ctx, "", "")) })))
			isTaken.Store(true)
		})
		var longest time.Duration
		for ; !isTaken.Load(); time.Sleep(100 * time.Millisecond) {
			longest = max(longest, timed(func() { must(m.Put(ctx, "content/meanwhile", bytes.NewReader(document()), nil)) }))
		}
		first.Wait()
		fmt.Printf("  the longest save meanwhile: %s\n", show(longest))
		must(m.TakeSnapshot(ctx, "", ""))
		before := must(m.GC(ctx, time.Hour)).SizeAfter
		must(m.CreateBranch(ctx, "draft", ""))
		limit(fmt.Sprintf("Growth by a branch of %d files", files), float64(must(m.GC(ctx, time.Hour)).SizeAfter-before)/1024, 16, "KiB")
		subjects = append(subjects, subject{
			name:   fmt.Sprint(files, " files"),
			before: func(i int) { must(m.Put(ctx, "content/"+fileName(i*37%files), bytes.NewReader(document()), nil)) },
			op:     func(int) { must(m.TakeSnapshot(ctx, "", "")) },
		})
	}
	r.measure("Snapshot after one edit", 60, 1, subjects...).compare("100000 files", map[string]float64{"1000 files": 3})
}
