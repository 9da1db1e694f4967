// Command bench measures ghostfs beside the local disk, bindfs and other mounted folders, all in one run.
// scripts/bench builds and runs it.
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"regexp"
	"slices"
	"strings"
	"syscall"
)

// group is a set of measurements that share their setup.
type group struct {
	name string
	run  func(*run)
}

var groups = []group{
	{"jobs", (*run).jobs}, {"counts", (*run).counts}, {"cores", (*run).cores},
	{"small", (*run).smallFiles}, {"scale", (*run).scale}, {"start", (*run).start}, {"control", (*run).controlFiles},
	{"large", (*run).largeFile}, {"growth", (*run).growth}, {"cluster", (*run).cluster}, {"follow", (*run).follow},
	{"site", (*run).site}, {"branch", (*run).branches}, {"query", (*run).queries},
}

// run is one run of the benchmark.
type run struct {
	binary, scripts, scratch string
	// baseline is another build to compare with, if any.
	baseline string
	// rows chooses among the jobs, and rounds is how often each runs.
	rows   *regexp.Regexp
	rounds int
	// cloneFlags are the namespaces that the next daemon gets for itself.
	cloneFlags uintptr
	// profiles is the folder for the daemons' CPU profiles, if they are wanted.
	profiles string
	// tina is a command that answers queries with Tina's engine, if there is one.
	tina        string
	daemons     int
	peers       []target
	cleanups    []func()
	interrupted chan os.Signal
}

func main() {
	if dir := os.Getenv(fileServerVariable); dir != "" {
		check(serveFolder(dir))
	}
	r := &run{interrupted: make(chan os.Signal, 1)}
	var names []string
	for _, g := range groups {
		names = append(names, g.name)
	}
	flag.StringVar(&r.binary, "binary", "ghostfs", "the `PROGRAM` to measure")
	flag.StringVar(&r.baseline, "baseline", "", "also measure another build, `PROGRAM`")
	flag.IntVar(&r.rounds, "rounds", 7, "run each job `N` times")
	r.rows = regexp.MustCompile("")
	flag.Func("jobs", "run the jobs whose titles match `REGEXP`", func(text string) (err error) {
		r.rows, err = regexp.Compile(text)
		return err
	})
	flag.StringVar(&r.profiles, "profiles", "", "write each daemon's CPU profile to `DIR`, numbered as they start")
	flag.StringVar(&r.scripts, "scripts", "scripts", "the `DIR` with the project's scripts")
	flag.StringVar(&r.tina, "tina", "", "also measure Tina through `CMD`, which takes a project and answers one JSON request a line")
	dir := flag.String("dir", "/var/tmp", "work in `DIR`, which stands for the local disk")
	only := flag.String("only", "", "run the groups that match `REGEXP`: "+strings.Join(names, ", "))
	flag.Func("peer", "also measure the mounted folder `NAME=DIR`; the name juicefs brings its targets", func(spec string) error {
		name, dir, ok := strings.Cut(spec, "=")
		if info, err := os.Stat(dir); !ok || err != nil || !info.IsDir() {
			return fmt.Errorf("%q does not name a folder", spec)
		}
		r.peers = append(r.peers, target{strings.ToLower(name), dir})
		return nil
	})
	flag.Parse()
	signal.Notify(r.interrupted, syscall.SIGINT, syscall.SIGTERM)
	if err := r.all(*dir, *only); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

// failure carries an error up through measuring code, which has no use for handling it.
type failure struct{ error }

func check(err error) {
	if err != nil {
		panic(failure{err})
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func (r *run) all(dir, only string) (err error) {
	defer func() {
		cause := recover()
		r.cleanUp()
		if failed, ok := cause.(failure); ok {
			err = failed.error
		} else if cause != nil {
			panic(cause)
		}
	}()
	wanted := must(regexp.Compile(only))
	for _, g := range groups {
		if wanted.MatchString(g.name) {
			r.scratch = r.tempDir(dir)
			g.run(r)
			r.cleanUp()
		}
	}
	return nil
}

func (r *run) stopIfInterrupted() {
	if len(r.interrupted) > 0 {
		check(errors.New("interrupted"))
	}
}

func (r *run) later(cleanup func()) { r.cleanups = append(r.cleanups, cleanup) }

func (r *run) cleanUp() {
	for _, cleanup := range slices.Backward(r.cleanups) {
		cleanup()
	}
	r.cleanups = nil
}

func (r *run) tempDir(in string) string {
	dir := must(os.MkdirTemp(in, "ghostfs-bench-"))
	r.later(func() { _ = os.RemoveAll(dir) })
	return dir
}
