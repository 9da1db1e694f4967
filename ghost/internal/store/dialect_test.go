package store

import (
	"errors"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/ghostfs/ghostfs/ghost/internal/bucket"
	"github.com/ghostfs/ghostfs/test/dbtest"
	"github.com/ghostfs/ghostfs/test/s3test"
)

func openProject(t *testing.T, location string) *Project {
	db, err := Open(t.Context(), location)
	must(t, err)
	t.Cleanup(func() { must(t, db.Close()) })
	p, err := db.Project(t.Context(), "test")
	must(t, err)
	return p
}

func TestSQLite_HostIsAliveThroughALink(t *testing.T) {
	file, link := dbtest.NewSQLite(t), dbtest.NewSQLite(t)
	leave, err := openProject(t, file).Join(t.Context(), &Host{}, func() {})
	must(t, err)
	defer leave()
	must(t, os.Symlink(file, link))
	must(t, openProject(t, link).Read(t.Context(), func(tx *Tx) error {
		hosts, err := tx.Hosts()
		if len(hosts) != 1 || !hosts[0].Alive {
			t.Errorf("the hosts are %+v", hosts)
		}
		return err
	}))
}

// Over a Unix socket the next write fails first. Over TCP it succeeds, and the server's last words are read.
func TestPostgres_TransactionThatTimesOutCountsAsDown(t *testing.T) {
	for code, down := range map[string]bool{"25P03": true, "25P04": true, "25P02": false} {
		if err := new(postgres).classify(&pgconn.PgError{Code: code}); errors.Is(err, ErrDown) != down {
			t.Errorf("%s: got %v", code, err)
		}
	}
}

func TestBucket_ChecksCredentialsEachTimeTheyAreRead(t *testing.T) {
	server, file := newServer(t), filepath.Join(t.TempDir(), "credentials")
	for _, name := range []string{"AWS_ACCESS_KEY_ID", "AWS_ACCESS_KEY", "AWS_PROFILE"} {
		t.Setenv(name, "")
	}
	t.Setenv("AWS_CONFIG_FILE", file+"-absent")
	t.Setenv("AWS_SHARED_CREDENTIALS_FILE", file)
	server.Inject(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		if r.Header.Get("Authorization") == "" {
			t.Error("a request is not signed")
		}
		next.ServeHTTP(w, r)
	})
	valid := "[default]\naws_access_key_id = tester\naws_secret_access_key = " + s3test.Secret + "\n"
	must(t, os.WriteFile(file, []byte(valid), 0o600))
	at, err := bucket.Parse(s3test.URL)
	must(t, err)
	folder, err := bucket.Open(at, "folder")
	must(t, err)
	for _, content := range []string{"[default]\naws_secret_access_key swordfish\n", "[default]\n", valid} {
		must(t, os.WriteFile(file, []byte(content), 0o600))
		err := folder.Put(t.Context(), "object", []byte("data"))
		if (err == nil) != (content == valid) || err != nil && strings.Contains(err.Error(), "swordfish") {
			t.Errorf("with %q: %v", content, err)
		}
	}
}

func TestPostgres_AnAnswerEndsThePauseAfterASilence(t *testing.T) {
	p := openProject(t, dbtest.NewPostgres(t))
	server := p.db.dialect.(*postgres)
	must(t, p.Read(t.Context(), func(tx *Tx) error {
		server.silentUntil.Store(time.Now().Add(time.Hour).UnixNano())
		_, err := tx.Head()
		return err
	}))
	if server.silentUntil.Load() != 0 {
		t.Error("new connections are still refused")
	}
}

func TestPostgres_WorkOnTheWholeDatabaseLeavesTheSilenceLimitAsItWas(t *testing.T) {
	p, target := openProject(t, dbtest.NewPostgres(t)), openProject(t, dbtest.NewSQLite(t))
	patient := &p.db.dialect.(*postgres).patient
	done := p.db.BePatient()
	if err := Copy(t.Context(), p.db, target.db, []string{"test"}); !errors.Is(err, ErrProjectExists) || patient.Load() != 1 {
		t.Errorf("a copy within other such work: %v, and %d are patient", err, patient.Load())
	}
	if done(); patient.Load() != 0 {
		t.Error("the limit stays lifted")
	}
}

func TestPostgres_AWriteThatTakesLongKeepsItsLock(t *testing.T) {
	location := dbtest.NewPostgres(t)
	slow, other := openProject(t, location), openProject(t, location)
	var waiter sync.WaitGroup
	defer waiter.Wait()
	must(t, slow.Write(t.Context(), func(tx *Tx) error {
		waiter.Go(func() {
			if err := other.Write(t.Context(), (*Tx).Barrier); err != nil {
				t.Error(err)
			}
		})
		time.Sleep(2 * stoppedTime)
		return tx.Barrier()
	}))
}

func TestPostgres_TheSearchPathIsNotSentAtTheStart(t *testing.T) {
	for _, c := range []struct{ options, path, rest string }{
		{"-c search_path=a,b -c work_mem=1MB", "a,b", "-c work_mem=1MB"},
		{`--search-path=a,\ b`, "a, b", ""},
		{"-c work_mem=1MB", "", "-c work_mem=1MB"},
	} {
		params := map[string]string{"options": c.options}
		if path := takeSearchPath(params); path != c.path || params["options"] != c.rest {
			t.Errorf("%q gave %q, and left %q", c.options, path, params)
		}
	}
}
