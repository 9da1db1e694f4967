package store

import (
	"context"
	"database/sql"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"
)

func (p *postgres) inspect(tx *Tx) (ours, foreign bool, err error) {
	// The catalogue is read as a table, since a lookup by name could be answered from before we had the lock.
	tables, err := all(tx, column[string], `SELECT c.relname FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
		WHERE n.nspname = COALESCE(current_schema(), current_setting('search_path'))
		AND c.relname IN ('ghostfs_schema', 'projects', 'files', 'changes', 'tokens', 'sessions') ORDER BY c.relname <> 'ghostfs_schema'`)
	ours = len(tables) > 0 && tables[0] == "ghostfs_schema"
	if err == nil && !ours {
		err = p.checkRights(tx)
	} else if err == nil {
		_, err = p.checkUsage(tx)
	}
	return ours, len(tables) > 0 && !ours, err
}

func (p *postgres) role() string { return pgx.Identifier{p.config.User}.Sanitize() }

// checkUsage reports whether the schema exists, and fails if the role may not use it.
func (p *postgres) checkUsage(tx *Tx) (exists bool, err error) {
	var usable bool
	err = tx.each(func(rows *sql.Rows) error { exists = true; return rows.Scan(&usable) },
		`SELECT has_schema_privilege(oid, 'USAGE') FROM pg_namespace WHERE nspname = COALESCE(current_schema(), current_setting('search_path'))`)
	if exists && !usable {
		err = p.advise("may not use the schema", "GRANT USAGE, CREATE ON SCHEMA %s TO %s")
	}
	return exists, err
}

// checkRights returns why our tables could not be created, with the statement that mends it.
func (p *postgres) checkRights(tx *Tx) error {
	exists, err := p.checkUsage(tx)
	if err != nil {
		return err
	}
	query := `SELECT has_database_privilege(current_database(), 'CREATE')`
	refusal := p.advise("may not create the schema", "CREATE SCHEMA %s AUTHORIZATION %s")
	switch {
	case exists:
		query = `SELECT has_schema_privilege(COALESCE(current_schema(), current_setting('search_path')), 'CREATE')`
		refusal = p.advise("may not create tables in the schema", "GRANT CREATE ON SCHEMA %s TO %s")
	case p.searchPath != ownSchema:
		return p.advise("finds no schema", "CREATE SCHEMA %s AUTHORIZATION %s")
	}
	if allowed, err := value[bool](tx, query); err != nil || allowed {
		return err
	}
	return refusal
}

func (p *postgres) advise(what, statement string) error {
	schema, _, _ := strings.Cut(p.searchPath, ",")
	return fmt.Errorf("role %s %s %s; have the database's owner run `%s`", p.role(), what, schema, fmt.Sprintf(statement, schema, p.role()))
}

func (*postgres) initialize(context.Context, *sql.DB) error { return nil }

func (p *postgres) prelude(tx *Tx) error {
	missing, err := value[bool](tx, `SELECT NOT EXISTS (SELECT 1 FROM pg_namespace WHERE nspname = ?1)`, ownSchema)
	if err == nil && missing && p.searchPath == ownSchema {
		_, err = tx.conn.ExecContext(tx.ctx, `CREATE SCHEMA `+ownSchema)
	}
	return err
}

// PendingInOtherSchema counts a project's pending revisions in the role's default schema, if our tables are both
// there and in the one that is in use.
func (db *DB) PendingInOtherSchema(ctx context.Context, project string) (schema string, count int) {
	p, ok := db.dialect.(*postgres)
	if !ok || p.otherSchema == "" {
		return "", 0
	}
	// Tables that this role may not read are somebody else's.
	_ = db.read(ctx, scope{}, func(tx *Tx) (err error) {
		count, err = value[int](tx, fmt.Sprintf(`SELECT COUNT(*) FROM %s.changes c JOIN %[1]s.trees t ON t.id = c.tree
			JOIN %[1]s.projects p ON p.id = t.project WHERE p.name = ?1 AND c.state = 'pending'`, pgx.Identifier{p.otherSchema}.Sanitize()), project)
		return err
	})
	return p.otherSchema, count
}
