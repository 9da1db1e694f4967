package main

import (
	"errors"
	"fmt"
	"os"
	"syscall"
)

// The operations use plain system calls, since os.File adds some of its own.

var buffer = make([]byte, 1<<20)

func open(path string, flags int) int {
	for {
		if fd, err := syscall.Open(path, flags, 0o644); !errors.Is(err, syscall.EINTR) {
			return must(fd, err)
		}
	}
}

func readFile(path string) {
	fd := open(path, syscall.O_RDONLY)
	var st syscall.Stat_t
	check(syscall.Fstat(fd, &st))
	if n := must(syscall.Read(fd, buffer[:st.Size])); n != fileSize {
		check(fmt.Errorf("%s: read %d bytes", path, n))
	}
	check(syscall.Close(fd))
}

// cat reads a file of any size as cat does.
func cat(path string) (size int) {
	fd := open(path, syscall.O_RDONLY)
	for n := 1; n > 0; size += n {
		n = must(syscall.Read(fd, buffer[:128<<10]))
	}
	check(syscall.Close(fd))
	return size
}

func save(path string, content []byte) {
	fd := open(path, syscall.O_WRONLY|syscall.O_CREAT|syscall.O_TRUNC)
	must(syscall.Write(fd, content))
	check(syscall.Close(fd))
}

// paths returns the paths of count files, spread evenly over the total that dir has.
func paths(dir string, count, total int) []string {
	all := make([]string, count)
	for i := range all {
		all[i] = dir + "/" + fileName(i*(total/count))
	}
	return all
}

// warm returns a subject that runs op on each file in turn, just after having done so before.
func warm(name string, files []string, op func(path string)) subject {
	return subject{name: name, op: func(i int) { op(files[i%len(files)]) }, before: func(i int) {
		if i%len(files) == 0 {
			for _, path := range files {
				op(path)
			}
		}
	}}
}

// saving returns a subject that saves new content to each file in turn.
func saving(name string, files []string, how func(path string, content []byte)) subject {
	var content []byte
	return subject{name: name, before: func(int) { content = document() }, op: func(i int) { how(files[i%len(files)], content) }}
}

func saveByRename(path string, content []byte) {
	save(path+".tmp", content)
	check(syscall.Rename(path+".tmp", path))
}

func stat(path string) {
	var st syscall.Stat_t
	check(syscall.Stat(path, &st))
}

func statMissing(path string) {
	var st syscall.Stat_t
	if err := syscall.Stat(path, &st); !errors.Is(err, os.ErrNotExist) {
		check(errors.Join(err, errors.New(path+" should be missing")))
	}
}
