package test

import (
	"crypto/sha256"
	"errors"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/ghostfs/ghostfs/ghost"
)

var (
	crashRounds = flag.Int("crash.rounds", 9, "how often the crash test kills the daemon")
	crashSeed   = flag.Uint64("crash.seed", 1, "the seed of the crash test")
)

// streamed is a size at which a file goes into the database in several transactions.
const streamed = 4 << 20

// noise returns content that does not compress, and that differs for each seed.
func noise(seed string, size int) string {
	data := make([]byte, size)
	rand.NewChaCha8(sha256.Sum256([]byte(seed))).Read(data)
	return string(data)
}

// replay is one save by a tool. It stops at the first error, and so may run while the daemon dies.
type replay struct {
	path, content string
	// unique is six characters for the name of a temporary.
	unique string
	err    error
	// acknowledged says that the call which completes the save has returned.
	acknowledged bool
	// absent says that the tool may have removed the file, and has not created it again.
	absent bool
	// isNew says that the tool's removal may stand by itself, so that what it has created is a new file.
	isNew  bool
	opened time.Time
}

func (r *replay) do(step func() error) {
	if r.err == nil {
		r.err = step()
	}
}

// write opens a file, writes content in two parts, takes the further steps, and closes it.
func (r *replay) write(path string, flags int, content string, steps ...func(*os.File) error) {
	r.do(func() error {
		file, err := os.OpenFile(path, os.O_WRONLY|flags, 0o644)
		if err != nil {
			return err
		}
		r.absent, r.opened = false, time.Now()
		half := len(content) / 2
		if flags&os.O_SYNC != 0 {
			half = 0 // each write is an fsync, which makes a save of what is there
		}
		for _, part := range []string{content[:half], content[half:]} {
			if err == nil && part != "" {
				_, err = file.WriteString(part)
			}
		}
		for i := 0; i < len(steps) && err == nil; i++ {
			err = steps[i](file)
		}
		return errors.Join(err, file.Close())
	})
}

func (r *replay) rename(from, to string) { r.do(func() error { return os.Rename(from, to) }) }
func (r *replay) remove(path string)     { r.do(func() error { return os.Remove(path) }) }
func (r *replay) done()                  { r.acknowledged = r.err == nil }
func (r *replay) beside(name string) string {
	return filepath.Join(filepath.Dir(r.path), name)
}

func (r *replay) throughTemporary(name string, steps ...func(*os.File) error) {
	r.write(r.beside(name), os.O_CREATE|os.O_EXCL, r.content, steps...)
	r.rename(r.beside(name), r.path)
	r.done()
}

func (r *replay) inPlace(flags int, steps ...func(*os.File) error) {
	r.write(r.path, flags, r.content, steps...)
	r.done()
}

func fsync(file *os.File) error  { return file.Sync() }
func fchmod(file *os.File) error { return file.Chmod(0o644) }
func fchown(file *os.File) error { return file.Chown(0, 0) }
func utimens(file *os.File) error {
	return os.Chtimes(file.Name(), time.Time{}, time.Unix(1e9, 0))
}

