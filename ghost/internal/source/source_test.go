package source

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func open(t *testing.T, dir string) *Dir {
	t.Helper()
	folder, err := os.Open(dir)
	if err != nil {
		t.Fatal(err)
	}
	d := New(folder)
	t.Cleanup(d.Close)
	return d
}

func TestDir_NeverLeavesTheRoot(t *testing.T) {
	root, outside := t.TempDir(), t.TempDir()
	secret := filepath.Join(outside, "secret")
	if err := errors.Join(os.WriteFile(secret, []byte("kept"), 0o600),
		os.Symlink(outside, filepath.Join(root, "folder")), os.Symlink(secret, filepath.Join(root, "file"))); err != nil {
		t.Fatal(err)
	}
	d := open(t, root)
	for _, name := range []string{"folder/secret", "folder/new/file", "file", "../" + filepath.Base(outside) + "/secret"} {
		_, statErr := d.Stat(name)
		if err := d.Write(name, strings.NewReader("x"), 0o644); !errors.Is(err, ErrNotRegular) || !errors.Is(statErr, ErrNotRegular) {
			t.Errorf("%s: got %v from Write and %v from Stat", name, err, statErr)
		}
	}
	if err := d.Remove("folder/secret"); !errors.Is(err, ErrNotRegular) {
		t.Errorf("Remove: got %v", err)
	}
	entries, _ := os.ReadDir(outside)
	if data, _ := os.ReadFile(secret); string(data) != "kept" || len(entries) != 1 {
		t.Fatalf("outside the root are %v, and %q", entries, data)
	}
}

func TestRecord_PrependsAsBotpressDoes(t *testing.T) {
	root := t.TempDir()
	d := open(t, root)
	at := time.Date(2020, 1, 2, 3, 4, 5, 60e6, time.UTC)
	for _, ids := range [][]string{{"one", "two"}, {"three"}} {
		ledger, err := d.Ledger()
		if err == nil {
			err = d.Record(ledger, Listing{IDs: ids, By: "me@here", At: at})
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	const header = "# Synced 2020-01-02T03:04:05.060Z by me@here\n"
	if got, _ := os.ReadFile(filepath.Join(root, LedgerName)); string(got) != header+"three\n"+header+"two\none\n" {
		t.Fatalf("got %q", got)
	}
}

func FuzzParseLedger(f *testing.F) {
	f.Add([]byte("# Synced\r\n abc \r\n\r\n123-def"))
	f.Fuzz(func(t *testing.T, data []byte) {
		ledger, err := ParseLedger(data)
		if err != nil {
			return
		}
		// What Record writes must list all that was listed before.
		again, err := ParseLedger(append([]byte("# Synced\nnew\n"), ledger.text...))
		if err != nil || !again.Lists("new") {
			t.Fatalf("the new ID is not listed: %v", err)
		}
		for id := range ledger.ids {
			if !again.Lists(id) || id == "" || id[0] == '#' {
				t.Fatalf("ID %q is lost, or is no ID", id)
			}
		}
	})
}
