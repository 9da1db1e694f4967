package ghost_test

import (
	"database/sql"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ghostfs/ghostfs/ghost"
	"github.com/ghostfs/ghostfs/test/dbtest"
)

func (s *site) wantLog(q ghost.LogQuery, want ...string) {
	s.t.Helper()
	changes, err := s.Log(s.t.Context(), q)
	must(s.t, err)
	var got []string
	for _, c := range changes {
		got = append(got, strings.Join(strings.Fields(fmt.Sprintln(c.Kind, c.State, c.Event(), c.Path)), " "))
	}
	if !slices.Equal(got, want) {
		s.t.Fatalf("log: got %q, want %q", got, want)
	}
}

func (s *site) revert(paths ...string) {
	s.t.Helper()
	_, err := s.Revert(s.t.Context(), paths...)
	must(s.t, err)
}

func (s *site) restore(id string) string {
	s.t.Helper()
	revision, err := s.Restore(s.t.Context(), id)
	must(s.t, err)
	return revision.ID
}

func TestLog_ChoosesByPathOnWholeSegments(t *testing.T) {
	s := newSite(t, ghost.Hold, files{"flows/a/x": "1", "flows/a.json": "1", "flows/a0": "1"})
	s.edit("flows/a/x", "2")
	s.remove("flows/a/x")
	s.edit("flows/a", "file")
	s.wantLog(ghost.LogQuery{Path: "flows/a"},
		"edit pending created flows/a", "edit pending deleted flows/a/x", "edit pending updated flows/a/x", "import created flows/a/x")
	s.wantLog(ghost.LogQuery{Before: 5, Limit: 2}, "edit pending updated flows/a/x", "import created flows/a0")
}

func TestRevert_ReturnsToTheSourcesAndStaysRestorable(t *testing.T) {
	s := newSite(t, ghost.Hold, files{"flows/a": "1", "flows/dir/b": "1"})
	edit, other := s.edit("flows/a", "edit"), s.remove("flows/dir/b")
	created := s.edit("flows/dir/c", "new")
	s.revert("flows/a")
	s.wantPending(other, created)
	s.revert("flows/dir")
	s.wantLive(files{"flows/a": "1", "flows/dir/b": "1"})
	s.wantLog(ghost.LogQuery{Path: "flows/a"}, "revert updated flows/a", "edit reverted updated flows/a", "import created flows/a")

	s.wantPending(s.restore(edit), s.restore(created), s.restore(other))
	s.wantLive(files{"flows/a": "edit", "flows/dir/c": "new"})
	if again := s.restore(edit); again != "" {
		t.Fatalf("restoring the same content made revision %s", again)
	}
	_, err := s.Restore(t.Context(), "nosuchid")
	wantError(t, err, ghost.ErrNotFound)
}

func TestRevert_AllRollsBackToAnOlderBuildOnPurpose(t *testing.T) {
	old := files{"flows/a": "1", "flows/b": "1"}
	s := newSite(t, ghost.Hold, old)
	id := s.edit("flows/a", "edit")
	s.deploy(files{"flows/a": "edit", "flows/b": "2", ledger: id})
	s.deploy(old)
	s.revert(".")
	s.restart()
	s.wantLive(old)
	s.wantAlert()
}

func TestStatAt_SeesTheWholeProjectAsOfAChange(t *testing.T) {
	s := newSite(t, ghost.Hold, files{"flows/a": "1", "flows/dir/b": "1"})
	first, removal := s.edit("flows/c", "new"), s.remove("flows/dir/b")
	s.edit("flows/a", "later")
	if entry, err := s.StatAt(t.Context(), "flows/a", first); err != nil || entry.Blob.Size != 1 {
		t.Fatalf("got %v, %v", entry, err)
	}
	_, err := s.StatAt(t.Context(), "flows/dir/b", removal)
	wantError(t, err, ghost.ErrNotFound)
	for id, want := range map[string][]string{first: {"a", "c", "dir/"}, removal: {"a", "c"}} {
		at, err := s.Change(t.Context(), id)
		must(t, err)
		if got, err := s.PastNames(t.Context(), "flows", &at, 10); err != nil || !slices.Equal(got, want) {
			t.Errorf("got %q, %v; want %q", got, err, want)
		}
	}
}

// An edit is safe while it is live or restorable. The stronger promise is checked too: the last edit of a file
// leaves the live tree only by a revert, or for a build that has its ID.
func TestRoundTrip_NoEditIsEverLost(t *testing.T) {
	for seed := range uint64(12) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			random := rand.New(rand.NewPCG(seed, 0))
			const blank = "a\n-\nb\n-\nc\n"
			s := newSite(t, []ghost.Policy{ghost.Hold, ghost.Merge}[seed%2], files{"flows/0": blank, "flows/1": blank})
			c := s.checkout()
			builds, edits, latest := []files{c.files()}, map[string]string{}, map[string]string{}
			for step := range 60 {
				path := fmt.Sprint("flows/", random.IntN(3))
				change := func(text string) string {
					lines := strings.SplitAfter(text+blank, "\n")[:5]
					lines[2*random.IntN(3)] = fmt.Sprintln("step", step)
					return strings.Join(lines, "")
				}
				switch action := random.IntN(10); action {
				case 0, 1, 2:
					content := change(s.live()[path])
					latest[path] = s.edit(path, content)
					edits[latest[path]] = content
				case 3:
					if _, exists := s.live()[path]; exists {
						latest[path] = s.remove(path)
					}
				case 4:
					c.write(files{path: change(c.files()[path])})
				case 5, 6:
					c.sync(ghost.SyncOptions{Resolution: ghost.Resolution(random.IntN(3))})
				case 7:
					s.revert(path)
					delete(latest, path)
				default:
					if action == 8 {
						builds = append(builds, c.files())
					}
					build := builds[max(0, len(builds)-1-(action-8)*random.IntN(4))]
					s.deploy(build)
					maps.DeleteFunc(latest, func(path, id string) bool {
						return strings.Contains(build[ledger], id) && build[path] != edits[id]
					})
				}
				live := s.live()
				for path, id := range latest {
					if live[path] != edits[id] {
						t.Fatalf("step %d: %s is %q, and has lost edit %s", step, path, live[path], id)
					}
				}
			}
			for id, content := range edits {
				revision, err := s.Restore(t.Context(), id)
				if must(t, err); s.live()[revision.Path] != content {
					t.Fatalf("edit %s is not restorable", id)
				}
			}
		})
	}
}

