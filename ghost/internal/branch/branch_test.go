package branch_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/ghostfs/ghostfs/ghost/internal/branch"
	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/live/livetest"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

func TestPublish_MergesADraftIntoWhatIsLive(t *testing.T) {
	cfg, ctx := livetest.Config(t), t.Context()
	p := livetest.Open(t, cfg)
	p.Save("r/a.json", `{"a":0,"b":0}`)
	_, err := branch.Create(ctx, p.Project, "next", "")
	livetest.Must(t, err)
	cfg.Branch = "next"
	draft := livetest.Open(t, cfg)
	livetest.Must(t, branch.Enter(ctx, draft.Project))

	draft.Save("r/a.json", `{"a":1,"b":0}`)
	p.Save("r/a.json", `{"a":0,"b":1}`)
	_, err = branch.Publish(ctx, p.Project, "next", branch.PublishOptions{})
	livetest.Must(t, err)
	p.Want("r/a.json", `{"a":1,"b":1}`)

	draft.Save("r/a.json", `{"a":1,"b":2}`)
	if _, err := branch.Publish(ctx, p.Project, "next", branch.PublishOptions{}); !errors.Is(err, branch.ErrConflict) {
		t.Errorf("a contradiction gives %v", err)
	}
	p.Want("r/a.json", `{"a":1,"b":1}`)
}

func TestSnapshot_ALongBacklogIsWorkedOffInBatches(t *testing.T) {
	p, ctx := livetest.Open(t, livetest.Config(t)), t.Context()
	p.Save("r/a", "a file, and then a folder")
	_, err := branch.Create(ctx, p.Project, "before", "")
	livetest.Must(t, err)
	const count = 4500
	livetest.Must(t, p.Update(ctx, func(tx *store.Tx) error {
		_, err := live.Edit(tx, model.Change{Entry: model.Entry{Path: "r/a"}}, nil)
		for i := 0; i < count && err == nil; i++ {
			entry := model.Entry{Path: fmt.Sprintf("r/a/%d/%d", i%7, i)}
			if entry.Blob, err = tx.Store(strings.NewReader(fmt.Sprint(i%10)), 10); err == nil {
				_, err = live.Edit(tx, model.Change{Entry: entry}, nil)
			}
		}
		return err
	}))
	_, err = branch.Create(ctx, p.Project, "after", "")
	livetest.Must(t, err)
	for _, name := range []string{"before", "after"} {
		revisions, err := branch.RestoreRef(ctx, p.Project, name)
		if err != nil || len(revisions) != count+1 {
			t.Fatalf("restoring %s makes %d revisions: %v", name, len(revisions), err)
		}
	}
}
