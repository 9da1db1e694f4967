package test

import (
	"os"
	"strings"
	"testing"
)

const wikiRoot = "[[root]]\npath = \"wiki\"\n"

func newWiki(t *testing.T, more files) *project {
	p := newProject(t, files{"ghostfs.toml": wikiRoot, "wiki/page.txt": "page\n", "wiki/cache/old": "old\n"})
	writeFiles(t, p.dir, more)
	return p
}

func TestExclude_LeavesFilesAndFoldersOnTheDisk(t *testing.T) {
	t.Parallel()
	p := newWiki(t, files{"ghostfs.toml": wikiRoot + `exclude = ["cache/", "**/*.log"]`})
	d := p.mount("--exclude", "wiki/index", "--exclude", "locks/**")
	p.sh(`cd wiki; mkdir -p cache/a index locks ns; for f in cache/a/b index/i locks/l ns/x.log ns/new.txt; do echo "$f" > "$f"; done`)
	p.wantEvents("created wiki/ns/new.txt")
	equal(t, "what is live", p.run("ls"), "wiki/ns/new.txt\nwiki/page.txt\n")
	equal(t, "the disk", readFile(t, p.source("wiki/cache/a/b"))+readFile(t, p.source("wiki/index/i")), "cache/a/b\nindex/i\n")
	contains(t, "a put", p.sh(`! echo x | ghostfs put wiki/locks/l 2>&1`), "root wiki excludes it")

	p.sh(`mv wiki/cache/a/b wiki/kept.txt; mv wiki/page.txt wiki/cache/a/page`)
	p.wantEvents("created wiki/ns/new.txt", "created wiki/kept.txt", "deleted wiki/page.txt")
	d.stop()

	// Without a file, the roots are those that the database knows.
	check(t, os.Remove(p.path("ghostfs.toml")))
	p.run("reload")
	equal(t, "what is live later", p.run("ls"), "wiki/kept.txt\nwiki/ns/new.txt\n")
}

func TestExclude_RefusesGlobsThatCannotWork(t *testing.T) {
	t.Parallel()
	for setting, advice := range map[string]string{
		`glob = "!cache/**"`:    `exclude = ["cache/**"]`,
		`exclude = ["!keep"]`:   "list only what is left out",
		`exclude = ["/cache"]`:  "relative to the root",
		`exclude = ["{a"]`:      "not closed",
		`exclude = [""]`:        "it is empty",
		`exclude = "cache/**"`:  "must be a list",
		`exclude = ["a\u0000"]`: "it is empty",
	} {
		result := newWiki(t, files{"ghostfs.toml": wikiRoot + setting}).onSQLite().try("status")
		equal(t, setting, result.status, 1)
		contains(t, setting, result.stderr, advice)
	}
}

func TestExclude_NewlyExcludedContentGoesOnBeingServed(t *testing.T) {
	t.Parallel()
	p := newWiki(t, files{"wiki/cache/rebuilt": "first\n"})
	p.sh(`ghostfs mount -- mkdir wiki/cache/empty`)
	// A new build has taken one file out of git, and changed the other. An edit elsewhere holds its import back.
	p.put("wiki/page.txt", "edit\n")
	p.sh(`rm wiki/cache/old; echo second > wiki/cache/rebuilt; echo 'exclude = ["cache"]' >> ghostfs.toml`)
	p.mount()
	equal(t, "the cache", p.sh(`cd wiki/cache; ls; cat old rebuilt; echo again > old`), "empty\nold\nrebuilt\nold\nsecond\n")
	p.wantEvents("updated wiki/page.txt")
	equal(t, "the disk", readFile(t, p.source("wiki/cache/old")), "again\n")
	equal(t, "the alert", strings.Contains(p.read(".ghost/alert"), "cache"), false)
}

func TestExclude_IsRefusedWhileItWouldHideAnEdit(t *testing.T) {
	t.Parallel()
	for _, cure := range []string{"revert", "sync"} {
		p := newWiki(t, nil)
		p.put("wiki/page.txt", "edit\n")
		p.write("ghostfs.toml", wikiRoot+`exclude = ["*.txt"]`)
		for _, command := range [][]string{{"mount", "--", "true"}, {"deploy"}} {
			result := p.try(command...)
			equal(t, "the status", result.status, 1)
			contains(t, "the error", result.stderr, "pending edits, in wiki/page.txt")
		}
		equal(t, "the edit", p.run("cat", "wiki/page.txt"), "edit\n")
		contains(t, "the diff", p.run("diff"), "-page\n+edit\n")
		want := "edit\n"
		if cure == "revert" {
			want = "page\n"
			p.run("revert", "wiki/page.txt")
		} else {
			p.run("sync")
		}
		equal(t, "after "+cure, p.run("mount", "--", "cat", "wiki/page.txt", ".ghost/pending", ".ghost/alert"), want)
		equal(t, "what is live", p.run("ls"), "wiki/cache/old\n")
	}
}

func TestExclude_StatusGivesTheLineForWhatGitIgnores(t *testing.T) {
	t.Parallel()
	p := newWiki(t, files{".gitignore": "/wiki/cache/\n*.idx\n", "wiki/forced.idx": "committed"})
	p.sh(gitSetup + `; git add -f wiki/forced.idx; git commit -qm Forced`)
	p.run("mount", "--", "sh", "-ec", `cd wiki; mkdir cache/a; echo new | tee cache/a/b cache/old page.txt 'a[1].idx'`)
	status := p.run("status")
	equal(t, "the files pointed out", strings.Count(status, "git ignores this file"), 3)
	_, line, _ := strings.Cut(status, "  exclude = ")
	line, _, _ = strings.Cut(line, "\n")
	equal(t, "the line", line, `["a\\[1\\].idx", "cache"]`)

	p.write("ghostfs.toml", wikiRoot+"exclude = "+line)
	p.mount()
	p.wantEvents("updated wiki/page.txt")
	equal(t, "the caches", p.sh(`cd wiki; cat cache/a/b cache/old 'a[1].idx'`), "new\nnew\nnew\n")
	equal(t, "history", strings.Count(p.run("log", "wiki/cache/a/b"), "\n"), 2)
}

func TestExclude_IsRefusedBesideADaemonThatLacksIt(t *testing.T) {
	t.Parallel()
	p := newWiki(t, nil)
	p.mount()
	for _, command := range []string{"sync", "reload", "deploy"} {
		result := p.try(command, "--exclude", "page.txt")
		equal(t, command, result.status, 1)
		contains(t, command, result.stderr, "the running daemon lacks")
		equal(t, "the file after "+command, p.read("wiki/page.txt"), "page\n")
	}
}

func TestExclude_KeepsWhatWasDeployedFromAnotherFolder(t *testing.T) {
	t.Parallel()
	p := newWiki(t, files{"wiki/other.txt": "old\n"})
	build := t.TempDir()
	writeFiles(t, build, files{"wiki/page.txt": "new\n", "wiki/other.txt": "new\n"})
	p.run("reload")
	p.run("deploy", "--from", build)
	p.write("ghostfs.toml", wikiRoot+`exclude = ["page.txt", "cache"]`)
	for range 2 {
		equal(t, "the files", p.run("mount", "--", "sh", "-c", "cd wiki; cat page.txt other.txt; test ! -e cache/old"), "new\nnew\n")
	}
	equal(t, "what is live", p.run("ls"), "wiki/other.txt\n")
}
