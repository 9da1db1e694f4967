package ghost_test

import (
	"strings"
	"testing"

	"github.com/ghostfs/ghostfs/ghost"
)

// draft starts a branch, and returns a site that works on it.
func (s *site) draft(name string) *site {
	s.t.Helper()
	_, err := s.CreateBranch(s.t.Context(), name, "")
	must(s.t, err)
	draft := &site{t: s.t, cfg: s.cfg}
	draft.cfg.Branch = name
	draft.restart()
	s.t.Cleanup(func() { draft.Close() })
	return draft
}

func (s *site) publish(name string, resolution ghost.Resolution) (int, error) {
	revisions, err := s.Publish(s.t.Context(), name, ghost.PublishOptions{Resolution: resolution})
	return len(revisions), err
}

func TestADraftCanBePublishedAgainAndAgain(t *testing.T) {
	s := newSite(t, "", files{"flows/a.txt": "1\n2\n3\n4\n5\n"})
	draft := s.draft("d")
	for _, step := range [][3]string{
		{"one\n2\n3\n4\n5\n", "1\n2\n3\n4\nfive\n", "one\n2\n3\n4\nfive\n"},
		{"one\n2\nthree\n4\n5\n", "ONE\n2\n3\n4\nfive\n", "ONE\n2\nthree\n4\nfive\n"},
	} {
		draft.edit("flows/a.txt", step[0])
		s.edit("flows/a.txt", step[1])
		_, err := s.publish("d", 0)
		must(t, err)
		s.wantLive(files{"flows/a.txt": step[2]})
	}
	if count, err := s.publish("d", 0); count != 0 || err != nil {
		t.Errorf("publishing nothing new made %d revisions: %v", count, err)
	}
	draft.wantPending()
}

func TestAConflictPublishesNothing(t *testing.T) {
	for name, change := range map[string]func(live, draft *site){
		"same line":       func(live, draft *site) { live.edit("flows/z", "live\n"); draft.edit("flows/z", "draft\n") },
		"deleted":         func(live, draft *site) { live.edit("flows/z", "live\n"); draft.remove("flows/z") },
		"created twice":   func(live, draft *site) { live.edit("flows/n", "live\n"); draft.edit("flows/n", "draft\n") },
		"file and folder": func(live, draft *site) { live.edit("flows/n/x", "live\n"); draft.edit("flows/n", "draft\n") },
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t, "", files{"flows/a": "old\n", "flows/z": "old\n"})
			draft := s.draft("d")
			draft.edit("flows/a", "new\n")
			change(s, draft)
			before := s.live()
			_, err := s.publish("d", 0)
			wantError(t, err, ghost.ErrConflict)
			s.wantLive(before)
			if name != "file and folder" {
				_, err = s.publish("d", ghost.TakeTheirs)
				must(t, err)
				s.wantLive(draft.live())
			}
		})
	}
}

func TestSnapshotsOutliveThePruningOfTheLog(t *testing.T) {
	s := newSite(t, "", files{"flows/a": "first"})
	ctx := t.Context()
	_, err := s.TakeSnapshot(ctx, "First", "v1")
	must(t, err)
	s.deploy(files{"flows/b": "second"})
	_, err = s.GC(ctx, 0)
	must(t, err)
	var patch strings.Builder
	must(t, s.WriteRefDiff(ctx, &patch, "v1", "master", ghost.DiffOptions{}))
	if !strings.Contains(patch.String(), "-first") || !strings.Contains(patch.String(), "+second") {
		t.Errorf("the diff is %s", &patch)
	}
	revisions, err := s.RestoreRef(ctx, "tags/v1")
	must(t, err)
	s.wantLive(files{"flows/a": "first"})
	s.wantPending(revisions[0].ID, revisions[1].ID)
	if report, err := s.Check(ctx); err != nil || len(report.Problems) > 0 {
		t.Error(report, err)
	}
}

func TestADraftIsNotDeletedByMistake(t *testing.T) {
	s := newSite(t, "", files{"flows/a": "old"})
	ctx := t.Context()
	s.draft("d").edit("flows/a", "draft")
	_, err := s.DeleteRef(ctx, "d", false)
	wantErrorText(t, err, "not published")
	_, err = s.TakeSnapshot(ctx, "", "d")
	wantError(t, err, ghost.ErrExists)
	_, err = s.DeleteRef(ctx, "master", true)
	wantError(t, err, ghost.ErrInvalid)
	commit, err := s.DeleteRef(ctx, "d", true)
	must(t, err)
	_, err = s.GC(ctx, 0)
	must(t, err)
	s.draft("d").wantLive(files{"flows/a": "old"})
	_, err = s.CreateBranch(ctx, "back", commit[:10])
	must(t, err)
	_, err = s.publish("back", 0)
	must(t, err)
	s.wantLive(files{"flows/a": "draft"})
}
