package project

import (
	"math/rand/v2"
	"path"
	"strings"
	"testing"

	"github.com/bmatcuk/doublestar/v4"
)

func TestRoot_TheProjectFolderReachesOnlyWhereItsGlobLeads(t *testing.T) {
	root := Root{Path: ".", Glob: "{domain.yml,{data,texts/*}/**/*.yml}", Exclude: NewGlobs("data/cache", "**/secret.*")}
	for name, want := range map[string]bool{
		"": true, "domain.yml": true, "data": true, "data/a/b": true, "texts": true, "texts/en/a": true, "data/cached": true,
		"src": false, "src/data": false, "domain.yml/a": false, "data/node_modules/a": false, "data/cache": false, "data/cache/a": false,
		"data/a/secret.yml": false, ".git": false,
	} {
		if root.Reaches(name) != want {
			t.Errorf("Reaches(%q) is not %v", name, want)
		}
	}
	if !(Root{Path: ".", Glob: "node_modules/a/*"}).Tracks("node_modules/a/b") || (Root{Path: "."}).Tracks("node_modules/a/b") {
		t.Error("node_modules is tracked only by a glob that names it")
	}
}

// checkLeads fails if a folder on the way to a match is thought to lead to none.
func checkLeads(t *testing.T, glob, name string) {
	if !doublestar.ValidatePattern(glob) || CheckName(name) != nil || !doublestar.MatchUnvalidated(glob, name) {
		return
	}
	for dir := name; dir != "."; dir = path.Dir(dir) {
		if !mayLeadToMatch(glob, dir) {
			t.Fatalf("%q matches %q, and is thought not to lead through %q", glob, name, dir)
		}
	}
}

func TestGlob_LeadsToAllThatItMatches(t *testing.T) {
	random := rand.New(rand.NewPCG(18, 18))
	text := func(parts ...string) string {
		var out strings.Builder
		for range 1 + random.IntN(7) {
			out.WriteString(parts[random.IntN(len(parts))])
		}
		return out.String()
	}
	for range 3000 {
		glob := text("a", "b", "/", "/", "*", "**", "?", "{", ",", "}", "{a,b/a}", "{,a}", "[ab]", "[!a]", `\`)
		for range 30 {
			checkLeads(t, glob, text("a", "b", "/", ","))
		}
	}
}

func FuzzGlob(f *testing.F) {
	f.Add("{a,b/{c,[d,]}}/**", "b/c/e")
	f.Add(strings.Repeat("{a,b}", 12), strings.Repeat("a", 12))
	f.Fuzz(func(t *testing.T, glob, name string) {
		if len(glob) <= 60 {
			checkLeads(t, glob, name)
		}
		if CheckName(name) == nil && !NewGlobs(EscapeGlob(name)).Covers(name+"/below") {
			t.Errorf("%q does not cover what it was made of", EscapeGlob(name))
		}
	})
}
