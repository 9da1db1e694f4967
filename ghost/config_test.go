package ghost_test

import (
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/ghostfs/ghostfs/ghost"
)

// spellings returns text as editors save it.
func spellings(t testing.TB, text string) map[string]string {
	crlf := strings.ReplaceAll(text, "\n", "\r\n")
	all := map[string]string{"plain": text, "BOM": "\ufeff" + text, "CRLF": crlf, "CR": strings.ReplaceAll(text, "\n", "\r")}
	for name, order := range map[string]unicode.Endianness{"LE": unicode.LittleEndian, "BE": unicode.BigEndian} {
		for mark, policy := range map[string]unicode.BOMPolicy{" with BOM": unicode.UseBOM, "": unicode.IgnoreBOM} {
			wide, err := unicode.UTF16(order, policy).NewEncoder().String(crlf)
			must(t, err)
			all["UTF-16"+name+mark] = wide
		}
	}
	return all
}

const sampleConfig = `name = "bot-é"
max_file_size = "2 MiB"

[digest]
inline = ["**/*.md"]

[[root]]
path = "media"
binary = true
on_pending = "merge"
`

func TestConfig_ReadsTheSameHoweverItWasSaved(t *testing.T) {
	dir := t.TempDir()
	want := ghost.Config{
		Dir: dir, Name: "bot-é", MaxFileSize: 2 << 20, Digest: ghost.DigestConfig{Inline: []string{"**/*.md"}},
		Roots: []ghost.Root{{Path: "media", Binary: true, OnPending: ghost.Merge}},
	}
	for name, text := range spellings(t, sampleConfig) {
		writeFiles(t, dir, files{ghost.ConfigFile: text})
		if got, err := ghost.LoadConfig(dir); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}

func TestLedger_ReadsTheSameHoweverItWasSaved(t *testing.T) {
	s := newSite(t, ghost.Hold, nil)
	for name := range spellings(t, "") {
		id := s.edit("flows/a", name)
		s.deploy(files{"flows/a": name, ledger: spellings(t, id+"\n# Synced by é\n")[name]})
		s.wantPending()
	}
}

func TestConfig_FaultsAreNamedWithTheirLine(t *testing.T) {
	dir := t.TempDir()
	for text, phrase := range map[string]string{
		"[[root]]\npath = 'a'\nglobs = 'x'":   `line 3: unknown key "root.globs"`,
		"\nname = ":                           "line 2",
		"[[root]]\nbinary = 'yes'":            "line 2: root.binary must be true or false",
		"[root]\npath = 'a'\n[root]":          "line 3",
		"[[root]]\non_pending = 1":            "line 2: root.on_pending must be text in quotes",
		"root = 'flows'":                      "root must be a table that starts with [[root]]",
		"fileset = 1":                         "fileset must be a table that starts with [[fileset]]",
		"digest = true":                       "digest must be a table that starts with [digest]",
		"max_file_size = 'lots'":              `"lots" is not a size`,
		"[digest]\ninline = ['[']":            "bad glob",
		"\xff\xfen\x00a":                      "middle of a character",
		"#" + strings.Repeat(" ", 1<<20) + "": "larger than the limit",
	} {
		writeFiles(t, dir, files{ghost.ConfigFile: text})
		_, err := ghost.LoadConfig(dir)
		wantErrorText(t, err, phrase)
	}
}

func FuzzConfig(f *testing.F) {
	for _, text := range spellings(f, sampleConfig) {
		f.Add(text)
	}
	dir := f.TempDir()
	f.Fuzz(func(t *testing.T, text string) {
		writeFiles(t, dir, files{ghost.ConfigFile: text})
		if cfg, err := ghost.LoadConfig(dir); err == nil && cfg.MaxFileSize < 0 {
			t.Fatalf("accepted the size %d", cfg.MaxFileSize)
		}
	})
}

func TestInit_WritesTheStockFoldersAndNeverOverwrites(t *testing.T) {
	dir := t.TempDir()
	writeFiles(t, dir, files{"generated/flows/a.json": "", "generated/media/a": "", "src/a": ""})
	_, err := ghost.Init(ghost.Config{Dir: dir, GuessRoots: true})
	must(t, err)
	cfg, err := ghost.LoadConfig(dir)
	want := []ghost.Root{{Path: "generated/flows", Glob: "**/*.json"}, {Path: "generated/media", Glob: "**/*", Binary: true}}
	if must(t, err); !reflect.DeepEqual(cfg.Roots, want) {
		t.Fatalf("got %+v", cfg.Roots)
	}
	_, err = ghost.Init(cfg)
	wantErrorText(t, err, "exists already")
}

func TestFindProject_LooksUpward(t *testing.T) {
	top := t.TempDir()
	writeFiles(t, top, files{
		"set/ghostfs.toml": "[[root]]\npath = 'a'", "set/a/flows/x": "", "set/bot/flows/x": "",
		"stock/generated/flows/deep/x": "", "home/media/x": "", "home/work/x": "",
	})
	for start, want := range map[string]string{
		"set/a/flows": "set", "set/a": "set", "set/bot/flows": "set/bot",
		"stock/generated/flows/deep": "stock", "stock/generated": "stock", "home/work": "home/work",
	} {
		dir, within, err := ghost.FindProject(filepath.Join(top, start))
		if err != nil || dir != filepath.Join(top, want) || filepath.Join(dir, within) != filepath.Join(top, start) {
			t.Errorf("from %s: got %s and %s, %v; want %s", start, dir, within, err, want)
		}
	}
}

func TestRoot_Tracks(t *testing.T) {
	for glob, names := range map[string]map[string]bool{
		"":                  {"a": true, "a/b.c": true, "4913": true, ".a": false, "a/.b/c": false, "a~": false, "#a#": false, "a.bak": false},
		"*.json":            {"a.json": true, "a/b.json": false, "a.JSON": false, ".a.json": false},
		"{.env,**/*.md}":    {".env": true, "a/b.md": true, ".x/b.md": false},
		".well-known/**":    {".well-known/a": true, ".well-known/.a": false},
		"**/.*":             {".a": true, ".ghost-revisions": false, ".git/.a": false, ".a.swp": false},
		"**/*.{json,bak}":   {"a.bak": true},
		"**/*backup*/**/*x": {"backup/a.swx": false},
	} {
		for name, want := range names {
			if got := (ghost.Root{Path: "r", Glob: glob}).Tracks(name); got != want {
				t.Errorf("glob %q, name %q: got %t", glob, name, got)
			}
		}
	}
}

func TestOpen_MakesAPrivateDatabaseThatGitIgnores(t *testing.T) {
	cfg := newConfig(t)
	cfg.Database = ""
	m, err := ghost.Open(t.Context(), cfg)
	must(t, err)
	must(t, m.Close())
	info, err := os.Stat(filepath.Join(cfg.Dir, ".ghost-data/ghost.db"))
	if must(t, err); info.Mode().Perm() != 0o600 || readFiles(t, cfg.Dir)[".ghost-data/.gitignore"] != "*\n" {
		t.Fatalf("got mode %v and files %.20q", info.Mode(), readFiles(t, cfg.Dir))
	}
}
