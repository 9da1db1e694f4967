package test

import (
	"bufio"
	"os"
	"strings"
	"syscall"
	"testing"
)

type digestFile struct {
	History map[string][]map[string]int64 `json:"history"`
}

func TestSteps_SlowTemporaryLeavesNoTrace(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"all/f.json": oldText})
	d := p.mount()
	for _, text := range []string{"one", "two"} {
		p.write("all/upload.json", text)
		contains(t, "the digest", p.read(".ghost/digest.json"), "all/upload.json")
		check(t, os.Rename(p.path("all/upload.json"), p.path("all/f.json")))
	}
	p.wantEvents("updated all/f.json", "updated all/f.json")
	equal(t, "history", p.sh(`ls .ghost/history/all`), "f.json\n")
	followed := p.read(".ghost/digest.json")
	equal(t, "files with a history", len(decode[digestFile](t, followed).History), 1)
	d.stop()
	p.run("gc", "--keep", "0s")
	p.run("check")
	p.mount()
	equal(t, "the digest, built anew", p.read(".ghost/digest.json"), followed)
}

func TestSteps_RemovingAndCopyingAgainGivesOnlyTheChange(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"all/d/same": oldText, "all/d/changed": oldText, "all/d/gone": oldText})
	writeFiles(t, p.outside, files{"d/same": oldText, "d/changed": newText})
	p.mount()
	p.sh(`rm -r all/d`)
	equal(t, "revisions in between", len(p.pending()), 3)
	p.sh(`cp -r ~/d all/d`)
	p.wantEvents("updated all/d/changed", "deleted all/d/gone")
	equal(t, "versions of the same file", len(strings.Fields(p.sh(`ls .ghost/history/all/d/same`))), 1)
	p.run("sync")
	sameFiles(t, "sources", readFiles(t, p.source("all/d")), files{"same": oldText, "changed": newText})
	check(t, os.WriteFile(p.source("all/d/same"), []byte(newText), 0o644))
	p.run("reload")
	equal(t, "the alert after a deploy", p.read(".ghost/alert"), "")
	p.run("check")
}

func TestSteps_WhatAnExportHasTakenStays(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"all/f": oldText})
	p.mount()
	p.sh(`rm all/f; cat .ghost/export.json`)
	p.write("all/f", oldText)
	p.wantEvents("deleted all/f", "created all/f")
}

func TestSteps_FileThatCameAndWentIsOnlyInHistory(t *testing.T) {
	t.Parallel()
	p := standardProject(t, nil)
	p.mount()
	p.write("all/n", newText)
	p.await("changes", "path = 'all/n'")
	check(t, os.Remove(p.path("all/n")))
	p.wantEvents()
	equal(t, "its version", p.sh(`cat .ghost/history/all/n/*`), newText)
}

func TestSteps_ImageMagickGivesOneRevision(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"all/p.png": readFile(t, "example-bot/media/avatar.png")})
	p.mount()
	p.sh(`mogrify -resize 200% all/p.png`)
	p.wantEvents("updated all/p.png")
}

func TestSteps_UnfinishedDownloadIsTrackedOnlyByItsOwnGlob(t *testing.T) {
	t.Parallel()
	p := newProject(t, files{
		"ghostfs.toml": "[[root]]\npath = 'a'\nglob = 'parts/**'\n[[root]]\npath = 'b'\nglob = '*.{json,part}'\n", "a/parts/": "", "b/": "",
	})
	p.mount()
	p.sh(`for name in a/parts/x.part a/parts/x.crdownload a/parts/x.filepart b/x.part; do echo x > $name; done`)
	p.wantEvents("created b/x.part")
	p.sh(`mv a/parts/x.part a/parts/x`)
	p.wantEvents("created b/x.part", "created a/parts/x")
}

func TestSteps_RealFilesAndRenamesSurviveACrash(t *testing.T) {
	withEachSight(t, files{"flows/a.json": oldText}, func(t *testing.T, p *project) {
		d := p.mount()
		p.sh(`for name in template.json tmp-notes a a.new a.20261220; do cp ghostfs.toml all/$name; done; mv flows/a.json flows/a.json.off`)
		d.kill()
		p.mount()
		equal(t, "files", p.sh(`echo all/* flows/*`), "all/a all/a.20261220 all/a.new all/template.json all/tmp-notes flows/a.json.off\n")
		equal(t, "the alert names a file", strings.Contains(p.read(".ghost/alert"), "restore"), false)
	})
}

func TestSteps_LinkAndUnlinkCreateAFile(t *testing.T) {
	t.Parallel()
	inEachRoot(t, func(t *testing.T, p *project, root string) {
		p.sh(`cd $1; t=$(mktemp -p .); echo new > $t; chmod 640 $t; ln $t f.json && exit 1; ln $t n.json; ln $t .n; rm $t`, root)
		p.wantEvents("created " + root + "/n.json")
		sameFiles(t, "the mount", readFiles(t, p.path(root)), files{"f.json": oldText, "n.json": "new\n", ".n": "new\n"})
		equal(t, "mode", lstat(t, p.path(root+"/n.json")).Mode&0o777, 0o640)
	})
}

