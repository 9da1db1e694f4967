package saves_test

import (
	"context"
	"io"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ghostfs/ghostfs/fs/internal/saves"
	"github.com/ghostfs/ghostfs/ghost"
)

// memory is a database of one mount, with a log that only tells what is pending.
type memory struct {
	lastID int64
	staged map[int64]ghost.Staged
	texts  map[ghost.Blob]string
	log    []revision
}

type revision struct {
	path       string
	blob, prev ghost.Blob
	// folded says that it is not pending any more, and kept that it is still in history.
	folded, kept bool
}

func (d *memory) NextID() int64 {
	d.lastID++
	return d.lastID
}

func (d *memory) Upload(_ context.Context, content io.Reader) (*ghost.Upload, error) {
	text, err := io.ReadAll(content)
	d.texts[blobOf(string(text))] = string(text)
	return &ghost.Upload{Blob: blobOf(string(text))}, err
}

func (d *memory) Stage(_ context.Context, b ghost.Batch) error {
	for _, id := range b.Withdraw {
		delete(d.staged, id)
	}
	for _, save := range b.Put {
		d.staged[save.ID] = save
	}
	return nil
}

func (d *memory) live(name string) ghost.Blob {
	for _, r := range slices.Backward(d.log) {
		if r.path == name && !r.folded {
			return r.blob
		}
	}
	if name == "f" {
		return blobOf("old")
	}
	return ghost.Blob{}
}

func (d *memory) SealAll(_ context.Context, sealings []ghost.Sealing) (result ghost.SealResult, err error) {
	for _, s := range sealings {
		delete(d.staged, s.ID)
		for _, step := range s.Steps {
			d.log[step.Seq-1].folded, d.log[step.Seq-1].kept = true, s.KeepSteps
		}
		var sealed ghost.Sealed
		if prev := d.live(s.Path); prev != s.Blob {
			d.log = append(d.log, revision{path: s.Path, blob: s.Blob, prev: prev})
			sealed = ghost.Sealed{Seq: int64(len(d.log)), Created: !prev.Exists()}
		}
		result.Saves = append(result.Saves, sealed)
	}
	return result, nil
}

func (d *memory) text(blob ghost.Blob) string {
	if !blob.Exists() {
		return "(none)"
	}
	return d.texts[blob]
}

// revisions returns those that are pending, and in brackets those that are only in history.
func (d *memory) revisions() string {
	var all []string
	for _, r := range d.log {
		switch text := r.path + "=" + d.text(r.blob); {
		case r.kept:
			all = append(all, "["+text+"]")
		case !r.folded:
			all = append(all, text)
		}
	}
	return strings.Join(all, " ")
}

// afterCrash returns what a file would hold if the daemon died now, and in brackets what would be set aside.
func (d *memory) afterCrash(name string) string {
	blob, aside := d.live(name), ""
	for _, id := range slices.Sorted(maps.Keys(d.staged)) {
		switch save := d.staged[id]; {
		case save.Path != name || save.AttrOnly:
		case !save.Doubtful:
			blob = save.Blob
		case save.Type == ghost.TypeFile:
			aside = " [" + d.text(save.Blob) + "]"
		}
	}
	return d.text(blob) + aside
}

// editor makes system calls that must succeed, on a mount whose one file f holds "old".
type editor struct {
	t *testing.T
	*mount
	db *memory
}

func newEditor(t *testing.T, blind bool) editor {
	db := &memory{staged: map[int64]ghost.Staged{}, texts: map[ghost.Blob]string{blobOf("old"): "old"}}
	m := newMount(db, &clock{time.Unix(1e9, 0)}, blind)
	m.files["f"] = &file{path: "f", stored: blobOf("old"), text: "old"}
	return editor{t, m, db}
}

func (e editor) must(err error) {
	e.t.Helper()
	if err != nil {
		e.t.Fatal(err)
	}
}

func (e editor) begin(name string, flags int) *handle {
	h, err := e.open(name, flags)
	e.must(err)
	return h
}

// put opens a file, writes text unless that is empty, and closes it.
func (e editor) put(name string, flags int, text string) {
	h := e.begin(name, flags)
	if text != "" {
		e.write(h, text, opener)
	}
	e.must(e.close(h))
}

func (e editor) putSynced(name string, flags int, text string) {
	h := e.begin(name, flags)
	e.write(h, text, opener)
	e.must(e.fsync(h))
	e.must(e.chmod(name))
	e.must(e.close(h))
}

// redirect opens a file as a shell does, which closes a copy of the descriptor before any command runs.
func (e editor) redirect(name string, flags int) *handle {
	h := e.begin(name, flags)
	e.must(e.closeCopy(h, opener))
	return h
}

// command is a child that writes to a descriptor and exits.
func (e editor) command(h *handle, text string, process saves.Table) {
	e.write(h, text, process)
	e.must(e.closeCopy(h, process))
}

func (e editor) mv(from, to string)    { e.must(e.rename(from, to, nil)) }
func (e editor) rm(name string)        { e.must(e.unlink(name)) }
func (e editor) sleep(d time.Duration) { e.must(e.wait(d)) }

func (e editor) want(what, got, want string) {
	e.t.Helper()
	if got != want {
		e.t.Errorf("%s: got %q, want %q", what, got, want)
	}
}

// sightedAndBlind runs a test with and without knowledge of the calling processes.
func sightedAndBlind(t *testing.T, name string, test func(editor)) {
	t.Run(name, func(t *testing.T) { test(newEditor(t, false)) })
	t.Run(name+", blind", func(t *testing.T) { test(newEditor(t, true)) })
}
