package ghost_test

import (
	"bytes"
	"encoding/json"
	"reflect"
	"strings"
	"testing"

	"github.com/ghostfs/ghostfs/ghost"
)

func TestPending_ListsEachEditWithItsAuthor(t *testing.T) {
	s := newSite(t, ghost.Hold, files{"flows/a": "1"})
	ctx := ghost.WithAuthor(t.Context(), "ana\x1b[2J")
	must(t, s.Upsert(ctx, "flows", "a", []byte("1")))
	s.wantPending()
	must(t, s.Upsert(ctx, "flows", "b", nil))
	must(t, s.Upsert(ctx, "flows", "a", []byte("2")))
	must(t, s.Delete(ctx, "flows", "b"))

	pending, err := s.Pending(ctx)
	must(t, err)
	var got []string
	for _, revision := range pending["flows"] {
		got = append(got, revision.File+" "+revision.Event+" "+revision.CreatedBy)
	}
	if want := []string{`b created ana\x1b[2J`, `a updated ana\x1b[2J`, `b deleted ana\x1b[2J`}; !reflect.DeepEqual(got, want) {
		t.Fatalf("got %q, want %q", got, want)
	}
	wantFiles(t, "sources", readFiles(t, s.cfg.Dir), files{"flows/a": "1"})
}

func TestExport_CarriesEveryByte(t *testing.T) {
	cfg := newConfig(t, ghost.Root{Path: "text"}, ghost.Root{Path: "latin"}, ghost.Root{Path: "media", Binary: true})
	writeFiles(t, cfg.Dir, files{"text/old": "x", "latin/a": "", "media/old": "x"})
	m, err := ghost.Open(t.Context(), cfg)
	must(t, err)
	s := &site{Manager: m, t: t}
	defer s.Close()
	long := strings.Repeat("é\"\n😀", 40000) // characters straddle every buffer
	ids := []string{s.edit("text/a", long), s.remove("text/old"), s.edit("latin/a", "caf\xe9"), s.edit("media/a", "\x00\x01"), s.remove("media/old")}

	want := ghost.Export{
		"text":  {Revisions: ids[:2], Files: []ghost.FileExport{{File: "a", Content: long}, {File: "old", Deleted: true}}},
		"latin": {Revisions: ids[2:3], Files: []ghost.FileExport{{File: "a", Content: "caf\xe9"}}},
		"media": {Binary: true, Revisions: ids[3:], Files: []ghost.FileExport{{File: "a", Content: "\x00\x01"}, {File: "old", Deleted: true}}},
	}
	if got, err := s.PendingWithContent(t.Context(), ghost.Raw); err != nil || !reflect.DeepEqual(got, want) {
		t.Fatalf("raw: got %.40v, %v", got, err)
	}
	want["latin"] = ghost.RootExport{Binary: true, Revisions: ids[2:3], Files: []ghost.FileExport{{File: "a", Content: "Y2Fm6Q=="}}}
	want["media"].Files[0].Content = "AAE="
	if got, err := s.PendingWithContent(t.Context(), ghost.Base64); err != nil || !reflect.DeepEqual(got, want) {
		t.Fatalf("base64: got %.40v, %v", got, err)
	}

	pending, err := s.PendingFiles(t.Context())
	must(t, err)
	var text bytes.Buffer
	must(t, s.WriteExport(t.Context(), &text, pending))
	var streamed ghost.Export
	if must(t, json.Unmarshal(text.Bytes(), &streamed)); !reflect.DeepEqual(streamed, want) {
		t.Fatalf("streamed: got %.40v", streamed)
	}
}

func TestPut_ConditionGuardsAgainstLostUpdates(t *testing.T) {
	s := newSite(t, ghost.Hold, files{"flows/a": "1"})
	read, err := s.Stat(t.Context(), "flows/a")
	must(t, err)
	unchanged := func(current ghost.Blob) bool { return current == read.Blob }
	_, err = s.Put(t.Context(), "flows/a", strings.NewReader("2"), unchanged)
	must(t, err)
	_, err = s.Put(t.Context(), "flows/a", strings.NewReader("3"), unchanged)
	wantError(t, err, ghost.ErrStale)
	_, err = s.Remove(t.Context(), "flows/a", unchanged)
	wantError(t, err, ghost.ErrStale)
	s.wantLive(files{"flows/a": "2"})
}

func TestProjects_ShareADatabaseWithoutSeeingEachOther(t *testing.T) {
	first := newSite(t, ghost.Hold, files{"flows/a": "first"})
	second := &site{t: t, cfg: first.cfg}
	second.cfg.Dir, second.cfg.Name = t.TempDir(), "second"
	second.deploy(files{"flows/b": "second"})
	defer second.Close()
	first.edit("flows/a", "edited")
	second.wantLive(files{"flows/b": "second"})
	second.wantPending()
}
