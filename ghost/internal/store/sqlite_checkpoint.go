package store

import (
	"context"
	"database/sql"
	"os"
	"time"
)

func (s *sqlite) shrink(ctx context.Context, db *DB) (err error) {
	for freed := 1; freed > 0 && err == nil; breathe() {
		freed = 0
		err = db.write(ctx, scope{}, false, func(tx *Tx) error {
			return tx.each(func(*sql.Rows) error { freed++; return nil }, `PRAGMA incremental_vacuum(2000)`)
		})
	}
	// The files get shorter only with a checkpoint. Writers wait for this one, so it gives up soon, and tries again.
	for busy, start := 1, time.Now(); busy != 0 && err == nil && time.Since(start) < patience; breathe() {
		busy, err = s.truncateLog(ctx)
	}
	return err
}

func (s *sqlite) truncateLog(ctx context.Context) (busy int, err error) {
	conn, err := s.connect(ctx)
	if err != nil {
		return 0, err
	}
	defer conn.Close()
	s.checkpointing.Lock()
	defer s.checkpointing.Unlock()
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
	// From here on a commit may be too late for this checkpoint, and needs the next.
	s.scheduled.Store(false)
	// This bounds what a loss of power can take. A checkpoint alone would not: one that a reader holds back syncs
	// nothing. SQLite has no locks on this file that closing it would drop.
	if log, err := os.Open(s.path + "-wal"); err == nil {
		_ = log.Sync() // the next durable commit reports a disk that fails
		log.Close()
	}
	// The log starts over only if all of it has been copied, which a steady writer never lets happen.
	if s.copyLog() > longLog/pageSize {
		s.quiet(func() { s.copyLog() })
	}
}

// copyLog runs a checkpoint, and returns the length of the log in pages. A failure loses nothing: the log stays, and
// the next commit brings another try.
func (s *sqlite) copyLog() (pages int) {
	if !s.isInPlace() {
		return 0
	}
	s.checkpointing.Lock()
	defer s.checkpointing.Unlock()
	if t := s.tenure.Load(); t != nil && !t.overwritten {
		_ = t.anchor.QueryRowContext(context.Background(), `PRAGMA wal_checkpoint(PASSIVE)`).Scan(new(int), &pages, new(int))
	}
	return pages
}
