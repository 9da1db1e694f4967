package saves_test

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ghostfs/ghostfs/fs/internal/saves"
	"github.com/ghostfs/ghostfs/ghost"
	"github.com/ghostfs/ghostfs/test/dbtest"
)

var (
	histories = flag.Int("sim.histories", 300, "how many histories the simulation runs")
	firstSeed = flag.Int("sim.seed", 0, "the seed of its first history")
)

// The simulation runs the rules for saves on real hosts and a real database, with a fake clock. Mounts learn of each
// other late, transactions fail, and daemons die and are recovered later. Beside that it keeps what a plain folder
// would hold after the same acknowledged calls.
func TestSimulation_NoAcknowledgedSaveIsSilentlyLost(t *testing.T) {
	const perDatabase = 50
	for first := *firstSeed; first < *firstSeed+*histories; first += perDatabase {
		t.Run(fmt.Sprint("from ", first), func(t *testing.T) {
			c := newCluster(t)
			var done []*history
			for seed := first; seed < min(first+perDatabase, *firstSeed+*histories); seed++ {
				done = append(done, c.run(seed))
			}
			c.verify(done)
		})
	}
}

// In these a save is set aside by a rename, and the name is used again at once.
func TestSimulation_RareHistories(t *testing.T) {
	c := newCluster(t)
	c.verify([]*history{c.run(51705), c.run(71387), c.run(73728)})
}

// cluster is the daemons of one project, and a process that runs commands.
type cluster struct {
	t        *testing.T
	cfg      ghost.Config
	commands *ghost.Manager
	hosts    [3]*flakyHost
	clock    clock
}

var errInjected = errors.New("the transaction has failed")

// flakyHost fails its next transaction on request.
type flakyHost struct {
	*ghost.Host
	failNext bool
}

func (h *flakyHost) Stage(ctx context.Context, b ghost.Batch) error {
	if !h.failNext {
		return h.Host.Stage(ctx, b)
	}
	// A batch that names missing content fails at its end, when it has done all else and may have been replanned.
	h.failNext = false
	missing := ghost.Staged{ID: h.NextID(), Entry: entryOf("missing", blobOf("never stored"))}
	replan := b.Replan
	b.Put = append(slices.Clip(b.Put), missing)
	b.Replan = func(found ghost.Found) (ghost.Batch, error) {
		b, err := replan(found)
		b.Put = append(slices.Clip(b.Put), missing)
		return b, err
	}
	if h.Host.Stage(ctx, b) == nil {
		panic("a batch with missing content was staged")
	}
	return errInjected
}

func (h *flakyHost) SealAll(ctx context.Context, sealings []ghost.Sealing) (ghost.SealResult, error) {
	if h.failNext {
		h.failNext = false
		return ghost.SealResult{}, errInjected
	}
	return h.Host.SealAll(ctx, sealings)
}

func newCluster(t *testing.T) *cluster {
	c := &cluster{t: t, clock: clock{time.Now()}}
	c.cfg = ghost.Config{Dir: t.TempDir(), Database: dbtest.New(t), Roots: []ghost.Root{{Path: "r"}}, Logger: slog.New(slog.DiscardHandler)}
	c.must(os.Mkdir(filepath.Join(c.cfg.Dir, "r"), 0o755))
	var err error
	c.commands, err = ghost.Open(t.Context(), c.cfg)
	c.must(err)
	t.Cleanup(func() { c.must(c.commands.Close()) })
	// Without sources a host that starts reconciles nothing, and commands cannot reach it: it is on another machine.
	c.cfg.Dir, c.cfg.Roots, c.cfg.GuessRoots, c.cfg.MayBeEmpty = t.TempDir(), nil, true, true
	_, err = c.commands.Put(t.Context(), "r/first", strings.NewReader(""), nil)
	c.must(err)
	for i := range c.hosts {
		c.hosts[i] = c.start()
	}
	return c
}

func (c *cluster) must(err error) {
	c.t.Helper()
	if err != nil {
		c.t.Fatal(err)
	}
}

func (c *cluster) start() *flakyHost {
	h, err := ghost.StartHost(c.t.Context(), c.cfg, ghost.HostOptions{})
	c.must(err)
	c.t.Cleanup(func() { c.must(h.Close()) })
	return &flakyHost{Host: h}
}

// history is one sequence of calls, in a folder of its own.
type history struct {
	*cluster
	seed   int
	random *rand.Rand
	folder string
	mounts [3]*mount
	open   [3][]*handle
	dead   []*flakyHost
	calls  []string
	texts  int

	// want is what a plain folder would hold.
	want map[string]ghost.Blob
	// mayLinger holds content that may be live where a plain folder would have none, which loses nothing.
	mayLinger map[ghost.Blob]bool
	// taken holds the revisions that an export has had.
	taken []string
}

