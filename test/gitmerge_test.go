package test

import (
	"encoding/json"
	"flag"
	"fmt"
	"log/slog"
	"maps"
	"math/rand/v2"
	"os"
	"path"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v4"

	"github.com/ghostfs/ghostfs/ghost"
)

var mergeSeeds = flag.Int("merge-seeds", 60, "how many random cases are compared with git merge")

// sheet is a file of lines with a key each, which its ending makes JSON, YAML or Markdown.
type sheet []string

type sheets map[string]sheet

func (s sheet) text(name string) string {
	var lines []string
	for _, line := range s {
		key, value, _ := strings.Cut(line, " ")
		switch isList := strings.HasSuffix(key, "s"); {
		case path.Ext(name) == ".json" && isList:
			lines = append(lines, fmt.Sprintf("  %q: [\n    \"%s\"\n  ]", key, strings.ReplaceAll(value, " ", "\",\n    \"")))
		case path.Ext(name) == ".json":
			lines = append(lines, fmt.Sprintf("  %q: %q", key, value))
		case isList:
			lines = append(lines, key+":\n  - "+strings.ReplaceAll(value, " ", "\n  - "))
		default:
			lines = append(lines, key+": "+value)
		}
	}
	switch path.Ext(name) {
	case ".json":
		return "{\n" + strings.Join(lines, ",\n") + "\n}\n"
	case ".md":
		return "---\n" + strings.Join(lines[:3], "\n") + "\n---\n" + strings.Join(lines[3:], "\n\n") + "\n"
	}
	return "# Settings\n" + strings.Join(lines, "\n") + "\n"
}

func (all sheets) files() files {
	texts := files{}
	for name, s := range all {
		texts[name] = s.text(name)
	}
	return texts
}

type sheetMaker struct{ *rand.Rand }

func (r sheetMaker) pick(choices ...string) string { return choices[r.IntN(len(choices))] }

func (r sheetMaker) line(key int) string {
	word := func() string {
		return r.pick("yes", "hello", fmt.Sprint("w", r.IntN(1e6)), fmt.Sprint("w", r.IntN(1e6)))
	}
	return fmt.Sprint("k", key, strings.Repeat("s", key%4/3), " ", word(), " ", word(), " ", word())
}

func (r sheetMaker) add(all sheets) {
	var s sheet
	for key := range 8 + r.IntN(6) {
		s = append(s, r.line(key))
	}
	all[fmt.Sprint(r.pick("", "a/", "a/", "b/", "b/c/"), "f", r.IntN(1000), r.pick(".json", ".yaml", ".md"))] = s
}

func (r sheetMaker) change(base sheets) sheets {
	all := maps.Clone(base)
	for range 1 + r.IntN(5) {
		name := r.pick(slices.Sorted(maps.Keys(all))...)
		s := slices.Clone(all[name])
		at := r.IntN(len(s))
		switch r.IntN(14) {
		case 0:
			r.add(all)
		case 1:
			if len(all) > 2 {
				delete(all, name)
			}
		case 2, 3:
			delete(all, name)
			all[fmt.Sprint(r.pick("", "a/", "d/"), r.pick(path.Base(name), fmt.Sprint("g", r.IntN(3), path.Ext(name))))] = s
		case 4:
			from, to := r.pick("a/", "b/", "b/c/"), r.pick("x/", "y/")
			for _, name := range slices.Sorted(maps.Keys(all)) {
				if rest, isInside := strings.CutPrefix(name, from); isInside {
					all[to+rest] = all[name]
					delete(all, name)
				}
			}
		case 5, 6:
			if key := 20 + r.IntN(8); !strings.Contains(strings.Join(s, "\n"), fmt.Sprint("k", key)) {
				all[name] = slices.Insert(s, at, r.line(key))
			}
		case 7:
			all[name] = slices.Delete(s, at, at+1)
		default:
			words := strings.Fields(s[at])
			words[1+r.IntN(len(words)-1)] = fmt.Sprint("e", r.IntN(1000))
			s[at] = strings.Join(words, " ")
			all[name] = s
		}
	}
	return all
}

// isValid reports whether a file parses, and repeats no key.
func isValid(name, text string) bool {
	if path.Ext(name) == ".md" {
		text, _, _ = strings.Cut(strings.TrimPrefix(text, "---\n"), "\n---\n")
	}
	var keys map[string]yaml.Node
	return yaml.Unmarshal([]byte(text), &keys) == nil && (path.Ext(name) != ".json" || json.Valid([]byte(text)))
}

func replaceFiles(t *testing.T, dir string, content files) {
	check(t, os.RemoveAll(dir))
	writeFiles(t, dir, content)
}

