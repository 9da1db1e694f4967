package main

import (
	"crypto/sha256"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
)

func (r *run) start() {
	dir := r.project(10000)
	var d daemon
	quiet := func(int) {
		if d.stop != nil {
			d.stop()
		}
		syscall.Sync()
	}
	var first, again []subject
	for _, b := range r.builds() {
		var database string
		mount := func(int) { d = r.daemonOf(b.binary, dir, "mount", "--db", database) }
		again = append(again, subject{name: b.name, before: quiet, op: mount})
		first = append(first, subject{name: b.name, op: mount, before: func(i int) {
			quiet(i)
			database = r.tempDir(r.scratch) + "/ghost.db"
		}})
	}
	first = append(first, subject{name: "cp -r and sync", before: quiet, op: func(int) {
		command("cp", "-r", dir+"/content", r.tempDir(r.scratch))
		syscall.Sync()
	}})
	r.measure("First mount of 10,000 files", 7, 1, first...).compare("ghostfs", map[string]float64{"cp -r and sync": 3})

	again = append(again, subject{name: "reading and hashing", before: quiet, op: func(int) {
		check(filepath.WalkDir(dir+"/content", func(path string, entry fs.DirEntry, err error) error {
			if err == nil && !entry.IsDir() {
				sha256.Sum256(must(os.ReadFile(path)))
			}
			return err
		}))
	}})
	r.measure("Remount of 10,000 unchanged files", 9, 1, again...).compare("ghostfs", map[string]float64{"reading and hashing": 1.5})
}