var replays = map[string]func(*replay){
	"vim": func(r *replay) {
		swap := r.beside("." + filepath.Base(r.path) + ".swp")
		r.write(swap, os.O_CREATE, "swap")
		r.do(func() error { return os.RemoveAll(r.beside("4913")) })
		r.write(r.beside("4913"), os.O_CREATE|os.O_EXCL, "")
		r.remove(r.beside("4913"))
		r.rename(r.path, r.path+"~")
		r.inPlace(os.O_CREATE|os.O_TRUNC, fsync, fchmod)
		r.remove(r.path + "~")
		r.remove(swap)
	},
	"emacs": func(r *replay) {
		lock := r.beside(".#" + filepath.Base(r.path))
		r.do(func() error { return os.RemoveAll(lock) })
		r.do(func() error { return os.Symlink("nowhere", lock) })
		r.write(r.beside("#"+filepath.Base(r.path)+"#"), os.O_CREATE|os.O_TRUNC, "autosave")
		r.rename(r.path, r.path+"~")
		r.inPlace(os.O_CREATE | os.O_TRUNC)
		r.write(r.path, 0, "")
		r.remove(lock)
	},
	"gio": func(r *replay) {
		r.write(r.path, 0, "")
		r.write(r.beside(".goutputstream-"+r.unique), os.O_CREATE|os.O_EXCL, r.content, fsync, func(file *os.File) error {
			r.rename(file.Name(), r.path)
			r.done()
			return r.err
		})
	},
	"sed":   func(r *replay) { r.throughTemporary("sed"+r.unique, fchown) },
	"perl":  func(r *replay) { r.throughTemporary("XX" + r.unique) },
	"rsync": func(r *replay) { r.throughTemporary("."+filepath.Base(r.path)+"."+r.unique, utimens, fchmod) },
	"git": func(r *replay) {
		r.absent = true
		start := time.Now()
		r.do(func() error { return os.RemoveAll(r.path) })
		r.inPlace(os.O_CREATE | os.O_EXCL)
		// On a machine that stalls the tool for this long, the removal rightly stands by itself.
		r.isNew = r.opened.Sub(start) > 300*time.Millisecond
		r.absent = r.absent || r.err != nil && r.isNew
	},
	"cp": func(r *replay) { r.inPlace(os.O_TRUNC, utimens) },
	"shell": func(r *replay) {
		// A child of another test would inherit the descriptor. While it has that, a crash rightly sets the save aside.
		syscall.ForkLock.RLock()
		defer syscall.ForkLock.RUnlock()
		r.write(r.path, os.O_TRUNC, "", func(file *os.File) error {
			copied, err := unix.FcntlInt(file.Fd(), unix.F_DUPFD_CLOEXEC, 0)
			if err == nil {
				err = syscall.Close(copied)
			}
			if err == nil {
				_, err = file.WriteString(r.content)
			}
			return err
		})
		r.done()
	},
	"node": func(r *replay) { r.inPlace(os.O_CREATE | os.O_TRUNC) },
	"vscode": func(r *replay) {
		r.write(r.path, 0, "", func(file *os.File) error {
			if err := file.Truncate(0); err != nil {
				return err
			} else if _, err := file.WriteString(r.content); err != nil {
				return err
			}
			return syscall.Fdatasync(int(file.Fd()))
		})
		r.done()
	},
	"jetbrains": func(r *replay) {
		r.write(r.path+"~", os.O_CREATE|os.O_TRUNC, "backup")
		r.inPlace(os.O_TRUNC | os.O_SYNC)
		r.remove(r.path + "~")
	},
	"older-jetbrains": func(r *replay) {
		r.write(r.path+"___jb_tmp___", os.O_CREATE|os.O_TRUNC, r.content, fsync)
		r.rename(r.path, r.path+"___jb_old___")
		r.rename(r.path+"___jb_tmp___", r.path)
		r.done()
		r.remove(r.path + "___jb_old___")
	},
}

// writer saves one file again and again, and knows what may become of it.
type writer struct {
	name string
	save func(*replay)
	// attempts numbers each content that it has tried to save, by its hash. The source is the first.
	attempts map[[sha256.Size]byte]int
	// owed holds the acknowledged attempts that have not been found in history yet.
	owed map[int]bool
	// floor is the oldest attempt that may be live.
	floor int
	// absent says that the file may be missing.
	absent bool
	// isNew says that the file may be new and no revision yet. Its next removal then takes it out of history too.
	isNew        bool
	acknowledged int
	checked      map[string]bool
}

func newWriter(name string, save func(*replay)) *writer {
	return &writer{
		name: name, save: save, attempts: map[[sha256.Size]byte]int{sha256.Sum256([]byte(oldText)): 0},
		owed: map[int]bool{}, checked: map[string]bool{},
	}
}

