package digest_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/ghostfs/ghostfs/digest"
	"github.com/ghostfs/ghostfs/ghost"
	"github.com/ghostfs/ghostfs/test/dbtest"
)

func write(t *testing.T, dir string, content map[string]string) string {
	for name, text := range content {
		must(t, os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o755))
		must(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o644))
	}
	return dir
}

func openPackage(t *testing.T, dir string) *ghost.Manager {
	m, err := ghost.Open(t.Context(), ghost.Config{Dir: dir, Database: dbtest.New(t), GuessRoots: true, Logger: slog.New(slog.DiscardHandler)})
	must(t, err)
	t.Cleanup(func() { m.Close() })
	return m
}

func tracksOf(t *testing.T, d *digest.Digest) string {
	var sections map[string]json.RawMessage
	must(t, json.Unmarshal([]byte(text(t, current(t, d))), &sections))
	return string(sections["tracks"])
}

func wantStates(t *testing.T, m *ghost.Manager, want ...string) {
	t.Helper()
	tracks, err := m.Tracks(t.Context())
	if must(t, err); !slices.EqualFunc(tracks, want, func(track ghost.Track, state string) bool { return track.State == state }) {
		t.Fatalf("got %v, want %q", tracks, want)
	}
}

func TestDigest_OfAnFPMPackage(t *testing.T) {
	dir := write(t, t.TempDir(), map[string]string{
		"FPM.ftd": "package", "index.ftd": "old", "foo.ftd": "foo", "foo.md": "md", "images/logo.png": "png", "hello.py": "py", "data.json": "{}",
		".git/config": "", ".packages/lib/a.ftd": "", "digest.json": "",
	})
	m := openPackage(t, dir)
	put(t, m, "index.ftd", "content of index.ftd")
	must(t, m.AddTrack(t.Context(), "index.ftd", "foo.ftd"))
	d := digest.New(m)
	if got := tracksOf(t, d); got != `{"index.ftd":[{"foo.ftd":{}}]}` {
		t.Fatalf("got %s", got)
	}
	must(t, m.MarkTrack(t.Context(), "index.ftd", ""))
	got := parse(t, d)
	if len(got.Documents) != 4 || got.Documents["index.ftd"] != "content of index.ftd" || len(got.History) != 7 || len(got.History["index.ftd"]) != 2 ||
		!slices.Equal(got.Other, []string{"data.json", "hello.py", "images/logo.png"}) {
		t.Fatalf("got %+v", got)
	}
	marked := fmt.Sprintf(`{"index.ftd":[{"foo.ftd":{"last-merged-on":%d}}]}`, got.History["foo.ftd"][0]["created"])
	if put(t, m, "foo.ftd", "changed"); tracksOf(t, d) != marked {
		t.Fatalf("got %s, want %s", tracksOf(t, d), marked)
	}
}

func TestDigest_FileWithAReservedKeyIsListed(t *testing.T) {
	dir := write(t, t.TempDir(), map[string]string{"history": "x", "tracks": "x", "other": "x"})
	d, err := digest.FromSources(ghost.Config{Dir: dir, Roots: []ghost.Root{{Path: "."}}, Digest: ghost.DigestConfig{Inline: []string{"*"}}})
	must(t, err)
	if got := parse(t, d); !slices.Equal(got.Other, []string{"history", "tracks"}) || got.Documents["other"] != "x" {
		t.Fatalf("got %+v", got)
	}
}

func TestTracks_GoThroughTheirStatesAndSurviveANewDatabase(t *testing.T) {
	dir := write(t, t.TempDir(), map[string]string{"FPM.ftd": "", "en.md": "one\n", "es.md": "uno\n"})
	m, ctx := openPackage(t, dir), t.Context()
	for target, cause := range map[string]string{"es.md": "cannot track itself", "fr.md": "fr.md: file does not exist"} {
		if err := m.AddTrack(ctx, "es.md", target); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("a track of %s: got %v", target, err)
		}
	}
	must(t, m.AddTrack(ctx, "es.md", "en.md"))
	wantStates(t, m, ghost.NeverMarked)
	must(t, m.MarkTrack(ctx, "es.md", ""))
	_, err := m.Sync(ctx, ghost.SyncOptions{})
	must(t, err)

	m = openPackage(t, dir)
	wantStates(t, m, ghost.UpToDate)
	put(t, m, "en.md", "two\n")
	_, err = m.Sync(ctx, ghost.SyncOptions{})
	must(t, err)
	_, err = m.GC(ctx, 0)
	must(t, err)
	wantStates(t, m, ghost.OutOfDate)
	tracks, _ := m.Tracks(ctx)
	var patch strings.Builder
	if must(t, m.WriteTrackDiff(ctx, &patch, tracks[0])); !strings.HasSuffix(patch.String(), "-one\n+two\n") {
		t.Fatalf("got %q", patch.String())
	}
	must(t, m.RemoveTrack(ctx, "es.md", ""))
	wantStates(t, m)
	put(t, m, ghost.TracksFile, "{")
	if _, err := m.Tracks(ctx); !errors.Is(err, ghost.ErrBadTracks) || tracksOf(t, digest.New(m)) != "{}" {
		t.Fatalf("got %v", err)
	}
}

