package ghost

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/ghostfs/ghostfs/ghost/internal/merge"
)

// Resolution says how a sync settles conflicts.
type Resolution = merge.Choice

// The ways to settle a conflict. In text they apply to each contradiction, and the rest is still merged.
const (
	// LeaveConflicts leaves such a file and its IDs alone.
	LeaveConflicts = merge.Fail
	// TakeOurs keeps what the source says.
	TakeOurs = merge.Ours
	// TakeTheirs takes what is live.
	TakeTheirs = merge.Theirs
	// MarkConflicts writes both between conflict markers. It cannot settle a binary file.
	MarkConflicts = merge.Markers
)

// SyncOptions shapes a sync.
type SyncOptions struct {
	Resolution Resolution
	// DryRun reports what would happen, and changes nothing.
	DryRun bool
	// Commit makes a git commit of just the synced files, which credits their editors.
	Commit bool
}

// SyncAction says what a sync did with a file.
type SyncAction string

// What a sync can do with a file.
const (
	// SyncWritten means that the source now has the live content.
	SyncWritten SyncAction = "written"
	// SyncDeleted means that the source was removed.
	SyncDeleted SyncAction = "deleted"
	// SyncMerged means that the source now has the changes of both sides.
	SyncMerged SyncAction = "merged"
	// SyncMarked means that the source now has conflict markers.
	SyncMarked SyncAction = "marked"
	// SyncKept means that the source stays as it is, and only the IDs were recorded.
	SyncKept SyncAction = "kept"
	// SyncWithdrawn means that the source has an edit which has been reverted since. It stays as it is.
	SyncWithdrawn SyncAction = "withdrawn"
	// SyncConflict means that the file and its IDs were left alone.
	SyncConflict SyncAction = "conflict"
)

// SyncedFile is the outcome of a sync for one file.
type SyncedFile struct {
	Path   string     `json:"path"`
	Action SyncAction `json:"action"`
	// Note explains a conflict, or warns of something else.
	Note      string   `json:"note,omitempty"`
	Revisions []string `json:"revisions"`
}

// SyncResult is the outcome of a sync.
type SyncResult struct {
	// Files is by path, and leaves out those whose revisions the sources had already.
	Files []SyncedFile `json:"files"`
	// Commit is the git commit that was made, if any.
	Commit string `json:"commit,omitempty"`
}

// Sync is [Checkout.Sync] of the project's own pending work, followed by [Manager.Reconcile].
func (m *Manager) Sync(ctx context.Context, opts SyncOptions) (SyncResult, error) {
	if err := m.RequireLive("sync"); err != nil {
		return SyncResult{}, err
	}
	files, err := m.PendingFiles(ctx)
	if err != nil {
		return SyncResult{}, err
	}
	result, err := m.sync(ctx, opts, &Package{files: files, trusted: true, blob: func(blob Blob) (io.ReadCloser, error) {
		return io.NopCloser(m.OpenBlob(ctx, blob)), nil
	}})
	if err != nil || opts.DryRun {
		return result, err
	}
	return result, m.Reconcile(ctx)
}

// Checkout is a project folder without a database, which takes pending work from a server.
type Checkout struct{ project *project }

// OpenCheckout opens a project folder. It ignores cfg.Database.
func OpenCheckout(cfg Config) (*Checkout, error) {
	p, err := openSources(cfg)
	if err != nil {
		return nil, err
	}
	return &Checkout{p}, nil
}

// Config returns the checkout's settings, with their defaults filled in.
func (c *Checkout) Config() Config { return c.project.Config() }

// Listed returns the revisions that the checkout has, or may have from a sync that was cut short.
func (c *Checkout) Listed() (ids []string, err error) {
	for _, root := range c.project.rootList() {
		r, err := c.project.openForSync(root)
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

// Sync merges a package into the sources, three ways, and then lists its IDs in each root's .ghost-revisions.
// Conflicts are in the result, and are no error. A sync can be killed at any point and run again.
func (c *Checkout) Sync(ctx context.Context, pkg *Package, opts SyncOptions) (SyncResult, error) {
	return c.project.sync(ctx, opts, pkg)
}

func (p *project) sync(ctx context.Context, opts SyncOptions, pkg *Package) (result SyncResult, err error) {
	if opts.Commit && opts.Resolution == MarkConflicts {
		return result, errors.New("conflict markers must not be committed")
	}
	result.Files = []SyncedFile{}
	var roots []*rootSync
	groups := byRoot(pkg.files)
	for _, root := range p.rootList() {
		// A root without pending work may still have a sync to commit, or one that was reverted since.
		if groups[root.Path] == nil && (opts.Commit || len(pkg.withdrawn) > 0) {
			groups[root.Path] = nil
		}
	}
	for _, path := range slices.Sorted(maps.Keys(groups)) {
		root, err := p.root(path)
		if err != nil {
			for _, file := range groups[path] {
				note := fmt.Sprintf("%s is not a root here; add it to %s", path, ConfigFile)
				result.Files = append(result.Files, SyncedFile{file.Live.Path, SyncConflict, note, revisionIDs([]PendingFile{file})})
			}
			continue
		}
		r, err := p.openForSync(root)
		if err != nil {
			return result, err
		}
		defer r.dir.Close()
		r.pkg, r.resolution, roots = pkg, opts.Resolution, append(roots, r)
		if err := r.plan(groups[path]); err != nil {
			return result, fmt.Errorf("sync %s: %w", path, err)
		}
	}
	var commit *syncCommit
	if opts.Commit {
		if commit, err = prepareCommit(ctx, p.cfg.Dir, roots); err != nil {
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
	slices.SortFunc(result.Files, func(a, b SyncedFile) int { return strings.Compare(a.Path, b.Path) })
	if commit != nil && !opts.DryRun {
		if result.Commit, err = commit.make(ctx); err != nil {
			err = fmt.Errorf("the files are synced but not committed: %w", err)
		}
	}
	return result, err
}
