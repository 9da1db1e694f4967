// Package livetest opens a project for the tests of the packages that build on live.
package livetest

import (
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ghostfs/ghostfs/ghost/internal/alert"
	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/pending"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
	"github.com/ghostfs/ghostfs/test/dbtest"
)

// Project is a live project with one root, "r", that is empty on disk and in the database.
type Project struct {
	*live.Project
	t *testing.T
}

// Must fails the test on an error.
func Must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Config returns the settings of a new project.
func Config(t *testing.T) project.Config {
	cfg := project.Config{Dir: t.TempDir(), Database: dbtest.New(t), Roots: []project.Root{{Path: "r"}}, Logger: slog.New(slog.DiscardHandler)}
	Must(t, os.Mkdir(filepath.Join(cfg.Dir, "r"), 0o755))
	return cfg
}

// Open opens a project until the test ends.
func Open(t *testing.T, cfg project.Config) Project {
	p, err := live.New(cfg)
	Must(t, err)
	Must(t, p.Connect(t.Context()))
	t.Cleanup(func() { Must(t, p.DB.Close()) })
	Must(t, p.Enter(t.Context()))
	Must(t, p.Store.Write(t.Context(), func(tx *store.Tx) error { return tx.PutRoot(store.Root{Path: "r", Glob: project.DefaultGlob}) }))
	return Project{p, t}
}

// New is Open with new settings.
func New(t *testing.T) Project { return Open(t, Config(t)) }

// Save gives a file some text, and returns the revision.
func (p Project) Save(path, text string) model.Change {
	p.t.Helper()
	revision, err := p.Put(p.t.Context(), path, strings.NewReader(text), nil)
	Must(p.t, err)
	return revision
}

// Want checks a file's live content.
func (p Project) Want(path, want string) {
	p.t.Helper()
	entry, err := p.Entry(p.t.Context(), path)
	Must(p.t, err)
	got, err := model.ReadAll(p.OpenBlob(p.t.Context(), entry.Blob))
	Must(p.t, err)
	if string(got) != want {
		p.t.Errorf("%s holds %q, want %q", path, got, want)
	}
}

// Pending returns the files that have pending revisions.
func (p Project) Pending() []pending.File {
	p.t.Helper()
	files, err := live.View(p.t.Context(), p.Project, p.PendingIn)
	Must(p.t, err)
	return files
}

// Alert returns the kind and path of each notice that holds.
func (p Project) Alert() string {
	p.t.Helper()
	notices, err := alert.Current(p.t.Context(), p.Project)
	Must(p.t, err)
	var lines []string
	for _, notice := range notices {
		lines = append(lines, strings.TrimSpace(notice.Kind+" "+notice.Path))
	}
	return strings.Join(lines, ", ")
}
