package checkout

import (
	"context"
	"fmt"
	"slices"

	"github.com/ghostfs/ghostfs/ghost/internal/git"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
)

// An ID that reaches a deploy without its file takes the edit off the live tree. So a file that git would not commit
// beside its ledger is not synced.

// checkWithGit stops the steps of files that git ignores, or that are in another repository than their IDs.
func (y *syncer) checkWithGit(ctx context.Context) error {
	if y.history == nil || len(y.steps) == 0 {
		return nil
	}
	asked, err := y.outsideSubmodules(y.history.Submodules(ctx))
	if err != nil || len(asked) == 0 {
		return err
	}
	var paths []string
	for _, s := range asked {
		paths = append(paths, s.from.path(), s.to.path(), s.own.root.Join(project.LedgerFile))
	}
	slices.Sort(paths)
	for _, history := range []*git.History{y.history, y.origin} {
		if history == nil {
			continue
		}
		ignored, err := history.Ignored(ctx, slices.Compact(slices.Clone(paths)))
		// Without a git that works here, nothing is committed from here either.
		if err != nil && y.Commit {
			return fmt.Errorf("cannot commit: %w", err)
		}
		for _, s := range asked {
			y.markIgnored(s, ignored)
		}
	}
	return nil
}

// outsideSubmodules returns the steps that git can be asked about.
func (y *syncer) outsideSubmodules(submodules []string) (outside []*step, err error) {
	for _, s := range y.steps {
		i := slices.IndexFunc(submodules, func(dir string) bool { return project.Within(s.from.path(), dir) || project.Within(s.to.path(), dir) })
		switch {
		case s.action == Conflict || s.leader != nil:
		case i < 0:
			outside = append(outside, s)
		case !s.action.isSynced():
		case y.Commit && project.Within(s.own.root.Path, submodules[i]):
			return nil, fmt.Errorf("cannot commit: root %s is in the submodule %s; sync without committing, and commit there", s.own.root.Path, submodules[i])
		case y.Commit:
			s.fail(fmt.Errorf("it is in the submodule %s; sync without committing, and commit there", submodules[i]))
		case !project.Within(s.own.root.Path, submodules[i]):
			s.note = "commit it in the submodule " + submodules[i] + " before you commit its ID"
		}
	}
	return outside, nil
}

func (y *syncer) markIgnored(s *step, ignored map[string]bool) {
	// A root that git ignores whole gets to the server some other way.
	if !y.Commit && ignored[s.own.root.Join(project.LedgerFile)] {
		return
	}
	isNoFile := s.action == Kept && !s.found.Blob.Exists()
	if isNoFile || !ignored[s.to.path()] && (len(s.Revisions) > 0 || !ignored[s.from.path()]) {
		return
	}
	if s.isIgnored = true; s.action.isSynced() {
		s.action, s.merged, s.note = Ignored, nil, "git ignores it, so it stays pending"
	}
}
