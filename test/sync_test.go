package test

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/ghostfs/ghostfs/test/dbtest"
)

const (
	syncToken = "a-token-for-sync"
	twoNodes  = "{\n  \"first\": \"one\",\n  \"second\": \"two\"\n}\n"
	gitSetup  = `git init -q; git config user.name Developer; git config user.email developer@example.invalid; git add -A; git commit -qm Start`
)

// serverAndCheckout returns a mounted project that listens, with its database outside, and a git checkout of it.
func serverAndCheckout(t *testing.T, content files) (server, checkout *project, d *daemon) {
	server, checkout = standardProject(t, content), standardProject(t, content)
	server.env = append(server.env, "GHOSTFS_TOKEN="+syncToken, "GHOSTFS_DB="+dbtest.New(t))
	checkout.env = append(checkout.env, "GHOSTFS_TOKEN="+syncToken)
	checkout.sh(gitSetup)
	return server, checkout, server.mount("--listen", "127.0.0.1:0")
}

func TestSync_EditSyncRedeployLeavesBothChangesLive(t *testing.T) {
	t.Parallel()
	server, checkout, d := serverAndCheckout(t, files{"flows/main.json": twoNodes, "all/old": "old", "notes.txt": "notes"})
	server.sh(`sed -i s/one/live/ flows/main.json; rm all/old; printf '\0\377' > 'all/new image'`)
	checkout.sh(`sed -i s/two/local/ flows/main.json; git commit -qam Local; echo staged > notes.txt; git add notes.txt`)

	contains(t, "the output", checkout.run("sync", d.url, "--commit"), "merged    flows/main.json")
	equal(t, "the commit", checkout.sh(`git show --name-status --format= HEAD`),
		"A\tall/.ghost-revisions\nA\tall/new image\nD\tall/old\nA\tflows/.ghost-revisions\nM\tflows/main.json\n")
	contains(t, "the message", checkout.sh(`git log -1 --format=%B`), "Co-authored-by: root <root@ghostfs.invalid>")
	equal(t, "what is left uncommitted", checkout.sh(`git status --porcelain`), "M  notes.txt\n")
	equal(t, "a second sync", checkout.run("sync", "--commit", d.url), "Nothing to sync.\n")

	d.stop()
	server.sh(`rm -r flows all; git -C "$1" archive HEAD | tar -x`, checkout.dir)
	server.mount()
	equal(t, "the flow", server.read("flows/main.json"), strings.NewReplacer("one", "live", "two", "local").Replace(twoNodes))
	equal(t, "the image", server.read("all/new image"), "\x00\xff")
	equal(t, "pending and alert", server.read(".ghost/pending")+server.read(".ghost/alert"), "")
}

func TestSync_CommitUnderAMountTakesTheMergedSource(t *testing.T) {
	t.Parallel()
	p := newProject(t, files{"bot/flows/main.json": twoNodes})
	p.sh(`cd bot; ghostfs init; cd ..;` + gitSetup)
	equal(t, "the merge driver", p.sh(`git check-attr merge bot/flows/.ghost-revisions`), "bot/flows/.ghost-revisions: merge: union\n")
	flows := openFile(t, p.path("bot/flows"), os.O_RDONLY)
	p.mount("-C", "bot")
	p.sh(`sed -i s/one/live/ bot/flows/main.json`)
	check(t, os.WriteFile(fmt.Sprintf("/proc/self/fd/%d/main.json", flows.Fd()), []byte(strings.Replace(twoNodes, "two", "local", 1)), 0o644))
	p.run("-C", "bot", "sync", "--commit")
	equal(t, "the committed flow", p.sh(`git show HEAD:bot/flows/main.json`), strings.NewReplacer("one", "live", "two", "local").Replace(twoNodes))
	equal(t, "what is left uncommitted", p.sh(`git status --porcelain`), "")
}

