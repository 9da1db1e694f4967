package store

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/mattn/go-sqlite3"
	"golang.org/x/sys/unix"

	"github.com/ghostfs/ghostfs/ghost/internal/below"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/stopped"
)

const (
	// checkpointDelay is how long commits gather in the write-ahead log before they are synced, and copied to the database.
	checkpointDelay = 100 * time.Millisecond
	// longLog is the size of the write-ahead log past which it is made to start over.
	longLog  = 24 << 20
	pageSize = 4096
)

func init() {
	sql.Register("ghostfs-sqlite", &sqlite3.SQLiteDriver{ConnectHook: func(c *sqlite3.SQLiteConn) error {
		_, err := c.Exec(fmt.Sprintf("PRAGMA wal_autocheckpoint = 0; PRAGMA journal_size_limit = %d", 4*longLog), nil)
		return err
	}})
}

// sqlite runs in WAL mode with synchronous=NORMAL: a commit survives the death of the process,
// and only a durable one waits for the disk.
type sqlite struct {
	path       string
	pool       *sql.DB
	checkpoint *time.Timer
	scheduled  atomic.Bool
	// checkpointing is held by whoever uses the tenure's anchor.
	checkpointing sync.Mutex
	// jammed says that the last wait for the write lock was in vain.
	jammed atomic.Bool
	// quiet runs a function while this process writes nothing.
	quiet func(func())

	// mu comes before checkpointing, and is never taken within a transaction.
	mu sync.Mutex
	// tenure is nil until the database has been opened, and changes with both held.
	tenure atomic.Pointer[tenure]
	// locks has those of this process's hosts, which are on lockFile.
	locks    map[int64]*os.File
	lockFile fileID
	// generation counts the tenures, and checked is when mend last ran, in Unix nanoseconds.
	generation, checked atomic.Int64
	// relocked says that the hosts' locks have been missing for a moment, and unreadable that the file was overwritten.
	relocked, unreadable atomic.Bool
}

func dataSource(path string) string {
	source := fmt.Sprintf("file:%s?_busy_timeout=%d&_mutex=no", (&url.URL{Path: path}).EscapedPath(), patience.Milliseconds())
	if below.Is(path) {
		source += "&vfs=" + verbatimVFS()
	}
	return source
}

func openSQLite(path string, quiet func(func())) (*sql.DB, dialect, error) {
	path = below.Path(path)
	if err := awaitTenants(path); err != nil {
		return nil, nil, err
	}
	// SQLite would make the file readable by all, and gives its side files the same mode. An existing file is
	// left unopened: closing any descriptor of it would drop the locks that this process holds on it.
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o600)
	switch {
	case err == nil:
		if filepath.Base(filepath.Dir(path)) == model.DataFolder {
			model.InheritOwner(path)
		}
		err = file.Close()
	case errors.Is(err, fs.ErrExist):
		err = checkUsable(path)
	default:
		err = errors.Unwrap(err)
	}
	if err == nil && !below.Is(path) {
		// SQLite puts its side files next to a link's target, and ours must be shared by the same processes.
		path, err = filepath.EvalSymlinks(path)
	}
	if err != nil {
		return nil, nil, err
	}
	pool, err := sql.Open("ghostfs-sqlite", dataSource(path)+"&mode=rw")
	if err != nil {
		return nil, nil, err
	}
	s := &sqlite{path: path, pool: pool, quiet: quiet, locks: map[int64]*os.File{}}
	s.checkpoint = time.AfterFunc(time.Hour, s.runCheckpoint)
	s.checkpoint.Stop()
	return pool, s, nil
}

func checkUsable(path string) error {
	info, err := os.Stat(path)
	if err != nil {
		return errors.Unwrap(err)
	}
	// SQLite takes a file of one byte for an empty database, and would overwrite it.
	if !info.Mode().IsRegular() || info.Size() == 1 {
		return ErrForeign
	}
	return unix.Access(path, unix.R_OK)
}

