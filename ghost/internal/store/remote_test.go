package store

import (
	"bytes"
	"errors"
	"io"
	"maps"
	"net/http"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/test/s3test"
)

func newServer(t *testing.T) *s3test.Server {
	server := s3test.New(t)
	for _, variable := range server.Env() {
		name, value, _ := strings.Cut(variable, "=")
		t.Setenv(name, value)
	}
	return server
}

func newBucketProject(t *testing.T) (*Project, *s3test.Server) {
	p, server := newProject(t), newServer(t)
	must(t, p.UseBucket(t.Context(), s3test.URL))
	return p, server
}

func readUncached(t *testing.T, p *Project, blob model.Blob) ([]byte, error) {
	r := p.reader(t.Context(), blob)
	r.cache, r.ahead = newChunkCache(), false
	return io.ReadAll(io.NewSectionReader(r, 0, blob.Size))
}

func wantStored(t *testing.T, p *Project, data []byte) {
	t.Helper()
	if got, err := readUncached(t, p, model.BlobOf(data)); err != nil || !bytes.Equal(got, data) {
		t.Fatalf("read %d of %d bytes, %v", len(got), len(data), err)
	}
}

func sweepAll(t *testing.T, p *Project, keep ...model.Blob) int {
	t.Helper()
	_, err := p.Sweep(t.Context(), keep)
	must(t, err)
	deleted, err := p.SweepBucket(t.Context())
	must(t, err)
	return deleted
}

func TestBucket_HoldsOnlyLargeContent(t *testing.T) {
	p, server := newBucketProject(t)
	all := noise(editedBinary + 2*bulkChunk)
	if put(t, p, all[:maxChunk]); len(server.Keys()) != 0 {
		t.Fatalf("small content made the objects %q", server.Keys())
	}
	text := bytes.Repeat([]byte("compressible "), 20_000)
	put(t, p, all)
	must(t, p.Write(t.Context(), func(tx *Tx) error {
		if _, err := tx.Store(bytes.NewReader(text), 1<<30); err != nil {
			return err
		}
		size, err := value[int](tx, `SELECT SUM(LENGTH(data)) FROM blobs`)
		if size > 2*maxChunk {
			t.Errorf("the database holds %d bytes", size)
		}
		return err
	}))
	wantStored(t, p, all)
	wantStored(t, p, text)
}

func TestBucket_FaultsAreRetriedAndThenFail(t *testing.T) {
	for name, fault := range map[string]s3test.Fault{"500": s3test.Fail, "dropped": s3test.Drop, "cut off": s3test.CutOff} {
		t.Run(name, func(t *testing.T) {
			p, server := newBucketProject(t)
			data := noise(2 * maxChunk)
			server.Inject(fault)
			if _, err := p.Upload(t.Context(), bytes.NewReader(data), 1<<30); !errors.Is(err, ErrBucket) {
				t.Fatalf("a save during the fault: %v", err)
			}
			var seen sync.Map
			server.Inject(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
				if _, again := seen.LoadOrStore(r.Method+r.URL.Path, true); again {
					next.ServeHTTP(w, r)
				} else {
					fault(w, r, next)
				}
			})
			blob := put(t, p, data)
			wantStored(t, p, data)
			server.Inject(fault)
			if _, err := readUncached(t, p, blob); !errors.Is(err, ErrBucket) {
				t.Fatalf("a read during the fault: %v", err)
			}
		})
	}
}

func TestBucket_SavingAgainMendsObjects(t *testing.T) {
	p, server := newBucketProject(t)
	data := noise(2 * maxChunk)
	blob := put(t, p, data)
	sweepAll(t, p, blob)
	key := server.Keys()[0]
	for want, damage := range map[string]func(){"is missing": func() { server.Delete(key) }, "fails its hash": func() { server.Put(key, "rot") }} {
		damage()
		if _, err := readUncached(t, p, blob); !errors.Is(err, model.ErrDamaged) || !strings.Contains(err.Error(), key+" "+want) {
			t.Fatalf("an object that %s: %v", want, err)
		}
		put(t, p, data)
		wantStored(t, p, data)
	}
}

