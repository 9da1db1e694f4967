package main

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"time"
)

const (
	fileSize       = 4096
	filesPerFolder = 100
)

// target is a folder to measure in.
type target struct{ name, dir string }

func fileName(i int) string { return fmt.Sprintf("%d/%d.json", i/filesPerFolder, i) }

var random = rand.New(rand.NewPCG(1, 1))

// document returns JSON of fileSize bytes that is unlike any other.
func document() []byte {
	text := make([]byte, 0, fileSize+64)
	for text = append(text, "[\n"...); len(text) < fileSize-64; {
		text = append(strconv.AppendUint(append(text, `  "some words and `...), random.Uint64(), 36), "\",\n"...)
	}
	return append(text, strings.Repeat(" ", fileSize-len(text)-3)+"0]\n"...)
}

func populate(dir string, count int) string {
	check(os.MkdirAll(dir, 0o755))
	for i := range count {
		if i%filesPerFolder == 0 {
			check(os.MkdirAll(filepath.Dir(filepath.Join(dir, fileName(i))), 0o755))
		}
		check(os.WriteFile(filepath.Join(dir, fileName(i)), document(), 0o644))
	}
	return dir
}

// project makes a project whose root "content" has that many files.
func (r *run) project(files int) string {
	dir := r.tempDir(r.scratch)
	populate(dir+"/content", files)
	check(os.WriteFile(dir+"/ghostfs.toml", []byte("[[root]]\npath = 'content'\n"), 0o644))
	return dir
}

// daemon is a running ghostfs.
type daemon struct {
	dir, url string
	pid      int
	stop     func()
}

func (d daemon) content() string { return d.dir + "/content" }

func (r *run) mount(dir string, args ...string) daemon {
	return r.daemon(dir, append([]string{"mount"}, args...)...)
}

// build is a program to measure.
type build struct{ name, binary string }

// builds returns ghostfs, and the baseline if there is one.
func (r *run) builds() []build {
	if r.baseline == "" {
		return []build{{"ghostfs", r.binary}}
	}
	return []build{{"ghostfs", r.binary}, {"baseline", r.baseline}}
}

// daemon returns as soon as the daemon has logged that it is ready.
func (r *run) daemon(dir string, args ...string) daemon { return r.daemonOf(r.binary, dir, args...) }

func (r *run) daemonOf(binary, dir string, args ...string) daemon {
	if r.daemons++; r.profiles != "" {
		args = append(args, "--cpu-profile", fmt.Sprintf("%s/%d.prof", r.profiles, r.daemons))
	}
	cmd := exec.Command(binary, append(args, "-C", dir, "--log-format", "json")...)
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Cloneflags: r.cloneFlags}
	log := must(cmd.StderrPipe())
	check(cmd.Start())
	d := daemon{dir: dir, pid: cmd.Process.Pid, stop: sync.OnceFunc(func() {
		_ = cmd.Process.Signal(syscall.SIGTERM) // it may have failed already
		_ = cmd.Wait()
	})}
	r.later(d.stop)
	stuck := time.AfterFunc(2*time.Minute, func() { _ = cmd.Process.Kill() })
	defer stuck.Stop()
	var last string
	for lines := bufio.NewScanner(log); lines.Scan(); last = lines.Text() {
		var record struct{ Msg, URL string }
		if json.Unmarshal(lines.Bytes(), &record) == nil && record.Msg == "ready" {
			go func() {
				for lines.Scan() {
					if strings.Contains(lines.Text(), `"level":"ERROR"`) {
						fmt.Fprintln(os.Stderr, lines.Text())
					}
				}
			}()
			d.url = record.URL
			return d
		}
	}
	panic(failure{errors.New(last)})
}

func command(name string, args ...string) {
	if output, err := exec.Command(name, args...).CombinedOutput(); err != nil {
		check(fmt.Errorf("%s: %w: %s", name, err, output))
	}
}

// others returns empty folders on the local disk, on bindfs, on each peer and on a mount of the baseline.
func (r *run) others() []target {
	below, mountpoint := r.tempDir(r.scratch), r.tempDir(r.scratch)
	command("bindfs", "--no-allow-other", below, mountpoint)
	r.later(func() { _ = exec.Command("fusermount3", "-uz", mountpoint).Run() })
	all := []target{{"disk", r.tempDir(r.scratch)}, {"bindfs", mountpoint}}
	for _, peer := range r.peers {
		all = append(all, target{peer.name, r.tempDir(peer.dir)})
	}
	if r.baseline != "" {
		all = append(all, target{"baseline", r.daemonOf(r.baseline, r.project(0), "mount").content()})
	}
	return all
}

// memory returns a line of the process's status in MiB: VmRSS, or its peak VmHWM.
func (d daemon) memory(field string) float64 {
	_, rest, _ := strings.Cut(string(must(os.ReadFile(fmt.Sprintf("/proc/%d/status", d.pid)))), field+":")
	return must(strconv.ParseFloat(strings.Fields(rest)[0], 64)) / 1024
}

// cpuSeconds returns the time that the process's threads have run.
func (d daemon) cpuSeconds() (seconds float64) {
	for _, thread := range must(filepath.Glob(fmt.Sprintf("/proc/%d/task/*/schedstat", d.pid))) {
		if stat, err := os.ReadFile(thread); err == nil {
			seconds += must(strconv.ParseFloat(strings.Fields(string(stat))[0], 64)) / 1e9
		}
	}
	return seconds
}

// wantPending fails unless every save has made its revision.
func (d daemon) wantPending(count int) {
	if got := strings.Count(string(must(os.ReadFile(d.dir+"/.ghost/pending"))), "\n"); got != count {
		check(fmt.Errorf("%d revisions are pending after %d saves", got, count))
	}
}

// settle returns once every save is a revision. Looking for one does that, and costs the same in any project.
func (d daemon) settle() { statMissing(d.dir + "/.ghost/at/none") }
