package tracks_test

import (
	"strings"
	"testing"

	"github.com/ghostfs/ghostfs/ghost/internal/live/livetest"
	"github.com/ghostfs/ghostfs/ghost/internal/tracks"
)

func TestTrack_FollowsItsTargetsContent(t *testing.T) {
	p, ctx := livetest.New(t), t.Context()
	want := func(state string) tracks.Track {
		t.Helper()
		all, err := tracks.List(ctx, p.Project)
		if err != nil || len(all) != 1 || all[0].State != state {
			t.Fatalf("got %+v, %v; want one that is %s", all, err, state)
		}
		return all[0]
	}
	p.Save("r/en", "one\n")
	p.Save("r/de", "eins\n")
	livetest.Must(t, tracks.Add(ctx, p.Project, "r/de", "r/en"))
	want(tracks.NeverMarked)
	livetest.Must(t, tracks.Mark(ctx, p.Project, "r/de", ""))
	want(tracks.UpToDate)
	p.Save("r/en", "two\n")
	var patch strings.Builder
	livetest.Must(t, tracks.WriteDiff(ctx, p.Project, &patch, want(tracks.OutOfDate)))
	if !strings.HasSuffix(patch.String(), "-one\n+two\n") {
		t.Errorf("the diff is %q", &patch)
	}
	p.Save("r/en", "one\n")
	want(tracks.UpToDate)
}
