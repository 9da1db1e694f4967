package test

import (
	"crypto/sha256"
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ghostfs/ghostfs/test/dbtest"
)

// The files are a backup of the example bot as version 0.1.0 made it, after a sync, a tagged snapshot, five more
// edits, a draft, a token and a query. The second is pg_dump's of that version's copy of it in PostgreSQL. They never change.
func TestADatabaseOfSchema1OpensWhole(t *testing.T) {
	t.Parallel()
	released, err := filepath.Abs("testdata/schema-1")
	check(t, err)
	database, _, _ := strings.Cut(dbtest.New(t), "&search_path")
	p := exampleProject(t).on(database)
	if dbtest.OnPostgres() {
		p.sh(`zcat "$1.sql.gz" | psql --quiet --set ON_ERROR_STOP=1 "$2"`, released, database)
	} else {
		p.sh(`zcat "$1.db.gz" > "$2"`, released, database)
	}

	p.run("check")
	const pending = "3bot3knqx9 7wnl4tzs79 nm1lz51k02 vl88q8knko wqwo9evm4e"
	equal(t, "pending", strings.Join(strings.Fields(p.sh(`"$1" log | awk '$4 == "pending" {print $1}' | tac`, binary)), " "), pending)
	equal(t, "versions", strings.Count(p.run("log"), "\n"), 10)
	equal(t, "files", p.run("ls"), "content-elements/notes/a.json\ncontent-elements/notes/b.json\ncontent-elements/text.json\n"+
		"flows/main.flow.json\nmedia/avatar.png\nmedia/large.txt\n")
	equal(t, "a file of many chunks", fmt.Sprintf("%x  -\n", sha256.Sum256([]byte(p.run("cat", "media/large.txt")))), p.sh("seq 30000 | sha256sum"))
	contains(t, "a synced revision", p.run("cat", "flows/main.flow.json", "--rev", "wj0e5oelc6"), "Howdy")
	contains(t, "the tag", p.run("branch", "list", "--json"), "13e562a7ee5e1033faee24db95b32e882c9ae01e")
	contains(t, "the draft", p.run("diff", "v1", "draft"), `+{"drafted":true}`)
	contains(t, "the tokens", p.run("token", "list"), "editor")
	equal(t, "the referrers", p.run("refs", "content-elements/notes/a.json"), "content-elements/notes/b.json\n")

	p.write("flows/.ghost-revisions", "wj0e5oelc6\n")
	p.mount()
	equal(t, "pending on a mount", strings.Join(p.pending(), " "), pending)
	equal(t, "a mode and an empty folder", p.sh("stat -c %a media/large.txt; test -d media/empty"), "600\n")
}
