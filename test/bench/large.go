package main

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

const largeSize = 512 << 20

func (r *run) largeFile() {
	d := r.mount(r.project(0))
	block := make([]byte, 1<<20)
	must(rand.NewChaCha8([32]byte{}).Read(block))
	var writes, reads []subject
	for _, t := range append([]target{{"ghostfs", d.content()}}, r.others()...) {
		path := func(i int) string { return fmt.Sprintf("%s/large-%d.bin", t.dir, i) }
		writes = append(writes, subject{name: t.name, before: func(int) { syscall.Sync() }, op: func(i int) {
			fd := open(path(i), syscall.O_WRONLY|syscall.O_CREAT)
			for range largeSize / len(block) {
				// No two pages are alike, so there is nothing to share or to compress.
				for page := 0; page < len(block); page += 4096 {
					binary.LittleEndian.PutUint64(block[page:], random.Uint64())
				}
				must(syscall.Write(fd, block))
			}
			check(syscall.Close(fd))
		}})
		reads = append(reads, subject{name: t.name, before: func(i int) { forget(path(i)) }, op: func(i int) {
			if size := cat(path(i)); size != largeSize {
				check(fmt.Errorf("%s: read %d bytes", path(i), size))
			}
		}})
	}
	limits := map[string]float64{"juicefs": 1}
	r.measure("Writing a 512 MiB file", 3, 1, writes...).compare("ghostfs", limits)
	r.measure("Reading it cold", 3, 1, reads...).compare("ghostfs", limits)
	limit("the daemon's peak RSS", d.memory("VmHWM"), 150, "MiB")
}

// forget empties the kernel's page cache. Without root it can drop only the file's own pages.
func forget(path string) {
	syscall.Sync()
	fd := open(path, syscall.O_RDONLY)
	check(unix.Fadvise(fd, 0, 0, unix.FADV_DONTNEED))
	check(syscall.Close(fd))
	if err := os.WriteFile("/proc/sys/vm/drop_caches", []byte("1"), 0); err != nil {
		fmt.Println("  what is below the mount stays cached:", err)
	}
}

func (r *run) growth() {
	dir := r.project(0)
	var lines [][]byte
	for size := 0; size < 1<<20; size += len(lines[len(lines)-1]) {
		lines = append(lines, fmt.Appendf(nil, "  {\"id\": %d, \"text\": \"%x\"},\n", len(lines), random.Uint64()))
	}
	text := func() []byte { return fmt.Appendf(nil, "[\n%s  {}\n]\n", bytes.Join(lines, nil)) }
	save(dir+"/content/big.json", text())
	size := func() float64 { return float64(must(os.Stat(dir+"/.ghost-data/ghost.db")).Size()) / (1 << 20) }
	r.mount(dir).stop()
	before, d := size(), r.mount(dir)
	var content []byte
	r.measure("1,000 one-line edits of a 1 MiB JSON file", 1, 1000, subject{
		name: "ghostfs", op: func(int) { save(dir+"/content/big.json", content) },
		before: func(i int) {
			lines[random.IntN(len(lines))] = fmt.Appendf(nil, "  {\"id\": \"edit %d\"},\n", i)
			content = text()
		},
	})
	d.wantPending(1000)
	d.stop()
	limit("the database grew by", size()-before, 100, "MiB")
}