func TestOpenFile_IsNamedAndWhatWasAppendedSurvivesACrash(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"all/log": oldText, "all/synced": oldText, "all/half": oldText})
	p.env = append(p.env, "GHOSTFS_TOKEN=secret")
	checkout := standardProject(t, nil).onSQLite()
	checkout.env = append(checkout.env, "GHOSTFS_TOKEN=secret")
	d := p.mount("--listen", "127.0.0.1:0")
	log, synced := openFile(t, p.path("all/log"), os.O_WRONLY|os.O_APPEND), openFile(t, p.path("all/synced"), os.O_RDWR)
	writeString(t, log, "more\n")
	writeString(t, synced, newText)
	check(t, synced.Sync())
	writeString(t, openFile(t, p.path("all/half"), os.O_WRONLY|os.O_TRUNC), "half")
	for what, output := range map[string]string{"status": p.run("status"), "sync": p.run("sync"), "a sync from the server": checkout.run("sync", d.url)} {
		contains(t, what, output, "closed:\n  all/half\n  all/log\n  all/synced\n")
	}
	p.await("staged", "path = 'all/log'")
	d.kill()
	p.mount()
	sameFiles(t, "the mount", readFiles(t, p.path("all")), files{"log": oldText + "more\n", "synced": newText, "half": oldText})
	equal(t, "status names an open file", strings.Contains(p.run("status"), "Still open"), false)
}

func TestWatcher_HearsThatAChangeFromElsewhereIsComplete(t *testing.T) {
	t.Parallel()
	for _, flags := range [][]string{nil, {"--read-only"}} {
		p := standardProject(t, files{"all/f": oldText})
		p.mount(flags...)
		watcher := p.command("inotifywait", "-m", "-e", "close_write", "--format", "%f", "all")
		events, err := watcher.StdoutPipe()
		check(t, err)
		watcher.Stderr = watcher.Stdout
		check(t, watcher.Start())
		lines := bufio.NewScanner(events)
		for lines.Scan() && lines.Text() != "Watches established." {
		}
		for _, name := range []string{"f", "new"} {
			p.put("all/"+name, newText)
			lines.Scan()
			equal(t, "the file that was closed", lines.Text(), name)
		}
		check(t, watcher.Process.Kill())
		_ = watcher.Wait() // it was killed
	}
}

func TestSync_NeverShowsThroughTheMount(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"all/.ghost-tmp": "x", "all/.ghost-sync": "[]", "all/keep": ""})
	p.mount()
	equal(t, "listing", p.sh(`ls -A all`), "keep\n")
	equal(t, "what went wrong", p.sh(`
		(for i in 1 2; do
			for n in $(seq 30); do mkdir all/$n; echo $i > all/$n/f; done; ghostfs sync; rm -r all/[0-9]*; ghostfs sync
		done > /dev/null; touch ~/done) &
		until [ -e ~/done ]; do cat .ghost/diff 2>&1 > /dev/null || :; ls -AR all 2> /dev/null | grep ghost-tmp || :; done`), "")
}

func TestSteps_AWriteThatWouldMissALinkIsRefused(t *testing.T) {
	t.Parallel()
	p := standardProject(t, nil)
	p.mount()
	temporary := openFile(t, p.path("flows/f.json.tmp"), os.O_WRONLY|os.O_CREATE)
	writeString(t, temporary, "head")
	check(t, os.Link(p.path("flows/f.json.tmp"), p.path("flows/f.json")))
	_, err := temporary.WriteString("tail")
	wantErrno(t, "a write after the link", err, syscall.EPERM)
	check(t, temporary.Close())
	p.sh(`printf tail >> flows/f.json.tmp`)
	equal(t, "the two files", p.read("flows/f.json")+" "+p.read("flows/f.json.tmp"), "head headtail")
}

func TestSteps_ANewFileThatIsRenamedAndRemovedStaysInHistory(t *testing.T) {
	t.Parallel()
	p := standardProject(t, nil)
	p.mount()
	p.sh(`echo precious > all/first; cat .ghost/pending; mv all/first all/second; rm all/second; cat .ghost/pending`)
	contains(t, "history", p.sh(`cat .ghost/history/all/*/*`), "precious")
}

func TestSteps_AfterACrashTheAlertNamesWhatAnOpenFileHadWritten(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"all/out": "old"})
	d := p.mount()
	writeString(t, openFile(t, p.path("all/out"), os.O_WRONLY|os.O_TRUNC), "so far")
	p.await("staged", "path = 'all/out'")
	d.kill()
	p.mount()
	equal(t, "the file", p.read("all/out"), "old")
	p.restoreFromAlert()
	equal(t, "the restored file", p.read("all/out"), "so far")
}
