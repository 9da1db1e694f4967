package ghost_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/ghostfs/ghostfs/ghost"
)

// subject is a Content under test, with the roots "flows" (JSON only) and "media".
type subject struct {
	ghost.Content
	t   *testing.T
	ctx context.Context
	dir string
}

func (s subject) put(root, file, content string) {
	s.t.Helper()
	must(s.t, s.Upsert(s.ctx, root, file, []byte(content)))
}

func (s subject) want(root, file, want string) {
	s.t.Helper()
	got, err := s.Read(s.ctx, root, file)
	if must(s.t, err); string(got) != want {
		s.t.Fatalf("%s/%s: got %.60q, want %.60q", root, file, got, want)
	}
}

func (s subject) wantMissing(root, file string) {
	s.t.Helper()
	_, err := s.Read(s.ctx, root, file)
	wantError(s.t, err, ghost.ErrNotFound)
	wantError(s.t, s.Delete(s.ctx, root, file), ghost.ErrNotFound)
}

func (s subject) wantList(root, ending string, want ...string) {
	s.t.Helper()
	got, err := s.List(s.ctx, root, ending)
	if must(s.t, err); got == nil || !slices.Equal(got, want) {
		s.t.Fatalf("list %s: got %q, want %q", root, got, want)
	}
}

var conformance = map[string]func(subject){
	"reads the sources": func(s subject) {
		s.want("flows", "main.json", "main")
		s.want("flows", "skills/ask.json", "ask")
	},
	"lists by ending at any depth": func(s subject) {
		s.put("flows", "a.ui.json", "")
		s.wantList("flows", "", "a.ui.json", "main.json", "skills/ask.json")
		s.wantList("flows", ".ui.json", "a.ui.json")
		s.wantList("flows", "%")
	},
	"ignores what the glob does not match": func(s subject) {
		for _, name := range []string{"notes.txt", ".hidden.json", "MAIN.JSON", "link.json"} {
			s.wantMissing("flows", name)
		}
		wantError(s.t, s.Upsert(s.ctx, "flows", "notes.txt", nil), ghost.ErrUntracked)
		wantError(s.t, s.Upsert(s.ctx, "media", "logo.png~", nil), ghost.ErrUntracked)
		wantError(s.t, s.Upsert(s.ctx, "media", ".ghost-revisions", nil), ghost.ErrUntracked)
	},
	"keeps bytes as they are": func(s subject) {
		large := make([]byte, 9<<20+1)
		rand.NewChaCha8([32]byte{}).Read(large)
		for _, content := range []string{"", "\xef\xbb\xbfa\r\n \n", "\xff\x00\xfe", string(large)} {
			s.put("flows", "a.json", content)
			s.want("flows", "a.json", content)
		}
	},
	"has one spelling for a file": func(s subject) {
		s.put("./flows/", "./skills/../main.json", "new")
		s.want(filepath.Join(s.dir, "flows"), "main.json", "new")
		s.wantList("flows", "main.json", "main.json")
	},
	"tells case apart": func(s subject) {
		s.put("flows", "Main.json", "other")
		s.want("flows", "main.json", "main")
	},
	"deletes and recreates": func(s subject) {
		must(s.t, s.Delete(s.ctx, "flows", "main.json"))
		s.wantMissing("flows", "main.json")
		s.wantList("flows", "", "skills/ask.json")
		s.put("flows", "main.json", "again")
		s.want("flows", "main.json", "again")
	},
	"keeps files and folders apart": func(s subject) {
		s.put("media", "a/b", "")
		wantError(s.t, s.Upsert(s.ctx, "media", "a", nil), syscall.EISDIR)
		wantError(s.t, s.Upsert(s.ctx, "media", "a/b/c", nil), syscall.ENOTDIR)
		s.wantMissing("media", "a")
		must(s.t, s.Delete(s.ctx, "media", "a/b"))
		s.put("media", "a", "file")
	},
	"refuses bad names": func(s subject) {
		for _, name := range []string{"", "..", "../x", "/x", "a\nb", "\xff", strings.Repeat("a", 256), strings.Repeat("a/", 600) + "a"} {
			wantError(s.t, s.Upsert(s.ctx, "media", name, nil), ghost.ErrBadName)
		}
		wantError(s.t, s.Upsert(s.ctx, "nowhere", "a", nil), ghost.ErrNoRoot)
	},
	"refuses a file past the limit": func(s subject) {
		wantError(s.t, s.Upsert(s.ctx, "flows", "main.json", make([]byte, 10<<20+1)), ghost.ErrTooLarge)
		s.want("flows", "main.json", "main")
	},
	"refuses bad roots": func(s subject) {
		must(s.t, os.Symlink(s.t.TempDir(), filepath.Join(s.dir, "away")))
		for phrase, root := range map[string]ghost.Root{
			"is missing": {Path: "gone"}, "nested": {Path: "flows/skills"}, "outside the project": {Path: "../x"},
			"leads to": {Path: "away"}, "bad glob": {Path: "media", Glob: "[a"}, "named twice": {Path: "flows"},
			"on_pending": {Path: "media", OnPending: "wait"}, "git or ghostfs": {Path: ".git"},
		} {
			wantErrorText(s.t, s.AddRoot(s.ctx, root), phrase)
		}
	},
	"is clean at the start": func(s subject) {
		pending, err := s.Pending(s.ctx)
		must(s.t, err)
		export, err := s.PendingWithContent(s.ctx, ghost.Base64)
		if must(s.t, err); pending == nil || export == nil || len(pending)+len(export) != 0 {
			s.t.Fatalf("got %v and %v, want two empty maps", pending, export)
		}
	},
	"stops for a cancelled context": func(s subject) {
		ctx, cancel := context.WithCancel(s.ctx)
		cancel()
		wantError(s.t, s.Upsert(ctx, "flows", "main.json", nil), context.Canceled)
		s.want("flows", "main.json", "main")
	},
	"takes concurrent writes": func(s subject) {
		errs := make([]error, 8)
		var group sync.WaitGroup
		for i := range errs {
			group.Go(func() { errs[i] = s.Upsert(s.ctx, "media", fmt.Sprint(i), fmt.Append(nil, i)) })
		}
		group.Wait()
		for i, err := range errs {
			must(s.t, err)
			s.want("media", fmt.Sprint(i), fmt.Sprint(i))
		}
	},
}

