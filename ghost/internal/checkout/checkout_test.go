package checkout_test

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"os"
	"strings"
	"testing"

	"github.com/ghostfs/ghostfs/ghost/internal/checkout"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/pending"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
)

// memory holds content without a database.
type memory map[model.Blob]string

func (m memory) add(text string) model.Blob {
	m[model.BlobOf([]byte(text))] = text
	return model.BlobOf([]byte(text))
}

func (m memory) HasBlob(_ context.Context, blob model.Blob) (bool, error) {
	_, has := m[blob]
	return has, nil
}

func (m memory) OpenBlob(_ context.Context, blob model.Blob) *io.SectionReader {
	return io.NewSectionReader(strings.NewReader(m[blob]), 0, blob.Size)
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestBundle_CarriesAnEditIntoASourceThatHasChangedToo(t *testing.T) {
	blobs, root := memory{}, project.Root{Path: "r"}
	edited := model.Entry{Path: "r/a.json", Type: model.TypeFile, Blob: blobs.add(`{"a":1,"b":0}`)}
	revision := model.Change{ID: "abcdefghij", Seq: 1, Entry: edited, Prev: blobs.add(`{"a":0,"b":0}`)}
	work := pending.Work{Files: []pending.File{{Root: root, Name: "a.json", Live: edited, Revisions: []model.Change{revision}}}, Unclosed: []string{"r/log"}}
	var archive bytes.Buffer
	check(t, checkout.WriteBundle(t.Context(), &archive, blobs, work, nil))

	dir := t.TempDir()
	check(t, os.Mkdir(dir+"/r", 0o755))
	check(t, os.WriteFile(dir+"/r/a.json", []byte(`{"a":0,"b":1}`), 0o644))
	folder, err := project.Open(project.Config{Dir: dir, Roots: []project.Root{root}})
	check(t, err)
	bundle, err := checkout.ReadBundle(bytes.NewReader(archive.Bytes()), int64(archive.Len()), 100)
	check(t, err)
	result, err := checkout.Sync(t.Context(), folder, bundle, checkout.Options{})
	check(t, err)

	merged, err := os.ReadFile(dir + "/r/a.json")
	check(t, err)
	listed, err := checkout.Listed(folder)
	check(t, err)
	if got := fmt.Sprint(string(merged), listed, result.Unclosed); got != `{"a":1,"b":1}[abcdefghij] [r/log]` {
		t.Errorf("the source, its IDs and the open files are %s", got)
	}
}
