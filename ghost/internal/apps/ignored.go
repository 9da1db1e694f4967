package apps

import (
	"context"
	"path"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/ghostfs/ghostfs/ghost/internal/git"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
)

// Exclusions returns a glob to exclude for each of some names in a root that git ignores. A folder's name ends in a
// slash. The glob is git's own rule where that leaves out no file that git takes, so that it also covers files yet to come.
func Exclusions(ctx context.Context, history *git.History, root project.Root, names []string) (map[string]string, error) {
	submodules := history.Submodules(ctx)
	var paths []string
	for _, name := range names {
		if !slices.ContainsFunc(submodules, func(dir string) bool { return project.Within(root.Join(name), dir) }) {
			paths = append(paths, root.Join(name))
		}
	}
	rules, err := history.IgnoreRules(ctx, paths)
	if err != nil || len(rules) == 0 {
		return nil, err
	}
	var committed []string
	for file := range history.Tracked(ctx) {
		if name, isInRoot := root.Name(file); isInRoot && root.Tracks(name) {
			committed = append(committed, name)
		}
	}
	// A line with ! may take a file back out of a rule before it has been committed.
	for _, file := range paths {
		if name, _ := root.Name(file); rules[file] == "" && !strings.HasSuffix(name, "/") {
			committed = append(committed, name)
		}
	}
	sparesCommitted := map[string]bool{}
	isSafe := func(glob string) bool {
		if _, isKnown := sparesCommitted[glob]; !isKnown {
			sparesCommitted[glob] = !slices.ContainsFunc(committed, project.NewGlobs(glob).Covers)
		}
		return sparesCommitted[glob]
	}
	exclusions := map[string]string{}
	for file, rule := range rules {
		name, _ := root.Name(file)
		bare := strings.TrimSuffix(name, "/")
		for _, glob := range append(globsFor(rule, bare), project.EscapeGlob(bare)) {
			if doublestar.ValidatePattern(glob) && project.NewGlobs(glob).Covers(bare) && isSafe(glob) {
				exclusions[name] = glob
				break
			}
		}
	}
	return exclusions, nil
}

// globsFor returns what a rule of git's may be as a glob. A rule with a slash starts at the folder of its file, which
// is above the root, or one of those that a name is in.
func globsFor(rule, name string) (globs []string) {
	rule = strings.NewReplacer("{", `\{`, "}", `\}`).Replace(strings.TrimSuffix(rule, "/"))
	if !strings.Contains(rule, "/") && rule != "*" {
		return []string{"**/" + rule}
	}
	rule = strings.TrimPrefix(rule, "/")
	for dir := path.Dir(name); dir != "."; dir = path.Dir(dir) {
		globs = append(globs, project.EscapeGlob(dir)+"/"+rule)
	}
	for rest, hasMore := rule, true; hasMore; _, rest, hasMore = strings.Cut(rest, "/") {
		globs = append(globs, rest)
	}
	return globs
}

func (s *survey) isIgnoredWhole(folder string) bool {
	if s.history == nil || folder == "." {
		return false
	}
	ledger := path.Join(folder, project.LedgerFile)
	found, _ := s.history.Ignored(s.ctx, []string{ledger}) // what git cannot tell counts as not ignored
	return found[ledger] && len(s.history.Head(s.ctx, folder)) == 0
}

// listedInGitignore returns a name for each line of the project's and the root's .gitignore that speaks of a place in
// the root. Such a file or folder need not exist yet.
func (s *survey) listedInGitignore(root project.Root) (names []string) {
	for _, dir := range slices.Compact([]string{".", root.Path}) {
		for line := range strings.Lines(string(readText(s.folder, path.Join(dir, ".gitignore")))) {
			line = strings.TrimSpace(line)
			// A rule for any folder would fill each root with the likes of "dist".
			isForAnyFolder := dir == "." && !strings.Contains(strings.TrimSuffix(line, "/"), "/")
			sample := path.Join(dir, strings.NewReplacer("**", "x", "*", "x", "?", "x").Replace(line))
			name, isInRoot := root.Name(sample)
			if line == "" || strings.ContainsAny(line[:1], "#!") || !isInRoot || project.CheckName(name) != nil {
				continue
			}
			switch {
			case root.Tracks(name) && !strings.HasSuffix(line, "/") && (!isForAnyFolder || !root.Tracks("x")):
				names = append(names, name)
			case root.Reaches(name) && !isForAnyFolder:
				names = append(names, name+"/")
			}
		}
	}
	return names
}
