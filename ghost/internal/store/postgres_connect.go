package store

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"net"
	"regexp"
	"strings"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"
)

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
		if c.p.patient.Load() > 0 {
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

var searchPathOption = regexp.MustCompile(`(?:-c\s*|--)search[_-]path=((?:\\.|\S)*)`)

// takeSearchPath returns the search path that a URL names, and keeps it from being sent at the start of a connection,
// where PgBouncer refuses it.
func takeSearchPath(params map[string]string) string {
	path := params["search_path"]
	if found := searchPathOption.FindStringSubmatch(params["options"]); found != nil {
		path = cmp.Or(path, strings.ReplaceAll(found[1], `\`, ""))
		params["options"] = strings.TrimSpace(searchPathOption.ReplaceAllString(params["options"], ""))
	}
	if params["options"] == "" {
		delete(params, "options")
	}
	delete(params, "search_path")
	return path
}

func refuseStandby(ctx context.Context, conn *pgconn.PgConn) error {
	results, err := conn.Exec(ctx, `SELECT pg_is_in_recovery()`).ReadAll()
	if err == nil && string(results[0].Rows[0][0]) == "t" {
		return ErrStandby
	}
	return err
}

func openPostgres(ctx context.Context, location string) (*sql.DB, dialect, error) {
	config, err := ParseURL(location)
	if err != nil {
		return nil, nil, err
	}
	p := &postgres{config: config, searchPath: takeSearchPath(config.RuntimeParams)}
	config.RuntimeParams["application_name"] = cmp.Or(config.RuntimeParams["application_name"], "ghostfs")
	// Whoever asks for a standby with target_session_attrs, as for a backup, gets one.
	if config.ValidateConnect == nil {
		config.ValidateConnect = refuseStandby
	}
	if err := p.survey(ctx); err != nil {
		return nil, nil, p.classify(err)
	}
	pooled := config.Copy()
	pooled.DialFunc = func(ctx context.Context, network, address string) (net.Conn, error) {
		if time.Now().UnixNano() < p.silentUntil.Load() {
			return nil, errors.New("it did not answer a moment ago")
		}
		opened, err := config.DialFunc(ctx, network, address)
		return &watchedConn{Conn: opened, p: p}, err
	}
	p.pool = stdlib.OpenDB(*pooled, stdlib.OptionAfterConnect(func(ctx context.Context, conn *pgx.Conn) error {
		_, err := conn.Exec(ctx, `SELECT set_config('search_path', $1, false)`, pgx.QueryExecModeExec, p.searchPath)
		return err
	}))
	return p.pool, p, nil
}

func (p *postgres) dial(ctx context.Context) (*pgx.Conn, error) {
	return pgx.ConnectConfig(ctx, p.config)
}

func (p *postgres) connect(ctx context.Context) (*conn, error) {
	opened, err := p.pool.Conn(ctx)
	return &conn{Conn: opened}, err
}

// survey finds out how the server is reached and where our tables are. It sets nothing, since a pooler may hand the
// same session to the bot next.
func (p *postgres) survey(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, p.config.ConnectTimeout*time.Duration(1+len(p.config.Fallbacks))+silence)
	defer cancel()
	conn, err := p.dial(ctx)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	var (
		session         uint32
		hasOwn, isInOwn bool
	)
	err = conn.QueryRow(ctx, `SELECT pg_backend_pid(), EXISTS (SELECT 1 FROM pg_namespace WHERE nspname = $1),
		EXISTS (SELECT 1 FROM pg_tables WHERE schemaname = $1 AND tablename = 'ghostfs_schema'),
		COALESCE((SELECT MIN(schemaname::text) FROM pg_tables
			WHERE schemaname = ANY (current_schemas(false)) AND schemaname <> $1 AND tablename = 'ghostfs_schema'), '')`,
		pgx.QueryExecModeSimpleProtocol, ownSchema).Scan(&session, &hasOwn, &isInOwn, &p.otherSchema)
	if err != nil {
		return err
	}
	switch {
	case p.searchPath != "":
		p.otherSchema = ""
	case hasOwn && !isInOwn && p.otherSchema != "":
		// Behind a pooler that dropped the search path, version 0.1 made its schema and then used the default one.
		p.searchPath, p.otherSchema = pgx.Identifier{p.otherSchema}.Sanitize(), ""
	default:
		p.searchPath = ownSchema
	}
	// A pooler makes up the process ID that it tells its clients.
	if session == conn.PgConn().PID() {
		return nil
	}
	return p.checkPooler(ctx, conn, session)
}

// checkPooler fails unless a connection keeps its session to itself. Otherwise a second client is given that session,
// or the first is given another.
func (p *postgres) checkPooler(ctx context.Context, first *pgx.Conn, session uint32) error {
	second, err := p.dial(ctx)
	if err != nil {
		return err
	}
	defer second.Close(ctx)
	for _, conn := range []*pgx.Conn{second, first, second, first} {
		var now uint32
		if err := conn.QueryRow(ctx, `SELECT pg_backend_pid()`, pgx.QueryExecModeSimpleProtocol).Scan(&now); err != nil {
			return err
		}
		if (now == session) != (conn == first) {
			return errors.New("it is behind a pooler in transaction mode, where locks and notifications do not work; " +
				"set pool_mode = session for this database or user, or connect to PostgreSQL directly")
		}
	}
	return nil
}
