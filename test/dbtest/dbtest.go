// Package dbtest gives tests their databases, so that one suite runs on SQLite and on PostgreSQL.
package dbtest

import (
	"crypto/rand"
	"database/sql"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	_ "github.com/jackc/pgx/v5/stdlib" // the driver "pgx"
	_ "github.com/mattn/go-sqlite3"    // the driver "sqlite3"
)

// OnPostgres reports whether New gives PostgreSQL.
func OnPostgres() bool { return os.Getenv("GHOSTFS_TEST_ON") == "postgres" }

// RepeatOnPostgres notes that a test depends on the engine that this run is on. scripts/test runs all tests on
// SQLite, and then those that were noted on PostgreSQL.
func RepeatOnPostgres(t testing.TB) {
	t.Helper()
	list := os.Getenv("GHOSTFS_TEST_REPEAT")
	if list == "" {
		return
	}
	packageDir, err := os.Getwd()
	if err != nil {
		t.Fatal(err)
	}
	file, err := os.OpenFile(list, os.O_WRONLY|os.O_APPEND, 0)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	test, _, _ := strings.Cut(t.Name(), "/")
	if _, err := fmt.Fprintf(file, "%s %s\n", test, packageDir); err != nil {
		t.Fatal(err)
	}
}

// New returns the location of an empty database of the kind that this run is on. A test that calls it runs on
// both engines. One that calls only NewSQLite or NewPostgres runs once.
func New(t testing.TB) string {
	t.Helper()
	RepeatOnPostgres(t)
	if OnPostgres() {
		return NewPostgres(t)
	}
	return NewSQLite(t)
}

// NewSQLite returns the path of a database that does not exist yet.
func NewSQLite(t testing.TB) string { return filepath.Join(t.TempDir(), "ghost.db") }

// NewPostgres returns the URL of an empty database in the cluster that scripts/test has started.
// A schema would not keep tests apart, since advisory locks and notifications belong to a database.
func NewPostgres(t testing.TB) string {
	t.Helper()
	server := os.Getenv("GHOSTFS_TEST_POSTGRES")
	if server == "" {
		t.Fatal("this test needs the PostgreSQL that scripts/test starts, or the URL of one in GHOSTFS_TEST_POSTGRES")
	}
	location, err := url.Parse(server)
	if err != nil {
		t.Fatal("GHOSTFS_TEST_POSTGRES is not a URL")
	}
	name := "test_" + strings.ToLower(rand.Text())
	Exec(t, server, "CREATE DATABASE "+name)
	t.Cleanup(func() { Exec(t, server, "DROP DATABASE "+name+" WITH (FORCE)") })

	// With a search path in the URL, Exec finds the tables where the code under test has put them.
	options := location.Query()
	options.Set("search_path", "public")
	location.Path, location.RawQuery = "/"+name, options.Encode()
	return location.String()
}

// Exec runs a statement behind the back of the code under test.
func Exec(t testing.TB, location, statement string, args ...any) {
	t.Helper()
	driver := "sqlite3"
	if strings.Contains(location, "://") {
		driver = "pgx"
	}
	db, err := sql.Open(driver, location)
	if err == nil {
		defer db.Close()
		_, err = db.Exec(statement, args...)
	}
	if err != nil {
		t.Fatal(err)
	}
}