func TestDigest_LiveEqualsOneFromScratchAfterAnyChanges(t *testing.T) {
	for seed := range uint64(4) {
		dir := write(t, t.TempDir(), map[string]string{"FPM.ftd": "", "keep": ""})
		m, random, ctx := openPackage(t, dir), rand.New(rand.NewPCG(seed, 0)), t.Context()
		sources := func() *digest.Digest {
			d, err := digest.FromSources(m.Config())
			must(t, err)
			return d
		}
		live, onDisk := digest.New(m), sources()
		for step := range 60 {
			pick := func() string { return []string{"FPM.ftd", "a.md", "a.md/b.ftd", "c.json", "history"}[random.IntN(5)] }
			// Many of these are refused, as when a file is missing or a folder is in the way.
			switch random.IntN(10) {
			case 0, 1, 2:
				_, _ = m.Put(ctx, pick(), strings.NewReader([]string{"", "\xff"}[random.IntN(2)]+fmt.Sprint(step%10)), nil)
			case 3:
				_, _ = m.Remove(ctx, pick(), nil)
			case 4:
				_ = m.AddTrack(ctx, pick(), pick())
			case 5:
				_ = m.MarkTrack(ctx, pick(), "")
			case 6:
				_, _ = m.Revert(ctx, pick())
			case 7:
				_, err := m.GC(ctx, 0)
				must(t, err)
			default:
				_, err := m.Sync(ctx, ghost.SyncOptions{})
				must(t, err)
			}
			if got, want := text(t, current(t, live)), text(t, current(t, digest.New(m))); got != want {
				t.Fatalf("seed %d, step %d: got %s, want %s", seed, step, got, want)
			}
			// Without a database, history is only what one has seen oneself.
			if got, want := parse(t, onDisk), parse(t, sources()); !reflect.DeepEqual(got.Documents, want.Documents) || !slices.Equal(got.Other, want.Other) {
				t.Fatalf("seed %d, step %d: got %+v, want %+v", seed, step, got, want)
			}
		}
	}
}

func TestDependencies_AreFoundByNameAndFollowTheDisk(t *testing.T) {
	dir := write(t, t.TempDir(), map[string]string{
		".packages/example.com/FPM.ftd": "", ".packages/example.com/x/FPM.ftd": "", ".packages/example.com/x/a.ftd": "1",
		".packages/example.org/y/b.md": "", ".packages/lib/docs/c.md": "", "secret/a.md": "",
	})
	dependencies := digest.NewDependencies(dir)
	if got := dependencies.Names(); !slices.Equal(got, []string{"example.com", "example.com/x", "example.org/y", "lib"}) {
		t.Fatalf("got %q", got)
	}
	outer, err := dependencies.Get("example.com")
	must(t, err)
	inner, err := dependencies.Get("example.com/x")
	must(t, err)
	for _, content := range []string{"1", "2", "3"} {
		write(t, dir, map[string]string{".packages/example.com/x/a.ftd": content})
		if got := parse(t, inner).Documents["a.ftd"]; got != content || len(parse(t, outer).Documents) != 1 {
			t.Fatalf("got %q, want %q", got, content)
		}
	}
	if _, err := dependencies.Get("../secret"); !errors.Is(err, ghost.ErrNotFound) {
		t.Fatalf("got %v", err)
	}
}

func FuzzReadTracks(f *testing.F) {
	f.Add(`{"a":{"b":{"last-merged-on":1,"size":2}}}`)
	f.Fuzz(func(t *testing.T, text string) {
		tracks, _ := ghost.ReadTracks(io.NewSectionReader(strings.NewReader(text), 0, int64(len(text))))
		for _, track := range tracks {
			if ghost.CheckName(track.File) != nil || ghost.CheckName(track.Target) != nil {
				t.Fatalf("took %+v", track)
			}
		}
	})
}
