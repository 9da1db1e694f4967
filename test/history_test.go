package test

import (
	"math/rand/v2"
	"os"
	"strings"
	"syscall"
	"testing"
)

func TestDiff_IsAPatchThatGitApplyTakes(t *testing.T) {
	t.Parallel()
	noise := make([]byte, 5000)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise[:4000])
	long := strings.Repeat("line\n", 20)
	sources := files{
		"all/edited": "a\n" + long + "b\n", "all/no end": "a", "all/gone": "x\n", "all/empty gone": "", "all/emptied": "x\n",
		"all/crlf": "a\r\nb\r\n", "all/binary": "\x00old", "all/binary gone": "\x00", "all/to folder": "x\n", "all/latin": "\xe9\n",
	}
	p, checkout := standardProject(t, sources), standardProject(t, sources)
	p.mount()
	p.sh(`cd all; rm gone 'empty gone' 'binary gone' 'to folder'`)
	writeFiles(t, p.path("all"), files{
		"edited": "A\n" + long + "b\nc", "no end": "a\n", "emptied": "", "crlf": "a\r\nB\r\n", "binary": string(noise), "latin": "\xe8\n",
		"empty new": "", `"quoted" é\`: "-- x\n", "to folder/new": "\x00",
	})
	patch := p.read(".ghost/diff")
	equal(t, "ghostfs diff", p.run("diff"), patch)
	check(t, os.WriteFile(checkout.outside+"/patch", []byte(patch), 0o644))
	checkout.sh(`git init -q; git apply --whitespace=nowarn "$1"`, checkout.outside+"/patch")
	sameFiles(t, "the patched sources", readFiles(t, checkout.path("all")), readFiles(t, p.path("all")))
}

func TestDiff_OnATerminalIsColouredAndCannotSteerIt(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"all/a": "old\n", "all/b": "old\n"})
	p.put("all/a", "\x1b]0;title\x07\n")
	p.put("all/b", "new\n")
	shown := p.sh(`script -qec 'ghostfs diff all/a' /dev/null`)
	contains(t, "the diff", shown, "\x1b[31m-old\x1b[0m\r\n\x1b[32m+\\x1b]0;title\\x07\x1b[0m")
	equal(t, "the diff has the other file", strings.Contains(shown, "all/b"), false)
}

func TestHistory_CommandsWorkWithAndWithoutADaemon(t *testing.T) {
	t.Parallel()
	for _, mounted := range []bool{false, true} {
		p := standardProject(t, files{"flows/a.json": "source"})
		read := func() string { return p.run("cat", "flows/a.json") }
		if mounted {
			p.mount()
			read = func() string { return p.read("flows/a.json") }
		}
		first, second := p.put("flows/a.json", "first"), p.put("flows/a.json", "second")
		equal(t, "the first version", p.run("cat", "flows/a.json", "--rev", first), "first")
		contains(t, "the output", p.run("revert", "flows/a.json"), "ghostfs restore "+second)
		equal(t, "after the revert", read(), "source")
		p.run("restore", first)
		equal(t, "after the restore", read(), "first")

		var got []string
		for _, entry := range decode[[]struct{ Kind, State string }](t, p.run("log", "--json", "flows")) {
			got = append(got, entry.Kind+entry.State)
		}
		equal(t, "the log", strings.Join(got, " "), "editpending revert editreverted editreverted import")
		for _, args := range [][]string{{"restore", "nosuchid"}, {"revert", "flows/b.json"}, {"log", "nowhere"}, {"cat", "flows/b.json", "--rev", first}} {
			equal(t, strings.Join(args, " "), p.try(args...).status, 1)
		}
		equal(t, "revert without a path", p.try("revert").status, 2)
	}
}

func TestHistory_FoldersShowEveryVersionAndEveryPastTree(t *testing.T) {
	t.Parallel()
	p := standardProject(t, files{"flows/a.json": "source", "all/dir/gone": "gone"})
	p.mount()
	first, second := p.put("flows/a.json", "first"), p.put("flows/a.json", "second")
	p.sh(`rm -r all/dir`)

	equal(t, "the versions", p.sh(`cat .ghost/history/flows/a.json/*`), "sourcefirstsecond")
	equal(t, "the version with an ID", p.sh(`cat .ghost/history/flows/a.json/*"$1"*`, second), "second")
	equal(t, "a deleted file's versions", p.sh(`find .ghost/history/all -type f -exec cat {} +`), "gone")
	sameFiles(t, "the past tree", readFiles(t, p.path(".ghost/at/"+first)),
		files{"flows/": "", "flows/a.json": "first", "all/": "", "all/dir/": "", "all/dir/gone": "gone"})
	equal(t, "the listing of at", p.sh(`ls .ghost/at`), "")
	for _, name := range []string{"at/nosuchid", "at/" + first + "/flows/b.json", "history/flows/b.json"} {
		_, err := os.Stat(p.path(".ghost/" + name))
		wantErrno(t, name, err, syscall.ENOENT)
	}
	wantErrno(t, "a write to the past", os.WriteFile(p.path(".ghost/at/"+first+"/flows/a.json"), nil, 0o644), syscall.EROFS)
}
