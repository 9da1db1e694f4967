package ghost_test

import (
	"cmp"
	"errors"
	"io/fs"
	"log/slog"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ghostfs/ghostfs/ghost"
	"github.com/ghostfs/ghostfs/test/dbtest"
)

// files maps project-relative paths to content.
type files map[string]string

// site is a server: a project folder that deploys replace, and a database that stays.
type site struct {
	*ghost.Manager
	t   *testing.T
	cfg ghost.Config
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func writeFiles(t testing.TB, dir string, content files) {
	t.Helper()
	for name, text := range content {
		must(t, os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o755))
		must(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o644))
	}
}

func readFiles(t testing.TB, dir string) files {
	t.Helper()
	found := files{}
	must(t, filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Type().IsRegular() {
			var data []byte
			data, err = os.ReadFile(path)
			found[path[len(dir)+1:]] = string(data)
		}
		return err
	}))
	return found
}

func newConfig(t testing.TB, roots ...ghost.Root) ghost.Config {
	return ghost.Config{Dir: t.TempDir(), Database: dbtest.New(t), Roots: roots, Logger: slog.New(slog.DiscardHandler)}
}

// rootVariable names the root of every site, if that is not "flows". Their files are in the folder flows either way.
const rootVariable = "GHOSTFS_TEST_ROOT"

var (
	siteRoot = cmp.Or(os.Getenv(rootVariable), "flows")
	ledger   = path.Join(siteRoot, ghost.LedgerFile)
)

// newSite starts a site with one root.
func newSite(t *testing.T, policy ghost.Policy, sources files) *site {
	s := &site{t: t, cfg: newConfig(t, ghost.Root{Path: siteRoot, OnPending: policy})}
	t.Cleanup(func() { s.Close() })
	s.deploy(sources)
	return s
}

// deploy replaces the project folder's content, and starts again.
func (s *site) deploy(build files) {
	s.t.Helper()
	s.replaceSources(build)
	s.restart()
}

func (s *site) replaceSources(build files) {
	s.t.Helper()
	must(s.t, os.RemoveAll(filepath.Join(s.cfg.Dir, ledger)))
	must(s.t, os.RemoveAll(filepath.Join(s.cfg.Dir, "flows")))
	must(s.t, os.Mkdir(filepath.Join(s.cfg.Dir, "flows"), 0o755))
	writeFiles(s.t, s.cfg.Dir, build)
}

func (s *site) restart() {
	s.t.Helper()
	if s.Manager != nil {
		must(s.t, s.Close())
	}
	m, err := ghost.Open(s.t.Context(), s.cfg)
	must(s.t, err)
	s.Manager = m
}

// edit saves a file, and returns the ID of the revision.
func (s *site) edit(path, content string) string {
	s.t.Helper()
	revision, err := s.Put(s.t.Context(), path, strings.NewReader(content), nil)
	must(s.t, err)
	return revision.ID
}

func (s *site) remove(path string) string {
	s.t.Helper()
	revision, err := s.Remove(s.t.Context(), path, nil)
	must(s.t, err)
	return revision.ID
}

func (s *site) live() files {
	s.t.Helper()
	names, err := s.List(s.t.Context(), siteRoot, "")
	must(s.t, err)
	found := files{}
	for _, name := range names {
		content, err := s.Read(s.t.Context(), siteRoot, name)
		must(s.t, err)
		found[path.Join(siteRoot, name)] = string(content)
	}
	return found
}

func (s *site) wantLive(want files) {
	s.t.Helper()
	wantFiles(s.t, "live", s.live(), want)
}

func wantFiles(t testing.TB, what string, got, want files) {
	t.Helper()
	for name, text := range want {
		if actual, ok := got[name]; !ok || actual != text {
			t.Fatalf("%s: %s is %q (exists: %t), want %q", what, name, actual, ok, text)
		}
	}
	if len(got) != len(want) {
		t.Fatalf("%s: got %q, want %q", what, got, want)
	}
}

func (s *site) wantPending(want ...string) {
	s.t.Helper()
	got, err := s.PendingIDs(s.t.Context())
	if must(s.t, err); !slices.Equal(got, want) {
		s.t.Fatalf("pending: got %q, want %q", got, want)
	}
}

// wantAlert checks that the alert has one line for each of the phrases, in order.
func (s *site) wantAlert(phrases ...string) {
	s.t.Helper()
	lines, err := s.Alert(s.t.Context())
	if must(s.t, err); !slices.EqualFunc(lines, phrases, strings.Contains) {
		s.t.Fatalf("alert: got %q, want lines with %q", lines, phrases)
	}
}

func wantError(t testing.TB, got, want error) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Fatalf("got error %v, want %v", got, want)
	}
}

func wantErrorText(t testing.TB, got error, phrase string) {
	t.Helper()
	if got == nil || !strings.Contains(got.Error(), phrase) || strings.Contains(got.Error(), "\n") {
		t.Fatalf("got error %q, want one line with %q", got, phrase)
	}
}
