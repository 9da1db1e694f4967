package test

import (
	"path/filepath"
	"testing"
)

const tinaLock = `{"schema":{"collections":[{"name":"flow","path":"flows","format":"json","fields":[
	{"name":"title","type":"string"},{"name":"next","type":"reference","collections":["flow"]}]}]}}`

func TestQueriesSeeTheMountAndTheMountSeesMutations(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"tina/tina-lock.json": tinaLock, "flows/a.json": `{"next": "flows/b.json", "own": 1}`, "flows/b.json": `{}`})
	p.mount()
	p.write("flows/b.json", `{"title": "Saved"}`)
	const titles = `{flow(relativePath:"a.json"){next{...on Flow{title}}}}`
	contains(t, "the answer", p.run("query", titles), `"title": "Saved"`)
	equal(t, "the referrers", p.run("refs", "flows/b.json"), "flows/a.json\n")
	p.run("query", `mutation{updateDocument(collection:"flow",relativePath:"b.json",params:{relativePath:"c.json"}){__typename}}`)
	equal(t, "the referrer", p.read("flows/a.json"), `{"next": "flows/c.json", "own": 1}`)
	equal(t, "pending revisions", len(p.pending()), 4)

	p.write("flows/d.json", "{\n\"title\": }")
	contains(t, "the problems", p.read(".ghost/problems"), "flows/d.json:2: ")
	equal(t, "the status of a bad query", p.try("query", "{nothing}").status, 1)

	copied := filepath.Join(p.outside, "copy.db")
	p.run("backup", copied)
	contains(t, "the answer without sources", p.run("-C", t.TempDir(), "--db", copied, "query", titles), `"title": "Saved"`)
	server := p.start("serve", "-C", t.TempDir(), "--db", copied, "--listen", "127.0.0.1:0")
	contains(t, "the log of a server without sources", server.log(), "none of the project's sources")

	p.write("tina/tina-lock.json", "{\n\"schema\": nothing}")
	p.run("reload")
	contains(t, "the problems of the schema", p.read(".ghost/problems"), "tina/tina-lock.json:2: ")
}
