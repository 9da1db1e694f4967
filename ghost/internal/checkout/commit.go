package checkout

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/ghostfs/ghostfs/ghost/internal/diff"
	"github.com/ghostfs/ghostfs/ghost/internal/git"
	"github.com/ghostfs/ghostfs/ghost/internal/merge"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/source"
)

// syncCommit commits every file whose revisions the sources have and the last commit lacks. That takes in
// those of an earlier sync which did not get as far as its commit.
type syncCommit struct {
	*syncer
	repo *git.Repo
	// committed holds each root's ledger as of the last commit.
	committed map[*rootSync]*source.Ledger
}

func prepareCommit(ctx context.Context, repo *git.Repo, y *syncer) (c *syncCommit, err error) {
	c = &syncCommit{y, repo, map[*rootSync]*source.Ledger{}}
	known := map[string]bool{}
	for _, s := range y.steps {
		for _, revision := range s.Revisions {
			known[revision.ID] = true
		}
	}
	for _, r := range y.roots {
		if c.committed[r], err = source.ParseLedger(repo.Read(ctx, "HEAD", r.root.Join(project.LedgerFile))); err != nil {
			return nil, err
		}
		// Committing an ID without its file would have the next deploy replace the edit.
		for id := range r.ledger.IDs() {
			if !c.committed[r].Lists(id) && !known[id] {
				return nil, errNotCommitted(r.root)
			}
		}
	}
	for _, s := range y.steps {
		if err := c.check(ctx, s); err != nil {
			return nil, err
		}
	}
	return c, nil
}

func errNotCommitted(root project.Root) error {
	return fmt.Errorf("an earlier sync of %s is not committed yet; commit that first", root.Path)
}

// uncommitted returns the step's revisions that go into the commit.
func (c *syncCommit) uncommitted(s *step) []model.Change {
	return slices.DeleteFunc(slices.Clone(s.Revisions), func(revision model.Change) bool {
		return c.committed[s.own.rootSync].Lists(revision.ID) || !s.action.isSynced() && !s.own.ledger.Lists(revision.ID)
	})
}

// check refuses to commit conflict markers and ignored files, and notes a file that takes the developer's own changes along.
func (c *syncCommit) check(ctx context.Context, s *step) error {
	if s.action == Written || s.action == Deleted || len(c.uncommitted(s)) == 0 {
		return nil
	}
	if s.isIgnored {
		return fmt.Errorf("git ignores %s, which an earlier sync has listed; take its IDs out of %s", s.own.path(), s.own.root.Join(project.LedgerFile))
	}
	content, _ := s.from.dir.ReadFile(s.from.name, diff.MaxTextSize) // what is missing or too large has no markers
	if merge.HasMarkers(content) {
		return fmt.Errorf("%s has conflict markers; settle those first", s.from.path())
	}
	plain := func(text []byte) string { return strings.TrimSpace(strings.ReplaceAll(string(text), "\r\n", "\n")) }
	if s.action == Merged && plain(content) != plain(c.repo.Read(ctx, "HEAD", s.from.path())) {
		s.note = "the commit takes your uncommitted changes to it along"
	}
	return nil
}

// make returns the commit's short ID, or nothing if there was nothing to commit.
func (c *syncCommit) make(ctx context.Context) (string, error) {
	places, message := c.contents(ctx)
	if len(places) == 0 {
		return "", nil
	}
	for _, r := range c.roots {
		r.names = nil // the sync has changed them
	}
	before := snapshot(places)
	err := c.commit(ctx, places, message, before)
	// Some hooks format the files, and then fail so that they are added again.
	if formatted := snapshot(places); err != nil && !maps.Equal(before, formatted) {
		err = c.commit(ctx, places, message, formatted)
	}
	if err != nil {
		return "", err
	}
	return c.repo.Short(ctx, "HEAD")
}

// contents returns what goes into the commit, by path, and its message.
func (c *syncCommit) contents(ctx context.Context) (places map[string]place, message string) {
	places = map[string]place{}
	var credits credits
	for _, s := range c.steps {
		revisions := c.uncommitted(s)
		paths := []string{s.own.path(), s.own.root.Join(project.LedgerFile)}
		switch {
		case len(revisions) > 0:
			credits.add(s, revisions)
		case s.action == Moved && len(c.repo.Read(ctx, "HEAD", s.from.path())) > 0:
			paths = paths[:1]
		default:
			continue
		}
		if s.action.isSynced() {
			paths = append(paths, s.otherPaths()...)
		}
		for _, revision := range revisions {
			paths = append(paths, s.own.ledger.Moved(revision.ID)...)
		}
		for _, path := range paths {
			if at, ok := c.locate(path); ok {
				places[path] = at
			}
		}
	}
	return places, credits.message(c.Message)
}

func snapshot(places map[string]place) map[string]model.Blob {
	blobs := map[string]model.Blob{}
	for path, at := range places {
		file, _ := at.dir.Stat(at.name) // committing it tells of any fault
		blobs[path] = file.Blob
	}
	return blobs
}

func (c *syncCommit) commit(ctx context.Context, places map[string]place, message string, before map[string]model.Blob) error {
	draft, err := c.repo.NewDraft(ctx)
	if err != nil {
		return err
	}
	for path, at := range places {
		if err := put(ctx, draft, at); err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
	}
	c.carryModes(draft)
	untouched, err := draft.Commit(ctx, message)
	if err != nil || len(untouched) == 0 {
		return err
	}
	// A hook may have formatted an edit away. If the source still has it, the hook has only kept it out of the commit.
	after := snapshot(places)
	if i := slices.IndexFunc(untouched, func(path string) bool { return before[path] == after[path] }); i >= 0 {
		return errors.Join(fmt.Errorf("a hook has taken %s out of the commit, so that was undone", untouched[i]), draft.TakeBack(ctx))
	}
	return nil
}

func put(ctx context.Context, draft *git.Draft, at place) error {
	if found, err := at.stat(); err != nil || !found.Blob.Exists() {
		draft.Remove(at.path())
		return err
	}
	file, err := at.dir.Open(at.name)
	if err != nil {
		return err
	}
	defer file.Close()
	return draft.Put(ctx, at.path(), file, file.Mode&0o100 != 0)
}

// carryModes commits the executable bits that were set live, also where git does not trust the disk's.
func (c *syncCommit) carryModes(draft *git.Draft) {
	for _, s := range c.steps {
		isExecutable, hasChanged := c.bundle.work.Executable[s.Live.Path]
		if hasChanged && s.action.isSynced() && !s.overruled {
			draft.SetExecutable(s.to.path(), isExecutable)
		}
	}
}
