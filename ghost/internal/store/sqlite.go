package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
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

	"github.com/ghostfs/ghostfs/ghost/internal/model"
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
	// checkpointing is held by a checkpoint, whose connection must be gone before the database counts as closed.
	checkpointing sync.Mutex
	closed        bool
	// jammed says that the last wait for the write lock was in vain.
	jammed atomic.Bool
	// quiet runs a function while this process writes nothing.
	quiet func(func())
}

func openSQLite(path string, quiet func(func())) (*sql.DB, dialect, error) {
	// SQLite would make the file readable by all, and gives its side files the same mode. An existing file is
	// left unopened: closing any descriptor of it would drop the locks that this process holds on it.
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o600)
	switch {
	case err == nil:
		err = file.Close()
	case errors.Is(err, fs.ErrExist):
		err = checkUsable(path)
	default:
		err = errors.Unwrap(err)
	}
	if err == nil {
		// SQLite puts its side files next to a link's target, and ours must be shared by the same processes.
		path, err = filepath.EvalSymlinks(path)
	}
	if err != nil {
		return nil, nil, err
	}
	dsn := fmt.Sprintf("file:%s?_busy_timeout=%d&_mutex=no", (&url.URL{Path: path}).EscapedPath(), patience.Milliseconds())
	pool, err := sql.Open("ghostfs-sqlite", dsn)
	if err != nil {
		return nil, nil, err
	}
	s := &sqlite{path: path, pool: pool, quiet: quiet}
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

func (s *sqlite) begin(tx *Tx, write, durable bool) error {
	if !write {
		return tx.exec("BEGIN")
	}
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
		if busy := errors.Is(s.classify(err), ErrBusy); !busy || time.Since(start) > wait {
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

// attend locks one byte of a side file. Such a lock belongs to the descriptor, so it shows within a process too.
func (s *sqlite) attend(_ context.Context, _, host int64, _ func()) (func(), error) {
	file, err := os.OpenFile(s.path+"-lock", os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return nil, err
	}
	var owner unix.Stat_t
	if os.Geteuid() == 0 && unix.Stat(s.path, &owner) == nil {
		_ = file.Chown(int(owner.Uid), int(owner.Gid)) // root must not lock the database's owner out
	}
	if err := unix.FcntlFlock(file.Fd(), unix.F_OFD_SETLK, &unix.Flock_t{Type: unix.F_WRLCK, Start: host, Len: 1}); err != nil {
		file.Close()
		return nil, fmt.Errorf("lock %s: %w", file.Name(), err)
	}
	return func() { file.Close() }, nil
}

func (s *sqlite) isAlive(_ *Tx, host int64) (bool, error) {
	file, err := os.Open(s.path + "-lock")
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	} else if err != nil {
		return false, err
	}
	defer file.Close()
	lock := unix.Flock_t{Type: unix.F_WRLCK, Start: host, Len: 1}
	err = unix.FcntlFlock(file.Fd(), unix.F_OFD_GETLK, &lock)
	return lock.Type != unix.F_UNLCK, err
}

// postlude tells the planner what a grown database looks like. Left to guess, it takes a tree or a project for a
// few rows, and reads the whole log where an index would do.
func (*sqlite) postlude(tx *Tx) error {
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
func (*sqlite) bePatient()           {}

func (*sqlite) size(tx *Tx) (int64, error) {
	return value[int64](tx, `SELECT page_count * page_size FROM pragma_page_count, pragma_page_size`)
}

func (*sqlite) verify(tx *Tx) ([]string, error) {
	faults, err := all(tx, column[string], `PRAGMA integrity_check(20)`)
	return slices.DeleteFunc(faults, func(line string) bool { return line == "ok" }), err
}

func (s *sqlite) shrink(ctx context.Context, db *DB) (err error) {
	for freed := 1; freed > 0 && err == nil; breathe() {
		freed = 0
		err = db.write(ctx, scope{}, false, func(tx *Tx) error {
			return tx.each(func(*sql.Rows) error { freed++; return nil }, `PRAGMA incremental_vacuum(2000)`)
		})
	}
	// The files get shorter only with a checkpoint. Writers wait for this one, so it gives up soon, and tries again.
	s.checkpointing.Lock()
	defer s.checkpointing.Unlock()
	for busy, start := 1, time.Now(); busy != 0 && err == nil && time.Since(start) < patience; breathe() {
		busy, err = s.truncateLog(ctx)
	}
	return err
}

func (s *sqlite) truncateLog(ctx context.Context) (busy int, err error) {
	conn, err := s.pool.Conn(ctx)
	if err != nil {
		return 0, err
	}
	defer conn.Close()
	if _, err = conn.ExecContext(ctx, `PRAGMA wal_checkpoint(PASSIVE); PRAGMA busy_timeout = 200`); err == nil {
		err = conn.QueryRowContext(ctx, `PRAGMA wal_checkpoint(TRUNCATE)`).Scan(&busy, new(int), new(int))
	}
	return busy, err
}

// committed schedules a checkpoint, whose fsync would otherwise fall on some unlucky save.
func (s *sqlite) committed() {
	if s.scheduled.CompareAndSwap(false, true) {
		s.checkpoint.Reset(checkpointDelay)
	}
}

func (s *sqlite) runCheckpoint() {
	s.checkpointing.Lock()
	defer s.checkpointing.Unlock()
	// From here on a commit may be too late for this checkpoint, and needs the next.
	s.scheduled.Store(false)
	if s.closed {
		return
	}
	// This bounds what a loss of power can take. A checkpoint alone would not: one that a reader holds back syncs
	// nothing. SQLite has no locks on this file that closing it would drop.
	if log, err := os.Open(s.path + "-wal"); err == nil {
		_ = log.Sync() // the next durable commit reports a disk that fails
		log.Close()
	}
	// A failure loses nothing: the log stays, and the next commit brings another try.
	pass := func() (pages int) {
		var busy, copied int
		_ = s.pool.QueryRow(`PRAGMA wal_checkpoint(PASSIVE)`).Scan(&busy, &pages, &copied)
		return pages
	}
	// The log starts over only if all of it has been copied, which a steady writer never lets happen.
	if pass() > longLog/pageSize {
		s.quiet(func() { pass() })
	}
}

func (s *sqlite) close() error {
	s.checkpointing.Lock()
	defer s.checkpointing.Unlock()
	s.checkpoint.Stop()
	s.closed = true
	return nil
}