var (
	names   = []string{"a", "b", "sedAb12Cd", "d/a", "d/b", "e/a", "e/b"}
	waits   = []time.Duration{time.Millisecond, 60 * time.Millisecond, 400 * time.Millisecond, 3 * time.Second, 20 * time.Second}
	restore = regexp.MustCompile("`ghostfs restore (\\w+)`")
)

func pick[T any](random *rand.Rand, from []T) T { return from[random.IntN(len(from))] }

func (c *cluster) run(seed int) *history {
	h := &history{
		cluster: c, seed: seed, random: rand.New(rand.NewPCG(uint64(seed), 0)), folder: fmt.Sprintf("r/%d/", seed),
		want: map[string]ghost.Blob{}, mayLinger: map[ghost.Blob]bool{},
	}
	for i := range h.mounts {
		h.mounts[i] = newMount(c.hosts[i], &c.clock, h.random.IntN(2) == 0)
	}
	h.command(h.folder + "a")
	h.command(h.folder + "d/a")
	for i := range h.mounts {
		h.follow(i)
	}
	for range 8 + h.random.IntN(20) {
		i := h.random.IntN(1 + seed%len(h.mounts))
		c.hosts[i].failNext = h.random.IntN(15) == 0
		h.step(i)
		c.hosts[i].failNext = false
	}
	for i, m := range h.mounts {
		for len(h.open[i]) > 0 {
			h.finish(i)
		}
		c.must(m.wait(time.Minute))
	}
	for _, host := range h.dead {
		c.must(host.Close())
	}
	return h
}

func (h *history) note(format string, args ...any) {
	h.calls = append(h.calls, fmt.Sprintf(format, args...))
}

func (h *history) text() string {
	h.texts++
	return fmt.Sprintf("<%d.%d>", h.seed, h.texts)
}

func (h *history) step(i int) {
	m, name := h.mounts[i], h.folder+pick(h.random, names)
	switch roll := h.random.IntN(100); {
	case roll < 25:
		if h.begin(i, name) {
			h.finish(i)
		}
	case roll < 32:
		h.begin(i, name)
	case roll < 38 && len(h.open[i]) > 0:
		h.finish(i)
	case roll < 45 && m.files[name] != nil:
		h.unlink(i, name)
	case roll < 58 && m.files[name] != nil:
		h.rename(i, name, h.folder+pick(h.random, append([]string{"a~", "a.off"}, names...)))
	case roll < 64:
		h.renameFolder(i)
	case roll < 67 && m.files[name] != nil:
		h.note("%d: chmod %s: %v", i, name, m.chmod(name))
	case roll < 74:
		h.command(name)
	case roll < 84:
		wait := pick(h.random, waits)
		h.note("%d: wait %s: %v", i, wait, m.wait(wait))
	case roll < 87:
		h.note("%d: settle: %v", i, m.settle())
	case roll < 89:
		h.export()
	case roll < 91 && len(h.dead) < 3:
		h.crash(i)
	default:
		h.follow(i)
	}
}

// begin opens a file and writes to it. Some writers fsync, and some are shells.
func (h *history) begin(i int, name string) bool {
	m := h.mounts[i]
	if f := m.files[name]; f != nil && f.handles > 0 {
		return false
	}
	file, err := m.open(name, os.O_TRUNC|os.O_EXCL)
	h.note("%d: open %s: %v", i, name, err)
	if err != nil {
		return false
	}
	style := h.random.IntN(4)
	if style == 0 {
		err = m.closeCopy(file, opener)
		h.note("%d: close a copy: %v", i, err)
	}
	if err == nil {
		m.write(file, h.text(), opener)
	}
	if err == nil && style == 1 {
		err = m.fsync(file)
		h.note("%d: fsync %s: %v", i, file.text, err)
		h.saved(m, file, err)
	}
	if err != nil {
		h.fail(m, file)
		return false
	}
	h.open[i] = append(h.open[i], file)
	return true
}

// finish closes the file that was opened last.
func (h *history) finish(i int) {
	m, file := h.mounts[i], h.open[i][len(h.open[i])-1]
	h.open[i] = h.open[i][:len(h.open[i])-1]
	changed := file.dirty
	err := m.flush(file, opener, saves.No)
	h.note("%d: close %s %s: %v", i, file.path, file.text, err)
	if changed {
		h.saved(m, file, err)
	}
	if err != nil {
		h.fail(m, file)
		return
	}
	m.release(file)
}

func (h *history) fail(m *mount, file *handle) {
	file.dirty = false
	m.release(file)
}

func (h *history) saved(m *mount, file *handle, err error) {
	if err == nil && m.files[file.path] == file.file && isTracked(file.path) {
		h.set(file.path, blobOf(file.text))
	}
}

// set notes an acknowledged change. What it replaces may come back only in place of nothing: if the change is taken
// back as a temporary, or as the first half of a replacement that never ends.
func (h *history) set(name string, blob ghost.Blob) {
	h.mayLinger[h.want[name]] = true
	h.want[name] = blob
}

