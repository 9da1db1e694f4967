package test

import (
	"fmt"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

// Every field of a flow has this width, so that the bot can save one in place.
func serial(n int64) string { return fmt.Sprintf("%06d", n) }

// bot reads and saves a flow, which deploys change too, until it is stopped.
type bot struct {
	t    *testing.T
	flow string
	// saved is its last acknowledged save, and deployed the last build whose deploy has returned.
	saved, deployed atomic.Int64
	stopped         atomic.Bool
	group           sync.WaitGroup
}

func (b *bot) repeat(step func() error) {
	b.group.Go(func() {
		for !b.stopped.Load() {
			if err := step(); err != nil {
				b.t.Error(err)
				return
			}
			time.Sleep(5 * time.Millisecond)
		}
	})
}

func (b *bot) stop() {
	b.stopped.Store(true)
	b.group.Wait()
}

func (b *bot) save() error {
	file, err := os.OpenFile(b.flow, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	defer file.Close()
	if _, err := file.WriteAt([]byte(serial(b.saved.Load()+1)), int64(strings.Index(startFlow, "none"))); err != nil {
		return err
	}
	if err := file.Close(); err != nil {
		return err
	}
	b.saved.Add(1)
	return nil
}

// wantAtLeast reads a number that follows a label in a file.
func wantAtLeast(path, label string, least int64) error {
	text, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	if _, number, _ := strings.Cut(string(text), label); number < serial(least) {
		return fmt.Errorf("%s is %q, want at least %d after %q", path, text, least, label)
	}
	return nil
}

func TestDeploy_TheBotStaysUp(t *testing.T) {
	t.Parallel()
	testBotStaysUp(t, 10)
}

// testBotStaysUp takes a bot through that many deploys of each kind.
func testBotStaysUp(t *testing.T, rounds int64) {
	for kind, deploy := range map[string]string{
		"a command":      `ghostfs deploy -- cp -r ~/build/flows ~/build/all .`,
		"another folder": `ghostfs deploy --from ~/build`,
		"a reload":       `cp -r ~/build/flows ~/build/all .; ghostfs reload`,
	} {
		t.Run(kind, func(t *testing.T) {
			t.Parallel()
			build := func(n int64) files {
				return files{"flows/main.json": flowWith(serial(0), serial(n)), "flows/version.json": "v" + serial(n), "all/version": "v" + serial(n)}
			}
			p := standardProject(t, build(0))
			p.write("ghostfs.toml", rebasing)
			live := p.dir
			if kind == "a reload" {
				live = p.outside + "/live"
				p.mount("--at", live)
			} else {
				p.mount()
			}
			b := &bot{t: t, flow: live + "/flows/main.json"}
			defer b.stop()
			b.repeat(b.save)
			b.repeat(func() error { return wantAtLeast(b.flow, `"edit": "`, b.saved.Load()) })
			b.repeat(func() error { return wantAtLeast(live+"/flows/version.json", "v", b.deployed.Load()) })
			b.repeat(func() error { return wantAtLeast(live+"/all/version", "v", b.deployed.Load()) })
			for n := int64(1); n <= rounds && !t.Failed(); n++ {
				writeFiles(t, p.outside+"/build", build(n))
				p.sh(deploy)
				b.deployed.Store(n)
				// The save that was under way may have kept the build out, but the one that begins next has it.
				saved := b.saved.Load()
				eventually(t, "two more saves", func() bool { return b.saved.Load() >= saved+2 })
				if err := wantAtLeast(b.flow, `"build": "`, n); err != nil {
					t.Error(err)
				}
			}
			b.stop()
			report := p.status()
			equal(t, "the flow", p.run("cat", "flows/main.json"), flowWith(serial(b.saved.Load()), serial(rounds)))
			equal(t, "the alert", strings.Join(report.Alert, "\n"), "")
			equal(t, "pending files", len(report.Pending), 1)
			equal(t, "revisions", int64(len(report.Pending[0].Revisions)), b.saved.Load())
		})
	}
}
