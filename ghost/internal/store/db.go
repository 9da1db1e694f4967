// Package store keeps projects in a SQL database: blobs, the live tree and the change log.
//
// It knows rows and transactions, not rules. What may be imported, and when a revision stops being
// pending, is decided by the Manager. Statements are written once, with ?N placeholders; a dialect
// supplies the little that differs between databases.
package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"strconv"
	"sync/atomic"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
)

const maxReaders = 8

type dialect interface {
	// spell replaces a statement's placeholders, and the schema's words in braces.
	spell(sql string) string
	// inspect reports whether the database holds our tables, or else is somebody else's.
	inspect(tx *Tx) (ours, foreign bool, err error)
	// initialize gives a database that is ours or empty the settings that we need.
	initialize(ctx context.Context, pool *sql.DB) error
	// opened is called once the schema is up to date.
	opened() error
	connect(ctx context.Context) (*conn, error)
	// vet returns errOutdated for a connection that has to be replaced.
	vet(c *conn) error
	// mend returns why nothing can be written, if that is known without asking the database.
	mend() error
	// begin starts a transaction. A durable one reaches the disk when it commits, as do all before it.
	begin(tx *Tx, write, durable bool) error
	// classify turns a driver's error into one of ours where it can.
	classify(err error) error
	// prelude and postlude do what has to come before and after a migration, in its transaction.
	prelude(tx *Tx) error
	postlude(tx *Tx) error
	// announce has the hosts told of a transaction's changes when it commits, if the database can do that.
	announce(tx *Tx) error
	// attend marks a host as alive until the returned function is called or the process dies.
	attend(ctx context.Context, project, host int64, changed func()) (leave func(), err error)
	// enrol is called in the transaction that registers a host.
	enrol(tx *Tx) error
	isAlive(tx *Tx, host int64) (bool, error)
	// mayLapse reports whether this process's hosts may have been taken for dead.
	mayLapse() bool
	// bePatient counts the callers whose statements may take long up or down.
	bePatient(delta int32)
	// versionQuery gives a value that, on one connection, differs whenever anything has been committed on another.
	versionQuery() string
	// size returns the bytes that the database takes on disk.
	size(tx *Tx) (int64, error)
	// verify returns the faults in the database's own structures.
	verify(tx *Tx) ([]string, error)
	// shrink returns free space to the disk.
	shrink(ctx context.Context, db *DB) error
	// committed is called after each write.
	committed()
	close() error
}

// DB is an open database. Its methods are safe for concurrent use.
type DB struct {
	pool    *sql.DB
	dialect dialect
	// A connection is in its channel while it is idle; nil stands for one that is not open yet.
	writer, readers, watcher chan *conn
	// watchers counts the connections that the watcher has had.
	watchers int
	closed   chan struct{}
	cache    *chunkCache
	folders  folders
	// writes counts the write transactions that this process has begun.
	writes atomic.Int64
	// refused holds an ErrMisplaced while the database does not have the project that was opened.
	refused atomic.Pointer[error]
}

// conn is a connection with the statements prepared on it.
type conn struct {
	*sql.Conn
	statements map[string]statement
	// durable is the setting that the dialect last gave this connection.
	durable bool
	// generation is the dialect's as of when the connection was made.
	generation int64
	// session is the server's process, once that has been asked for.
	session int64
}

func (c *conn) close() {
	for _, statement := range c.statements {
		_ = statement.Close() // nothing is lost with a statement
	}
	_ = c.Close()
}

// Open opens the database at location, creating and migrating it as needed.
func Open(ctx context.Context, location string) (*DB, error) { return open(ctx, location, true) }

// OpenExisting is Open, but returns ErrEmpty rather than create the tables.
func OpenExisting(ctx context.Context, location string) (*DB, error) {
	return open(ctx, location, false)
}

func open(ctx context.Context, location string, create bool) (*DB, error) {
	db := &DB{
		cache: newChunkCache(), closed: make(chan struct{}),
		writer: make(chan *conn, 1), readers: make(chan *conn, maxReaders), watcher: make(chan *conn, 1),
	}
	var err error
	if model.IsURL(location) {
		db.pool, db.dialect, err = openPostgres(ctx, location)
	} else {
		db.pool, db.dialect, err = openSQLite(location, db.quiet)
	}
	if location = model.Redact(location); err != nil {
		return nil, fmt.Errorf("database %s: %w", location, err)
	}
	// We keep connections ourselves. One that goes back to the pool is broken, and must not be used again.
	db.pool.SetMaxIdleConns(0)
	db.writer <- nil
	db.watcher <- nil
	for range maxReaders {
		db.readers <- nil
	}
	if err = db.migrate(ctx, create); err == nil {
		err = db.dialect.classify(db.dialect.opened())
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("database %s: %w", location, err), db.Close())
	}
	return db, nil
}

