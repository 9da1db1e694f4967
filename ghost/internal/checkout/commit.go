package checkout

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"net/mail"
	"regexp"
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
	repo  *git.Repo
	roots []*rootSync
	// committed holds each root's ledger as of the last commit.
	committed []*source.Ledger
}

func prepareCommit(ctx context.Context, dir string, roots []*rootSync) (*syncCommit, error) {
	repo, err := git.Open(ctx, dir)
	if err != nil {
		return nil, fmt.Errorf("cannot commit: %w", err)
	}
	c := &syncCommit{repo: repo, roots: roots}
	for _, r := range roots {
		committed, err := source.ParseLedger(repo.Committed(ctx, r.root.Join(project.LedgerFile)))
		if err != nil {
			return nil, err
		}
		c.committed = append(c.committed, committed)
		known := map[string]bool{}
		for _, s := range r.steps {
			for _, revision := range s.Revisions {
				known[revision.ID] = true
			}
			if err := c.check(ctx, r, s, committed); err != nil {
				return nil, err
			}
		}
		// Committing an ID without its file would have the next deploy replace the edit.
		for id := range r.ledger.IDs() {
			if !committed.Lists(id) && !known[id] {
				return nil, fmt.Errorf("cannot commit: an earlier sync of %s is not committed yet; commit that first", r.root.Path)
			}
		}
	}
	return c, nil
}

// check refuses to commit conflict markers, and notes a file that takes the developer's own changes along.
func (c *syncCommit) check(ctx context.Context, r *rootSync, s *step, committed *source.Ledger) error {
	if s.action == Written || s.action == Deleted ||
		!slices.ContainsFunc(s.Revisions, func(revision model.Change) bool { return !committed.Lists(revision.ID) }) {
		return nil
	}
	content, _ := r.dir.ReadFile(s.Name, diff.MaxTextSize) // what is missing or too large has no markers
	if merge.HasMarkers(content) {
		return fmt.Errorf("cannot commit: %s has conflict markers; settle those first", s.Live.Path)
	}
	plain := func(text []byte) string { return strings.TrimSpace(strings.ReplaceAll(string(text), "\r\n", "\n")) }
	if s.action == Merged && plain(content) != plain(c.repo.Committed(ctx, s.Live.Path)) {
		s.note = "the commit takes your uncommitted changes to it along"
	}
	return nil
}

// make returns the commit's ID, or nothing if there was nothing to commit.
func (c *syncCommit) make(ctx context.Context) (string, error) {
	var (
		changes []git.Change
		lines   []string
		editors = map[string]bool{}
	)
	for i, r := range c.roots {
		var names []string
		for _, s := range r.steps {
			by := map[string]bool{}
			for _, revision := range s.Revisions {
				if (s.action != Conflict || r.ledger.Lists(revision.ID)) && !c.committed[i].Lists(revision.ID) {
					by[revision.Author], editors[revision.Author] = true, true
				}
			}
			if len(by) > 0 {
				names = append(names, s.Name)
				lines = append(lines, fmt.Sprintf("- %s: %s by %s", s.Live.Path, s.Event(), strings.Join(slices.Sorted(maps.Keys(by)), ", ")))
			}
		}
		if len(names) == 0 {
			continue
		}
		for _, name := range append(names, project.LedgerFile) {
			change, err := c.change(ctx, r, name)
			if err != nil {
				return "", err
			}
			changes = append(changes, change)
		}
	}
	if len(changes) == 0 {
		return "", nil
	}
	slices.Sort(lines)
	subject := "Sync live edits of 1 file"
	if len(lines) > 1 {
		subject = fmt.Sprintf("Sync live edits of %d files", len(lines))
	}
	message := subject + "\n\n" + strings.Join(lines, "\n") + "\n\n"
	for _, editor := range slices.Sorted(maps.Keys(editors)) {
		message += "Co-authored-by: " + identity(editor) + "\n"
	}
	return c.repo.Commit(ctx, changes, message)
}

func (c *syncCommit) change(ctx context.Context, r *rootSync, name string) (git.Change, error) {
	file, err := r.dir.Open(name)
	if errors.Is(err, fs.ErrNotExist) {
		return c.repo.Remove(ctx, r.root.Join(name))
	}
	if err != nil {
		return git.Change{}, err
	}
	defer file.Close()
	return c.repo.Put(ctx, r.root.Join(name), file, file.Mode&0o100 != 0)
}

var notInAddress = regexp.MustCompile(`[^\w.+-]+`)

// identity returns an editor as git spells people. One who is not known by an address gets one that cannot exist.
func identity(editor string) string {
	address, err := mail.ParseAddress(editor)
	switch {
	case err != nil:
		return strings.NewReplacer("<", "", ">", "").Replace(editor) + " <" + notInAddress.ReplaceAllString(editor, "_") + "@ghostfs.invalid>"
	case address.Name == "":
		address.Name, _, _ = strings.Cut(address.Address, "@")
	}
	return model.Printable(address.Name) + " <" + address.Address + ">"
}
