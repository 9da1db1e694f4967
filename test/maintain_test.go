package test

import (
	"maps"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

// whileSaving runs fn while each writer saves again and again. It repeats fn until a whole save has fallen
// within one run of it.
func (p *project) whileSaving(writers map[string]*writer, fn func()) {
	var (
		group        sync.WaitGroup
		stop         atomic.Bool
		begun, saved atomic.Int64
	)
	defer group.Wait()
	defer stop.Store(true)
	for _, w := range writers {
		group.Go(func() {
			for i := 0; !stop.Load(); i++ {
				begun.Add(1)
				if err := w.attempt(p, 16+i%3*40000); err != nil {
					p.t.Errorf("saving %s: %v", w.name, err)
					return
				}
				saved.Add(1)
				time.Sleep(20 * time.Millisecond)
			}
		})
	}
	eventually(p.t, "a save falls within the work", func() bool {
		before := begun.Load()
		fn()
		return saved.Load() > before
	})
}

func projectWithFewWriters(t *testing.T) (*project, map[string]*writer) {
	p, writers := projectWithWriters(t)
	maps.DeleteFunc(writers, func(name string, _ *writer) bool {
		return name != "all/sed/f.json" && name != "all/node/f.json" && name != "flows/vim/f.json"
	})
	return p, writers
}

func TestMaintain_BackupOfABusyMountRestores(t *testing.T) {
	t.Parallel()
	p, writers := projectWithFewWriters(t)
	d := p.mount()
	for _, w := range writers {
		check(t, w.attempt(p, 100))
	}
	backup := p.outside + "/backup.db"
	p.whileSaving(writers, func() { p.run("check") })
	p.whileSaving(writers, func() {
		check(t, os.RemoveAll(backup))
		p.run("backup", backup)
	})
	p.write("all/later", newText)
	equal(t, "the status of a backup onto another", p.try("backup", backup).status, 1)
	d.stop()

	p.onSQLite().sh(`rm -r .ghost-data; mkdir .ghost-data; cp "$1" .ghost-data/ghost.db`, backup)
	p.mount()
	p.run("check")
	for _, w := range writers {
		w.owed, w.floor = map[int]bool{1: true}, 1 // only the first save is sure to precede the backup
		w.verify(p)
	}
	_, err := os.Stat(p.path("all/later"))
	equal(t, "a later file is missing", os.IsNotExist(err), true)
	p.write("all/later", newText)
}

func TestMaintain_GCOfABusyMountPrunesOnlyOldVersions(t *testing.T) {
	t.Parallel()
	p, writers := projectWithFewWriters(t)
	p.mount()
	old := p.put("flows/f.json", noise("old", streamed))
	p.run("revert", "flows/f.json")
	p.put("flows/f.json", newText)
	inDigest := func() int {
		digest := decode[struct{ History map[string][]map[string]int64 }](t, p.read(".ghost/digest.json"))
		return len(digest.History["flows/f.json"])
	}
	before := inDigest()
	type report struct {
		Versions int
		Before   int `json:"size_before"`
		After    int `json:"size_after"`
	}
	equal(t, "versions pruned of the last day", decode[report](t, p.run("gc", "--keep", "1d", "--json")).Versions, 0)
	pruned := 0
	p.whileSaving(writers, func() { pruned += decode[report](t, p.run("gc", "--keep", "0s", "--json")).Versions })
	equal(t, "versions are pruned", pruned > 0, true)
	p.run("check")
	for _, w := range writers {
		w.verify(p)
	}
	equal(t, "content", p.read("flows/f.json"), newText)
	equal(t, "the versions", p.sh(`cat .ghost/history/flows/f.json/*`), newText)
	equal(t, "the digest's history is shorter", inDigest() < before, true)
	equal(t, "the digest's content", inlined(t, p.read(".ghost/digest.json"), "flows/f.json"), newText)
	equal(t, "the log has the old version", strings.Contains(p.run("log"), old), false)
}

func TestMaintain_GCReturnsSpaceWhileMounted(t *testing.T) {
	t.Parallel()
	p := standardProject(t, nil).onSQLite()
	p.mount()
	p.write("all/large", noise("large", streamed))
	p.run("revert", "all/large")
	p.run("gc", "--keep", "0s")
	if size := lstat(t, p.path(".ghost-data/ghost.db")).Size; size > streamed/4 {
		t.Errorf("the database still takes %d bytes", size)
	}
}
