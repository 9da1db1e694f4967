//go:build linux

package ghost

import (
	"context"
	"io"
	"slices"

	"github.com/ghostfs/ghostfs/ghost/internal/checkout"
	"github.com/ghostfs/ghostfs/ghost/internal/reconcile"
)

// Sync is [Checkout.Sync] of the project's own pending work, followed by [Manager.Reconcile].
func (m *Manager) Sync(ctx context.Context, opts SyncOptions) (SyncResult, error) {
	pkg, err := m.outgoing(ctx, opts.DryRun)
	if err != nil {
		return SyncResult{}, err
	}
	var result SyncResult
	err = reconcile.AroundSync(ctx, m.live, func() (err error) {
		result, err = m.Checkout().Sync(ctx, pkg, opts)
		return err
	})
	if err != nil || opts.DryRun {
		return result, err
	}
	return result, m.Reconcile(ctx)
}

// Push is [Checkout.Push] of the project's own pending work. If that changes the project folder, it reconciles.
func (m *Manager) Push(ctx context.Context, opts PushOptions) (result SyncResult, err error) {
	err = reconcile.AroundSync(ctx, m.live, func() (err error) {
		result, err = m.Checkout().Push(ctx, func([]string) (*Package, error) { return m.outgoing(ctx, opts.DryRun) }, opts)
		return err
	})
	if err == nil && result.Pushed != "" && opts.To != "" {
		m.notePushed(ctx, result)
	}
	if err != nil || result.Pushed == "" || opts.To != "" {
		return result, err
	}
	return result, m.Reconcile(ctx)
}

// notePushed lets the review page say which files wait for a deploy.
func (m *Manager) notePushed(ctx context.Context, result SyncResult) {
	pushed := map[string]bool{}
	for _, file := range result.Files {
		for _, id := range file.Revisions {
			pushed[id] = file.Action != SyncConflict && file.Action != SyncIgnored
		}
	}
	files, _ := m.PendingFiles(ctx) // the page then only says too little
	m.live.NoteSent(ctx, slices.DeleteFunc(files, func(file PendingFile) bool { return !pushed[file.Last().ID] }))
}

// Checkout returns the project folder without the database.
func (m *Manager) Checkout() *Checkout { return &Checkout{m.live.Folder} }

func (m *Manager) outgoing(ctx context.Context, isDryRun bool) (*Package, error) {
	if err := m.RequireLive("sync"); err != nil {
		return nil, err
	}
	take := m.live.Preview
	if !isDryRun {
		take = m.live.Outgoing
		if err := reconcile.Adopt(ctx, m.live, m.live.Roots()); err != nil {
			return nil, err
		}
	}
	files, err := m.PendingFiles(ctx)
	if err != nil {
		return nil, err
	}
	work, err := take(ctx, files)
	if err == nil && len(files) > 0 {
		work.Tree, err = m.live.Tree(ctx, func(string) bool { return true })
	}
	guard := func(fn func(map[string]bool) error) error { return m.live.WithoutReverts(ctx, work.Files, fn) }
	return checkout.LocalBundle(ctx, m.live, work, guard), err
}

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
