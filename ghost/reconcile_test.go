package ghost_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/ghostfs/ghostfs/ghost"
)

const (
	unsynced = " has edits that are not in the sources"
	older    = "has synced edits that this build lacks"
)

func TestReconcile_CleanRootImportsEverything(t *testing.T) {
	s := newSite(t, ghost.Hold, files{"flows/same": "1", "flows/changed": "1", "flows/gone": "1", "flows/x/y": "1", "flows/z": "1"})
	build := files{"flows/same": "1", "flows/changed": "2", "flows/new": "", "flows/x": "file", "flows/z/y": "folder"}
	s.deploy(build)
	s.wantLive(build)
	s.wantPending()
	s.wantAlert()
}

func TestReconcile_UnchangedSourcesAddNothingToTheLog(t *testing.T) {
	s := newSite(t, ghost.Hold, files{"flows/a": "1"})
	s.deploy(files{"flows/a": "1"})
	if head, err := s.Head(t.Context()); err != nil || head != 1 {
		t.Fatalf("got head %d, %v; want 1", head, err)
	}
}

func TestReconcile_HoldKeepsLiveContentAndNamesWhatIsHeld(t *testing.T) {
	s := newSite(t, ghost.Hold, files{"flows/a": "1", "flows/b": "1", "flows/c": "1"})
	id := s.edit("flows/a", "edit")
	s.wantAlert()
	s.deploy(files{"flows/a": "1", "flows/b": "2", "flows/d": "new"})
	for range 2 {
		s.wantLive(files{"flows/a": "edit", "flows/b": "1", "flows/c": "1"})
		s.wantPending(id)
		s.wantAlert(unsynced, "flows/b was updated", "flows/c was deleted", "flows/d was created")
		s.restart()
	}
	s.deploy(files{"flows/a": "edit", "flows/b": "2", ledger: id})
	s.wantLive(files{"flows/a": "edit", "flows/b": "2"})
	s.wantPending()
	s.wantAlert()
}

func TestReconcile_MergeImportsAroundEditsAndNamesConflicts(t *testing.T) {
	s := newSite(t, ghost.Merge, files{"flows/a": "1", "flows/b": "1", "flows/both": "1", "flows/gone": "1"})
	ids := []string{s.edit("flows/a", "edit"), s.edit("flows/both", "edit"), s.remove("flows/gone"), s.edit("flows/x/y", "edit")}
	s.deploy(files{"flows/a": "1", "flows/b": "2", "flows/both": "2", "flows/gone": "2", "flows/x": "file"})
	s.wantLive(files{"flows/a": "edit", "flows/b": "2", "flows/both": "edit", "flows/x/y": "edit"})
	s.wantPending(ids...)
	s.wantAlert(unsynced, "flows/both is a conflict", "flows/gone is a conflict", "flows/x is a conflict")
	if stats, err := s.Stats(t.Context()); err != nil || stats.Roots[0].Conflicts != 3 || stats.Roots[0].Pending != 4 {
		t.Fatalf("got %+v, %v", stats, err)
	}
}

func TestReconcile_OnlyListedRevisionsStopBeingPending(t *testing.T) {
	s := newSite(t, ghost.Hold, files{"flows/a": "1"})
	first, second := s.edit("flows/a", "2"), s.edit("flows/a", "3")
	s.deploy(files{"flows/a": "2", ledger: "# Synced\n\n  " + first + " \nunknown\n" + first})
	s.wantPending(second)
	s.wantLive(files{"flows/a": "3"})
	s.wantAlert(unsynced)
}

func TestReconcile_WarnsWhenAnUnseenEditIsReplaced(t *testing.T) {
	s := newSite(t, ghost.Hold, files{"flows/a": "1", "flows/b": "1"})
	edit, removal := s.edit("flows/a", "edit"), s.remove("flows/b")
	s.deploy(files{"flows/a": "1", "flows/b": "1", ledger: edit + "\n" + removal})
	s.wantLive(files{"flows/a": "1", "flows/b": "1"})
	s.restart()
	s.wantAlert("`ghostfs restore "+edit+"`", "`ghostfs restore "+removal+"`")
	s.edit("flows/a", "anew")
	s.wantAlert("`ghostfs restore " + removal + "`")
	must(t, s.Dismiss(t.Context()))
	s.wantAlert()
}

