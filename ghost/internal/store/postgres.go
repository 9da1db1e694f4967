package store

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
)

const (
	// The first halves of our advisory locks' keys. The second is a project's or a host's ID.
	writerLock = 0x67686f73
	hostLock   = writerLock + 1

	// ownSchema keeps our tables apart from those of the bot, unless the URL has a search_path.
	ownSchema = "ghostfs"
	channel   = "ghostfs"
)

// postgres lets one writer at a time into a project, by a lock that lasts until its commit. So sequence numbers
// are committed in order, and a reader of the log never finds a gap that fills later.
type postgres struct {
	config    *pgx.ConnConfig
	ownSchema bool
	// patient lifts the limit on silence, for work on the whole database.
	patient atomic.Bool
	// silentUntil is when, in Unix nanoseconds, it is worth trying a server again that did not answer.
	silentUntil atomic.Int64
}

// ParseURL reads a PostgreSQL URL. Its errors never hold a part of that.
func ParseURL(location string) (*pgx.ConnConfig, error) {
	if !strings.HasPrefix(location, "postgres://") && !strings.HasPrefix(location, "postgresql://") {
		return nil, errors.New("a database is a SQLite path or a postgres:// URL")
	}
	config, err := pgx.ParseConfig(location)
	if err != nil || strings.Contains(config.Database, "@") {
		return nil, errors.New("the URL or one of its options is not valid; in a password, write special characters as %XX")
	}
	if config.ConnectTimeout == 0 {
		config.ConnectTimeout = connectTime
	}
	return config, nil
}

func openPostgres(location string) (*sql.DB, dialect, error) {
	config, err := ParseURL(location)
	if err != nil {
		return nil, nil, err
	}
	p := &postgres{config: config}
	if config.RuntimeParams["search_path"] == "" && !strings.Contains(config.RuntimeParams["options"], "search_path") {
		p.ownSchema, config.RuntimeParams["search_path"] = true, ownSchema
	}
	if config.RuntimeParams["application_name"] == "" {
		config.RuntimeParams["application_name"] = "ghostfs"
	}
	pooled := config.Copy()
	pooled.DialFunc = func(ctx context.Context, network, address string) (net.Conn, error) {
		if time.Now().UnixNano() < p.silentUntil.Load() {
			return nil, errors.New("it did not answer a moment ago")
		}
		opened, err := config.DialFunc(ctx, network, address)
		return &watchedConn{Conn: opened, p: p}, err
	}
	return stdlib.OpenDB(*pooled), p, nil
}

// watchedConn fails when the server has been silent for too long, as one is that is frozen or cut off.
type watchedConn struct {
	net.Conn
	p *postgres
	// limited says that the driver has set a deadline of its own.
	limited atomic.Bool
}

func (c *watchedConn) SetDeadline(t time.Time) error {
	c.limited.Store(!t.IsZero())
	return c.Conn.SetDeadline(t)
}

func (c *watchedConn) watch(transfer func([]byte) (int, error), p []byte) (int, error) {
	if !c.limited.Load() {
		deadline := time.Now().Add(silence)
		if c.p.patient.Load() {
			deadline = time.Time{}
		}
		if err := c.Conn.SetDeadline(deadline); err != nil {
			return 0, err
		} else if c.limited.Load() {
			_ = c.Conn.SetDeadline(time.Now()) // the driver has just cancelled, and we must not undo that
		}
	}
	return transfer(p)
}

func (c *watchedConn) Read(p []byte) (int, error) {
	n, err := c.watch(c.Conn.Read, p)
	if n > 0 {
		c.p.silentUntil.Store(0) // a server that answers on one connection is worth another
	}
	return n, err
}

func (c *watchedConn) Write(p []byte) (int, error) { return c.watch(c.Conn.Write, p) }

func (*postgres) spell(sql string) string {
	return strings.NewReplacer(
		"{key}", "BIGINT PRIMARY KEY", "{path}", `TEXT COLLATE "C"`, "{bytes}", "BYTEA", "{clustered}", "", "?", "$",
	).Replace(sql)
}

func (*postgres) inspect(tx *Tx) (ours, foreign bool, err error) {
	// The catalogue is read as a table, since a lookup by name could be answered from before we had the lock.
	tables, err := all(tx, column[string], `SELECT c.relname FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
		WHERE n.nspname = COALESCE(current_schema(), current_setting('search_path'))
		AND c.relname IN ('ghostfs_schema', 'projects', 'files', 'changes', 'tokens', 'sessions') ORDER BY c.relname <> 'ghostfs_schema'`)
	ours = len(tables) > 0 && tables[0] == "ghostfs_schema"
	return ours, len(tables) > 0 && !ours, err
}

func (*postgres) initialize(context.Context, *sql.DB) error { return nil }

func (p *postgres) prelude(tx *Tx) error {
	missing, err := value[bool](tx, `SELECT NOT EXISTS (SELECT 1 FROM pg_namespace WHERE nspname = ?1)`, ownSchema)
	if err == nil && missing && p.ownSchema {
		_, err = tx.conn.ExecContext(tx.ctx, `CREATE SCHEMA `+ownSchema)
	}
	return err
}

// begin makes every write durable: the server may crash while the daemon that acknowledged a save lives on.
func (*postgres) begin(tx *Tx, write, _ bool) error {
	statement := `BEGIN ISOLATION LEVEL REPEATABLE READ, READ ONLY`
	if write {
		// The second timeout frees the lock of a host that freezes while it holds it.
		statement = fmt.Sprintf(`BEGIN ISOLATION LEVEL READ COMMITTED;
			SET LOCAL lock_timeout = %d; SET LOCAL idle_in_transaction_session_timeout = '30s';
			SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') = 'off';
			SELECT pg_advisory_xact_lock(%d, %d)`, patience.Milliseconds(), writerLock, tx.project)
	}
	_, err := tx.conn.ExecContext(tx.ctx, statement)
	return err
}