func botpressDatabase(t *testing.T, rows string) string {
	path := filepath.Join(t.TempDir(), "db.sqlite")
	db, err := sql.Open("sqlite3", path)
	must(t, err)
	defer db.Close()
	_, err = db.Exec(`
		CREATE TABLE ghost_content (id INTEGER PRIMARY KEY, folder, file, content, binary_content, deleted BOOLEAN, modified_on DATETIME);
		CREATE TABLE ghost_revisions (id INTEGER PRIMARY KEY, content_id, revision, created_on DATETIME, created_by);` + rows)
	must(t, err)
	return path
}

func TestImportBotpress_KeepsIDsAndSyncsFromTheRightBase(t *testing.T) {
	s := newSite(t, ghost.Hold, files{"flows/a": "1\n2\n3\n", "flows/gone": "1", "flows/clean": "1"})
	c := s.checkout()
	db := botpressDatabase(t, `
		INSERT INTO ghost_content VALUES (1, 'flows', './a', 'live
2
3
', NULL, 0, NULL), (2, 'flows', 'gone', NULL, NULL, 1, NULL), (3, 'flows', 'img', NULL, x'00ff', NULL, NULL),
			(4, 'flows', 'again', 'recreated', NULL, 1, NULL), (5, 'flows', 'clean', '2', NULL, 0, NULL), (6, 'qna', 'x', '', NULL, 0, NULL);
		INSERT INTO ghost_revisions VALUES (1, 1, 'first', '2018-05-06 07:08:09', 'editor'), (2, 2, '123-def', NULL, NULL),
			(3, 3, 'img', NULL, NULL), (4, 4, 'again', NULL, NULL), (5, 1, 'second', NULL, NULL)`)
	for _, want := range []string{"{5 5 [qna/x]}", "{0 0 [qna/x]}"} {
		if got, err := s.ImportBotpress(t.Context(), db); err != nil || fmt.Sprint(got) != want {
			t.Fatalf("got %v, %v; want %s", got, err, want)
		}
	}
	s.wantLive(files{"flows/a": "live\n2\n3\n", "flows/img": "\x00\xff", "flows/again": "recreated", "flows/clean": "2"})
	s.wantPending("first", "123-def", "img", "again", "second")
	if first, err := s.Change(t.Context(), "first"); err != nil || first.Author != "editor" || first.Time.Unix() != 1525590489 {
		t.Fatalf("got %+v, %v", first, err)
	}

	c.write(files{"flows/a": "1\n2\nlocal\n", ledger: "first\n"})
	c.sync(ghost.SyncOptions{})
	if got := c.files()["flows/a"]; got != "live\n2\nlocal\n" {
		t.Fatalf("got %q", got)
	}
}

func TestImportBotpress_RefusesWhatItCannotTakeWhole(t *testing.T) {
	s := newSite(t, ghost.Hold, nil)
	for phrase, db := range map[string]string{
		"no such file":                filepath.Join(t.TempDir(), "missing"),
		"not a Botpress v10 database": os.Args[0],
		"add a root for it": botpressDatabase(t, `
			INSERT INTO ghost_content VALUES (1, 'flows', 'a', 'x', NULL, 0, NULL), (2, 'qna', 'a', 'x', NULL, 0, NULL);
			INSERT INTO ghost_revisions VALUES (1, 2, 'abc', NULL, NULL)`),
	} {
		_, err := s.ImportBotpress(t.Context(), db)
		wantErrorText(t, err, phrase)
		s.wantLive(nil)
	}
}

func TestImportBotpress_ReadsPostgres(t *testing.T) {
	s, db := newSite(t, ghost.Hold, nil), dbtest.NewPostgres(t)
	dbtest.Exec(t, db, `
		CREATE TABLE ghost_content (id SERIAL, folder TEXT, file TEXT, content TEXT, binary_content BYTEA, deleted BOOLEAN, modified_on TIMESTAMPTZ);
		CREATE TABLE ghost_revisions (id SERIAL, content_id INTEGER, revision TEXT, created_on TIMESTAMPTZ, created_by TEXT);
		INSERT INTO ghost_content VALUES (1, 'flows', 'a', 'é', NULL, FALSE, NULL), (2, 'flows', 'b', NULL, '\x00ff', NULL, NULL);
		INSERT INTO ghost_revisions VALUES (1, 1, 'first', '2018-05-06 09:08:09.5+02', 'editor')`)
	_, err := s.ImportBotpress(t.Context(), db)
	must(t, err)
	s.wantLive(files{"flows/a": "é", "flows/b": "\x00\xff"})
	if first, err := s.Change(t.Context(), "first"); err != nil || first.Time.UnixMilli() != 1525590489500 {
		t.Fatalf("got %+v, %v", first, err)
	}
}
