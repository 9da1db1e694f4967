package store

import (
	"context"
	"crypto/rand"
	"database/sql"
	"strings"
)

// LiveBranch is the name of the tree that a bot runs on.
const LiveBranch = "master"

// CreatorSetting holds the UID of the project whose tokens open one that was made over HTTP.
const CreatorSetting = "creator"

// Project is one project's part of a database.
type Project struct {
	scope
	db *DB
	// UID is random, and tells this project from any other of the same name.
	UID string
	// IsNew says that this process has created it.
	IsNew bool
}

// FindProject returns the project of that name, or nil.
func (db *DB) FindProject(ctx context.Context, name string) (*Project, error) {
	p := &Project{db: db, scope: scope{branch: LiveBranch}}
	if err := db.read(ctx, scope{}, func(tx *Tx) error { return p.find(tx, name) }); err != nil || p.project == 0 {
		return nil, err
	}
	return p, nil
}

func (p *Project) find(tx *Tx, name string) error {
	return tx.each(func(rows *sql.Rows) error { return rows.Scan(&p.project, &p.tree, &p.UID) },
		`SELECT p.id, t.id, p.uid FROM projects p JOIN trees t ON t.project = p.id WHERE p.name = ?1 AND t.branch = ?2`,
		name, LiveBranch)
}

// Project returns the project of that name, and creates it if there is none.
func (db *DB) Project(ctx context.Context, name string) (*Project, error) {
	if p, err := db.FindProject(ctx, name); err != nil || p != nil {
		return p, err
	}
	p := &Project{db: db, scope: scope{branch: LiveBranch}}
	return p, db.write(ctx, scope{}, true, func(tx *Tx) error {
		if err := p.find(tx, name); err != nil || p.project != 0 {
			return err
		}
		p.IsNew = true
		id, err := value[int64](tx, `INSERT INTO projects (id, name, uid)
			VALUES ((SELECT COALESCE(MAX(id), 0) + 1 FROM projects), ?1, ?2) RETURNING id`, name, rand.Text())
		if err != nil {
			return err
		}
		err = tx.exec(`INSERT INTO trees (id, project, branch, head) VALUES ((SELECT COALESCE(MAX(id), 0) + 1 FROM trees), ?1, ?2, 0)`,
			id, LiveBranch)
		if err != nil {
			return err
		}
		return p.find(tx, name)
	})
}

// Read runs fn on one snapshot.
func (p *Project) Read(ctx context.Context, fn func(*Tx) error) error {
	return p.db.read(ctx, p.scope, fn)
}

// Write runs fn as the project's only writer. What it commits survives the death of the process.
func (p *Project) Write(ctx context.Context, fn func(*Tx) error) error {
	return p.db.write(ctx, p.scope, false, fn)
}

// WriteDurably is Write, but what it commits, and all before it, also survives a loss of power.
func (p *Project) WriteDurably(ctx context.Context, fn func(*Tx) error) error {
	return p.db.write(ctx, p.scope, true, fn)
}

// Root is a root folder as it was last reconciled.
type Root struct {
	Path, Glob string
	Binary     bool
	Exclude    []string
}

// excludeSetting, followed by a root's path, holds the globs that it excludes, a line each.
const excludeSetting = "exclude "

// Roots returns the roots that have been reconciled, by path.
func (tx *Tx) Roots() ([]Root, error) {
	return all(tx, func(rows *sql.Rows) (r Root, err error) {
		var exclude string
		err = rows.Scan(&r.Path, &r.Glob, &r.Binary, &exclude)
		r.Exclude = strings.FieldsFunc(exclude, func(c rune) bool { return c == '\n' })
		return r, err
	}, `SELECT path, pattern, is_binary, COALESCE((SELECT value FROM settings WHERE project = ?1 AND name = ?2 || path), '')
		FROM roots WHERE project = ?1 ORDER BY path`, tx.project, excludeSetting)
}

// PutRoot records a root.
func (tx *Tx) PutRoot(r Root) error {
	err := tx.Unset(excludeSetting + r.Path)
	if err == nil && len(r.Exclude) > 0 {
		err = tx.Set(excludeSetting+r.Path, strings.Join(r.Exclude, "\n"))
	}
	if err != nil {
		return err
	}
	return tx.exec(`INSERT INTO roots (project, path, pattern, is_binary) VALUES (?1, ?2, ?3, ?4)
		ON CONFLICT (project, path) DO UPDATE SET pattern = excluded.pattern, is_binary = excluded.is_binary`,
		tx.project, r.Path, r.Glob, r.Binary)
}