func TestContent_BothModesConform(t *testing.T) {
	modes := map[string]func(context.Context, ghost.Config) (ghost.Content, error){
		"real":        func(ctx context.Context, cfg ghost.Config) (ghost.Content, error) { return ghost.Open(ctx, cfg) },
		"transparent": func(_ context.Context, cfg ghost.Config) (ghost.Content, error) { return ghost.OpenTransparent(cfg) },
	}
	for mode, open := range modes {
		for name, check := range conformance {
			t.Run(mode+"/"+name, func(t *testing.T) {
				t.Parallel()
				cfg := newConfig(t)
				cfg.MaxFileSize = 10 << 20
				writeFiles(t, cfg.Dir, files{
					"flows/main.json": "main", "flows/skills/ask.json": "ask", "flows/notes.txt": "", "flows/.hidden.json": "",
					"media/logo.png": "png",
				})
				must(t, os.Symlink("main.json", filepath.Join(cfg.Dir, "flows/link.json")))
				content, err := open(t.Context(), cfg)
				must(t, err)
				defer content.Close()
				must(t, content.AddRoot(t.Context(), ghost.Root{Path: "flows", Glob: "**/*.json"}))
				must(t, content.AddRoot(t.Context(), ghost.Root{Path: "media", Binary: true}))
				check(subject{content, t, t.Context(), cfg.Dir})
			})
		}
	}
}
