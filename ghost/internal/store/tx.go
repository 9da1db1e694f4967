package store

import (
	"context"
	"database/sql"
	"errors"
)

// scope is the project and tree that a transaction's statements speak of.
type scope struct {
	project, tree int64
	branch        string
}

// Tx is a transaction on one project. It sees one snapshot, and is not safe for concurrent use.
type Tx struct {
	scope
	db   *DB
	conn *conn
	ctx  context.Context
	// head is the last sequence number given out in this transaction, or zero if there is none.
	head  int64
	held  heldRows
	known knownFiles
	// ended, if the dialect has set it, is called when the transaction is over.
	ended func()
}

// begin connects if need be. A connection that was idle may have been lost meanwhile, and is replaced.
func (tx *Tx) begin(write, durable bool) error {
	for {
		isNew := tx.conn == nil
		if isNew {
			if err := tx.connect(); err != nil {
				return err
			}
		}
		err := tx.db.dialect.begin(tx, write, durable)
		isLost := !isNew && errors.Is(tx.db.dialect.classify(err), ErrDown)
		if !isLost && !errors.Is(err, errOutdated) {
			return err
		}
		tx.conn.close()
		tx.conn = nil
	}
}

func (tx *Tx) connect() error {
	opened, err := tx.db.dialect.connect(tx.ctx)
	if err == nil {
		opened.statements, tx.conn = map[string]statement{}, opened
	}
	return err
}

// end commits or rolls back. That is prepared only on SQLite: PostgreSQL prepares nothing once a statement has failed.
func (tx *Tx) end(verb string) error {
	if _, ok := tx.db.dialect.(*sqlite); ok {
		return tx.exec(verb)
	}
	_, err := tx.conn.ExecContext(tx.ctx, verb)
	return err
}

func (tx *Tx) commit() error {
	if err := tx.flush(allTables); err != nil {
		return err
	}
	if err := tx.storeHead(); err != nil {
		return err
	}
	return tx.end("COMMIT")
}

// storeHead writes the last sequence number that was given out, if there is one.
func (tx *Tx) storeHead() error {
	if tx.head == 0 {
		return nil
	} else if err := tx.exec(`UPDATE trees SET head = ?1 WHERE id = ?2`, tx.head, tx.tree); err != nil {
		return err
	}
	tx.head = 0
	return tx.db.dialect.announce(tx)
}

// statement is a prepared one, with the tables that it names.
type statement struct {
	*sql.Stmt
	tables tableSet
}

// prepare returns a statement that is ready to run: the rows that were held back from its tables have been written.
func (tx *Tx) prepare(query string) (statement, error) {
	s, isPrepared := tx.conn.statements[query]
	if !isPrepared {
		prepared, err := tx.conn.PrepareContext(tx.ctx, tx.db.dialect.spell(query))
		if err != nil {
			return s, err
		}
		s = statement{prepared, tablesNamedIn(query)}
		tx.conn.statements[query] = s
	}
	return s, tx.flush(s.tables)
}

func (tx *Tx) exec(query string, args ...any) error {
	_, err := tx.affect(query, args...)
	return err
}

// affect runs a statement and returns how many rows it changed.
func (tx *Tx) affect(query string, args ...any) (int64, error) {
	statement, err := tx.prepare(query)
	if err != nil {
		return 0, err
	}
	if statement.tables&filesTable != 0 && !tx.held.isFlushing {
		tx.known = knownFiles{}
	}
	result, err := statement.ExecContext(tx.ctx, args...)
	if err != nil {
		return 0, err
	}
	return result.RowsAffected()
}

// each calls fn for every row. The connection is busy meanwhile, so fn must not use tx.
func (tx *Tx) each(fn func(*sql.Rows) error, query string, args ...any) error {
	statement, err := tx.prepare(query)
	if err != nil {
		return err
	}
	rows, err := statement.QueryContext(tx.ctx, args...)
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		if err := fn(rows); err != nil {
			return err
		}
	}
	return rows.Err()
}

// all returns every row as scan reads it.
func all[T any](tx *Tx, scan func(*sql.Rows) (T, error), query string, args ...any) ([]T, error) {
	var found []T
	err := tx.each(func(rows *sql.Rows) error {
		row, err := scan(rows)
		found = append(found, row)
		return err
	}, query, args...)
	return found, err
}

// one returns the only row as scan reads it, or the zero T if there is none.
func one[T any](tx *Tx, scan func(*sql.Rows) (T, error), query string, args ...any) (row T, err error) {
	err = tx.each(func(rows *sql.Rows) (err error) {
		row, err = scan(rows)
		return err
	}, query, args...)
	return row, err
}

// value returns the only column of the only row, or the zero T if there is none.
func value[T any](tx *Tx, query string, args ...any) (T, error) {
	return one(tx, column[T], query, args...)
}

func column[T any](rows *sql.Rows) (v T, err error) {
	err = rows.Scan(&v)
	return v, err
}

// Size returns the bytes that the whole database takes on disk.
func (tx *Tx) Size() (int64, error) { return tx.db.dialect.size(tx) }

// Barrier gives a durable transaction something to write, without which it would not touch the disk.
func (tx *Tx) Barrier() error { return tx.exec(`UPDATE ghostfs_schema SET syncs = syncs + 1`) }

// Setting returns one of the project's named values, which is empty if it was never set.
func (tx *Tx) Setting(name string) (string, error) {
	return value[string](tx, `SELECT value FROM settings WHERE project = ?1 AND name = ?2`, tx.project, name)
}

// Set sets one of the project's named values.
func (tx *Tx) Set(name, value string) error {
	return tx.exec(`INSERT INTO settings (project, name, value) VALUES (?1, ?2, ?3)
		ON CONFLICT (project, name) DO UPDATE SET value = excluded.value`, tx.project, name, value)
}

// Unset removes one of the project's named values.
func (tx *Tx) Unset(name string) error {
	return tx.exec(`DELETE FROM settings WHERE project = ?1 AND name = ?2`, tx.project, name)
}
