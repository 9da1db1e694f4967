//go:build linux

package ghost

import (
	"context"
	"slices"

	"github.com/ghostfs/ghostfs/ghost/internal/alert"
	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/reconcile"
	"github.com/ghostfs/ghostfs/ghost/internal/source"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// DeployOptions shapes [Manager.Deploy]. From is the folder that has the build, if that is not the project folder.
// Prefer settles conflicts: [TakeOurs] for the source, and [TakeTheirs] for what is live. DryRun changes nothing.
type DeployOptions = reconcile.DeployOptions

// DeployedFile is what a deploy does to the file at a Path. Its Action is "created", "updated", "deleted", "merged" or
// "conflict". A Note says why it is a conflict, or what has given way.
type DeployedFile = reconcile.Change

// Deploy makes a build live in one transaction over all roots, whatever their policies. Pending edits are merged on
// top, and stay pending. If one conflicts, nothing goes live, and it returns the conflicts with [ErrBlocked].
//
// After a deploy from another folder, the project folder's own sources are not imported until they change.
func (m *Manager) Deploy(ctx context.Context, opts DeployOptions) ([]DeployedFile, error) {
	return reconcile.Deploy(ctx, m.live, opts)
}

// DeployingVariable names the environment variable to set for what the function of [Manager.ChangeSources] starts.
// A sync or reconciliation in such a process then fails at once, and does not wait for that function.
const DeployingVariable = source.DeployingVariable

// ChangeSources runs fn, which brings a new build into the project folder. What git has written through a mount is
// made the source first. Syncs and reconciliations wait until fn returns.
func (m *Manager) ChangeSources(ctx context.Context, fn func() error) error {
	if err := m.RequireLive("deploy"); err != nil {
		return err
	}
	if err := reconcile.Adopt(ctx, m.live, m.live.Roots()); err != nil {
		return err
	}
	return reconcile.WhileLocked(m.live, fn)
}

// Undoing returns the paths of those files, as returned by [Manager.PendingFiles], whose edits take back some of the
// change that was last deployed to them.
func (m *Manager) Undoing(ctx context.Context, files []PendingFile) ([]string, error) {
	return live.View(ctx, m.live, func(tx *store.Tx) ([]string, error) { return live.Undoing(tx, files) })
}

// NeedsAttention reports whether the alert says more than that edits are waiting for a sync.
func (m *Manager) NeedsAttention(ctx context.Context) (bool, error) {
	notices, err := alert.Current(ctx, m.live)
	return slices.ContainsFunc(notices, func(n store.Notice) bool { return n.Kind != alert.Pending }), err
}