func (h *history) unlink(i int, name string) {
	neverStored := !h.mounts[i].files[name].stored.Exists()
	err := h.mounts[i].unlink(name)
	h.note("%d: unlink %s: %v", i, name, err)
	if err == nil && !neverStored {
		h.set(name, ghost.Blob{})
	}
}

func (h *history) rename(i int, from, to string) {
	m := h.mounts[i]
	if from == to || m.files[from].handles > 0 {
		return
	}
	err := m.rename(from, to, nil)
	h.note("%d: rename %s %s: %v", i, from, to, err)
	if err == nil {
		h.move(from, to)
	}
}

func (h *history) move(from, to string) {
	if isTracked(to) {
		h.set(to, h.want[from])
	}
	h.set(from, ghost.Blob{})
}

func (h *history) renameFolder(i int) {
	m, from, to := h.mounts[i], h.folder+"d", h.folder+"e"
	has := func(folder string) bool { return m.files[folder+"/a"] != nil || m.files[folder+"/b"] != nil }
	if !has(from) {
		from, to = to, from
	}
	if !has(from) || has(to) || len(h.open[i]) > 0 {
		return
	}
	err := m.rename(from, to, nil)
	h.note("%d: rename %s %s: %v", i, from, to, err)
	for _, name := range []string{"/a", "/b"} {
		if err == nil && h.want[from+name].Exists() {
			h.move(from+name, to+name)
		}
	}
}

// command is `ghostfs put`, or now and then `ghostfs rm`.
func (h *history) command(name string) {
	if h.texts > 2 && h.random.IntN(4) == 0 {
		_, err := h.commands.Remove(h.t.Context(), name, nil)
		h.note("rm %s: %v", name, err)
		if !errors.Is(err, ghost.ErrNotFound) {
			h.must(err)
			h.set(name, ghost.Blob{})
		}
		return
	}
	text := h.text()
	_, err := h.commands.Put(h.t.Context(), name, strings.NewReader(text), nil)
	h.must(err)
	h.note("put %s %s", name, text)
	h.set(name, blobOf(text))
}

func (h *history) export() {
	export, err := h.commands.PendingWithContent(h.t.Context(), ghost.Raw)
	h.must(err)
	h.note("export")
	h.taken = export["r"].Revisions
}

// follow has a mount catch up with the log.
func (h *history) follow(i int) {
	h.note("%d: follow", i)
	for _, name := range names {
		if m := h.mounts[i]; !m.queue.Has(h.folder + name) {
			entry, err := h.commands.Entry(h.t.Context(), h.folder+name)
			h.must(err)
			m.show(entry)
		}
	}
}

// crash ends a mount without a word. What it has staged is recovered now, or only at the end.
func (h *history) crash(i int) {
	h.hosts[i].failNext = false
	if h.random.IntN(2) == 0 {
		h.note("%d: crash and recovery", i)
		h.must(h.hosts[i].Close())
	} else {
		h.note("%d: crash", i)
		h.dead = append(h.dead, h.hosts[i])
	}
	h.hosts[i], h.open[i] = h.start(), nil
	h.mounts[i] = newMount(h.hosts[i], &h.clock, h.mounts[i].blind)
	h.follow(i)
}

func (c *cluster) verify(done []*history) {
	ctx := c.t.Context()
	alert, err := c.commands.Alert(ctx)
	c.must(err)
	offered := map[ghost.Blob]bool{}
	for _, match := range restore.FindAllStringSubmatch(strings.Join(alert, "\n"), -1) {
		change, err := c.commands.Change(ctx, match[1])
		c.must(err)
		offered[change.Blob] = true
	}
	pending, err := c.commands.PendingIDs(ctx)
	c.must(err)
	isPending := map[string]bool{}
	for _, id := range pending {
		isPending[id] = true
	}
	for _, h := range done {
		h.verify(offered)
		if slices.ContainsFunc(h.taken, func(id string) bool { return !isPending[id] }) {
			h.failf("a revision that was exported is not pending any more")
		}
	}
	report, err := c.commands.Check(ctx)
	if c.must(err); len(report.Problems) > 0 {
		c.t.Errorf("check: %q", report.Problems)
	}
}

func (h *history) verify(offered map[ghost.Blob]bool) {
	for _, name := range names {
		entry, err := h.commands.Entry(h.t.Context(), h.folder+name)
		h.must(err)
		want := h.want[entry.Path]
		if entry.Blob == want || want.Exists() && offered[want] || !want.Exists() && h.mayLinger[entry.Blob] {
			continue
		}
		live, err := h.commands.ReadBlob(h.t.Context(), entry.Blob)
		h.must(err)
		h.failf("%s holds %q, which is not its last acknowledged save, and the alert does not name that", entry.Path, live)
	}
}

func (h *history) failf(format string, args ...any) {
	h.t.Errorf("history %d: %s\n%s", h.seed, fmt.Sprintf(format, args...), strings.Join(h.calls, "\n"))
}
