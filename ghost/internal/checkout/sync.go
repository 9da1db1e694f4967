// Package checkout takes pending work back to the sources: it merges a bundle into a project folder, lists its IDs,
// and commits. It needs no database.
package checkout

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/ghostfs/ghostfs/ghost/internal/git"
	"github.com/ghostfs/ghostfs/ghost/internal/merge"
	"github.com/ghostfs/ghostfs/ghost/internal/pending"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
)

// Options shapes a sync.
type Options struct {
	Resolution merge.Choice
	// DryRun reports what would happen, and changes nothing.
	DryRun bool
	// Commit makes a git commit of just the synced files, which credits their editors.
	Commit bool
}

// Action says what a sync did with a file.
type Action string

// What a sync can do with a file.
const (
	// Written means that the source now has the live content.
	Written Action = "written"
	// Deleted means that the source was removed.
	Deleted Action = "deleted"
	// Merged means that the source now has the changes of both sides.
	Merged Action = "merged"
	// Marked means that the source now has conflict markers.
	Marked Action = "marked"
	// Kept means that the source stays as it is, and only the IDs were recorded.
	Kept Action = "kept"
	// Withdrawn means that the source has an edit which has been reverted since. It stays as it is.
	Withdrawn Action = "withdrawn"
	// Conflict means that the file and its IDs were left alone.
	Conflict Action = "conflict"
)

// Outcome is the outcome of a sync for one file.
type Outcome struct {
	Path   string `json:"path"`
	Action Action `json:"action"`
	// Note explains a conflict, or warns of something else.
	Note      string   `json:"note,omitempty"`
	Revisions []string `json:"revisions"`
}

// Result is the outcome of a sync.
type Result struct {
	// Files is by path, and leaves out those whose revisions the sources had already.
	Files []Outcome `json:"files"`
	// Commit is the git commit that was made, if any.
	Commit string `json:"commit,omitempty"`
	// Unclosed holds the paths of files with changes that the sync lacks, because they wait for a close.
	Unclosed []string `json:"unclosed,omitempty"`
}

// Listed returns the revisions that the checkout has, or may have from a sync that was cut short.
func Listed(p *project.Folder) (ids []string, err error) {
	for _, root := range p.Roots() {
		r, err := openForSync(p, root)
		if err != nil {
			return nil, err
		}
		r.dir.Close()
		ids = slices.AppendSeq(ids, r.ledger.IDs())
		for _, intent := range r.intents {
			ids = append(ids, intent.Revision)
		}
	}
	return ids, nil
}

// Sync merges a bundle into the sources, three ways, and then lists its IDs in each root's .ghost-revisions.
// Conflicts are in the result, and are no error. A sync can be killed at any point and run again.
func Sync(ctx context.Context, p *project.Folder, bundle *Bundle, opts Options) (result Result, err error) {
	if opts.Commit && opts.Resolution == merge.Markers {
		return result, errors.New("conflict markers must not be committed")
	}
	result.Files, result.Unclosed = []Outcome{}, bundle.unclosed
	var roots []*rootSync
	groups := pending.ByRoot(bundle.files)
	for _, root := range p.Roots() {
		// A root without pending work may still have a sync to commit, or one that was reverted since.
		if groups[root.Path] == nil && (opts.Commit || len(bundle.withdrawn) > 0) {
			groups[root.Path] = nil
		}
	}
	for _, path := range slices.Sorted(maps.Keys(groups)) {
		root, err := p.Root(path)
		if err != nil {
			for _, file := range groups[path] {
				note := fmt.Sprintf("%s is not a root here; add it to %s", path, project.ConfigFile)
				result.Files = append(result.Files, Outcome{file.Live.Path, Conflict, note, pending.IDs([]pending.File{file})})
			}
			continue
		}
		r, err := openForSync(p, root)
		if err != nil {
			return result, err
		}
		defer r.dir.Close()
		r.bundle, r.resolution = bundle, opts.Resolution
		roots = append(roots, r)
		if history := git.FindHistory(p.Config.Dir); history != nil && groups[path] != nil {
			r.reverted = history.RemovedLines(ctx, root.Join(project.LedgerFile))
		}
		if err := r.plan(groups[path]); err != nil {
			return result, fmt.Errorf("sync %s: %w", path, err)
		}
	}
	var commit *syncCommit
	if opts.Commit {
		if commit, err = prepareCommit(ctx, p.Config.Dir, roots); err != nil {
			return result, err
		}
	}
	for _, r := range roots {
		if !opts.DryRun {
			if err := r.apply(ctx); err != nil {
				return result, fmt.Errorf("sync %s: %w", r.root.Path, err)
			}
		}
		result.Files = append(result.Files, r.outcomes()...)
	}
	slices.SortFunc(result.Files, func(a, b Outcome) int { return strings.Compare(a.Path, b.Path) })
	if commit != nil && !opts.DryRun {
		if result.Commit, err = commit.make(ctx); err != nil {
			err = fmt.Errorf("the files are synced but not committed: %w", err)
		}
	}
	return result, err
}