func TestSync_ConflictExitsOneAndSyncsTheRest(t *testing.T) {
	t.Parallel()
	server, checkout, d := serverAndCheckout(t, files{"flows/main.json": twoNodes})
	server.sh(`sed -i s/one/live/ flows/main.json; echo new > all/new`)
	checkout.sh(`sed -i s/one/local/ flows/main.json`)
	r := checkout.try("sync", d.url)
	equal(t, "the exit status", r.status, 1)
	contains(t, "the output", r.stdout, "flows/main.json: both sides changed first")
	equal(t, "the changes", checkout.sh(`git status --porcelain -uall`), " M flows/main.json\n?? all/.ghost-revisions\n?? all/new\n")
	checkout.run("sync", d.url, "--theirs")
	equal(t, "the flow", checkout.read("flows/main.json"), server.read("flows/main.json"))
}

func TestSync_FailedTransferLeavesTheCheckoutUnchanged(t *testing.T) {
	t.Parallel()
	server, checkout, d := serverAndCheckout(t, nil)
	server.write("all/new", strings.Repeat("x", 100000))
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, d.url+"/api/package", nil)
	check(t, err)
	request.Header.Set("Authorization", "Bearer "+syncToken)
	response, err := http.DefaultClient.Do(request)
	check(t, err)
	defer response.Body.Close()
	whole, err := io.ReadAll(response.Body)
	check(t, err)
	cutOff := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = w.Write(whole[:len(whole)-100])
		if strings.HasPrefix(r.URL.Path, "/broken") {
			panic(http.ErrAbortHandler)
		}
	}))
	defer cutOff.Close()
	gone := httptest.NewServer(nil)
	gone.Close()

	for url, cause := range map[string]string{cutOff.URL: "cut off", cutOff.URL + "/broken": "cut off", gone.URL: "cannot reach"} {
		r := checkout.try("sync", url)
		equal(t, "the exit status", r.status, 1)
		contains(t, "the error", r.stderr, cause)
	}
	checkout.env = append(checkout.env, "GHOSTFS_TOKEN=wrong")
	contains(t, "the error", checkout.try("sync", d.url).stderr, "401")
	equal(t, "the changes", checkout.sh(`git status --porcelain --ignored`), "")
}

func TestSync_KilledAtAnyPointCanRunAgain(t *testing.T) {
	t.Parallel()
	content := files{}
	for i := range 30 {
		content[fmt.Sprintf("flows/%d/f.json", i)] = twoNodes
	}
	server, checkout, d := serverAndCheckout(t, content)
	server.sh(`sed -i s/one/live/ flows/*/f.json; rm -r flows/7`)
	checkout.sh(`sed -i s/two/local/ flows/1*/f.json; git commit -qam Local`)
	checkout.run("sync", d.url)
	const state = `grep -rhv '^# Synced' flows | sort; find flows | sort`
	want, flows := checkout.sh(state), checkout.path("flows")
	const untouched = 1e9
	checkout.killMidway(job{
		args:  []string{"sync", d.url},
		kills: 12,
		prepare: func() {
			checkout.sh(`git checkout -q .; git clean -qfdx flows`)
			check(t, os.Chtimes(flows, time.Time{}, time.Unix(untouched, 0)))
		},
		// A sync writes its intents into the root first, and its ledger last.
		begun: func() bool { return lstat(t, flows).Mtim.Sec != untouched },
		unfinished: func() bool {
			_, err := os.Stat(flows + "/.ghost-revisions")
			return os.IsNotExist(err)
		},
		verify: func() {
			checkout.run("sync", d.url)
			equal(t, "the sources", checkout.sh(state), want)
		},
	})
}

func TestSync_CommitRefusesMarkersAndAnUncommittedEarlierSync(t *testing.T) {
	t.Parallel()
	server, checkout, d := serverAndCheckout(t, files{"flows/main.json": twoNodes, "all/a": ""})
	server.sh(`sed -i s/one/live/ flows/main.json`)
	checkout.sh(`sed -i s/one/local/ flows/main.json`)
	contains(t, "the output", checkout.run("sync", d.url, "--markers"), "Settle the conflict markers in 1 file")
	contains(t, "the error", checkout.try("sync", d.url, "--commit").stderr, "has conflict markers")

	checkout.sh(`git checkout -q .; git clean -qfd; printf '#!/bin/sh\nexit 1\n' > .git/hooks/pre-commit; chmod +x .git/hooks/pre-commit`)
	equal(t, "the exit status when a hook refuses", checkout.try("sync", d.url, "--commit").status, 1)
	contains(t, "the error", checkout.try("sync", "--commit").stderr, "an earlier sync of flows is not committed")
}
