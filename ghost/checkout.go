package ghost

import (
	"context"
	"io"

	"github.com/ghostfs/ghostfs/ghost/internal/checkout"
	"github.com/ghostfs/ghostfs/ghost/internal/git"
	"github.com/ghostfs/ghostfs/ghost/internal/merge"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/textfile"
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
// It has a Resolution, DryRun to only report, Commit to make a git commit that
// credits the editors, a Message for that, and Only to choose files.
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
	// SyncMoved means that the source has only followed a rename.
	SyncMoved = checkout.Moved
	// SyncKept means that the source stays as it is, and only the IDs were recorded.
	SyncKept = checkout.Kept
	// SyncWithdrawn means that the source has an edit which has been reverted since. It stays as it is.
	SyncWithdrawn = checkout.Withdrawn
	// SyncIgnored means that the file and its IDs were left alone, because git would not commit it.
	SyncIgnored = checkout.Ignored
	// SyncConflict means that the file and its IDs were left alone.
	SyncConflict = checkout.Conflict
)

// SyncedFile is the outcome of a sync for one file.
// It has its Path, the Action, a Note, the IDs of its Revisions, and To if its source has another path.
type SyncedFile = checkout.Outcome

// SyncResult is the outcome of a sync.
// It has the Files by path, the git Commit if one was made, where that was Pushed, the files that are
// Unclosed, and Warnings.
type SyncResult = checkout.Result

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

// ReadPackage opens a package, which must stay readable while it is in use. It checks every name and all live
// content first, so that a package that is cut off, damaged or hostile changes nothing.
func ReadPackage(r io.ReaderAt, size, maxFileSize int64) (*Package, error) {
	return checkout.ReadBundle(r, size, maxFileSize)
}

// SyncSelection chooses files by the project-relative Paths of them or their folders.
type SyncSelection = checkout.Selection

// PushOptions shapes a push.
// It has [SyncOptions] as Options, and To for a standing branch.
type PushOptions = checkout.PushOptions

// ErrRemote is returned when git's remote cannot be reached, or refuses a push.
var ErrRemote = git.ErrRemote

// Push is Sync and a commit in a worktree of the upstream, which it then pushes. It starts over if the remote has
// moved meanwhile, and calls fetch each time with the revisions that the worktree has.
func (c *Checkout) Push(ctx context.Context, fetch func(listed []string) (*Package, error), opts PushOptions) (SyncResult, error) {
	return checkout.Push(ctx, c.folder, fetch, opts)
}

// RemoteState returns a text that differs once a branch that Push depends on has moved.
func (c *Checkout) RemoteState(ctx context.Context, opts PushOptions) (string, error) {
	return checkout.RemoteState(ctx, c.folder, opts)
}

// ReadSecret returns the secret in a file, whichever editor saved it.
func ReadSecret(path string) (string, error) {
	return textfile.ReadSecret(path)
}