func TestBucket_SweepDeletesOnlyItsOwnGarbage(t *testing.T) {
	p, server := newBucketProject(t)
	data := text(2 << 20)
	kept := put(t, p, data[:1<<20])
	server.Put(path.Dir(server.Keys()[0])+"/notes.0", "not ours")
	server.Put("bots/other/"+objectName(model.Hash{}, "0"), "another project's")
	want := server.Keys()
	put(t, p, data[1<<20:])
	garbage := len(server.Keys()) - len(want)
	if deleted := sweepAll(t, p, kept); garbage < 20 || deleted != garbage || !slices.Equal(server.Keys(), want) {
		t.Fatalf("deleted %d of %d, and left %d objects of %d", deleted, garbage, len(server.Keys()), len(want))
	}
	wantStored(t, p, data[:1<<20])
}

func TestBucket_SweepBetweenUploadAndCommitLosesNothing(t *testing.T) {
	for _, known := range []bool{false, true} {
		p, _ := newBucketProject(t)
		data := noise(2 * maxChunk)
		if known {
			put(t, p, data)
		}
		upload, err := p.Upload(t.Context(), bytes.NewReader(data), 1<<30)
		must(t, err)
		if sweepAll(t, p) == 0 {
			t.Fatal("the sweep deleted nothing")
		}
		must(t, p.Write(t.Context(), func(tx *Tx) error { return tx.Put(upload) }))
		wantStored(t, p, data)
	}
}

func TestBucket_LateDeletionMissesANewSave(t *testing.T) {
	p, server := newBucketProject(t)
	data := noise(2 * maxChunk)
	put(t, p, data)
	var once sync.Once
	server.Inject(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		if r.Method == http.MethodDelete {
			once.Do(func() { put(t, p, data) })
		}
		next.ServeHTTP(w, r)
	})
	if sweepAll(t, p) == 0 {
		t.Fatal("the sweep deleted nothing")
	}
	wantStored(t, p, data)
}

func TestBucket_WrongOnesAreRefusedAndNotRemembered(t *testing.T) {
	p := newProject(t)
	newServer(t)
	refused := func(url, want string) {
		t.Helper()
		if err := p.UseBucket(t.Context(), url); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), s3test.Secret) {
			t.Errorf("%s: %v, want %q", url, err, want)
		}
	}
	refused("content/bots", "s3://BUCKET/PREFIX")
	refused("s3://tester:"+s3test.Secret+"@content", "AWS_*")
	refused("s3://content/a/../b", "prefix")
	refused("s3://absent", "does not exist")
	t.Setenv("AWS_SECRET_ACCESS_KEY", "")
	t.Setenv("AWS_SECRET_KEY", "")
	t.Setenv("AWS_SHARED_CREDENTIALS_FILE", filepath.Join(t.TempDir(), "none"))
	t.Setenv("AWS_CONFIG_FILE", filepath.Join(t.TempDir(), "none"))
	refused(s3test.URL, "no credentials")
	t.Setenv("AWS_SECRET_ACCESS_KEY", s3test.Secret)
	must(t, p.UseBucket(t.Context(), s3test.URL))
	must(t, p.UseBucket(t.Context(), s3test.URL+"/"))
	refused("s3://content/elsewhere", "keeps its blobs in "+s3test.URL)
}

func TestBucket_MediaTakeFewRequestsAndNothingIsSentTwice(t *testing.T) {
	p, server := newBucketProject(t)
	var mu sync.Mutex
	requests := map[string]int{}
	server.Inject(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		mu.Lock()
		requests[r.Method]++
		mu.Unlock()
		next.ServeHTTP(w, r)
	})
	want := func(what string, counts map[string]int) {
		t.Helper()
		if !maps.Equal(requests, counts) {
			t.Errorf("%s took %v, want %v", what, requests, counts)
		}
		clear(requests)
	}
	for size, pieces := range map[int]int{5 << 20: 5, 300_000: 1} {
		image := noise(size)
		put(t, p, image)
		want("a save", map[string]int{"PUT": pieces})
		wantStored(t, p, image)
		want("a read", map[string]int{"GET": pieces})
		put(t, p, image)
		want("saving it again", map[string]int{"HEAD": pieces})
	}
	log := text(1 << 20)
	put(t, p, log)
	chunks := requests["PUT"]
	clear(requests)
	put(t, p, append(log, "a line"...))
	want("an append", map[string]int{"HEAD": chunks - 1, "PUT": 1})
}
