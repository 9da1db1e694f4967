package test

import (
	"os"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"
)

// inEachMode runs a test without a daemon, with a mount in place and with one elsewhere. wantLive checks the
// tracked files of the root flows, through the commands and through the mount if there is one.
func inEachMode(t *testing.T, sources files, test func(t *testing.T, p *project, wantLive func(files))) {
	t.Parallel()
	for _, mode := range []string{"no daemon", "in place", "elsewhere"} {
		t.Run(mode, func(t *testing.T) {
			t.Parallel()
			p := standardProject(t, sources)
			var mounted string
			switch mode {
			case "in place":
				mounted = p.dir
				p.mount()
			case "elsewhere":
				mounted = p.outside + "/live"
				p.mount("--at", mounted)
			}
			test(t, p, func(want files) {
				t.Helper()
				if mounted != "" {
					shown := readFiles(t, mounted+"/flows")
					delete(shown, ".ghost-revisions")
					sameFiles(t, "mount", shown, want)
				}
				listed := files{}
				for _, path := range strings.Fields(p.run("ls", "flows")) {
					listed[strings.TrimPrefix(path, "flows/")] = p.run("cat", path)
				}
				sameFiles(t, "ls and cat", listed, want)
			})
		})
	}
}

func (p *project) pendingByStatus() (events []string) {
	p.t.Helper()
	for _, file := range p.status().Pending {
		events = append(events, file.Event+" "+file.Path)
	}
	return events
}

func TestCLI_PutAndRmArePendingUntilSync(t *testing.T) {
	inEachMode(t, files{"flows/a.json": oldText, "flows/b.json": oldText}, func(t *testing.T, p *project, wantLive func(files)) {
		before, after := files{"a.json": oldText, "b.json": oldText}, files{"a.json": "longer " + newText, "c.json": "\x00\xff\r\n"}
		wantLive(before)
		equal(t, "ID for unchanged content", p.put("flows/a.json", oldText), "")
		ids := []string{p.put("flows/a.json", after["a.json"]), p.put("flows/c.json", after["c.json"]), p.run("rm", "flows/b.json")}
		wantLive(after)
		equal(t, "status", strings.Join(p.pendingByStatus(), ", "), "updated flows/a.json, deleted flows/b.json, created flows/c.json")
		contains(t, "status", p.run("status"), "flows/c.json")
		sameFiles(t, "sources", readFiles(t, p.source("flows")), before)

		p.run("sync")
		sources := readFiles(t, p.source("flows"))
		for _, id := range ids {
			contains(t, "ledger", sources[".ghost-revisions"], id)
		}
		delete(sources, ".ghost-revisions")
		sameFiles(t, "sources after a sync", sources, after)
		equal(t, "pending files", len(p.status().Pending), 0)
		wantLive(after)
	})
}

func TestCLI_ReloadImportsSources(t *testing.T) {
	inEachMode(t, files{"flows/a.json": oldText, "flows/b.json": oldText}, func(t *testing.T, p *project, wantLive func(files)) {
		wantLive(files{"a.json": oldText, "b.json": oldText})
		writeFiles(t, p.source("flows"), files{"a.json": newText, "c.json": "c"})
		check(t, os.Remove(p.source("flows/b.json")))
		p.run("reload")
		wantLive(files{"a.json": newText, "c.json": "c"})
		equal(t, "pending files", len(p.status().Pending), 0)
	})
}

func TestCLI_ReloadHoldsSourcesBackWhileEditsArePending(t *testing.T) {
	inEachMode(t, files{"flows/a.json": oldText, "flows/b.json": oldText}, func(t *testing.T, p *project, wantLive func(files)) {
		p.put("flows/a.json", newText)
		writeFiles(t, p.source("flows"), files{"b.json": "deployed"})
		p.run("reload")
		wantLive(files{"a.json": newText, "b.json": oldText})
		contains(t, "alert", strings.Join(p.status().Alert, "\n"), "b.json")
		p.run("sync")
		wantLive(files{"a.json": newText, "b.json": "deployed"})
	})
}

func TestCLI_SyncLeavesConflictPendingAndExits1(t *testing.T) {
	inEachMode(t, files{"flows/a.json": oldText, "flows/b.json": oldText}, func(t *testing.T, p *project, wantLive func(files)) {
		p.put("flows/a.json", newText)
		p.put("flows/b.json", newText)
		writeFiles(t, p.source("flows"), files{"a.json": "deployed text\n"})
		equal(t, "exit status", p.try("sync").status, 1)
		equal(t, "source in conflict", readFile(t, p.source("flows/a.json")), "deployed text\n")
		equal(t, "other source", readFile(t, p.source("flows/b.json")), newText)
		equal(t, "status", strings.Join(p.pendingByStatus(), ", "), "updated flows/a.json")
		wantLive(files{"a.json": newText, "b.json": newText})
	})
}

