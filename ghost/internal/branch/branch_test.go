package branch_test

import (
	"errors"
	"testing"

	"github.com/ghostfs/ghostfs/ghost/internal/branch"
	"github.com/ghostfs/ghostfs/ghost/internal/live/livetest"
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
