package test

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"strings"
	"testing"
)

const (
	original        = ".packages/example.com/en/"
	earlier, latest = "1600000000000000000", "1700000000000000000"
)

func fpmTrack(target, header, stamp string) string {
	return fmt.Sprintf("-- import: fpm\n\n-- fpm.track: %s\nself-timestamp: 1\n%s: %s\n", target, header, stamp)
}

// translation has a page that is behind its original, and one that has caught up with another of its own.
func translation(t *testing.T) *project {
	return newProject(t, files{
		"FPM.ftd":   "-- import: fpm\n\n-- fpm.package: example.com/es\ntranslation-of: example.com/en\n",
		"index.ftd": "hola\n", "a/short.ftd": "corto\n", "free.ftd": "libre\n",
		".history/index." + earlier + ".ftd": "ola\n", ".history/index." + latest + ".ftd": "hola\n", ".history/gone." + earlier + ".ftd": "x",
		".history/.untracked." + earlier: "x",
		".tracks/index.ftd.track":        fpmTrack("index.ftd", "last-merged-version", earlier),
		".tracks/a/short.ftd.track":      fpmTrack("index.ftd", "other-timestamp", latest),
		original + "FPM.ftd":             "-- fpm.package: example.com/en\n", original + "index.ftd": "hello\n", original + "free.ftd": "free\n",
		original + ".history/index." + earlier + ".ftd": "helo\n", original + ".history/index." + latest + ".ftd": "hello\n",
	})
}

// digestPart returns the JSON of one file in the history or the tracks.
func digestPart(p *project, section, file string, flags ...string) string {
	var digest struct{ History, Tracks map[string]json.RawMessage }
	check(p.t, json.Unmarshal([]byte(p.run(append([]string{"digest"}, flags...)...)), &digest))
	return string(map[string]map[string]json.RawMessage{"history": digest.History, "tracks": digest.Tracks}[section][file])
}

func TestFPM_ItsOwnHistoryAndTracksReachTheDigest(t *testing.T) {
	t.Parallel()
	p := translation(t)
	const both = `{"updated":` + latest + `},{"created":` + earlier + `}]`
	for range 2 {
		equal(t, "the history", digestPart(p, "history", "index.ftd"), "["+both)
		equal(t, "the original's", digestPart(p, "history", "index.ftd", "--package", "example.com/en"), "["+both)
		equal(t, "a file that no root tracks", digestPart(p, "history", ".untracked"), "")
		contains(t, "a deleted file", digestPart(p, "history", "gone.ftd"), `[{"deleted":`)
		equal(t, "the translation", digestPart(p, "tracks", "index.ftd"), `[{"`+original+`index.ftd":{"last-merged-on":`+earlier+`}}]`)
		equal(t, "the other track", digestPart(p, "tracks", "a/short.ftd"), `[{"index.ftd":{"last-merged-on":`+latest+`}}]`)
		p.run("reload")
	}
	p.mount()
	p.write("index.ftd", "buenas\n")
	contains(t, "the history after an edit", digestPart(p, "history", "index.ftd"), "},"+both)
	p.read(".ghost/digest.json")
	p.write(".tracks/free.ftd.track", fpmTrack("index.ftd", "other-timestamp", "42"))
	contains(t, "the mount's digest", p.read(".ghost/digest.json"), `{"last-merged-on":42}`)
}

func TestFPM_ATrackFollowsAFileInADependency(t *testing.T) {
	t.Parallel()
	p := translation(t)
	status := func() string { return strings.Join(strings.Fields(p.run("status")), " ") }
	contains(t, "the status", status(), "up to date a/short.ftd follows index.ftd out of date index.ftd follows "+original+"index.ftd")
	contains(t, "the diff", p.run("track", "diff"), "-helo\n+hello\n")
	contains(t, "a removal", p.try("track", "remove", "index.ftd").stderr, "FPM itself")
	p.run("track", "mark", "index.ftd")
	equal(t, "the mark", digestPart(p, "tracks", "index.ftd"), `[{"`+original+`index.ftd":{"last-merged-on":`+latest+`}}]`)

	equal(t, "a target that is missing", p.try("track", "free.ftd", "--target", original+"none.ftd").status, 1)
	p.run("track", "free.ftd", "--target", "example.com/en/free.ftd")
	p.run("track", "mark", "free.ftd")
	p.write(original+"free.ftd", "freer\n")
	p.run("gc", "--keep", "0s")
	contains(t, "the status", status(), "out of date free.ftd follows "+original+"free.ftd up to date index.ftd")
	contains(t, "the diff", p.run("track", "diff"), "-free\n+freer\n")

	p.write(".tracks/a/short.ftd.track", fpmTrack("index.ftd", "other-timestamp", "soon"))
	contains(t, "a broken track", status(), `.tracks/a/short.ftd.track: "soon" is not a time`)
}

