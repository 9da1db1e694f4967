package store

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mattn/go-sqlite3"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/test/dbtest"
)

// treeModel is what a tree should hold after some writes.
type treeModel struct {
	files  map[string]model.Live
	states []model.State
	staged map[int64]model.Blob
}

func (m *treeModel) write(t *testing.T, tx *Tx, random *rand.Rand, path string) {
	blob := model.BlobOf(fmt.Append(nil, random.Int()))
	switch kind := random.IntN(8); {
	case kind == 0 && len(m.states) > 0:
		i := len(m.states) - 1 - random.IntN(min(len(m.states), 100))
		m.states[i] = []model.State{model.StateSynced, model.StatePending, model.StateFolded}[random.IntN(3)]
		must(t, tx.SetState(int64(i+1), m.states[i]))
	case kind == 1:
		id := 1 + random.Int64N(50)
		m.staged[id] = blob
		must(t, tx.PutStaged(&Staged{ID: id, Entry: model.Entry{Path: path, Type: model.TypeFile, Blob: blob}, Time: time.Now()}))
	default:
		change := model.Change{Kind: model.KindEdit, State: model.StatePending, Entry: model.Entry{Path: path}, Time: time.Now()}
		if kind > 4 {
			change.Type, change.Blob = model.TypeFile, blob
		}
		must(t, tx.Append(&change, model.Source{}))
		m.states = append(m.states, change.State)
		delete(m.files, path)
		if change.Type == model.TypeFile {
			m.files[path] = model.Live{Entry: change.Entry, Seq: change.Seq}
		}
	}
}

func (m *treeModel) checkFile(t *testing.T, tx *Tx, path string) {
	want := m.files[path]
	want.Path = path
	if got, err := tx.Live(path); err != nil || got != want {
		t.Fatalf("%s is %+v, want %+v: %v", path, got, want, err)
	}
	isBlocked := slices.ContainsFunc(slices.Collect(maps.Keys(m.files)), func(other string) bool {
		return strings.HasPrefix(other, path+"/") || strings.HasPrefix(path, other+"/")
	})
	if blocking, err := tx.InTheWay(path); err != nil || isBlocked != (len(blocking) > 0) {
		t.Fatalf("in the way of %s are %v: %v", path, blocking, err)
	}
}

func (m *treeModel) checkAll(t *testing.T, tx *Tx) {
	changes, err := tx.Since(0, len(m.states)+1)
	must(t, err)
	var pending []string
	for _, change := range changes {
		if change.State == model.StatePending {
			pending = append(pending, change.ID)
		}
	}
	if !slices.EqualFunc(changes, m.states, func(c model.Change, state model.State) bool { return c.State == state }) {
		t.Fatalf("the log differs: it has %d changes of %d", len(changes), len(m.states))
	}
	if ids, err := tx.PendingIDs(); err != nil || !slices.Equal(ids, pending) {
		t.Fatalf("pending are %v, want %v: %v", ids, pending, err)
	}
	saves, err := tx.StagedBy(0)
	must(t, err)
	staged, files := map[int64]model.Blob{}, map[string]model.Live{}
	for _, save := range saves {
		staged[save.ID] = save.Blob
	}
	must(t, tx.Walk("", func(l model.Live) error {
		files[l.Path] = l
		return nil
	}))
	if !maps.Equal(staged, m.staged) || !maps.Equal(files, m.files) {
		t.Fatalf("staged are %v, want %v; live are %v, want %v", staged, m.staged, files, m.files)
	}
}

func TestTx_RowsThatAreHeldBackOrReadAheadLookLikeAnyOthers(t *testing.T) {
	p, random := newProject(t), rand.New(rand.NewPCG(17, 17))
	m := &treeModel{files: map[string]model.Live{}, staged: map[int64]model.Blob{}}
	var paths []string
	for i := range 150 {
		paths = append(paths, []string{fmt.Sprint("r/", i/3), fmt.Sprint("r/", i/3, "/a"), fmt.Sprint("r/", i/3, "/a/b")}[i%3])
	}
	for _, steps := range []int{1, 9, 70, 2 * maxHeld, 300, 300} {
		must(t, p.Write(t.Context(), func(tx *Tx) error {
			must(t, tx.Prefetch(paths[random.IntN(20):]))
			for step := range steps {
				path := paths[random.IntN(len(paths))]
				m.write(t, tx, random, path)
				if file, exists := m.files[path]; exists && step == 200 {
					file.Source.Access = "600 0:0"
					m.files[path] = file
					must(t, tx.SetSource(path, file.Source))
					m.checkFile(t, tx, path)
				}
				if steps < maxHeld {
					m.checkFile(t, tx, paths[random.IntN(len(paths))])
				}
				if step == 150 {
					m.checkAll(t, tx)
				}
			}
			return nil
		}))
		must(t, p.Read(t.Context(), func(tx *Tx) error {
			m.checkAll(t, tx)
			return nil
		}))
	}
}

func TestTx_CommitsNothingOnceHeldRowsHaveFailed(t *testing.T) {
	p := newProject(t)
	file := func(path string) *model.Change {
		return &model.Change{Kind: model.KindImport, Entry: model.Entry{Path: path, Type: model.TypeFile}, Time: time.Now()}
	}
	err := p.Write(t.Context(), func(tx *Tx) error {
		must(t, errors.Join(tx.Append(file("a"), model.Source{}), tx.Append(file("b"), model.Source{})))
		tx.head = 1 // the next change gets the number of the second
		must(t, tx.Append(file("c"), model.Source{}))
		if _, err := tx.At(1); err == nil {
			t.Error("two changes have one number")
		}
		return nil
	})
	must(t, p.Read(t.Context(), func(tx *Tx) error {
		if count, readErr := tx.CountFiles(); err == nil || count != 0 || readErr != nil {
			t.Errorf("%d files were committed: %v, %v", count, err, readErr)
		}
		return nil
	}))
}

func TestSQLite_CompilesAStatementOnce(t *testing.T) {
	db, err := Open(t.Context(), dbtest.NewSQLite(t))
	must(t, err)
	defer db.Close()
	p, err := db.Project(t.Context(), "test")
	must(t, err)
	must(t, p.Read(t.Context(), func(tx *Tx) error {
		// SQLite asks an authorizer about each SELECT that it compiles.
		compiled := 0
		must(t, tx.conn.Raw(func(driver any) error {
			driver.(*sqlite3.SQLiteConn).RegisterAuthorizer(func(action int, _, _, _ string) int {
				if action == sqlite3.SQLITE_SELECT {
					compiled++
				}
				return sqlite3.SQLITE_OK
			})
			return nil
		}))
		for range 10 {
			_, err := tx.NewestVersions("a", 1)
			must(t, err)
		}
		if compiled != 1 {
			t.Errorf("it was compiled %d times", compiled)
		}
		return nil
	}))
}
