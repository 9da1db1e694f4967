package ghost_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ghostfs/ghostfs/ghost"
	"github.com/ghostfs/ghostfs/test/dbtest"
)

func (s *site) gc(keep time.Duration) ghost.GCReport {
	s.t.Helper()
	report, err := s.GC(s.t.Context(), keep)
	must(s.t, err)
	s.wantProblems()
	return report
}

func (s *site) wantProblems(phrases ...string) {
	s.t.Helper()
	report, err := s.Check(s.t.Context())
	must(s.t, err)
	for _, phrase := range phrases {
		if !strings.Contains(strings.Join(report.Problems, "\n"), phrase) {
			s.t.Fatalf("check: got %q, want a problem with %q", report.Problems, phrase)
		}
	}
	if len(phrases) == 0 && len(report.Problems) > 0 {
		s.t.Fatalf("check: %q", report.Problems)
	}
}

func noise(seed byte, size int) string {
	data := make([]byte, size)
	rand.NewChaCha8([32]byte{seed}).Read(data)
	return string(data)
}

func TestGC_ReturnsTheSpaceOfOldVersionsOnly(t *testing.T) {
	s := newSite(t, ghost.Hold, files{"flows/big": noise(1, 10<<20), "flows/a": "1\n2\n3\n", "flows/b": "1"})
	synced := []string{s.edit("flows/big", noise(2, 10<<20)), s.remove("flows/big")}
	s.deploy(files{"flows/a": "1\n2\n3\n", "flows/b": "1", ledger: strings.Join(synced, "\n")})
	c := s.checkout()
	reverted := s.edit("flows/b", "dropped")
	s.revert("flows/b")
	pending := []string{s.edit("flows/a", "first\n2\n3\n"), s.edit("flows/a", "live\n2\n3\n")}

	if report := s.gc(time.Hour); report.Versions != 0 {
		t.Fatalf("recent versions were pruned: %+v", report)
	}
	// Only SQLite has a file, and hands space back at once.
	report := s.gc(0)
	if info, err := os.Stat(s.cfg.Database); report.Versions != 5 || report.Blobs < 600 || err == nil && info.Size() > 1<<20 {
		t.Fatalf("got %+v", report)
	}
	for _, id := range []string{synced[0], reverted} {
		_, err := s.Restore(t.Context(), id)
		wantError(t, err, ghost.ErrNotFound)
	}
	s.wantPending(pending...)
	s.wantLive(files{"flows/a": "live\n2\n3\n", "flows/b": "1"})
	c.write(files{"flows/a": "1\n2\nlocal\n"})
	wantOutcomes(t, c.sync(ghost.SyncOptions{}), map[string]string{"flows/a": "merged"})
	s.restore(pending[0])
}

func TestGC_OlderBuildIsStillCaught(t *testing.T) {
	old := files{"flows/a": "1", "flows/b": "1"}
	s := newSite(t, ghost.Hold, old)
	c := s.checkout()
	ids := []string{s.edit("flows/a", "2"), s.edit("flows/a", "3"), s.remove("flows/b")}
	s.deploy(files{"flows/a": "3", ledger: strings.Join(ids, "\n")})
	s.gc(0)
	s.deploy(old)
	s.wantPending(ids...)
	s.gc(0)
	c.sync(ghost.SyncOptions{})
	c.want(files{"flows/a": "3"}, ids...)
}

func TestFollow_SaysWhenTheLogWasPruned(t *testing.T) {
	s := newSite(t, ghost.Hold, files{"flows/a": "1", "flows/b": "1"})
	var paths []string
	collect := func(changes []ghost.Change) error {
		for _, change := range changes {
			paths = append(paths, change.Path)
		}
		return nil
	}
	at, err := s.Follow(t.Context(), ghost.Cursor{}, collect)
	must(t, err)
	s.deploy(files{"flows/a": "1"})
	s.gc(0)
	_, err = s.Follow(t.Context(), at, collect)
	wantError(t, err, ghost.ErrPruned)
	if _, err = s.Follow(t.Context(), ghost.Cursor{}, collect); err != nil || fmt.Sprint(paths) != "[flows/a flows/b flows/a]" {
		t.Fatalf("got %v, %v", paths, err)
	}
}

