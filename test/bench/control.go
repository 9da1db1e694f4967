package main

import (
	"fmt"
	"os"
	"time"
)

func (r *run) controlFiles() {
	var (
		subjects []subject
		d        daemon
	)
	for _, total := range []int{100, 10000} {
		own := r.mount(r.project(total))
		files := paths(own.content(), 100, total)
		subjects = append(subjects, subject{
			name: fmt.Sprintf("ghostfs, %d", total),
			op:   func(int) { cat(own.dir + "/.ghost/pending") },
			// Each round goes from 90 pending revisions to 110.
			before: func(i int) {
				if i%20 == 0 {
					command(r.binary, "revert", "--all", "-C", own.dir)
					for _, path := range files[:90] {
						save(path, document())
					}
					own.wantPending(90)
				}
				save(files[i%len(files)], document())
			},
		})
		d = own
	}
	r.measure("Reading .ghost/pending after a save, 100 pending, by number of files", 10, 20, subjects...).
		compare("ghostfs, 10000", map[string]float64{"ghostfs, 100": 2})

	plain := r.scratch + "/plain"
	check(os.WriteFile(plain, must(os.ReadFile(d.dir+"/.ghost/digest.json")), 0o644))
	digests := []subject{d.digestAfterSave("ghostfs"), {name: "disk", op: func(int) { cat(plain) }}}
	if r.baseline != "" {
		digests = append(digests, r.daemonOf(r.baseline, r.project(10000), "mount").digestAfterSave("baseline"))
	}
	r.measure(fmt.Sprintf("Reading .ghost/digest.json after a save, 10,000 files, %d MB", cat(plain)/1e6), 10, 3, digests...).
		compare("ghostfs", map[string]float64{"disk": 5})

	unread := r.mount(r.project(10000))
	cost := func(d daemon) time.Duration {
		before := d.cpuSeconds()
		for _, path := range paths(d.content(), 2000, 10000) {
			save(path, document())
		}
		d.settle()
		return time.Duration((d.cpuSeconds() - before) / 2000 * 1e9)
	}
	fmt.Printf("  the daemon's CPU time for a save: %s once the digest has been read, %s if it never was\n", show(cost(d)), show(cost(unread)))
}

func (d daemon) digestAfterSave(name string) subject {
	files := paths(d.content(), 100, 10000)
	return subject{name: name, before: func(i int) { save(files[i], document()) }, op: func(int) { cat(d.dir + "/.ghost/digest.json") }}
}
