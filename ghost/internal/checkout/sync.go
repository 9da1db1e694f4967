// Package checkout takes pending work back to the sources: it merges a bundle into a project folder, lists its IDs,
// commits and pushes. It needs no database.
package checkout

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/ghostfs/ghostfs/ghost/internal/git"
	"github.com/ghostfs/ghostfs/ghost/internal/merge"
	"github.com/ghostfs/ghostfs/ghost/internal/pending"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/source"
)

// Options shapes a sync.
type Options struct {
	Resolution merge.Choice
	// DryRun reports what would happen, and changes nothing.
	DryRun bool
	// Commit makes a git commit of just the synced files, which credits their editors.
	Commit bool
	// Message, if not empty, opens the commit's message.
	Message string
	// Only, if not nil, leaves all other files pending.
	Only *Selection
}

// Selection chooses files by their project-relative paths, or those of their folders.
type Selection struct{ Paths []string }

func (s *Selection) has(file string) bool {
	return s == nil || slices.ContainsFunc(s.Paths, func(path string) bool { return project.Within(file, path) })
}

// rootSync is a root that is being synced. It holds the root's lock until its dir is closed.
type rootSync struct {
	root    project.Root
	dir     *source.Dir
	ledger  *source.Ledger
	intents []source.Intent
	// reverted holds the IDs that commits have taken out of the ledger again.
	reverted map[string]bool
	// names is read when it is first needed.
	names *listing
}

func openForSync(p *project.Folder, root project.Root) (r *rootSync, err error) {
	r = &rootSync{root: root}
	if r.dir, err = p.Sources(root); err != nil {
		return nil, err
	}
	if err = r.dir.Lock(); err == nil {
		r.ledger, err = r.dir.Ledger()
	}
	if err == nil {
		r.intents, err = r.dir.Intents()
	}
	if err != nil {
		r.dir.Close()
		return nil, fmt.Errorf("root %s: %w", root.Path, err)
	}
	return r, nil
}

// place is where a file is in the sources, or would be.
type place struct {
	*rootSync
	name string
}

func (p place) path() string { return p.root.Join(p.name) }

// roots is all of a project's, opened and locked.
type roots []*rootSync

// openRoots returns what it has opened also with an error. The caller closes that.
func openRoots(p *project.Folder) (opened roots, err error) {
	for _, root := range p.Roots() {
		r, err := openForSync(p, root)
		if err != nil {
			return opened, err
		}
		opened = append(opened, r)
	}
	return opened, nil
}

func (all roots) close() {
	for _, r := range all {
		r.dir.Close()
	}
}

// locate returns the place of a project-relative path, if it has one.
func (all roots) locate(path string) (place, bool) {
	for _, r := range all {
		if name, ok := r.root.Name(path); ok && project.CheckName(name) == nil {
			return place{r, name}, true
		}
	}
	return place{}, false
}

// Listed returns the revisions that the checkout has, or may have from a sync that was cut short.
func Listed(p *project.Folder) (ids []string, err error) {
	all, err := openRoots(p)
	defer all.close()
	for _, r := range all {
		ids = slices.AppendSeq(ids, r.ledger.IDs())
		for _, intent := range r.intents {
			ids = append(ids, intent.Revision)
		}
	}
	return ids, err
}

// syncer is one sync.
type syncer struct {
	Options
	roots
	folder *project.Folder
	bundle *Bundle
	// history is nil outside a checkout. origin is the user's checkout, if folder is in a worktree of that.
	history, origin *git.History

	steps []*step
	// strays holds the files of roots that the checkout lacks.
	strays []Outcome
}

// Sync merges a bundle into the sources, three ways, and then lists its IDs in each root's .ghost-revisions.
// Conflicts are in the result, and are no error. A sync can be killed at any point and run again.
func Sync(ctx context.Context, p *project.Folder, bundle *Bundle, opts Options) (Result, error) {
	var repo *git.Repo
	if opts.Commit {
		var err error
		if repo, err = git.Open(ctx, p.Config.Dir); err != nil {
			return Result{Files: []Outcome{}}, fmt.Errorf("cannot commit: %w", err)
		}
		defer repo.Close()
	}
	return (&syncer{Options: opts, folder: p, bundle: bundle}).run(ctx, repo)
}

// run commits to repo, unless that is nil.
func (y *syncer) run(ctx context.Context, repo *git.Repo) (result Result, err error) {
	if repo != nil && y.Resolution == merge.Markers {
		return result, errors.New("conflict markers must not be committed")
	}
	result.Files, result.Unclosed = []Outcome{}, y.bundle.work.Unclosed
	if ours := y.folder.Config.ID; ours != "" && y.bundle.work.ProjectID != "" && ours != y.bundle.work.ProjectID {
		result.Warnings = []string{"the edits come from a project with another id in its " + project.ConfigFile + "; check that it is this one"}
	}
	y.roots, err = openRoots(y.folder)
	defer y.close()
	if err != nil {
		return result, err
	}
	y.history = git.FindHistory(ctx, y.folder.Config.Dir)
	if err := y.plan(ctx); err != nil {
		return result, err
	}
	var commit *syncCommit
	if repo != nil {
		if commit, err = prepareCommit(ctx, repo, y); err != nil {
			return result, fmt.Errorf("cannot commit: %w", err)
		}
	}
	if !y.DryRun {
		if err := y.apply(ctx); err != nil {
			return result, err
		}
	}
	result.Files = y.outcomes()
	if commit != nil && !y.DryRun {
		if result.Commit, err = commit.make(ctx); err != nil {
			err = fmt.Errorf("the files are synced but not committed: %w", err)
		}
	}
	return result, err
}

func (y *syncer) outcomes() []Outcome {
	files := append([]Outcome{}, y.strays...)
	for _, s := range y.steps {
		if s.action == "" {
			continue
		}
		file := Outcome{Path: s.own.path(), Action: s.action, Note: s.note, Revisions: s.newIDs()}
		if s.to != s.own && s.action.isSynced() {
			file.To = s.to.path()
		}
		files = append(files, file)
	}
	for _, w := range y.bundle.withdrawn {
		isTold := slices.ContainsFunc(files, func(file Outcome) bool { return file.Path == w.Path && file.Action == Withdrawn })
		if !isTold && y.Only.has(w.Path) && y.stillHas(w) {
			note := "this edit was synced here and then reverted on the server; undo it, or the next deploy brings it back"
			files = append(files, Outcome{Path: w.Path, Action: Withdrawn, Note: note, Revisions: []string{w.ID}})
		}
	}
	slices.SortStableFunc(files, func(a, b Outcome) int { return strings.Compare(a.Path, b.Path) })
	return files
}

func (y *syncer) addStray(file pending.File) {
	if y.Only.has(file.Live.Path) {
		note := fmt.Sprintf("%s is not a root here; add it to %s", file.Root.Path, project.ConfigFile)
		y.strays = append(y.strays, Outcome{Path: file.Live.Path, Action: Conflict, Note: note, Revisions: pending.IDs([]pending.File{file})})
	}
}
