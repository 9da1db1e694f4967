package test

import (
	"strings"
	"testing"
)

func TestGC_KeepsWhatTheAlertOffersToRestore(t *testing.T) {
	t.Parallel()
	for name, accident := range map[string]string{
		"an edit that git dropped": `git init -q; git add -A; git -c user.name=a -c user.email=a@example.invalid commit -qm all
			echo edit > all/a; cat .ghost/pending; git reset -q --hard; ghostfs reload`,
		"a build without the files": `echo edit > all/a; ghostfs sync; ghostfs deploy -- rm all/a all/b all/c`,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p := standardProject(t, files{"all/a": "a", "all/b": "b", "all/c": "c", "flows/old.json": "1", ".gitignore": ".ghost\n"})
			p.mount()
			p.sh(`ghostfs deploy -- sh -c 'echo 2 > flows/old.json'; ` + accident)
			contains(t, "gc", p.run("gc", "--keep", "0s"), "Pruned")
			equal(t, "versions of another file", strings.Count(p.run("log", "flows/old.json"), "\n"), 1)
			p.sh(`$(grep -o 'ghostfs restore [-a-z0-9 ]*' .ghost/alert | head -n 1)`)
			equal(t, "the edit", p.read("all/a"), "edit\n")
			p.run("check")
		})
	}
}