func (*sqlite) spell(sql string) string {
	return strings.NewReplacer(
		"{key}", "INTEGER PRIMARY KEY", "{path}", "TEXT", "{bytes}", "BLOB", "{clustered}", "WITHOUT ROWID",
		// A failure rolls the whole transaction back, so a statement of many rows needs no journal of its own.
		"{or fail}", "OR FAIL",
		// SQLite may plan for the value of a bare parameter, and then compiles the statement again at each use.
		"?", "+?",
	).Replace(sql)
}

func (*sqlite) inspect(tx *Tx) (ours, foreign bool, err error) {
	tables, err := all(tx, column[string], `SELECT name FROM sqlite_master WHERE type = 'table' ORDER BY name <> 'ghostfs_schema'`)
	ours = len(tables) > 0 && tables[0] == "ghostfs_schema"
	return ours, len(tables) > 0 && !ours, err
}

func (s *sqlite) initialize(ctx context.Context, pool *sql.DB) error {
	var mode string
	if err := pool.QueryRowContext(ctx, `PRAGMA journal_mode`).Scan(&mode); err != nil || mode == "wal" {
		return err
	}
	// The busy timeout does not cover a change of journal mode, so processes that start together retry.
	for start := time.Now(); ; time.Sleep(10 * time.Millisecond) {
		_, err := pool.ExecContext(ctx, fmt.Sprintf(`PRAGMA page_size = %d; PRAGMA auto_vacuum = INCREMENTAL; PRAGMA journal_mode = WAL`, pageSize))
		if !errors.Is(s.classify(err), ErrBusy) || time.Since(start) > patience {
			return err
		}
	}
}

func (s *sqlite) opened() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.checkpointing.Lock()
	defer s.checkpointing.Unlock()
	t, err := s.takeTenure()
	s.tenure.Store(t)
	return err
}

func (s *sqlite) connect(ctx context.Context) (*conn, error) {
	if err := s.mend(); err != nil {
		return nil, err
	}
	generation := s.generation.Load()
	opened, err := s.pool.Conn(ctx)
	return &conn{Conn: opened, generation: generation}, err
}

// vet lets a database that is misplaced be read, as long as it is whole.
func (s *sqlite) vet(c *conn) error {
	if s.unreadable.Load() || time.Now().UnixNano()-s.checked.Load() > int64(checkpointDelay) {
		if err := s.mend(); s.unreadable.Load() {
			return err
		}
	}
	if c.generation != s.generation.Load() {
		return errOutdated
	}
	return nil
}

func (s *sqlite) begin(tx *Tx, write, durable bool) error {
	if err := s.vet(tx.conn); err != nil {
		return err
	}
	if !write {
		return tx.exec("BEGIN")
	}
	if err := s.lock(tx, durable); err != nil {
		return err
	}
	if s.isInPlace() && tx.conn.generation == s.generation.Load() {
		return nil
	}
	return cmp.Or(tx.exec("ROLLBACK"), s.mend(), errOutdated)
}

// lock begins a write.
func (s *sqlite) lock(tx *Tx, durable bool) error {
	if len(tx.conn.statements) == 0 {
		// Only the writer comes back to the same pages often enough for a larger cache to pay. It does its own waiting.
		if _, err := tx.conn.ExecContext(tx.ctx, "PRAGMA cache_size = -12000; PRAGMA busy_timeout = 8"); err != nil {
			return err
		}
	}
	if tx.conn.durable != durable {
		// This pragma acts when it is prepared, so it cannot be a kept statement.
		pragma := "PRAGMA synchronous = NORMAL"
		if durable {
			pragma = "PRAGMA synchronous = FULL"
		}
		if _, err := tx.conn.ExecContext(tx.ctx, pragma); err != nil {
			return err
		}
		tx.conn.durable = durable
	}
	// Saves queue up behind each other, so once one has waited in vain the others must not wait as long again.
	wait := patience
	if s.jammed.Load() {
		wait /= 50
	}
	for start := time.Now(); ; time.Sleep(time.Millisecond) {
		err := tx.exec("BEGIN IMMEDIATE")
		busy, waited := errors.Is(s.classify(err), ErrBusy), time.Since(start)
		if busy && waited > min(wait, stoppedTime) {
			if pid := stopped.Holder(idAt(s.path + "-shm").ino); pid != 0 {
				s.jammed.Store(true)
				return fmt.Errorf("%w: %s", ErrBusy, stopped.Advice(pid))
			}
		}
		if !busy || waited > wait {
			s.jammed.Store(busy)
			return err
		}
	}
}