func TestReconcile_GitRevertIsImportedWithoutWarning(t *testing.T) {
	s := newSite(t, ghost.Hold, files{"flows/a": "1"})
	id := s.edit("flows/a", "edit")
	s.deploy(files{"flows/a": "edit", ledger: id})
	s.deploy(files{"flows/a": "1", ledger: id})
	s.wantLive(files{"flows/a": "1"})
	s.wantAlert()
}

func TestReconcile_OlderBuildKeepsSyncedEdit(t *testing.T) {
	old := files{"flows/a": "1", "flows/gone": "1", "flows/other": "1"}
	s := newSite(t, ghost.Hold, old)
	edit, created, removed := s.edit("flows/a", "edit"), s.edit("flows/new", "new"), s.remove("flows/gone")
	newer := files{"flows/a": "edit", "flows/new": "new", "flows/other": "2", ledger: edit + "\n" + created + "\n" + removed}
	s.deploy(newer)

	s.deploy(old)
	for range 2 {
		s.wantLive(files{"flows/a": "edit", "flows/new": "new", "flows/other": "2"})
		s.wantPending(edit, created, removed)
		s.wantAlert(unsynced, older, older, older, "flows/other was updated")
		s.restart()
	}
	s.deploy(newer)
	s.wantPending()
	s.wantAlert()
}

func TestReconcile_BuildBetweenTwoSyncsKeepsTheSecond(t *testing.T) {
	for name, source := range map[string]string{"as it was": "2", "with a hotfix": "hotfix"} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t, ghost.Hold, files{"flows/a": "1"})
			first, second := s.edit("flows/a", "2"), s.edit("flows/a", "3")
			s.deploy(files{"flows/a": "3", ledger: second + "\n" + first})
			s.deploy(files{"flows/a": source, ledger: first})
			s.wantLive(files{"flows/a": "3"})
			s.wantPending(second)
		})
	}
}

func TestReconcile_OlderBuildIsCaughtWhileOtherEditsAreHeld(t *testing.T) {
	old := files{"flows/a": "1"}
	s := newSite(t, ghost.Hold, old)
	first, second := s.edit("flows/a", "2"), s.edit("flows/b", "new")
	s.deploy(files{"flows/a": "2", ledger: first})
	s.deploy(old)
	s.wantPending(first, second)
}

func TestReconcile_TrimmedLedgerIsHarmless(t *testing.T) {
	s := newSite(t, ghost.Hold, files{"flows/a": "1", "flows/b": "1"})
	first, second := s.edit("flows/a", "2"), s.edit("flows/b", "2")
	s.deploy(files{"flows/a": "2", "flows/b": "2", ledger: second + "\n" + first})
	for _, build := range []files{
		{"flows/a": "changed with the trim", "flows/b": "2", ledger: second},
		{"flows/a": "3", "flows/b": "2", ledger: ""},
		{"flows/a": "1", "flows/b": "1", ledger: ""},
	} {
		s.deploy(build)
		delete(build, ledger)
		s.wantLive(build)
		s.wantPending()
		s.wantAlert()
	}
}

func TestReconcile_RemovedLedgerIsHarmlessInAnUpToDateCheckout(t *testing.T) {
	s := newSite(t, ghost.Hold, files{"flows/a": "1"})
	s.deploy(files{"flows/a": "2", ledger: s.edit("flows/a", "2")})
	for _, build := range []files{{"flows/a": "2"}, {"flows/a": "3"}, {"flows/a": "1"}} {
		s.deploy(build)
		s.wantLive(build)
		s.wantPending()
	}
}

func TestReconcile_MissingRootIsAnErrorAndDeletesNothing(t *testing.T) {
	for _, guess := range []bool{false, true} {
		s := newSite(t, ghost.Hold, files{"flows/a": "1"})
		must(t, os.RemoveAll(filepath.Join(s.cfg.Dir, "flows")))
		wantErrorText(t, s.Reconcile(t.Context()), "root folder flows is missing")
		cfg := s.cfg
		if cfg.GuessRoots = guess; guess {
			cfg.Roots = nil
		}
		_, err := ghost.Open(t.Context(), cfg)
		wantErrorText(t, err, "root folder flows is missing")
		s.wantLive(files{"flows/a": "1"})
	}
}

