package test

import (
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

var powerRounds = flag.Int("power.rounds", 3, "how often the power test cuts the database's disk off")

// safeAge is how old a save has to be to survive a loss of power without an fsync.
const safeAge = 5 * time.Second

// loopDisk is an ext4 filesystem in a file.
type loopDisk struct {
	p          *project
	image, dir string
}

func (p *project) onLoopDisk() *loopDisk {
	disk := &loopDisk{p, p.outside + "/image", p.outside + "/disk"}
	p.sh(`mkdir $2; truncate -s 256M $1; mkfs.ext4 -q -J size=8 -E lazy_itable_init=0 $1; mount -o loop $1 $2`, disk.image, disk.dir)
	p.t.Cleanup(func() { check(p.t, syscall.Unmount(disk.dir, syscall.MNT_DETACH)) })
	p.on(disk.dir + "/ghost.db")
	return disk
}

// cut drops all that has not reached the device, the journal included.
func (d *loopDisk) cut() {
	const shutdown, noLogFlush = 0x8004587d, 2
	dir, err := os.Open(d.dir)
	check(d.p.t, err)
	defer dir.Close()
	check(d.p.t, unix.IoctlSetPointerInt(int(dir.Fd()), shutdown, noLogFlush))
}

// reboot mounts what is on the device. It takes a copy, since another test's mount namespace may hold on to the old.
func (d *loopDisk) reboot() {
	d.p.sh(`cp --sparse=always $1 $1.next; umount -l $2; mv $1.next $1; mount -o loop $1 $2`, d.image, d.dir)
}

// counter saves rising numbers in one file.
type counter struct {
	name   string
	synced bool
	save   func(*replay)
	// saved has the time at which each number was acknowledged.
	saved []time.Time
	tries int
}

func (c *counter) run(p *project, cutting *atomic.Bool) {
	for !cutting.Load() {
		number := len(c.saved)
		c.tries++ // a temporary may outlast a cut
		r := replay{path: p.path(c.name), content: fmt.Sprintln(number, noise(c.name, number%5*500)), unique: fmt.Sprintf("a%05d", c.tries)}
		c.save(&r)
		if r.err != nil && !cutting.Load() {
			p.t.Errorf("saving %s: %v", c.name, r.err)
		}
		if r.err != nil {
			return
		}
		c.saved = append(c.saved, time.Now())
		time.Sleep(10 * time.Millisecond)
	}
}

// lost returns when the oldest save that is gone was acknowledged, and goes on counting from what is there.
func (c *counter) lost(p *project) (since time.Time, isLost bool) {
	var number int
	content := p.read(c.name)
	_, err := fmt.Sscan(content, &number)
	check(p.t, err)
	equal(p.t, c.name+" is whole", content == fmt.Sprintln(number, noise(c.name, number%5*500)), true)
	if number+1 >= len(c.saved) {
		return time.Time{}, false
	}
	since, c.saved = c.saved[number+1], c.saved[:number+1]
	return since, true
}

func TestPower_FsyncedSavesAndOldOnesSurviveACut(t *testing.T) {
	t.Parallel()
	const perDisk = 10
	var mu sync.Mutex
	var oldest time.Duration
	t.Cleanup(func() {
		t.Logf("%d rounds; the oldest save that was lost had been made %s before", *powerRounds, oldest)
	})
	for first := 0; first < *powerRounds; first += perDisk {
		t.Run(fmt.Sprint("from round ", first), func(t *testing.T) {
			t.Parallel()
			age := cutPower(t, min(perDisk, *powerRounds-first), rand.New(rand.NewPCG(*crashSeed, uint64(first))))
			mu.Lock()
			defer mu.Unlock()
			oldest = max(oldest, age)
		})
	}
}

func cutPower(t *testing.T, rounds int, random *rand.Rand) (oldest time.Duration) {
	counters := []*counter{
		{name: "all/node", save: replays["node"]},
		{name: "all/sed", save: replays["sed"]},
		{name: "all/vscode", save: replays["vscode"], synced: true},
		{name: "all/vim", save: replays["vim"], synced: true},
		{name: "all/atomic", synced: true, save: func(r *replay) {
			r.throughTemporary("atomic."+r.unique, fsync)
			r.do(func() error { return syncFolder(filepath.Dir(r.path)) })
		}},
	}
	sources := files{}
	for _, c := range counters {
		sources[c.name], c.saved = "0 \n", []time.Time{{}}
	}
	p := standardProject(t, sources)
	disk := p.onLoopDisk()
	d := p.mount()
	for round := range rounds {
		// An fsync saves all before it too. So some rounds have none, and the first of those outlasts the safe age
		// while a reader keeps the checkpoints back.
		writing, duration := counters, time.Duration(random.Int64N(int64(500*time.Millisecond)))
		if round%3 == 0 {
			writing = counters[:2]
		}
		reader := connect(t, disk.dir+"/ghost.db")
		if round == 0 {
			duration += safeAge
			execute(t, reader, `BEGIN; SELECT * FROM ghostfs_schema`)
		}
		var cutting atomic.Bool
		var group sync.WaitGroup
		for _, c := range writing {
			group.Go(func() { c.run(p, &cutting) })
		}
		time.Sleep(duration)
		cutting.Store(true)
		cutAt := time.Now()
		disk.cut()
		d.kill()
		group.Wait()
		reader.Close()
		disk.reboot()

		d = p.mount()
		p.run("check")
		for _, c := range counters {
			since, isLost := c.lost(p)
			if !isLost {
				continue
			}
			oldest = max(oldest, cutAt.Sub(since))
			if c.synced || cutAt.Sub(since) > safeAge {
				t.Fatalf("round %d: %s has lost a save from %s before the cut", round, c.name, cutAt.Sub(since))
			}
		}
	}
	d.stop()
	return oldest
}

func syncFolder(path string) error {
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}
