package store

import (
	"bytes"
	"database/sql"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/iotest"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/test/dbtest"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newProject(t testing.TB) *Project {
	db, err := Open(t.Context(), dbtest.New(t))
	must(t, err)
	t.Cleanup(func() { must(t, db.Close()) })
	p, err := db.Project(t.Context(), "test")
	must(t, err)
	return p
}

func put(t testing.TB, p *Project, data []byte) model.Blob {
	t.Helper()
	upload, err := p.Upload(t.Context(), bytes.NewReader(data), 1<<30)
	must(t, err)
	must(t, p.Write(t.Context(), func(tx *Tx) error { return tx.Put(upload) }))
	return upload.Blob
}

func noise(size int) []byte {
	data := make([]byte, size)
	rand.NewChaCha8([32]byte{1}).Read(data)
	return data
}

func TestBlob_ReadsBackAtEveryBoundary(t *testing.T) {
	p := newProject(t)
	all := noise(editedBinary + 3*bulkChunk)
	for _, size := range []int{0, 1, maxChunk, maxChunk + 1, batchSize, batchSize + 1, len(all)} {
		blob := put(t, p, all[:size])
		got, err := io.ReadAll(p.Open(t.Context(), blob))
		if err != nil || blob != model.BlobOf(all[:size]) || !bytes.Equal(got, all[:size]) {
			t.Fatalf("size %d: read %d bytes, %v", size, len(got), err)
		}
	}
}

func TestBlob_ChunkMayEqualAWholeFile(t *testing.T) {
	zeros := make([]byte, editedBinary+bulkChunk)
	for _, order := range [][][]byte{{zeros, zeros[:bulkChunk]}, {zeros[:bulkChunk], zeros}} {
		p := newProject(t)
		for i, blob := range []model.Blob{put(t, p, order[0]), put(t, p, order[1])} {
			if got, err := io.ReadAll(p.Open(t.Context(), blob)); err != nil || !bytes.Equal(got, order[i]) {
				t.Fatalf("read %d of %d bytes, %v", len(got), blob.Size, err)
			}
		}
	}
}

func TestBlob_VersionsShareUnchangedChunks(t *testing.T) {
	p := newProject(t)
	stored := func() (n int) {
		must(t, p.Read(t.Context(), func(tx *Tx) (err error) {
			n, err = value[int](tx, `SELECT SUM(LENGTH(data)) FROM blobs`)
			return err
		}))
		return n
	}
	data := noise(1 << 20)
	put(t, p, data)
	before := stored()
	put(t, p, append(append(bytes.Clone(data[:1000]), "inserted"...), data[1000:]...))
	if grown := stored() - before; grown > 2*maxChunk {
		t.Fatalf("an insertion of 8 bytes stored %d", grown)
	}
}

func TestBlob_DamageIsAnErrorNeverWrongBytes(t *testing.T) {
	for _, damage := range []string{
		`UPDATE blobs SET data = ?1 WHERE codec <> 2`, `UPDATE blobs SET data = ?1`, `DELETE FROM blobs WHERE codec <> 2 AND data <> ?1`,
	} {
		p := newProject(t)
		blobs := []model.Blob{put(t, p, []byte("right")), put(t, p, noise(200<<10)), put(t, p, make([]byte, 200<<10))}
		must(t, p.Write(t.Context(), func(tx *Tx) error { return tx.exec(damage, []byte("wrong")) }))
		for _, blob := range blobs {
			if got, err := io.ReadAll(p.Open(t.Context(), blob)); !errors.Is(err, model.ErrDamaged) || len(got) > 0 {
				t.Errorf("%s: read %d bytes, %v", damage, len(got), err)
			}
		}
	}
}

func TestUpload_CutOffReaderIsAnError(t *testing.T) {
	p := newProject(t)
	for _, size := range []int{10, 100 << 10, batchSize + 10} {
		cutOff := io.MultiReader(bytes.NewReader(noise(size)), iotest.ErrReader(io.ErrUnexpectedEOF))
		if _, err := p.Upload(t.Context(), cutOff, 1<<30); !errors.Is(err, io.ErrUnexpectedEOF) {
			t.Errorf("after %d bytes: got %v", size, err)
		}
	}
}

func FuzzParts(f *testing.F) {
	f.Add(appendPart(nil, model.BlobOf([]byte("a"))))
	f.Fuzz(func(t *testing.T, list []byte) {
		parts, _, err := row{data: list}.parts()
		var again []byte
		for _, p := range parts {
			again = appendPart(again, p.Blob)
		}
		if err == nil && !bytes.Equal(again, list) {
			t.Fatalf("%x came back as %x", list, again)
		}
	})
}

func TestOpen_RefusesWhatItDoesNotKnowAndChangesNothing(t *testing.T) {
	for name, c := range map[string]struct {
		make func(path string)
		want error
	}{
		"text":              {func(path string) { must(t, os.WriteFile(path, []byte("some notes\n"), 0o600)) }, ErrForeign},
		"one byte":          {func(path string) { must(t, os.WriteFile(path, []byte("\n"), 0o600)) }, ErrForeign},
		"another program's": {func(path string) { dbtest.Exec(t, path, `CREATE TABLE ghost_content (id)`) }, ErrForeign},
		"newer": {func(path string) {
			db, err := Open(t.Context(), path)
			must(t, err)
			must(t, db.Close())
			dbtest.Exec(t, path, fmt.Sprint(`UPDATE ghostfs_schema SET version = `, len(migrations)+1))
		}, ErrNewer},
	} {
		dir := t.TempDir()
		path := filepath.Join(dir, "db")
		c.make(path)
		before, _ := os.ReadFile(path)
		_, err := Open(t.Context(), path)
		after, _ := os.ReadFile(path)
		if entries, _ := os.ReadDir(dir); !errors.Is(err, c.want) || !bytes.Equal(before, after) || len(entries) != 1 {
			t.Errorf("%s: got %v, and the folder holds %v", name, err, entries)
		}
	}
}

func TestOpen_ProcessesThatStartTogetherAgree(t *testing.T) {
	path := dbtest.New(t)
	uids, errs := make([]string, 6), make([]error, 6)
	var group sync.WaitGroup
	for i := range uids {
		group.Go(func() {
			db, err := Open(t.Context(), path)
			if errs[i] = err; err == nil {
				defer db.Close()
				p, err := db.Project(t.Context(), "test")
				uids[i], errs[i] = p.UID, err
			}
		})
	}
	group.Wait()
	must(t, errors.Join(errs...))
	for _, uid := range uids {
		if uid != uids[0] {
			t.Fatalf("got the projects %q", uids)
		}
	}
}

func TestWriter_ReadsBackAndUploadsAtAnyPoint(t *testing.T) {
	p := newProject(t)
	all, w := noise(editedBinary+5*bulkChunk), p.NewWriter(t.Context(), 1<<30)
	for written := 0; written < len(all); {
		n, err := w.Write(all[written:min(written+2345678, len(all))])
		must(t, err)
		written += n
		back, err := io.ReadAll(io.NewSectionReader(w, 0, w.Size()))
		must(t, err)
		upload, err := w.Upload()
		must(t, err)
		must(t, p.Write(t.Context(), func(tx *Tx) error { return tx.Put(upload) }))
		stored, err := io.ReadAll(p.Open(t.Context(), upload.Blob))
		if must(t, err); upload.Blob != model.BlobOf(all[:written]) || !bytes.Equal(back, all[:written]) || !bytes.Equal(stored, back) {
			t.Fatalf("after %d bytes, the content differs", written)
		}
	}
}

func TestOpen_TakesAnyPath(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a #?%20.db")
	db, err := Open(t.Context(), path)
	must(t, err)
	must(t, db.Close())
	if info, err := os.Stat(path); err != nil || info.Size() == 0 {
		t.Fatalf("the database is not at its path: %v", err)
	}
}

func TestOpen_ErrorsNeverHoldAPassword(t *testing.T) {
	nowhere := "host=" + t.TempDir()
	for _, location := range []string{
		"postgres://user:secret@/db?" + nowhere, "postgres:///db?password=secret&" + nowhere, "postgres:///db?password=a@secret&" + nowhere,
		"postgres://user:secret/x@/db?" + nowhere, "postgres://user:1/secret@/db?" + nowhere, "postgres://user:a?secret@/db?" + nowhere,
		"postgres://user:secret%zz@/db?" + nowhere, "postgres://user:secret@/db?sslmode=wrong&" + nowhere, "mysql://user:secret@/db",
	} {
		if _, err := Open(t.Context(), location); err == nil || strings.Contains(err.Error(), "secret") {
			t.Errorf("%s: got %v", location, err)
		}
	}
}

func TestQueries_NeverReadAWholeTreeForOneFile(t *testing.T) {
	path := dbtest.NewSQLite(t)
	for range 2 { // a new database, and one that is opened again
		db, err := Open(t.Context(), path)
		must(t, err)
		p, err := db.Project(t.Context(), "test")
		must(t, err)
		must(t, p.Write(t.Context(), func(tx *Tx) error {
			must(t, tx.Append(&model.Change{Kind: model.KindEdit, State: model.StatePending, Entry: model.Entry{Path: "a/b", Type: model.TypeFile}}, model.Source{}))
			fails := func(_ any, err error) error { return err }
			_, _, backlog := tx.Backlog("a/")
			must(t, errors.Join(backlog, fails(tx.Versions("a/b")), fails(tx.EverVersions("a/b")), fails(tx.LastVersion("a/b")),
				fails(tx.VersionAt("a/b", 5)), fails(tx.Change("id")), fails(tx.Pending()), fails(tx.PendingIDs()), fails(tx.InTheWay("a/c")),
				fails(tx.Names("a/", 1, 5)), fails(tx.Log("a", Latest, 5)), fails(tx.Unretired("a/")), fails(tx.HasFiles("a/"))))
			searches := 0
			for _, query := range slices.Collect(maps.Keys(tx.conn.statements)) {
				if !strings.HasPrefix(query, "SELECT") {
					continue
				}
				must(t, tx.each(func(rows *sql.Rows) error {
					var plan string
					err := rows.Scan(new(int), new(int), new(int), &plan)
					if strings.HasPrefix(plan, "SEARCH changes") {
						searches++
					}
					if strings.HasSuffix(plan, "PRIMARY KEY (tree=?)") || strings.HasSuffix(plan, "PRIMARY KEY (tree=? AND seq<?)") ||
						strings.HasPrefix(plan, "SCAN changes") && !strings.Contains(plan, "changes_pending") {
						t.Errorf("%s: %s", query, plan)
					}
					return err
				}, "EXPLAIN QUERY PLAN "+query, parameters(query)...))
			}
			if searches == 0 {
				t.Error("no plan was seen, or SQLite words them differently now")
			}
			return nil
		}))
		must(t, db.Close())
	}
}

func parameters(query string) (values []any) {
	for strings.Contains(query, fmt.Sprint("?", len(values)+1)) {
		values = append(values, 1)
	}
	return values
}

// text returns lines that compress as a log does.
func text(size int) []byte {
	lines := hex.AppendEncode(nil, noise(size/2))
	for i := 40; i < len(lines); i += 41 {
		lines[i] = '\n'
	}
	return lines
}

func TestBlob_AppendingToALargeTextCostsLittle(t *testing.T) {
	p, log := newProject(t), text(10<<20)
	stored := func() (size int) {
		must(t, p.Read(t.Context(), func(tx *Tx) (err error) {
			size, err = value[int](tx, `SELECT CAST(SUM(LENGTH(data)) AS BIGINT) FROM blobs`)
			return err
		}))
		return size
	}
	put(t, p, log)
	before := stored()
	log = append(log, "one more line\n"...)
	put(t, p, log)
	if cost := stored() - before; cost > 60<<10 {
		t.Errorf("a line took %d bytes", cost)
	}
	wantStored(t, p, log)
}
