package main

import (
	"fmt"
	"strings"
	"time"
)

const sample = 1000

func (r *run) smallFiles() {
	mounted, readOnly := r.mount(r.project(sample)), r.mount(r.project(sample), "--read-only")
	targets := []target{{"ghostfs", mounted.content()}}
	for _, other := range r.others() {
		targets = append(targets, target{other.name, populate(other.dir, sample)})
	}
	each := func(build func(name string, files []string) subject, more ...target) (subjects []subject) {
		for _, t := range append(more, targets...) {
			subjects = append(subjects, build(t.name, paths(t.dir, sample, sample)))
		}
		return subjects
	}
	reads := r.measure("Warm open, fstat, read, close", 10, sample, each(func(name string, files []string) subject {
		return warm(name, files, readFile)
	}, target{"ghostfs --read-only", readOnly.content()})...)
	reads.compare("ghostfs", map[string]float64{"bindfs": 0.5, "juicefs": 0.33})
	reads.compare("ghostfs --read-only", map[string]float64{"disk": 1.5})

	r.measure("Warm stat", 10, sample, each(func(name string, files []string) subject {
		return warm(name, files, stat)
	})...).compare("ghostfs", map[string]float64{"disk": 1.5})
	r.measure("Lookup of a missing name", 10, sample, each(func(name string, files []string) subject {
		for i := range files {
			files[i] = strings.TrimSuffix(files[i], ".json") + "-missing.json"
		}
		return warm(name, files, statMissing)
	})...).compare("ghostfs", map[string]float64{"disk": 1.5})

	saves := each(func(name string, files []string) subject { return saving(name, files, save) })
	saves[0].finish = mounted.settle
	r.measure("Save, with its revision", 10, 500, saves...).compare("ghostfs", map[string]float64{"bindfs": 1, "juicefs": 0.33})
	saves = each(func(name string, files []string) subject { return saving(name, files, saveByRename) })
	saves[0].finish = mounted.settle
	r.measure("Save through a temporary and a rename", 5, 200, saves...).compare("ghostfs", nil)
	mounted.wantPending(6000)
}

func (r *run) scale() {
	var reads, saves []subject
	for _, total := range []int{1000, 100000} {
		name, dir := fmt.Sprintf("ghostfs, %d", total), r.project(total)
		d := r.mount(dir)
		for _, path := range paths(d.content(), total, total) {
			save(path, document())
		}
		d.wantPending(total)
		if total > sample {
			r.idle("after saving each of them", d)
		}
		d.stop()
		if d = r.mount(dir); total > sample {
			r.idle("after a start", d)
		}
		// The reads come from a warm sample, and the saves go all over the tree.
		reads = append(reads, warm(name, paths(d.content(), sample, total), readFile))
		files := paths(d.content(), min(total, 5000), total)
		for _, path := range files {
			stat(path)
		}
		saves = append(saves, saving(name, files, save))
		saves[len(saves)-1].finish = d.settle
	}
	limits := map[string]float64{"ghostfs, 1000": 1.3}
	r.measure("Warm read, by number of files and of revisions", 10, sample, reads...).compare("ghostfs, 100000", limits)
	r.measure("Save, by number of files and of revisions", 10, 500, saves...).compare("ghostfs, 100000", limits)
}

func (r *run) idle(when string, d daemon) {
	const period = 10 * time.Second
	time.Sleep(period)
	before := d.cpuSeconds()
	time.Sleep(period)
	fmt.Printf("\nIdle with 100,000 files, %s\n", when)
	limit("RSS", d.memory("VmRSS"), 150, "MiB")
	limit("CPU", 100*(d.cpuSeconds()-before)/period.Seconds(), 0.5, "% of a core")
}
