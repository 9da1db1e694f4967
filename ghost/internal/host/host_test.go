package host_test

import (
	"strings"
	"testing"
	"time"

	"github.com/ghostfs/ghostfs/ghost/internal/host"
	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/live/livetest"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// daemon is a host beside a process that runs commands, and cannot ask it for anything.
type daemon struct {
	*host.Host
	t        *testing.T
	commands livetest.Project
}

func start(t *testing.T) daemon {
	cfg := livetest.Config(t)
	commands := livetest.Open(t, cfg)
	p, err := live.New(cfg)
	livetest.Must(t, err)
	h, err := host.Start(t.Context(), p, host.Options{})
	livetest.Must(t, err)
	t.Cleanup(func() { livetest.Must(t, h.Close()) })
	return daemon{h, t, commands}
}

// stage stages a file, or its removal if text is empty.
func (d daemon) stage(path, text string, base model.Blob) store.Staged {
	save := store.Staged{ID: d.NextID(), Entry: model.Entry{Path: path}, Base: base, Author: "ana", Time: time.Now()}
	var batch host.Batch
	if text != "" {
		upload, err := d.Upload(d.t.Context(), strings.NewReader(text))
		livetest.Must(d.t, err)
		save.Type, save.Blob, batch.Uploads = model.TypeFile, upload.Blob, []*store.Upload{upload}
	}
	batch.Put = []store.Staged{save}
	livetest.Must(d.t, d.Stage(d.t.Context(), batch))
	return save
}

func (d daemon) seal(save store.Staged, steps ...live.Sealed) live.Sealed {
	result, err := d.Seal(d.t.Context(), []host.Sealing{{Staged: save, Steps: steps}})
	livetest.Must(d.t, err)
	return result.Saves[0]
}

func TestSeal_SaveThatALaterChangeHasOvertakenIsGone(t *testing.T) {
	d := start(t)
	save := d.stage("r/a", "earlier", model.Blob{})
	d.commands.Save("r/a", "later")
	if !d.seal(save).Gone || len(d.commands.Pending()[0].Revisions) != 2 || d.commands.Alert() != "" {
		t.Errorf("pending is %+v, and the alert %q", d.commands.Pending(), d.commands.Alert())
	}
	d.commands.Want("r/a", "later")
}

func TestSeal_EachUnseenEditIsNamed(t *testing.T) {
	d := start(t)
	var unseen []model.Change
	for _, text := range []string{"one", "two"} {
		unseen = append(unseen, d.commands.Save("r/a", text))
		d.seal(d.stage("r/a", "blind "+text, model.Blob{}))
	}
	for _, edit := range unseen {
		if got := d.commands.Alert(); got != "overwritten r/a" {
			t.Errorf("before restoring %s, the alert is %q", edit.ID, got)
		}
		_, err := d.commands.Restore(t.Context(), edit.ID)
		livetest.Must(t, err)
	}
	if got := d.commands.Alert(); got != "" {
		t.Errorf("after restoring both, the alert is %q", got)
	}
}

func TestSeal_FoldsOnlyWhatNoExportHasTaken(t *testing.T) {
	d := start(t)
	steps, saves := map[string]live.Sealed{}, map[string]store.Staged{}
	for _, path := range []string{"r/taken", "r/read"} {
		saves[path] = d.stage(path, "temporary", model.Blob{})
		steps[path] = d.seal(saves[path])
		if path == "r/taken" {
			_, err := d.commands.Take(t.Context(), d.commands.Pending())
			livetest.Must(t, err)
		}
	}
	read := d.commands.Pending()
	for path, save := range saves {
		d.seal(d.stage(path, "", save.Blob), steps[path])
	}
	// An export that has read its files before the fold must not carry them off.
	taken, err := d.commands.Take(t.Context(), read)
	livetest.Must(t, err)
	if len(taken) != 1 || taken[0].Name != "taken" || len(taken[0].Revisions) != 2 {
		t.Errorf("the export has %+v", taken)
	}
}