func (w *writer) attempt(p *project, size int) error {
	number := len(w.attempts)
	r := replay{path: p.path(w.name), content: noise(w.name+strconv.Itoa(number), size), unique: fmt.Sprintf("a%05d", number)}
	w.attempts[sha256.Sum256([]byte(r.content))] = number
	w.save(&r)
	w.absent, w.isNew = r.absent, w.isNew || r.isNew
	if r.acknowledged {
		w.floor = number
		w.acknowledged++
		if !w.isNew {
			w.owed[number] = true
		}
	}
	return r.err
}

func (w *writer) verify(p *project) {
	p.t.Helper()
	identify := func(name string) int {
		content := p.read(name)
		number, ok := w.attempts[sha256.Sum256([]byte(content))]
		if !ok {
			p.t.Fatalf("%s has %d bytes that nobody saved", name, len(content))
		}
		return number
	}
	if _, err := os.Stat(p.path(w.name)); !w.absent || !errors.Is(err, os.ErrNotExist) {
		live := identify(w.name)
		if live < w.floor {
			p.t.Fatalf("%s went back from save %d to save %d", w.name, w.floor, live)
		}
		w.floor = live
	} else {
		// A new file that is removed at once counts as a temporary, so this one has to be a revision first.
		check(p.t, w.attempt(p, 16))
		p.pending()
	}
	w.isNew = false
	versions, err := os.ReadDir(p.path(".ghost/history/" + w.name))
	check(p.t, err)
	for _, version := range versions {
		if !w.checked[version.Name()] {
			w.checked[version.Name()] = true
			delete(w.owed, identify(".ghost/history/"+w.name+"/"+version.Name()))
		}
	}
	if len(w.owed) > 0 {
		p.t.Fatalf("the history of %s lacks the acknowledged saves %v", w.name, slices.Sorted(maps.Keys(w.owed)))
	}
}

// projectWithWriters gives each tool a file in each root. Temporaries are tracked in one and not in the other.
func projectWithWriters(t *testing.T) (*project, map[string]*writer) {
	sources, writers := files{}, map[string]*writer{}
	for tool, save := range replays {
		for _, root := range []string{"flows", "all"} {
			name := root + "/" + tool + "/f.json"
			sources[name], writers[name] = oldText, newWriter(name, save)
		}
	}
	return standardProject(t, sources), writers
}

func TestCrash_AcknowledgedSavesSurviveWholeAndTemporariesDoNot(t *testing.T) {
	t.Parallel()
	// A project's history grows, and with it the time that a round takes to check.
	perProject := min(10, (*crashRounds+len(sights)-1)/len(sights))
	var saves atomic.Int64
	t.Cleanup(func() { t.Logf("%d rounds, %d acknowledged saves", *crashRounds, saves.Load()) })
	for first := 0; first < *crashRounds; first += perProject {
		sight := sights[first/perProject%len(sights)]
		t.Run(fmt.Sprint("from round ", first, sight.suffix()), func(t *testing.T) {
			t.Parallel()
			p, writers := projectWithWriters(t)
			p.sight = sight
			random := rand.New(rand.NewPCG(*crashSeed, uint64(first)))
			d := p.mount()
			interrupted, acknowledged := 0, 0
			for range min(perProject, *crashRounds-first) {
				interrupted += writeAndKill(p, d, writers, random)
				d = p.mount()
				for _, w := range writers {
					w.verify(p)
				}
				for root, revisions := range p.revisions() {
					for _, r := range revisions {
						if name := root + "/" + r.File; writers[name] == nil {
							t.Fatalf("the temporary %s has become a revision", name)
						} else if r.Event != "updated" && !strings.Contains(name, "/git/") {
							t.Fatalf("a save of %s has become a revision that %s it", name, r.Event)
						}
					}
				}
				p.run("check")
			}
			for _, w := range writers {
				acknowledged += w.acknowledged
			}
			saves.Add(int64(acknowledged))
			equal(t, "some saves were acknowledged", acknowledged > 0, true)
			equal(t, "some saves were interrupted", interrupted > 0, true)
		})
	}
}

