package host

import (
	"errors"
	"testing"

	"github.com/ghostfs/ghostfs/ghost/internal/live/livetest"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

func TestUnsureBatch_IsUndoneIfItWasCommitted(t *testing.T) {
	p := livetest.New(t)
	temporary, renamed := store.Staged{ID: 1, Entry: model.Entry{Path: "r/tmp"}}, store.Staged{ID: 2, Entry: model.Entry{Path: "r/a"}}
	unsure := unsureBatches{highest: temporary.ID}
	unsure.note(effect{put: []int64{renamed.ID}, withdrawn: []store.Staged{temporary}}, store.ErrDown)
	livetest.Must(t, p.Store.Write(t.Context(), func(tx *store.Tx) error {
		if err := errors.Join(tx.PutStaged(&renamed), unsure.undo(tx)); err != nil {
			return err
		}
		staged, err := tx.StagedBy(0)
		if len(staged) != 1 || staged[0].Path != temporary.Path {
			t.Errorf("staged is %+v", staged)
		}
		return err
	}))
}