// mergeWithGit returns nil unless git merges into valid files.
func mergeWithGit(p *project, base, ours, theirs files) files {
	for name, content := range map[string]files{"base": base, "ours": ours, "theirs": theirs} {
		replaceFiles(p.t, p.outside+"/"+name, content)
	}
	outcome := p.sh(`take() { rm -rf all; cp -r ~/$1 all; git add -A; git commit -q --allow-empty -m $1; git tag -f $1 > /dev/null; }
		git reset -q --hard; take base; take theirs; git reset -q --hard base; take ours
		git -c merge.directoryRenames=true merge -q --no-edit theirs > /dev/null 2>&1 && echo clean || true`)
	merged := onlyFiles(readFiles(p.t, p.path("all")))
	for name, text := range merged {
		if outcome == "" || !isValid(name, text) {
			return nil
		}
	}
	return merged
}

func onlyFiles(all files) files {
	maps.DeleteFunc(all, func(name, _ string) bool { return strings.HasSuffix(name, "/") || name == ghost.LedgerFile })
	return all
}

// edit takes a tree from one set of files to another.
func edit(t *testing.T, m *ghost.Manager, from, to files) {
	for _, name := range slices.Sorted(maps.Keys(from)) {
		if _, stays := to[name]; !stays {
			check(t, m.Delete(t.Context(), "all", name))
		}
	}
	for _, name := range slices.Sorted(maps.Keys(to)) {
		check(t, m.Upsert(t.Context(), "all", name, []byte(to[name])))
	}
}

// mergeWithGhostfs returns the live files after a way of merging.
func mergeWithGhostfs(t *testing.T, way string, base, ours, theirs files) (files, error) {
	ctx, cfg := t.Context(), ghost.Config{Dir: t.TempDir(), Roots: []ghost.Root{{Path: "all"}}, Logger: slog.New(slog.DiscardHandler)}
	writeFiles(t, cfg.Dir+"/all", base)
	m, err := ghost.Open(ctx, cfg)
	check(t, err)
	defer m.Close()
	if way != "publish" {
		edit(t, m, base, theirs)
		replaceFiles(t, cfg.Dir+"/all", ours)
	}
	switch way {
	case "sync":
		var result ghost.SyncResult
		result, err = m.Sync(ctx, ghost.SyncOptions{})
		if slices.ContainsFunc(result.Files, func(file ghost.SyncedFile) bool { return file.Action == ghost.SyncConflict }) {
			err = fmt.Errorf("%v", result.Files)
		}
	case "deploy":
		_, err = m.Deploy(ctx, ghost.DeployOptions{})
	case "publish":
		_, err = m.CreateBranch(ctx, "idea", "")
		check(t, err)
		cfg.Branch = "idea"
		draft, failed := ghost.Attach(ctx, cfg)
		check(t, failed)
		defer draft.Close()
		edit(t, draft, base, theirs)
		edit(t, m, base, ours)
		_, err = m.Publish(ctx, "idea", ghost.PublishOptions{})
	}
	merged := files{}
	names, failed := m.List(ctx, "all", "")
	check(t, failed)
	for _, name := range names {
		content, failed := m.Read(ctx, "all", name)
		check(t, failed)
		merged[name] = string(content)
	}
	return merged, err
}

func TestMerging_IsNeverWorseThanGit(t *testing.T) {
	t.Parallel()
	p := newProject(t, files{"all/a": ""}).onSQLite()
	p.sh(gitSetup + `; git config core.fsync none; git config gc.auto 0`)
	byGit, byUsAlone := 0, 0
	for seed := range *mergeSeeds {
		r, start := sheetMaker{rand.New(rand.NewPCG(uint64(seed), 16))}, sheets{}
		for range 4 {
			r.add(start)
		}
		base, ours, theirs := start.files(), r.change(start).files(), r.change(start).files()
		want := mergeWithGit(p, base, ours, theirs)
		if want != nil {
			byGit++
		}
		for _, way := range []string{"sync", "deploy", "publish"} {
			got, err := mergeWithGhostfs(t, way, base, ours, theirs)
			for name, text := range got {
				if !isValid(name, text) {
					t.Errorf("seed %d, %s: %s is broken:\n%s", seed, way, name, text)
				}
			}
			switch {
			case want != nil && err != nil:
				t.Errorf("seed %d: git merges, and %s says %v", seed, way, err)
			case want != nil:
				sameFiles(t, fmt.Sprint("seed ", seed, ", ", way), got, want)
			case err == nil && way == "sync":
				byUsAlone++
			}
		}
	}
	t.Logf("of %d cases, git merges %d, and ghostfs %d more", *mergeSeeds, byGit, byUsAlone)
	equal(t, "git merges most cases", byGit > *mergeSeeds/2, true)
}