// writeAndKill kills the daemon a random moment after a random number of saves. It returns how many saves
// that interrupted.
func writeAndKill(p *project, d *daemon, writers map[string]*writer, random *rand.Rand) int {
	var (
		group             sync.WaitGroup
		left, interrupted atomic.Int64
		killed            atomic.Bool
	)
	left.Store(1 + random.Int64N(50))
	reached := make(chan struct{})
	reach := sync.OnceFunc(func() { close(reached) })
	large := random.IntN(5 * len(writers))
	for i, name := range slices.Sorted(maps.Keys(writers)) {
		sizes := rand.New(rand.NewPCG(random.Uint64(), 0))
		group.Go(func() {
			defer reach()
			size := 16 + sizes.IntN(8000)
			if i == large {
				size += streamed
			}
			for ; !killed.Load(); size = 16 + sizes.IntN(1<<(8+sizes.IntN(10))) {
				if err := writers[name].attempt(p, size); err != nil {
					if !killed.Load() {
						p.t.Errorf("saving %s: %v", name, err)
					}
					interrupted.Add(1)
					return
				}
				// Small saves would always use up the round before a large one is done.
				if (large >= len(writers) || large%2 == 0 || i == large) && left.Add(-1) == 0 || i == large {
					reach()
				}
			}
		})
	}
	select {
	case <-reached:
	case <-time.After(patience):
		p.t.Error("the saves hang")
	}
	time.Sleep(time.Duration(random.Int64N(int64(3 * time.Millisecond))))
	killed.Store(true)
	d.kill()
	group.Wait()
	return int(interrupted.Load())
}

func TestCrash_WritersChildStagesNoHalfFile(t *testing.T) {
	withEachSight(t, files{"flows/f.json": oldText}, func(t *testing.T, p *project) {
		d := p.mount()
		file := openFile(t, p.path("flows/f.json"), os.O_WRONLY|os.O_TRUNC)
		writeString(t, file, "half")
		p.sh("true")
		d.kill()
		p.mount()
		equal(t, "content", p.read("flows/f.json"), oldText)
		p.wantEvents()
	})
}

func TestCrash_SimultaneousClosesKeepEverySave(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"all/f": oldText})
	d := p.mount()
	var copies sync.WaitGroup
	w := newWriter("all/f", func(r *replay) {
		r.inPlace(os.O_TRUNC, func(file *os.File) error {
			for range 4 {
				copied, err := unix.FcntlInt(file.Fd(), unix.F_DUPFD_CLOEXEC, 0)
				if err != nil {
					return err
				}
				copies.Go(func() { _ = syscall.Close(copied) }) // the writer's own close reports a failure
			}
			return nil
		})
	})
	for range 300 {
		check(t, w.attempt(p, 100))
	}
	copies.Wait()
	d.kill()
	p.mount()
	w.verify(p)
}

// A change from elsewhere needs its folder's lock in the kernel, which a call that waits for the database holds.
func TestCrash_KilledDaemonEndsWhileItShowsAChangeInABusyFolder(t *testing.T) {
	t.Parallel()
	p := standardProject(t, nil).onSQLite()
	for round := range 10 {
		d := p.mount()
		var callers sync.WaitGroup
		for i := range 3 {
			callers.Go(func() {
				name := p.path(fmt.Sprint("all/", round, "-", i))
				for os.Mkdir(name, 0o755) == nil && os.Remove(name) == nil {
				}
			})
		}
		cfg, err := ghost.LoadConfig(p.dir)
		check(t, err)
		m, err := ghost.Attach(t.Context(), cfg)
		check(t, err)
		var killed atomic.Bool
		callers.Go(func() {
			for i := 0; !killed.Load(); i++ {
				_ = m.Upsert(t.Context(), "all", fmt.Sprint("f", round, "-", i), nil) // it may meet the dying daemon
			}
		})
		p.await("files", fmt.Sprintf("path = 'all/f%d-3'", round))
		killed.Store(true)
		d.kill()
		callers.Wait()
		check(t, m.Close())
	}
}