func (*sqlite) classify(err error) error {
	cause, ok := errors.AsType[sqlite3.Error](err)
	if !ok {
		return err
	}
	switch {
	case cause.Code == sqlite3.ErrFull, cause.SystemErrno == syscall.ENOSPC, cause.SystemErrno == syscall.EDQUOT:
		return ErrFull
	case cause.Code == sqlite3.ErrBusy, cause.Code == sqlite3.ErrLocked:
		return ErrBusy
	case cause.Code == sqlite3.ErrReadonly, cause.SystemErrno == syscall.EROFS:
		return ErrReadOnly
	case cause.Code == sqlite3.ErrCorrupt:
		return model.ErrDamaged
	case cause.Code == sqlite3.ErrNotADB:
		return ErrForeign
	}
	return err
}

func (s *sqlite) attend(_ context.Context, _, host int64, _ func()) (func(), error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	lock, err := lockAs(s.path, host, s.tenure.Load().files)
	if err != nil {
		return nil, err
	}
	s.locks[host], s.lockFile = lock, idAt(lock.Name())
	return func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.locks[host].Close()
		delete(s.locks, host)
	}, nil
}

func (s *sqlite) isAlive(_ *Tx, host int64) (bool, error) { return isLocked(s.path, host, 1) }

// postlude stamps a new database, and tells the planner what a grown database looks like. Left to guess, it takes a tree or a project for a
// few rows, and reads the whole log where an index would do.
func (*sqlite) postlude(tx *Tx) error {
	if now, err := stampOf(tx.ctx, tx.conn.Conn); err != nil {
		return err
	} else if now == 0 {
		if err := restamp(tx, stamp(rand.Uint32())); err != nil {
			return err
		}
	}
	_, err := tx.conn.ExecContext(tx.ctx, `ANALYZE sqlite_schema; DELETE FROM sqlite_stat1; INSERT INTO sqlite_stat1 VALUES
		('changes', 'changes', '1000000 1000000 1'), ('changes', 'changes_by_path', '1000000 1000000 5 1'),
		('changes', 'changes_by_revision', '500000 500000 1'), ('changes', 'changes_pending', '100 100 1 1 1'),
		('files', 'files', '100000 100000 1'), ('links', 'links', '100000 100000 2 1'), ('links', 'links_by_target', '100000 100000 5 1');
		ANALYZE sqlite_schema`)
	return err
}

func (*sqlite) prelude(*Tx) error    { return nil }
func (*sqlite) announce(*Tx) error   { return nil }
func (*sqlite) versionQuery() string { return `PRAGMA data_version` }
func (*sqlite) bePatient(int32)      {}
func (*sqlite) enrol(tx *Tx) error   { return restamp(tx, 1) }
func (s *sqlite) mayLapse() bool     { return s.relocked.Load() }

func (*sqlite) size(tx *Tx) (int64, error) {
	return value[int64](tx, `SELECT page_count * page_size FROM pragma_page_count, pragma_page_size`)
}

func (*sqlite) verify(tx *Tx) ([]string, error) {
	faults, err := all(tx, column[string], `PRAGMA integrity_check(20)`)
	return slices.DeleteFunc(faults, func(line string) bool { return line == "ok" }), err
}

func (s *sqlite) close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.checkpointing.Lock()
	defer s.checkpointing.Unlock()
	s.checkpoint.Stop()
	if t := s.tenure.Swap(nil); t != nil {
		t.close()
	}
	return nil
}