func TestFPM_TheNameComesFromTheManifestUnlessTheDatabaseHasAnother(t *testing.T) {
	t.Parallel()
	database := filepath.Join(t.TempDir(), "all.db")
	manifest := func(name string) files {
		return files{"FPM.ftd": "-- fpm.package: example.com/" + name, "index.ftd": name}
	}
	old, fresh := newProject(t, manifest("old")).onSQLite(), newProject(t, manifest("new")).onSQLite()
	old.write("ghostfs.toml", `name = "default"`)
	old.sh(`echo edit | ghostfs --db "$1" put index.ftd; rm ghostfs.toml`, database)
	fresh.run("reload", "--db", database)
	for _, names := range []string{"default\nexample.com/new\n", "example.com/new\nexample.com/old\n"} {
		equal(t, "the names", old.sh(`ghostfs --db "$1" packages | cut -d' ' -f1`, database), names)
		for _, p := range []*project{old, newProject(t, manifest("old")).onSQLite()} {
			equal(t, "the edit", p.run("cat", "index.ftd", "--db", database), "edit\n")
		}
		old.try("db", "rename", "default", "example.com/old", "--db", database)
	}
}

func TestFPM_PendingEditsAreFoundFromAnotherCheckout(t *testing.T) {
	t.Parallel()
	const docs = "[[root]]\npath = \"docs\"\n"
	for name, c := range map[string]struct{ roots, edited, renamed, want string }{
		"the manifest is in no root": {docs, "docs/a.ftd", "p", "docs/a.ftd"},
		"the manifest has an edit":   {"", "FPM.ftd", "p", "FPM.ftd"},
		"the package is renamed":     {"", "docs/a.ftd", "q", "ghostfs db rename default example.com/q"},
	} {
		database := filepath.Join(t.TempDir(), "all.db")
		checkout := func(pkg, config string) *project {
			return newProject(t, files{"FPM.ftd": "-- fpm.package: example.com/" + pkg, "docs/a.ftd": "a", "ghostfs.toml": config + c.roots}).onSQLite()
		}
		checkout("p", "name = \"default\"\n").sh(`echo '-- fpm.package: other' | ghostfs --db "$1" put "$2"`, database, c.edited)
		result := checkout(c.renamed, "").try("status", "--db", database)
		contains(t, name, result.stdout+result.stderr, c.want)
	}
}

func TestServe_WatchImportsSourcesAsTheyChange(t *testing.T) {
	t.Parallel()
	p := newProject(t, files{"ghostfs.toml": "[[root]]\npath = \"site/pages\"\non_pending = \"rebase\"", "site/pages/a.md": "a\n", "site/pages/edited.md": "1\n2\n3\n"})
	p.listening("serve", "--watch")
	p.put("site/pages/edited.md", "one\n2\n3\n")
	for _, step := range [][2]string{
		{`echo b > pages/a.md`, "b one 2 3"},
		{`mkdir -p pages/x/y; echo c > pages/x/y/c.md`, "b one 2 3 c"},
		{`echo d > pages/x/y/c.md; sed -i s/3/three/ pages/edited.md`, "b one 2 three d"},
		{`mv pages/x ..`, "b one 2 three"},
		{`cp -r pages next; echo e > next/a.md; mv pages last; mv next pages`, "e one 2 three"},
		{`echo f > pages/a.md`, "f one 2 three"},
		{`cd pages; mkdir -p x/q y/q; echo g > x/q/f; echo h > y/q/f`, "f one 2 three g h"},
		{`cd pages; mv x z; mv y x; mv z y`, "f one 2 three h g"},
		{`echo i > pages/x/q/f`, "f one 2 three i g"},
	} {
		p.sh("cd site; " + step[0])
		eventually(t, step[0], func() bool { return p.sh(`for f in $(ghostfs ls); do ghostfs cat $f; done | xargs`) == step[1]+"\n" })
	}
}
