package test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestADraftIsPreviewedAndPublishedWhileTheLiveTreeChanges(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"flows/a.json": `{"a":1}`, "flows/b.json": `{"b":1}`, "flows/c.json": `{"c":1}`})
	live := p.mount()
	p.run("snapshot", "-m", "Before spring", "--tag", "v1")
	p.run("branch", "create", "spring")
	editing, preview := filepath.Join(p.outside, "editing"), filepath.Join(p.outside, "preview")
	editor := p.mount("--branch", "spring", "--at", editing)
	previewer := p.mount("--branch", "spring", "--at", preview, "--read-only")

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
	live.wait()
	previewer.wait()
}

func TestADraftLeavesTheDiskOfTheSourcesAlone(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"flows/sub/a.json": "{}", "flows/sub/README": "kept"})
	p.run("branch", "create", "spring")
	at := filepath.Join(p.outside, "draft")
	p.sh("mkdir flows/empty")
	p.mount("--branch", "spring", "--at", at)
	const list = "find flows -printf '%p %m\\n' | sort; cat flows/sub/README"
	before := p.sh(list)
	for _, change := range []string{
		"mv sub moved", "echo x > sub/README", "chmod 700 sub/README", "ln sub/README link", "sed -i s/k/x/ sub/README", "rm -r sub",
	} {
		equal(t, change, p.sh(`cd "$1/flows"; (`+change+`) 2>/dev/null || printf refused`, at), "refused")
	}
	p.sh(`cd "$1/flows" && rmdir empty && mkdir own && echo 1 > own/x.txt && echo 2 >> own/x.txt && chmod 600 own/x.txt &&
		sed -i s/1/3/ own/x.txt && mv own mine && rm -r mine`, at)
	equal(t, "the sources", p.sh(list), before)
}

func TestCommandsForTheSourcesSayThatADraftHasNone(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"flows/a.json": "{}"})
	p.run("branch", "create", "spring")
	p.run("--branch", "spring", "rm", "flows/a.json")
	for _, command := range [][]string{{"sync"}, {"reload"}, {"revert", "--all"}} {
		contains(t, command[0], p.try(append([]string{"--branch", "spring"}, command...)...).stderr, `this is the draft "spring"`)
	}
	status := p.run("--branch", "spring", "status")
	contains(t, "the status", status, "draft spring")
	equal(t, "advice to reload", strings.Contains(status, "reload"), false)
	contains(t, "publishing master", p.try("publish", "master").stderr, "is the live tree")
	p.run("snapshot", "--tag", "v1")
	contains(t, "publishing a tag", p.try("publish", "v1").stderr, `there is no branch "v1"`)
}

func TestUnmountingADraftLeavesTheLiveTreeMounted(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"flows/a.json": "{}"})
	p.mount()
	p.run("branch", "create", "spring")
	at := filepath.Join(p.outside, "draft")
	for _, how := range [][]string{{"--branch", "spring"}, {"-C", at}} {
		draft := p.mount("--branch", "spring", "--at", at)
		contains(t, "the draft's status", p.run(append(how, "status")...), "mounted at "+at)
		equal(t, "what was unmounted", strings.Count(p.run(append(how, "unmount")...), "Unmounted"), 1)
		draft.wait()
		contains(t, "the live status", p.run("status"), "mounted in place")
	}
}
