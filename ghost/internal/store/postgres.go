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
	"sync"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
)

const (
	// The first halves of our advisory locks' keys. The second is a project's or a host's ID.
	writerLock = 0x67686f73
	hostLock   = writerLock + 1
	// beatLock is shared by the writes that give signs of life.
	beatLock = writerLock + 2

	// ownSchema keeps our tables apart from those of the bot, unless the URL has a search_path.
	ownSchema = "ghostfs"
	channel   = "ghostfs"
)

// postgres lets one writer at a time into a project, by a lock that lasts until its commit. So sequence numbers
// are committed in order, and a reader of the log never finds a gap that fills later.
type postgres struct {
	config     *pgx.ConnConfig
	pool       *sql.DB
	searchPath string
	// otherSchema is the role's default one, if that has our tables too.
	otherSchema string
	// patient counts those who have lifted the limit on silence, for work on the whole database.
	patient atomic.Int32
	// beating guards beater, the connection for signs of life.
	beating sync.Mutex
	beater  *sql.Conn
	// silentUntil is when, in Unix nanoseconds, it is worth trying a server again that did not answer.
	silentUntil atomic.Int64
}

func (*postgres) spell(sql string) string {
	return strings.NewReplacer(
		"{key}", "BIGINT PRIMARY KEY", "{path}", `TEXT COLLATE "C"`, "{bytes}", "BYTEA", "{clustered}", "", "{or fail}", "", "?", "$",
	).Replace(sql)
}

func (*postgres) announce(tx *Tx) error {
	return tx.exec(`SELECT pg_notify(?1, ?2)`, channel, fmt.Sprint(tx.project))
}

func (p *postgres) classify(err error) error {
	if errors.Is(err, ErrStandby) {
		return ErrStandby
	}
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
		case code == "42501":
			return fmt.Errorf("%s; have the database's owner grant role %s the use of the schema and of all its tables", cause.Message, p.role())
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

func (*postgres) versionQuery() string    { return `SELECT CAST(pg_current_snapshot() AS TEXT)` }
func (p *postgres) bePatient(delta int32) { p.patient.Add(delta) }
func (*postgres) mayLapse() bool          { return true }
func (*postgres) opened() error           { return nil }
func (*postgres) vet(*conn) error         { return nil }
func (*postgres) mend() error             { return nil }
func (*postgres) enrol(*Tx) error         { return nil }
func (*postgres) postlude(*Tx) error      { return nil }
func (*postgres) committed()              {}
