package ghost

import (
	"context"
	"io"

	"github.com/ghostfs/ghostfs/ghost/internal/checkout"
	"github.com/ghostfs/ghostfs/ghost/internal/merge"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/reconcile"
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
// It has a Resolution, DryRun to only report, and Commit to make a git commit that
// credits the editors.
type SyncOptions = checkout.Options

// SyncAction says what a sync did with a file.
type SyncAction = checkout.Action

// What a sync can do with a file.
const (
	// SyncWritten means that the source now has the live content.
	SyncWritten = checkout.Written
	// SyncDeleted means that the source was removed.
	SyncDeleted = checkout.Deleted
	// SyncMerged means that the source now has the changes of both sides.
	SyncMerged = checkout.Merged
	// SyncMarked means that the source now has conflict markers.
	SyncMarked = checkout.Marked
	// SyncKept means that the source stays as it is, and only the IDs were recorded.
	SyncKept = checkout.Kept
	// SyncWithdrawn means that the source has an edit which has been reverted since. It stays as it is.
	SyncWithdrawn = checkout.Withdrawn
	// SyncConflict means that the file and its IDs were left alone.
	SyncConflict = checkout.Conflict
)

// SyncedFile is the outcome of a sync for one file.
// It has its Path, the Action, a Note and the IDs of its Revisions.
type SyncedFile = checkout.Outcome

// SyncResult is the outcome of a sync.
// It has the Files by path, the git Commit if one was made, and the files that are Unclosed.
type SyncResult = checkout.Result

// Sync is [Checkout.Sync] of the project's own pending work, followed by [Manager.Reconcile].
func (m *Manager) Sync(ctx context.Context, opts SyncOptions) (SyncResult, error) {
	if err := m.RequireLive("sync"); err != nil {
		return SyncResult{}, err
	}
	take := m.live.Preview
	if !opts.DryRun {
		take = m.live.Outgoing
		if err := reconcile.Adopt(ctx, m.live, m.live.Roots()); err != nil {
			return SyncResult{}, err
		}
	}
	files, err := m.PendingFiles(ctx)
	if err != nil {
		return SyncResult{}, err
	}
	work, err := take(ctx, files)
	if err != nil {
		return SyncResult{}, err
	}
	var result SyncResult
	err = reconcile.AroundSync(ctx, m.live, func() (err error) {
		result, err = checkout.Sync(ctx, m.live.Folder, checkout.LocalBundle(ctx, m.live, work), opts)
		return err
	})
	if err != nil || opts.DryRun {
		return result, err
	}
	return result, m.Reconcile(ctx)
}

// Checkout is a project folder without a database, which takes pending work from a server.
type Checkout struct{ folder *project.Folder }

// OpenCheckout opens a project folder. It ignores cfg.Database.
func OpenCheckout(cfg Config) (*Checkout, error) {
	folder, err := project.OpenSources(cfg)
	if err != nil {
		return nil, err
	}
	return &Checkout{folder}, nil
}

// Config returns the checkout's settings, with their defaults filled in.
func (c *Checkout) Config() Config {
	return c.folder.FullConfig()
}

// Listed returns the revisions that the checkout has, or may have from a sync that was cut short.
func (c *Checkout) Listed() (ids []string, err error) {
	return checkout.Listed(c.folder)
}

// Sync merges a package into the sources, three ways, and then lists its IDs in each root's .ghost-revisions.
// Conflicts are in the result, and are no error. A sync can be killed at any point and run again.
func (c *Checkout) Sync(ctx context.Context, pkg *Package, opts SyncOptions) (SyncResult, error) {
	return checkout.Sync(ctx, c.folder, pkg, opts)
}

// Package is one snapshot of pending work, with all that a sync needs to merge it. As a file it is a zip
// archive of a manifest and of blobs named by their hashes.
type Package = checkout.Bundle

// PackageSize returns about how many bytes [Manager.WritePackage] will write.
func PackageSize(files []PendingFile, listed func(id string) bool) (size int64) {
	return checkout.BundleSize(files, listed)
}

// WritePackage writes files, as returned by [Manager.PendingFiles], as a package. listed says which revisions
// the receiving checkout has, to spare it bases that it will not need. If it is nil, the package suits any.
func (m *Manager) WritePackage(ctx context.Context, w io.Writer, files []PendingFile, listed func(id string) bool) error {
	work, err := m.live.Outgoing(ctx, files)
	if err != nil {
		return err
	}
	work.Unclosed = nil // the caller may have chosen the files for somebody who must not learn of others
	return checkout.WriteBundle(ctx, w, m.live, work, listed)
}

// ReadPackage opens a package, which must stay readable while it is in use. It checks every name and all live
// content first, so that a package that is cut off, damaged or hostile changes nothing.
func ReadPackage(r io.ReaderAt, size, maxFileSize int64) (*Package, error) {
	return checkout.ReadBundle(r, size, maxFileSize)
}
