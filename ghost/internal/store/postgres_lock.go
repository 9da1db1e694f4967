package store

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"
)

// A host that is stopped in the middle of a write would hold up all others. So a write that takes long gives signs of
// life on another connection, and whoever waits for its lock ends its session when those stay away.
const (
	beatInterval = stoppedTime / 6
	// lockTry is how long a write waits for the lock before it looks at who has it.
	lockTry = stoppedTime / 3
	beat    = `SELECT 'ghostfs is at work in session', `
)

// begin makes every write durable: the server may crash while the daemon that acknowledged a save lives on.
func (p *postgres) begin(tx *Tx, write, _ bool) error {
	if !write {
		_, err := tx.conn.ExecContext(tx.ctx, `BEGIN ISOLATION LEVEL REPEATABLE READ, READ ONLY`)
		return err
	}
	if tx.conn.session == 0 {
		if err := tx.conn.QueryRowContext(tx.ctx, `SELECT pg_backend_pid()`).Scan(&tx.conn.session); err != nil {
			return err
		}
	}
	// The idle timeout is for when those who wait may not end the session, because they have another role.
	statement := fmt.Sprintf(`BEGIN ISOLATION LEVEL READ COMMITTED;
		SET LOCAL lock_timeout = %d; SET LOCAL idle_in_transaction_session_timeout = '30s';
		SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') = 'off';
		SELECT pg_advisory_xact_lock(%d, %d), pg_advisory_xact_lock_shared(%d, 0); SET LOCAL lock_timeout = %d`,
		lockTry.Milliseconds(), writerLock, tx.project, beatLock, patience.Milliseconds())
	for start := time.Now(); ; {
		_, err := tx.conn.ExecContext(tx.ctx, statement)
		if err == nil {
			tx.ended = p.keepBeating(tx.conn.session)
		}
		if !errors.Is(p.classify(err), ErrBusy) || time.Since(start) > patience {
			return err
		}
		if err := tx.end("ROLLBACK"); err != nil {
			return err
		}
		endStoppedWriter(tx)
	}
}

// endStoppedWriter ends the session that has the project's lock, if that has promised signs of life and gives none.
func endStoppedWriter(tx *Tx) {
	// A role that may not do this goes on waiting.
	_, _ = tx.conn.ExecContext(tx.ctx, `WITH held AS (
			SELECT pid, classid::bigint AS kind, objid::bigint AS id FROM pg_locks
			WHERE locktype = 'advisory' AND granted AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
		), since AS (SELECT clock_timestamp() - $4 * INTERVAL '1 millisecond' AS at)
		SELECT pg_terminate_backend(w.pid) FROM pg_stat_activity w, since
		WHERE w.pid IN (SELECT pid FROM held WHERE kind = $1 AND id = $2) AND w.pid IN (SELECT pid FROM held WHERE kind = $3)
		AND w.wait_event_type = 'Client' AND w.state_change < since.at
		AND NOT EXISTS (SELECT 1 FROM pg_stat_activity b WHERE b.query = $5 || w.pid AND b.state_change >= since.at)`,
		writerLock, tx.project, beatLock, stoppedTime.Milliseconds(), beat)
}

// keepBeating gives signs of life for a session until the returned function is called.
func (p *postgres) keepBeating(session int64) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	timer := time.AfterFunc(beatInterval, func() {
		for ctx.Err() == nil {
			p.beatOnce(session)
			time.Sleep(beatInterval)
		}
	})
	return func() { timer.Stop(); cancel() }
}

// beatOnce does not report a failure: the write itself fails if that has any effect.
func (p *postgres) beatOnce(session int64) {
	if !p.beating.TryLock() {
		return
	}
	defer p.beating.Unlock()
	if p.beater == nil {
		ctx, cancel := context.WithTimeout(context.Background(), patience)
		defer cancel()
		p.beater, _ = p.pool.Conn(ctx)
	}
	if p.beater == nil {
		return
	}
	// A connection that was dropped while it was idle has to be replaced in time for the next beat.
	ctx, cancel := context.WithTimeout(context.Background(), stoppedTime/2)
	defer cancel()
	if _, err := p.beater.ExecContext(ctx, beat+strconv.FormatInt(session, 10)); err != nil {
		p.beater.Close()
		p.beater = nil
	}
}

func (p *postgres) close() error {
	p.beating.Lock() // for good
	if p.beater != nil {
		p.beater.Close()
	}
	return nil
}
