package store

import (
	"context"
	"fmt"
	"strings"
)

// migrations[n] takes the schema from version n to n+1. A released step is never edited.
// Words in braces are spelled by the dialect.
var migrations = []string{`
CREATE TABLE ghostfs_schema (version BIGINT NOT NULL, syncs BIGINT NOT NULL);
INSERT INTO ghostfs_schema VALUES (0, 0);

CREATE TABLE projects (id {key}, name {path} NOT NULL UNIQUE, uid TEXT NOT NULL);

CREATE TABLE trees (
	id {key}, project BIGINT NOT NULL, branch {path} NOT NULL, head BIGINT NOT NULL,
	epoch BIGINT NOT NULL DEFAULT 0, floor BIGINT NOT NULL DEFAULT 0,
	UNIQUE (project, branch));

CREATE TABLE roots (
	project BIGINT NOT NULL, path {path} NOT NULL, pattern TEXT NOT NULL, is_binary BOOLEAN NOT NULL,
	PRIMARY KEY (project, path));

CREATE TABLE blobs (
	project BIGINT NOT NULL, hash {bytes} NOT NULL, stored_at BIGINT NOT NULL,
	codec INTEGER NOT NULL, data {bytes} NOT NULL,
	PRIMARY KEY (project, hash));

CREATE TABLE files (
	tree BIGINT NOT NULL, path {path} NOT NULL, type INTEGER NOT NULL, blob {bytes}, size BIGINT NOT NULL,
	mode INTEGER NOT NULL, uid BIGINT NOT NULL, gid BIGINT NOT NULL, mtime BIGINT NOT NULL,
	seq BIGINT NOT NULL, source {bytes}, source_access TEXT NOT NULL,
	PRIMARY KEY (tree, path)) {clustered};

CREATE TABLE changes (
	tree BIGINT NOT NULL, seq BIGINT NOT NULL,
	path {path} NOT NULL, type INTEGER NOT NULL, blob {bytes}, size BIGINT NOT NULL,
	mode INTEGER NOT NULL, uid BIGINT NOT NULL, gid BIGINT NOT NULL, mtime BIGINT NOT NULL,
	revision TEXT, kind TEXT NOT NULL, prev {bytes}, prev_size BIGINT NOT NULL,
	author TEXT NOT NULL, made_at BIGINT NOT NULL, state TEXT NOT NULL, pruned BOOLEAN NOT NULL DEFAULT FALSE,
	PRIMARY KEY (tree, seq)) {clustered};
CREATE INDEX changes_by_path ON changes (tree, path, seq);
CREATE INDEX changes_by_revision ON changes (tree, revision) WHERE revision IS NOT NULL;
CREATE INDEX changes_pending ON changes (tree, seq, revision, state) WHERE state = 'pending';

CREATE TABLE staged (
	id {key}, tree BIGINT NOT NULL,
	path {path} NOT NULL, type INTEGER NOT NULL, blob {bytes}, size BIGINT NOT NULL,
	mode INTEGER NOT NULL, uid BIGINT NOT NULL, gid BIGINT NOT NULL, mtime BIGINT NOT NULL,
	author TEXT NOT NULL, made_at BIGINT NOT NULL, attr_only BOOLEAN NOT NULL, doubtful BOOLEAN NOT NULL,
	base {bytes}, base_size BIGINT NOT NULL);

CREATE TABLE notices (
	project BIGINT NOT NULL, root {path} NOT NULL, kind TEXT NOT NULL, path {path} NOT NULL, detail TEXT NOT NULL,
	PRIMARY KEY (project, root, kind, path));

CREATE TABLE tokens (
	project BIGINT NOT NULL, name {path} NOT NULL, hash {bytes} NOT NULL UNIQUE,
	can_write BOOLEAN NOT NULL, signs BOOLEAN NOT NULL, globs TEXT NOT NULL, made_at BIGINT NOT NULL,
	PRIMARY KEY (project, name));

CREATE TABLE sessions (
	project BIGINT NOT NULL, hash {bytes} NOT NULL, sealed_token {bytes} NOT NULL, expires_at BIGINT NOT NULL,
	PRIMARY KEY (project, hash));

CREATE TABLE tickets (project BIGINT NOT NULL, hash {bytes} NOT NULL, expires_at BIGINT NOT NULL, PRIMARY KEY (project, hash));
CREATE INDEX tickets_by_age ON tickets (project, expires_at);

CREATE TABLE hosts (id {key}, project BIGINT NOT NULL, socket TEXT NOT NULL, place TEXT NOT NULL, branch TEXT NOT NULL);

CREATE TABLE refs (
	project BIGINT NOT NULL, name {path} NOT NULL, sealed TEXT NOT NULL, staging TEXT NOT NULL, seq BIGINT NOT NULL,
	PRIMARY KEY (project, name));

CREATE TABLE nodes (
	project BIGINT NOT NULL, id {path} NOT NULL, kind TEXT NOT NULL, blob {bytes}, size BIGINT NOT NULL,
	depth BIGINT NOT NULL, total BIGINT NOT NULL, touched_at BIGINT NOT NULL, body {bytes} NOT NULL, names {bytes},
	PRIMARY KEY (project, id));
CREATE INDEX nodes_by_blob ON nodes (project, blob);

CREATE TABLE aliases (
	project BIGINT NOT NULL, hash {bytes} NOT NULL, sha1 {path} NOT NULL, size BIGINT NOT NULL, touched_at BIGINT NOT NULL,
	PRIMARY KEY (project, hash));
CREATE INDEX aliases_by_sha1 ON aliases (project, sha1);

CREATE TABLE builds (
	project BIGINT NOT NULL, root {path} NOT NULL, build {bytes} NOT NULL, number BIGINT NOT NULL,
	PRIMARY KEY (project, root, build));

CREATE TABLE places (
	project BIGINT NOT NULL, place TEXT NOT NULL, root {path} NOT NULL, build {bytes} NOT NULL, seen_at BIGINT NOT NULL,
	PRIMARY KEY (project, place, root));

CREATE TABLE indexes (tree {key}, built_by TEXT NOT NULL, seq BIGINT NOT NULL, building BOOLEAN NOT NULL, after_path TEXT NOT NULL);

CREATE TABLE documents (tree BIGINT NOT NULL, path {path} NOT NULL, data {bytes} NOT NULL, PRIMARY KEY (tree, path));

CREATE TABLE terms (
	tree BIGINT NOT NULL, name {path} NOT NULL, value {bytes} NOT NULL, path {path} NOT NULL,
	PRIMARY KEY (tree, name, value, path)) {clustered};

CREATE TABLE links (
	tree BIGINT NOT NULL, path {path} NOT NULL, n BIGINT NOT NULL, line BIGINT NOT NULL, text {path} NOT NULL,
	PRIMARY KEY (tree, path, n)) {clustered};
CREATE INDEX links_by_target ON links (tree, text, line);

CREATE TABLE problems (
	tree BIGINT NOT NULL, path {path} NOT NULL, n BIGINT NOT NULL, line BIGINT NOT NULL, text TEXT NOT NULL,
	PRIMARY KEY (tree, path, n)) {clustered};

CREATE TABLE settings (
	project BIGINT NOT NULL, name {path} NOT NULL, value TEXT NOT NULL,
	PRIMARY KEY (project, name));
`}