func TestCLI_SyncSettlesFileThatGaveWayToLink(t *testing.T) {
	t.Parallel()
	p := standardProject(t, nil)
	p.mount()
	p.write("flows/a.json", newText)
	p.wantEvents("created flows/a.json")
	p.sh(`ln -sf elsewhere flows/a.json`)
	p.wantEvents("created flows/a.json", "deleted flows/a.json")
	p.run("sync")
	p.wantEvents()
	equal(t, "disk", readFiles(t, p.source("flows"))["a.json"], "-> elsewhere")
}

func TestCLI_PathsAreRelativeToTheCurrentFolder(t *testing.T) {
	inEachMode(t, files{"flows/d/a.json": oldText}, func(t *testing.T, p *project, _ func(files)) {
		equal(t, "output", p.sh(`cd flows/d; echo x | ghostfs put ../b.json > /dev/null; ghostfs ls; ghostfs cat a.json`), "a.json\n"+oldText)
		equal(t, "absolute path", p.run("cat", p.path("flows/b.json")), "x\n")
	})
}

func TestCLI_FlagsWorkBeforeAndAfterArguments(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"flows/a.json": oldText})
	for _, line := range []string{`-C $1 ls --json flows`, `ls -C $1 flows --json`, `ls flows --json -C $1`, `--json ls flows -C=$1`} {
		listed := decode[[]struct{ Path string }](t, p.sh(`cd; ghostfs `+line, p.dir))
		equal(t, line, slices.Equal(listed, []struct{ Path string }{{"flows/a.json"}}), true)
	}
}

func TestCLI_ExitStatusTellsFailureFromWrongUsage(t *testing.T) {
	t.Parallel()
	p := standardProject(t, nil)
	for line, want := range map[string]int{
		"cat flows/no.json": 1, "rm flows/no.json": 1, "put flows/n.txt": 1, "put elsewhere/a.json": 1, "ls nowhere": 1, "init": 1,
		"frobnicate": 2, "cat": 2, "cat a b": 2, "status --frobnicate": 2, "mount folder": 2, "mount --at": 2,
		"mount --background -- true": 2, "mount --log-level loud": 2,
	} {
		r := p.try(strings.Fields(line)...)
		equal(t, line+": exit status", r.status, want)
		equal(t, line+": lines of "+r.stderr, strings.Count(r.stderr, "\n"), 1)
		equal(t, line+": output", r.stdout, "")
	}
	contains(t, "help", p.run("--help"), "Exit status")
	equal(t, "exit status without a command", p.try().status, 2)
}

func TestCLI_InitWritesTheStockRoots(t *testing.T) {
	t.Parallel()
	p := newProject(t, files{"flows/a.json": "a", "flows/n.txt": "n", "media/m.png": "m", "src/s.json": "s"})
	p.run("init")
	contains(t, "ghostfs.toml", p.read("ghostfs.toml"), "media")
	equal(t, "ls", p.run("ls"), "flows/a.json\nmedia/m.png\n")
}

func TestCLI_CommandsUseTheDaemonsDatabaseAndRoots(t *testing.T) {
	t.Parallel()
	p := newProject(t, files{"docs/a.md": oldText, "docs/n.txt": "n"}).onSQLite()
	p.mount("--root", "docs:*.md", "--db", p.outside+"/ghost.db")
	p.write("docs/a.md", newText)
	equal(t, "ls", p.run("ls"), "docs/a.md\n")
	equal(t, "cat", p.run("cat", "docs/a.md"), newText)
}

func TestCLI_ConfigAndLedgerReadTheSameInWindowsEncodings(t *testing.T) {
	t.Parallel()
	for name, encode := range map[string]func(string) string{
		"BOM":  func(text string) string { return "\ufeff" + text },
		"CRLF": func(text string) string { return strings.ReplaceAll(text, "\n", "\r\n") },
		"UTF-16": func(text string) string {
			var encoded []byte
			for _, unit := range utf16.Encode([]rune("\ufeff" + text)) {
				encoded = append(encoded, byte(unit), byte(unit>>8))
			}
			return string(encoded)
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p := standardProject(t, files{"ghostfs.toml": encode(twoRoots)})
			id := p.put("all/a", newText)
			writeFiles(t, p.dir, files{"all/a": newText, "all/.ghost-revisions": encode(id + "\n")})
			p.mount()
			p.wantEvents()
			equal(t, "content", p.read("all/a"), newText)
		})
	}
}
