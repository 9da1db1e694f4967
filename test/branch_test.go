package test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestADraftIsPreviewedAndPublishedWhileTheLiveTreeChanges(t *testing.T) {
	p := standardProject(t, files{"flows/a.json": `{"a":1}`, "flows/b.json": `{"b":1}`, "flows/c.json": `{"c":1}`})
	p.mount()
	p.run("snapshot", "-m", "Before spring", "--tag", "v1")
	p.run("branch", "create", "spring")
	editing, preview := filepath.Join(p.outside, "editing"), filepath.Join(p.outside, "preview")
	editor := p.mount("--branch", "spring", "--at", editing)
	p.mount("--branch", "spring", "--at", preview, "--read-only")

	p.sh(`sed -i s/1/2/ "$1/flows/a.json"`, editing)
	check(t, os.WriteFile(editing+"/flows/b.json", []byte(`{"b":2}`), 0o644))
	editor.kill()
	p.write("flows/c.json", `{"c":2}`)
	p.wantEvents("updated flows/c.json")
	equal(t, "the live file", p.read("flows/b.json"), `{"b":1}`)
	eventually(t, "the preview shows the draft", func() bool {
		return readFile(t, preview+"/flows/a.json")+readFile(t, preview+"/flows/b.json") == `{"a":2}{"b":2}`
	})
	equal(t, "a command inside the draft", p.run("-C", preview, "cat", "flows/a.json"), `{"a":2}`)
	equal(t, "the draft under at/", p.read(".ghost/at/spring/flows/a.json"), `{"a":2}`)
	equal(t, "the tag under at/", p.read(".ghost/at/tags/v1/flows/c.json"), `{"c":1}`)
	contains(t, "the refs", p.read(".ghost/refs"), " branches/spring\n")
	contains(t, "the diff", p.run("diff", "v1", "spring"), `+{"b":2}`)
	contains(t, "deleting it", p.try("branch", "delete", "--force", "spring").stderr, "mounted")

	equal(t, "published revisions", strings.Count(p.run("publish", "spring"), "updated"), 2)
	equal(t, "the live files", p.sh("cat flows/?.json"), `{"a":2}{"b":2}{"c":2}`)
	equal(t, "master under at/", p.read(".ghost/at/master/flows/a.json"), `{"a":2}`)
	equal(t, "pending revisions", len(p.pending()), 3)
	p.run("restore", "v1")
	equal(t, "the restored files", p.sh("cat flows/?.json"), `{"a":1}{"b":1}{"c":1}`)
	equal(t, "master under at/ again", p.read(".ghost/at/master/flows/a.json"), `{"a":1}`)
	p.run("check")
	p.run("unmount")
}