func TestReconcile_SourcePastTheLimitIsNamed(t *testing.T) {
	cfg := newConfig(t, ghost.Root{Path: "flows"})
	cfg.MaxFileSize = 3
	writeFiles(t, cfg.Dir, files{"flows/big": "1234"})
	_, err := ghost.Open(t.Context(), cfg)
	wantErrorText(t, err, `"big": file is too large: the limit is 3 bytes`)
}

func TestReconcile_SourceWithABadNameIsReported(t *testing.T) {
	s := newSite(t, ghost.Hold, files{"flows/a": "1", "flows/caf\xe9": "1"})
	s.wantLive(files{"flows/a": "1"})
	s.wantAlert(`flows/caf\xe9 is not tracked`)
}

func TestReconcile_TakesOverAModeThatChangedOnDisk(t *testing.T) {
	s := newSite(t, ghost.Hold, files{"flows/a": "1"})
	must(t, os.Chmod(filepath.Join(s.cfg.Dir, "flows/a"), 0o600))
	s.restart()
	if entry, err := s.Stat(t.Context(), "flows/a"); err != nil || entry.Mode != 0o600 {
		t.Fatalf("got mode %o, %v", entry.Mode, err)
	}
}

func TestAlert_NamesEditsInARootThatWasDropped(t *testing.T) {
	s := newSite(t, ghost.Hold, files{"flows/a": "1", "media/a": "1"})
	id := s.edit("flows/a", "2")
	s.cfg.Roots = []ghost.Root{{Path: "media"}}
	s.restart()
	s.wantPending(id)
	s.wantAlert("flows has pending edits but is not a root here")
}

func TestAttach_LeavesChangedSourcesAloneAndReportsThem(t *testing.T) {
	s := newSite(t, ghost.Hold, files{"flows/a": "1"})
	writeFiles(t, s.cfg.Dir, files{"flows/a": "2"})
	m, err := ghost.Attach(t.Context(), s.cfg)
	must(t, err)
	defer m.Close()
	s.wantLive(files{"flows/a": "1"})
	changes, err := m.SourceChanges(t.Context(), m.Roots()[0])
	if must(t, err); len(changes) != 1 || changes[0] != (ghost.SourceChange{Path: "flows/a", Event: "updated"}) {
		t.Fatalf("got %v", changes)
	}
}

// host starts a daemon's Manager on a folder of its own with that build, and the site's database.
func (s *site) host(build files) *ghost.Host {
	cfg := s.cfg
	cfg.Dir = s.t.TempDir()
	writeFiles(s.t, cfg.Dir, build)
	h, err := ghost.StartHost(s.t.Context(), cfg, ghost.HostOptions{})
	must(s.t, err)
	s.t.Cleanup(func() { h.Close() })
	return h
}

func TestReconcile_OldBuildThatRestartsInARollingDeployImportsNothing(t *testing.T) {
	old, newer := files{"flows/a": "1", "flows/gone": "1"}, files{"flows/a": "2"}
	s := newSite(t, ghost.Hold, old)
	must(t, s.host(old).Close())
	running := s.host(newer)
	restarted := s.host(old)
	must(t, restarted.Reconcile(t.Context()))
	s.wantLive(newer)
	s.wantAlert("`ghostfs reload --force`")

	must(t, restarted.RollBack(t.Context()))
	must(t, running.Reconcile(t.Context()))
	s.wantLive(old)
	must(t, restarted.Close())
	s.host(newer)
	s.wantLive(newer)
	s.wantAlert()
}

func TestReconcile_NewBuildThatStartsSecondAfterARebootIsImported(t *testing.T) {
	old, newer := files{"flows/a": "1"}, files{"flows/a": "2"}
	s := newSite(t, ghost.Hold, old)
	must(t, s.host(newer).Close())
	s.host(old)
	s.host(newer)
	s.wantLive(newer)
}

func TestReconcile_HostMayReturnToAnEarlierBuildInItsOwnFolder(t *testing.T) {
	s := newSite(t, ghost.Hold, files{"flows/a": "1"})
	h := s.host(files{"flows/a": "2"})
	writeFiles(t, h.Config().Dir, files{"flows/a": "1"})
	must(t, h.Reconcile(t.Context()))
	s.wantLive(files{"flows/a": "1"})
}
