package main

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"os"
	"os/exec"

	"github.com/ghostfs/ghostfs/ghost"
)

// fileServerVariable has this program serve a folder, so that the peer is a process of its own, as ghostfs is.
const fileServerVariable = "GHOSTFS_BENCH_SERVE"

func serveFolder(dir string) error {
	listener, err := net.FileListener(os.NewFile(3, "listener"))
	if err != nil {
		return err
	}
	return http.Serve(listener, http.FileServer(http.Dir(dir)))
}

func (r *run) fileServer(dir string) (url string) {
	listener := must(net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)}))
	defer listener.Close()
	cmd := exec.Command(must(os.Executable()))
	cmd.Env, cmd.ExtraFiles = append(os.Environ(), fileServerVariable+"="+dir), []*os.File{must(listener.File())}
	check(cmd.Start())
	r.later(func() { _, _ = cmd.Process.Kill(), cmd.Wait() })
	return "http://" + listener.Addr().String()
}

func fetching(name string, url func(i int) string) subject {
	return subject{name: name, op: func(i int) {
		response, err := http.Get(url(i))
		check(err)
		defer response.Body.Close()
		if size := must(io.Copy(io.Discard, response.Body)); size != fileSize {
			check(fmt.Errorf("%s: %s, with %d bytes", url(i), response.Status, size))
		}
	}}
}

func (r *run) site() {
	var subjects []subject
	for _, packages := range []int{1, 1000} {
		database := r.tempDir(r.scratch) + "/ghost.db"
		for i := range packages {
			check(must(ghost.Open(context.Background(), ghost.Config{
				Dir: r.project(1), Database: database, Name: fmt.Sprint("example.com/", i), Public: []string{"**"},
				Roots: []ghost.Root{{Path: "content"}}, Logger: slog.New(slog.DiscardHandler),
			})).Close())
		}
		d := r.daemon(r.tempDir(r.scratch), "serve", "--db", database, "--listen", "127.0.0.1:0")
		subjects = append(subjects, fetching(fmt.Sprint("ghostfs, ", packages), func(i int) string {
			return fmt.Sprintf("%s/site/example.com/%d/content/%s", d.url, i%packages, fileName(0))
		}))
	}
	plain := r.fileServer(populate(r.tempDir(r.scratch), 1)) + "/" + fileName(0)
	subjects = append(subjects, fetching("http.FileServer", func(int) string { return plain }))
	took := r.measure("A warm 4 KiB file over HTTP, by number of packages", 10, 1000, subjects...)
	took.compare("ghostfs, 1000", map[string]float64{"ghostfs, 1": 1.3})
	// A rate of no less than 0.7 times is a time of no more than 1.43 times.
	took.compare("ghostfs, 1", map[string]float64{"http.FileServer": 1.43})
}