func TestCheck_NamesEachKindOfDamage(t *testing.T) {
	for damage, phrase := range map[string]string{
		`UPDATE blobs SET data = hash WHERE length(data) = 4`:            "flows/a: the database is damaged: blob",
		`DELETE FROM blobs WHERE length(data) = 6`:                       "flows/a, version i000000001",
		`DELETE FROM blobs WHERE length(data) > 5000`:                    "flows/big: the database is damaged",
		`UPDATE files SET size = 1 WHERE path = 'flows/a'`:               "not what its last change made it",
		`DELETE FROM files WHERE path = 'flows/a'`:                       "the live tree does not",
		`UPDATE files SET path = 'flows/a/big' WHERE path = 'flows/big'`: "which is a file",
		`UPDATE trees SET head = 1`:                                      "not valid",
		`UPDATE changes SET state = '' WHERE kind = 'edit'`:              "not valid",
	} {
		s := newSite(t, ghost.Hold, files{"flows/a": "source", "flows/big": noise(1, 200<<10)})
		s.edit("flows/a", "edit")
		s.wantProblems()
		dbtest.Exec(t, s.cfg.Database, damage)
		s.wantProblems(phrase)
	}
}

func TestPut_MendsDamagedContent(t *testing.T) {
	s := newSite(t, ghost.Hold, files{"flows/a": "source"})
	dbtest.Exec(t, s.cfg.Database, `UPDATE blobs SET data = hash`)
	s.edit("flows/b", "source")
	s.wantProblems()
}

func TestBackup_RestoresEverythingWithStagedSaves(t *testing.T) {
	s := newSite(t, ghost.Hold, files{"flows/a": "1", "flows/empty": "", "flows/big": noise(1, 5<<20)})
	id := s.edit("flows/a", "edit")
	secret, err := s.CreateToken(t.Context(), ghost.Token{Name: "editor", Scope: ghost.Write})
	must(t, err)
	h, err := ghost.StartHost(t.Context(), s.cfg, ghost.HostOptions{})
	must(t, err)
	stage(t, h, "flows/staged", "safe", false)
	want, backup := s.live(), filepath.Join(t.TempDir(), "backup.db")
	must(t, s.Backup(t.Context(), backup))
	wantError(t, s.Backup(t.Context(), backup), ghost.ErrExists)
	must(t, h.Close())
	if left := readFiles(t, filepath.Dir(backup)); len(left) != 1 {
		t.Fatalf("the backup is %d files", len(left))
	}

	s.cfg.Database, want["flows/staged"] = backup, "safe"
	s.restart()
	s.wantLive(want)
	s.wantProblems()
	token, err := s.TokenByHash(t.Context(), ghost.HashSecret(secret))
	if ids, _ := s.PendingIDs(t.Context()); err != nil || token.Scope != ghost.Write || len(ids) != 2 || ids[0] != id {
		t.Fatalf("got the token %v, %v, and the revisions %q", token, err, ids)
	}
}

func TestCopyTo_MovesAProjectBetweenSQLiteAndPostgres(t *testing.T) {
	s := newSite(t, ghost.Hold, files{"flows/a": "1", "flows/empty": "", "flows/big": noise(1, 5<<20)})
	id := s.edit("flows/a", "edit")
	s.restart()
	want := s.live()
	before, err := s.Log(t.Context(), ghost.LogQuery{})
	must(t, err)
	for _, target := range []string{dbtest.NewPostgres(t), dbtest.NewSQLite(t)} {
		must(t, s.CopyTo(t.Context(), target))
		wantErrorText(t, s.CopyTo(t.Context(), target), "has a project of that name already")
		s.cfg.Database = target
		s.restart()
		s.wantLive(want)
		s.wantPending(id)
		s.wantProblems()
		if after, err := s.Log(t.Context(), ghost.LogQuery{}); err != nil || !slices.Equal(after, before) {
			t.Fatalf("the log became %v, %v", after, err)
		}
	}
}
