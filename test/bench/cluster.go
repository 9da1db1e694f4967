package main

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"time"
)

const token = "a-token-for-the-benchmark"

func (r *run) postgres() (url string) {
	script, dir := filepath.Join(r.scripts, "postgres"), r.tempDir("/var/tmp")
	url = strings.TrimSpace(string(must(exec.Command(script, "start", dir).Output())))
	r.later(func() { _ = exec.Command(script, "stop", dir).Run() })
	return url
}

// visible returns a subject that saves a file, and waits until another folder shows that.
func visible(name, here, there string) subject {
	var content []byte
	return subject{
		name: name,
		// Saves that come further apart than this are not sealed together.
		before: func(int) { content = document(); time.Sleep(30 * time.Millisecond) },
		op: func(int) {
			save(here+"/"+fileName(0), content)
			for start := time.Now(); !bytes.Equal(must(os.ReadFile(there+"/"+fileName(0))), content); time.Sleep(200 * time.Microsecond) {
				if time.Since(start) > time.Minute {
					check(fmt.Errorf("the save never reached %s", there))
				}
			}
		},
	}
}

func (r *run) cluster() {
	database, dir := r.postgres(), r.project(sample)
	here, copied := r.mount(dir, "--db", database), r.project(0)
	command("cp", "-r", here.content(), copied)
	// In a network of its own it cannot be called on this machine, and has only the database to hear from.
	r.cloneFlags = syscall.CLONE_NEWNET
	there := r.mount(copied, "--db", database)
	r.cloneFlags = 0
	seen := r.measure("A save, until another PostgreSQL host shows it", 1, 300, visible("ghostfs", here.content(), there.content()))
	limit("p99", seen[0].p99.Seconds()*1e3, 50, "ms")

	local := r.mount(r.project(sample))
	onBoth := func(build func(name string, files []string) subject) []subject {
		return []subject{build("ghostfs, PostgreSQL", paths(here.content(), sample, sample)), build("ghostfs, SQLite", paths(local.content(), sample, sample))}
	}
	r.measure("Warm read, by database", 10, sample, onBoth(func(name string, files []string) subject { return warm(name, files, readFile) })...).
		compare("ghostfs, PostgreSQL", map[string]float64{"ghostfs, SQLite": 1.2})
	r.measure("Save, by database", 5, 200, onBoth(func(name string, files []string) subject { return saving(name, files, save) })...)
}

func (r *run) follow() {
	check(os.Setenv("GHOSTFS_TOKEN", token))
	var subjects []subject
	for _, total := range []int{1000, 100000} {
		var origin daemon
		dir, at := r.project(total), r.tempDir(r.scratch)
		firstMount := timed(func() { origin = r.mount(dir, "--listen", "127.0.0.1:0") })
		took := timed(func() {
			r.mount(r.tempDir(r.scratch), "--follow", origin.url, "--at", at)
			for _, err := os.Stat(at + "/content"); err != nil; _, err = os.Stat(at + "/content") {
				r.stopIfInterrupted()
				time.Sleep(50 * time.Millisecond)
			}
		})
		fmt.Printf("\nThe first refresh of a replica with %d files: %s\n", total, show(took))
		if total > sample {
			limit("Of their first mount", took.Seconds()/firstMount.Seconds(), 3, "times")
		}
		subjects = append(subjects, visible(fmt.Sprint("ghostfs, ", total), origin.content(), at+"/content"))
	}
	seen := r.measure("A save, until a replica shows it, by number of files", 10, 30, subjects...)
	seen.compare("ghostfs, 100000", map[string]float64{"ghostfs, 1000": 2})
	limit("p99", max(seen[0].p99, seen[1].p99).Seconds()*1e3, 200, "ms")
}