// Close waits for running transactions and closes the database. It must be called once.
func (db *DB) Close() error {
	close(db.closed)
	for _, idle := range []chan *conn{db.readers, db.writer, db.watcher} {
		for range cap(idle) {
			if c := <-idle; c != nil {
				c.close()
			}
		}
	}
	return errors.Join(db.dialect.close(), db.pool.Close())
}

// BePatient lifts the limit on how long a statement may take until done is called, for work on the whole database.
func (db *DB) BePatient() (done func()) {
	db.dialect.bePatient(1)
	return func() { db.dialect.bePatient(-1) }
}

// Mend writes a SQLite file back that has been deleted. It returns ErrMisplaced if that is not all that is wrong.
func (db *DB) Mend() error {
	if refused := db.refused.Load(); refused != nil {
		return *refused
	}
	return db.dialect.mend()
}

// WrittenBack counts the times that a SQLite file has been written back since it was opened.
func (db *DB) WrittenBack() int64 {
	if s, ok := db.dialect.(*sqlite); ok {
		return s.generation.Load()
	}
	return 0
}

// Writes counts the write transactions that this process has begun.
func (db *DB) Writes() int64 { return db.writes.Load() }

// MayLapse reports whether this process's hosts may have been taken for dead, and struck off.
func (db *DB) MayLapse() bool { return db.dialect.mayLapse() }

// Version returns a text that differs whenever anything has been committed.
func (db *DB) Version(ctx context.Context) (version string, err error) {
	tx := &Tx{db: db, ctx: context.WithoutCancel(ctx)}
	select {
	case tx.conn = <-db.watcher:
	case <-db.closed:
		return "", ErrClosed
	}
	defer func() { db.watcher <- tx.conn }()
	// A connection that was idle may have been lost meanwhile.
	for range 2 {
		if tx.conn == nil {
			if err = tx.connect(); err != nil {
				break
			}
			db.watchers++
		}
		if err = db.dialect.vet(tx.conn); err == nil {
			version, err = value[string](tx, db.dialect.versionQuery())
		}
		if err == nil {
			return strconv.Itoa(db.watchers) + " " + version, nil
		}
		tx.conn.close()
		tx.conn = nil
	}
	return "", db.dialect.classify(err)
}

// quiet runs fn while this process writes nothing.
func (db *DB) quiet(fn func()) {
	select {
	case writer := <-db.writer:
		fn()
		db.writer <- writer
	case <-db.closed:
	}
}

func (db *DB) read(ctx context.Context, in scope, fn func(*Tx) error) error {
	began := false
	err := db.transact(ctx, db.readers, in, reading, func(tx *Tx) error {
		began = true
		return fn(tx)
	})
	if !began && errors.Is(err, ErrMisplaced) {
		// There are no new connections to files that have lost their names, but the writer has one and no work.
		return db.transact(ctx, db.writer, in, reading, fn)
	}
	return err
}

func (db *DB) write(ctx context.Context, in scope, durable bool, fn func(*Tx) error) error {
	if refused := db.refused.Load(); refused != nil {
		return *refused
	}
	db.writes.Add(1)
	defer db.dialect.committed()
	if durable {
		return db.transact(ctx, db.writer, in, writingDurably, fn)
	}
	return db.transact(ctx, db.writer, in, writing, fn)
}

// purpose is what a transaction is for.
type purpose int

const (
	reading purpose = iota
	writing
	writingDurably
)

func (db *DB) transact(ctx context.Context, idle chan *conn, in scope, to purpose, fn func(*Tx) error) (err error) {
	if err := ctx.Err(); err != nil {
		return err
	}
	// Once begun, a transaction runs to its end: the caller could not tell whether a cancelled commit happened.
	tx := &Tx{db: db, scope: in, ctx: context.WithoutCancel(ctx)}
	select {
	case tx.conn = <-idle:
	case <-db.closed:
		return ErrClosed
	case <-ctx.Done():
		return ctx.Err()
	}
	if tx.conn == nil {
		tx.conn = takeOpen(idle)
	}
	done := false
	defer func() {
		if tx.ended != nil {
			tx.ended()
		}
		if !done && tx.conn != nil && tx.end("ROLLBACK") != nil && !errors.Is(err, ErrMisplaced) {
			tx.conn.close()
			tx.conn = nil
		}
		idle <- tx.conn
		err = db.dialect.classify(err)
	}()
	if err := tx.begin(to != reading, to == writingDurably); err != nil {
		return err
	}
	if err := fn(tx); err != nil {
		return err
	}
	if err := tx.commit(); err != nil {
		return err
	}
	done = true
	return nil
}

// takeOpen swaps an empty place for an idle connection that is open, if there is one. Otherwise reads that come one
// after another would open every connection, and prepare their statements on each.
func takeOpen(idle chan *conn) *conn {
	for range len(idle) {
		select {
		case c := <-idle:
			idle <- nil
			if c != nil {
				return c
			}
		default:
			return nil
		}
	}
	return nil
}
