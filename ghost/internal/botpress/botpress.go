// Package botpress reads the ghost content tables of a Botpress v10 database.
package botpress

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/stdlib"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/store"

	_ "github.com/mattn/go-sqlite3" // the driver "sqlite3"
)

// Source is one snapshot of a Botpress database, which is never written to.
type Source struct {
	db *sql.DB
	tx *sql.Tx
}

// File is a row of ghost_content.
type File struct {
	ID int64
	// Path is relative to the project.
	Path    string
	Deleted bool
}

// Revision is a row of ghost_revisions.
type Revision struct {
	FileID     int64
	ID, Author string
	Time       time.Time
}

func connect(location string) (*sql.DB, error) {
	if model.IsURL(location) {
		config, err := store.ParseURL(location)
		if err != nil {
			return nil, err
		}
		return stdlib.OpenDB(*config), nil
	}
	if _, err := os.Stat(location); err != nil {
		return nil, errors.Unwrap(err)
	}
	return sql.Open("sqlite3", "file:"+(&url.URL{Path: location}).EscapedPath()+"?mode=ro")
}

// Open opens a SQLite file or a postgres:// URL.
func Open(ctx context.Context, location string) (*Source, error) {
	db, err := connect(location)
	if err != nil {
		return nil, err
	}
	s := &Source{db: db}
	if s.tx, err = db.BeginTx(ctx, &sql.TxOptions{Isolation: sql.LevelRepeatableRead, ReadOnly: true}); err != nil && model.IsURL(location) {
		s.Close()
		return nil, err
	}
	if err == nil {
		_, err = s.tx.ExecContext(ctx, `SELECT 1 FROM ghost_content, ghost_revisions WHERE 1 = 0`)
	}
	if err != nil {
		s.Close()
		return nil, fmt.Errorf("not a Botpress v10 database: %w", err)
	}
	return s, nil
}

// Close ends the snapshot.
func (s *Source) Close() {
	if s.tx != nil {
		_ = s.tx.Rollback() // nothing was written
	}
	s.db.Close()
}

// Files returns every file. Botpress leaves the deleted flag on a file that was created again, but a deleted
// one has no content.
func (s *Source) Files(ctx context.Context) (files []File, err error) {
	err = s.each(ctx, `SELECT id, folder, file, COALESCE(deleted, FALSE) AND content IS NULL AND binary_content IS NULL
		FROM ghost_content ORDER BY modified_on, id`, func(rows *sql.Rows) error {
		var (
			file         File
			folder, name string
		)
		err := rows.Scan(&file.ID, &folder, &name, &file.Deleted)
		file.Path = path.Clean(strings.ReplaceAll(folder+"/"+name, `\`, "/")) // it may have run on Windows
		files = append(files, file)
		return err
	})
	return files, err
}

// Revisions returns every revision, oldest first.
func (s *Source) Revisions(ctx context.Context) (revisions []Revision, err error) {
	err = s.each(ctx, `SELECT content_id, revision, COALESCE(created_by, 'admin'), COALESCE(CAST(created_on AS TEXT), '')
		FROM ghost_revisions ORDER BY id`, func(rows *sql.Rows) error {
		var (
			r  Revision
			at string
		)
		err := rows.Scan(&r.FileID, &r.ID, &r.Author, &at)
		r.Time = parseTime(at)
		revisions = append(revisions, r)
		return err
	})
	return revisions, err
}

// parseTime reads a time in UTC unless it names a zone. One that makes no sense is the present.
func parseTime(text string) time.Time {
	if millis, err := strconv.ParseInt(text, 10, 64); err == nil {
		return time.UnixMilli(millis).UTC()
	}
	for _, layout := range []string{time.DateTime, time.RFC3339, time.DateTime + "Z07", time.DateTime + "Z07:00"} {
		if at, err := time.Parse(layout, text); err == nil {
			return at.UTC()
		}
	}
	return time.Now().UTC()
}

// Content returns a file's content.
func (s *Source) Content(ctx context.Context, file File) ([]byte, error) {
	var text, binary []byte
	err := s.tx.QueryRowContext(ctx, `SELECT content, binary_content FROM ghost_content WHERE id = $1`, file.ID).Scan(&text, &binary)
	if len(binary) > 0 {
		return binary, err
	}
	return text, err
}

func (s *Source) each(ctx context.Context, query string, fn func(*sql.Rows) error) error {
	rows, err := s.tx.QueryContext(ctx, query)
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
