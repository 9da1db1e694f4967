//go:build linux

package ghost

import (
	"cmp"
	"context"
	"io"

	"github.com/ghostfs/ghostfs/ghost/internal/alert"
	"github.com/ghostfs/ghostfs/ghost/internal/diff"
	"github.com/ghostfs/ghostfs/ghost/internal/reconcile"
	"github.com/ghostfs/ghostfs/ghost/internal/schema"
)

// Reconcile compares each root's sources with its live content, in one transaction for each root, and one
// for all that [Rebase].
//
// Revisions that the root's .ghost-revisions lists stop being pending. If none are left, the sources are
// imported. Otherwise the root's [Policy] applies, and the alert says what was held back.
//
// While a running host in another folder has a newer build of a root, an earlier one is not reconciled.
func (m *Manager) Reconcile(ctx context.Context) error {
	return reconcile.Roots(ctx, m.live, m.live.Roots(), false)
}

// RollBack is Reconcile, but takes this folder's build for the newest, whatever other hosts have.
func (m *Manager) RollBack(ctx context.Context) error {
	return reconcile.Roots(ctx, m.live, m.live.Roots(), true)
}

// Revert drops the pending revisions of the files at those paths, or in the folders there, and returns each
// to its source. The path "." stands for the whole project. The revisions stay restorable. It returns the files
// as they were.
func (m *Manager) Revert(ctx context.Context, paths ...string) (reverted []PendingFile, err error) {
	return reconcile.Revert(ctx, m.live, paths...)
}

// ReloadSchema stores the schema that the project folder has now, as [Manager.Reconcile] does. If it has none, the
// database keeps its own, so that a host without sources can answer queries.
func (m *Manager) ReloadSchema(ctx context.Context) error {
	return schema.Reload(ctx, m.live)
}

// SourceChange is a source that has changed on disk in a way that the live content does not have.
// It has a Path, an Event, and Pending if the file has pending revisions too.
type SourceChange = reconcile.SourceChange

// SourceChanges reads a root's sources, and returns those that have changed since they were imported.
// A draft follows no sources, so it has none.
func (m *Manager) SourceChanges(ctx context.Context, root Root) ([]SourceChange, error) {
	return reconcile.SourceChanges(ctx, m.live, root)
}

// DiffOptions shapes a patch.
// Paths limits it to those files and folders, OmitBinary only mentions the files that are not
// text, and Next is called before each file's part is written.
type DiffOptions = diff.Options

// WriteDiff writes the patch that turns the sources into the live content, in git's format.
func (m *Manager) WriteDiff(ctx context.Context, w io.Writer, opts DiffOptions) error {
	return reconcile.WriteDiff(ctx, m.live, w, opts)
}

// Notice is a matter that needs a person's attention.
type Notice struct {
	// Path is that of the file or root that it is about, and empty for the whole project.
	Path string
	// Text is one line, with the command to run.
	Text string
}

// Notices returns what needs a person's attention. Reconciliation raises it, and it lasts across restarts.
func (m *Manager) Notices(ctx context.Context) ([]Notice, error) {
	stored, err := alert.Current(ctx, m.live)
	notices := make([]Notice, len(stored))
	for i, notice := range stored {
		notices[i] = Notice{cmp.Or(notice.Path, notice.Root), alert.Describe(notice)}
	}
	return notices, err
}

// Alert returns the text of each of [Manager.Notices].
func (m *Manager) Alert(ctx context.Context) ([]string, error) {
	notices, err := m.Notices(ctx)
	lines := make([]string, len(notices))
	for i, notice := range notices {
		lines[i] = notice.Text
	}
	return lines, err
}

// Dismiss takes off the alert what only tells of an event. Content that was replaced or set aside stays restorable.
func (m *Manager) Dismiss(ctx context.Context) error {
	return m.live.Replicate(ctx, alert.Dismiss)
}
