package test

import (
	"os"
	"strings"
	"syscall"
	"testing"
)

func TestPackage_ProjectFolderAsRootKeepsGitAndTheDatabaseOut(t *testing.T) {
	t.Parallel()
	p := newProject(t, files{
		"ghostfs.toml": "name = 'example.com/x'\npublic = ['*.md']\n[[root]]\npath = '.'\n", "en.md": "one\n", "es.md": "uno\n", ".git/config": "",
		".packages/example.org/lib/a.ftd": "old",
	})
	p.env = append(p.env, "GHOSTFS_DB="+p.path("state.db"))
	at := p.outside + "/site"
	d := p.mount("--at", at, "--listen", "127.0.0.1:0")
	equal(t, "the top", p.sh(`ls -A "$1" | xargs`, at), ".ghost .packages digest.json en.md es.md ghostfs.toml\n")
	wantErrno(t, "a write beside the database", os.WriteFile(at+"/state.db-wal", nil, 0o644), syscall.EPERM)

	p.sh(`cd "$1"; ghostfs track es.md --target en.md; ghostfs track mark es.md; mkdir new; echo two > en.md; chmod 750 .`, at)
	contains(t, "the status", p.run("status"), "out of date   es.md follows en.md")
	contains(t, "the diff", p.run("track", "diff"), "-one\n+two\n")
	_, page := d.get("/site/example.com/x/en")
	equal(t, "the site", page, "two\n")
	equal(t, "ghostfs digest", p.run("digest"), readFile(t, at+"/digest.json"))
	contains(t, "the packages", p.run("packages"), "example.com/x")

	dependency := at + "/.ghost/packages/example.org/lib.digest.json"
	equal(t, "the dependencies", p.sh(`find "$1" -type f`, at+"/.ghost/packages"), dependency+"\n")
	p.write(".packages/example.org/lib/a.ftd", "new")
	contains(t, "the dependency's digest", readFile(t, dependency), `"a.ftd":"new"`)
	p.run("sync")
	contains(t, "the tracks in the sources", p.read(".ghost-tracks"), "last-merged-on")
	p.run("check")
}

func TestDigest_WithoutADatabaseFollowsTheSources(t *testing.T) {
	t.Parallel()
	p := newProject(t, files{"FPM.ftd": "", "a.md": "old", "b.json": "{}"}).onSQLite()
	output := &daemon{}
	cmd := p.command(binary, "digest", "--watch")
	cmd.Stdout = output
	check(t, cmd.Start())
	eventually(t, "the first digest", func() bool { return strings.Contains(output.log(), `"a.md":"old","other-files":["b.json"]`) })
	p.write("a.md", "new")
	eventually(t, "the next digest", func() bool { return strings.Contains(output.log(), `"a.md":"new"`) })
	check(t, cmd.Process.Signal(syscall.SIGINT))
	check(t, cmd.Wait())
	sameFiles(t, "the project", readFiles(t, p.dir), files{"FPM.ftd": "", "a.md": "new", "b.json": "{}"})
}
