package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"time"
)

const (
	treeFiles      = 10000
	batchFiles     = 2000
	untrackedFiles = 1000
)

// workplace is a folder that has flows/, on one of the filesystems.
type workplace struct {
	name, dir string
	// remount, if set, mounts it anew. pending is what follows each job that writes.
	remount func()
	pending string
	// meanwhile, if set, runs beside each job.
	meanwhile func(stop <-chan struct{})
}

// job is a command that is timed whole. Its scripts run in a workplace, with the number of the round in $1 and a folder
// with batchFiles on the local disk in $2.
type job struct {
	title, before, script, after string
	isCold, writes               bool
	// target is the most that it may take of bindfs's time.
	target float64
}

const (
	tarJob  = `tar cf - flows | cat`
	listJob = `ls -lR flows`
	copyJob = `cp -r "$2" flows/new$1`
	catJob  = `cat flows/untracked/*`
)

var jobs = []job{
	{title: "tar, just after mounting", script: tarJob, isCold: true, target: 0.8},
	{title: "ls -lR, just after mounting", script: listJob, isCold: true, target: 0.35},
	{title: "tar, warm", before: tarJob, script: tarJob, target: 0.5},
	{title: "Four tars at once", before: tarJob, script: `for n in 1 2 3 4; do ` + tarJob + ` & done; wait`, target: 0.5},
	{title: "find, warm", before: `find flows`, script: `find flows`, target: 0.7},
	{title: "ls -lR, warm", before: listJob, script: listJob, target: 0.25},
	{
		title: "cat of 1,000 untracked files, warm", script: catJob, target: 1,
		before: fmt.Sprintf(`[ -d flows/untracked ] || { mkdir flows/untracked; head -c %d /dev/urandom | split -b %d -a 3 - flows/untracked/; sleep 1; }; `,
			untrackedFiles*fileSize, fileSize) + catJob,
	},
	{title: "cp -r of 2,000 new files", script: copyJob, after: `rm -r flows/new$1`, writes: true, target: 1.5},
	{title: "rm -r of them", before: copyJob, script: `rm -r flows/new$1`, writes: true, target: 1.2},
	{title: "mv of their folder", before: copyJob, script: `mv flows/new$1 flows/moved$1`, after: `rm -r flows/moved$1`, writes: true, target: 6},
	{title: "sed -i on 1,000 files", script: `sed -i "2s/\"/\"$1/" flows/[0-9]/*.json`, writes: true, target: 1.3},
}

func (r *run) jobs() {
	places := []workplace{
		r.ghostWorkplace("ghostfs", func(dir string) daemon { return r.mount(dir) }), r.bindfsWorkplace(), {name: "disk", dir: r.tempDir(r.scratch)},
	}
	if r.baseline != "" {
		places = append(places, r.ghostWorkplace("baseline", func(dir string) daemon { return r.daemonOf(r.baseline, dir, "mount") }))
	}
	for _, peer := range r.peers {
		places = append(places, workplace{name: peer.name, dir: r.tempDir(peer.dir)})
	}
	for _, place := range places {
		if place.remount == nil {
			populate(place.dir+"/flows", treeFiles)
		}
	}
	r.runJobs(places)
}

func (r *run) runJobs(places []workplace) {
	// Content that the database has seen is cheaper to store, so each copy gets its own.
	batch := r.tempDir(r.scratch)
	for _, j := range jobs {
		if !r.rows.MatchString(j.title) {
			continue
		}
		var subjects []subject
		for _, place := range places {
			subjects = append(subjects, place.subject(j, batch))
		}
		r.measure(j.title, r.rounds, 1, subjects...).compare(places[0].name, map[string]float64{"bindfs": j.target})
	}
}

func (w workplace) subject(j job, batch string) subject {
	round := 0
	run := func(script string) {
		if j.writes {
			script += "\n" + w.pending
		}
		cmd := exec.Command("sh", "-ec", "exec > /dev/null\n"+script, "sh", fmt.Sprint(round), batch)
		cmd.Dir = w.dir
		if output, err := cmd.CombinedOutput(); err != nil {
			check(fmt.Errorf("%s: %s: %w: %s", w.name, script, err, output))
		}
	}
	op := func(int) {
		var beside sync.WaitGroup
		stop := make(chan struct{})
		if w.meanwhile != nil {
			beside.Go(func() { w.meanwhile(stop) })
		}
		defer beside.Wait()
		defer close(stop)
		run(j.script)
	}
	return subject{name: w.name, op: op, tidy: func() { run(j.after) }, before: func(i int) {
		if round = i; j.isCold && w.remount != nil {
			w.remount()
		}
		if strings.Contains(j.before+j.script, copyJob) {
			populate(batch, batchFiles)
		}
		run(j.before)
		time.Sleep(200 * time.Millisecond) // for what the last step has left to do
	}}
}

func (r *run) ghostWorkplace(name string, mount func(dir string) daemon) workplace {
	dir := r.tempDir(r.scratch)
	populate(dir+"/flows", treeFiles)
	check(os.WriteFile(dir+"/ghostfs.toml", []byte("[[root]]\npath = 'flows'\nglob = '**/*.json'\n"), 0o644))
	stop := func() {}
	remount := func() {
		stop()
		stop = mount(dir).stop
	}
	remount()
	return workplace{name: name, dir: dir, remount: remount, pending: "cat .ghost/pending"}
}

func (r *run) bindfsWorkplace() workplace {
	below, dir := populate(r.tempDir(r.scratch), treeFiles), r.tempDir(r.scratch)
	mountpoint := filepath.Join(dir, "flows")
	check(os.Mkdir(mountpoint, 0o755))
	unmount := func() { _ = exec.Command("fusermount3", "-uz", mountpoint).Run() } // it may not be mounted yet
	r.later(unmount)
	remount := func() {
		unmount()
		command("bindfs", "--no-allow-other", below, mountpoint)
	}
	remount()
	return workplace{name: "bindfs", dir: dir, remount: remount}
}