// migrate brings the schema up to date. It writes only if there is something to do.
func (db *DB) migrate(ctx context.Context, create bool) error {
	var version int
	read := func(tx *Tx) (err error) {
		version, err = tx.schemaVersion()
		return err
	}
	if err := db.read(ctx, scope{}, read); err != nil {
		return err
	}
	if version == 0 && !create {
		return ErrEmpty
	}
	if err := db.dialect.initialize(ctx, db.pool); err != nil || version == len(migrations) {
		return db.dialect.classify(err)
	}
	return db.write(ctx, scope{}, true, func(tx *Tx) error {
		// Another process may have got here first.
		if err := read(tx); err != nil {
			return err
		}
		if err := db.dialect.prelude(tx); err != nil {
			return err
		}
		for _, step := range migrations[version:] {
			for statement := range strings.SplitSeq(db.dialect.spell(step), ";") {
				if strings.TrimSpace(statement) == "" {
					continue
				}
				if _, err := tx.conn.ExecContext(tx.ctx, statement); err != nil {
					return fmt.Errorf("migrate: %w", err)
				}
			}
		}
		if err := db.dialect.postlude(tx); err != nil {
			return err
		}
		return tx.exec(`UPDATE ghostfs_schema SET version = ?1`, len(migrations))
	})
}

func (tx *Tx) schemaVersion() (int, error) {
	ours, foreign, err := tx.db.dialect.inspect(tx)
	if err != nil || !ours {
		if foreign {
			return 0, ErrForeign
		}
		return 0, err
	}
	version, err := value[int](tx, `SELECT version FROM ghostfs_schema`)
	if version > len(migrations) {
		return 0, fmt.Errorf("%w (schema %d; this build knows up to %d): upgrade ghostfs", ErrNewer, version, len(migrations))
	}
	return version, err
}
