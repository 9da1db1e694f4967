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
	var (
		d        daemon
		database string
	)
	mount := func(int) { d = r.mount(dir, "--db", database) }
	quiet := func(int) {
		if d.stop != nil {
			d.stop()
		}
		syscall.Sync()
	}
	r.measure("First mount of 10,000 files", 5, 1,
		subject{name: "ghostfs", op: mount, before: func(i int) {
			quiet(i)
			database = r.tempDir(r.scratch) + "/ghost.db"
		}},
		subject{name: "cp -r and sync", before: quiet, op: func(int) {
			command("cp", "-r", dir+"/content", r.tempDir(r.scratch))
			syscall.Sync()
		}},
	).compare("ghostfs", map[string]float64{"cp -r and sync": 3})

	r.measure("Remount of 10,000 unchanged files", 9, 1,
		subject{name: "ghostfs", before: quiet, op: mount},
		subject{name: "reading and hashing", before: quiet, op: func(int) {
			check(filepath.WalkDir(dir+"/content", func(path string, entry fs.DirEntry, err error) error {
				if err == nil && !entry.IsDir() {
					sha256.Sum256(must(os.ReadFile(path)))
				}
				return err
			}))
		}},
	).compare("ghostfs", map[string]float64{"reading and hashing": 1.5})
}