func (*postgres) announce(tx *Tx) error {
	return tx.exec(`SELECT pg_notify(?1, ?2)`, channel, fmt.Sprint(tx.project))
}

func (p *postgres) classify(err error) error {
	if _, known := errors.AsType[model.Failure](err); known || err == nil || errors.Is(err, context.Canceled) {
		return err
	}
	if cause, ok := errors.AsType[*pgconn.PgError](err); ok {
		switch code := cause.Code; {
		case code == "53100":
			return ErrFull
		case code == "55P03":
			return ErrBusy
		case code == "25006":
			return ErrReadOnly
		case code == "XX001", code == "XX002":
			return model.ErrDamaged
		case code == "25P03", code == "25P04":
			// The server has closed the connection of a transaction that took too long.
		case !strings.HasPrefix(code, "57P") && !strings.HasPrefix(code, "08"):
			return err
		}
		return fmt.Errorf("%w: %s", ErrDown, cause.Message)
	}
	_, cannotConnect := errors.AsType[*pgconn.ConnectError](err)
	lost, isNetwork := errors.AsType[*net.OpError](err)
	if pgconn.Timeout(err) || isNetwork && lost.Timeout() || cannotConnect && errors.Is(err, context.DeadlineExceeded) {
		// Saves queue up behind each other, so once one has waited in vain the others must not wait as long again.
		p.silentUntil.Store(time.Now().Add(time.Second).UnixNano())
	} else if !cannotConnect && !isNetwork && !errors.Is(err, driver.ErrBadConn) && !errors.Is(err, sql.ErrConnDone) &&
		!errors.Is(err, pgconn.ErrConnClosed) && !errors.Is(err, io.ErrUnexpectedEOF) {
		return err
	}
	// The cause is kept as text only, or a mount would answer with the errno of our own connection.
	return fmt.Errorf("%w: %s", ErrDown, strings.Join(strings.Fields(err.Error()), " "))
}

// isAlive gives hosts time to come back after a restart of the server, which drops their locks.
func (*postgres) isAlive(tx *Tx, host int64) (bool, error) {
	return value[bool](tx, `SELECT clock_timestamp() < pg_postmaster_start_time() + INTERVAL '5 seconds'
		OR NOT pg_try_advisory_xact_lock_shared(?1, ?2)`, hostLock, host)
}

// attend holds a host's lock on a connection of its own, on which it also hears of changes. It connects again
// for as long as it takes, and then reports a change, since it may have missed one.
func (p *postgres) attend(ctx context.Context, project, host int64, changed func()) (func(), error) {
	conn, err := p.listen(ctx, host)
	if err != nil {
		return nil, p.classify(err)
	}
	ctx, stop := context.WithCancel(context.WithoutCancel(ctx))
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		for ctx.Err() == nil {
			if conn != nil {
				changed()
				hear(ctx, conn, fmt.Sprint(project), changed)
			}
			select {
			case <-ctx.Done():
			case <-time.After(200 * time.Millisecond):
				conn, _ = p.listen(ctx, host) // the daemon's own requests report the failure
			}
		}
		if conn != nil {
			conn.Close(ctx)
		}
	}()
	return func() { stop(); <-stopped }, nil
}

func (p *postgres) listen(ctx context.Context, host int64) (*pgx.Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, silence)
	defer cancel()
	conn, err := pgx.ConnectConfig(ctx, p.config)
	if err != nil {
		return nil, err
	}
	// The keepalives free the lock of a host whose machine has vanished.
	_, err = conn.Exec(ctx, fmt.Sprintf(`SET tcp_keepalives_idle = 10; SET tcp_keepalives_interval = 5; SET tcp_keepalives_count = 3;
		LISTEN %s; SELECT pg_advisory_lock(%d, %d)`, channel, hostLock, host))
	if err != nil {
		conn.Close(ctx)
		return nil, err
	}
	return conn, nil
}

// hear reports the project's changes until the connection fails, and closes it.
func hear(ctx context.Context, conn *pgx.Conn, project string, changed func()) {
	defer conn.Close(ctx)
	for err := error(nil); err == nil; {
		waiting, cancel := context.WithTimeout(ctx, patience)
		var notice *pgconn.Notification
		notice, err = conn.WaitForNotification(waiting)
		if cancel(); err == nil && notice.Payload == project {
			changed()
		} else if pgconn.Timeout(err) && ctx.Err() == nil {
			waiting, cancel = context.WithTimeout(ctx, patience)
			err = conn.Ping(waiting)
			cancel()
		}
	}
}

func (*postgres) size(tx *Tx) (int64, error) {
	return value[int64](tx, `SELECT CAST(SUM(pg_total_relation_size(c.oid)) AS BIGINT) FROM pg_class c
		JOIN pg_namespace n ON n.oid = c.relnamespace WHERE n.nspname = current_schema() AND c.relkind = 'r'`)
}

// verify leaves the server's own structures to the server's checksums.
func (*postgres) verify(*Tx) ([]string, error) { return nil, nil }

// shrink makes free space reusable. Only VACUUM FULL would return all of it, and that locks every host out.
func (*postgres) shrink(ctx context.Context, db *DB) error {
	_, err := db.pool.ExecContext(ctx, `VACUUM blobs, changes`)
	return err
}

func (*postgres) versionQuery() string { return `SELECT CAST(pg_current_snapshot() AS TEXT)` }
func (p *postgres) bePatient()         { p.patient.Store(true) }
func (*postgres) postlude(*Tx) error   { return nil }
func (*postgres) committed()           {}
func (*postgres) close() error         { return nil }
