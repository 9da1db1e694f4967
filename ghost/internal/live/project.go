// Package live is the only writer of a project's data. It has the transactions, the rules for an edit, and the log
// with what is pending in it. Everything that changes live content does so through a [Project].
package live

import (
	"context"
	"fmt"
	"sync"

	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// Project is a project folder with its database, opened on one branch. It is safe for concurrent use.
type Project struct {
	*project.Folder
	DB    *store.DB
	Store *store.Project
	// Mounts is set before the Project is used. Without it, no mount is asked or told anything.
	Mounts Mounts
	// Host is the ID under which this process has joined as a daemon, or NoHost.
	Host int64

	changes broadcast
	// Witness notices when the database loses changes.
	Witness Witness
	folders folderCache
	// shared holds a *sharedValue for each reflect.Type that Shared has been asked for.
	shared sync.Map
}

// Mounts are the running mounts of a project, as far as this process can reach them.
type Mounts interface {
	// Settle turns the saves that they have finished into revisions.
	Settle(context.Context) error
	// Refresh returns once they show all that has been committed.
	Refresh(context.Context) error
}

// Settle turns the saves that mounts have finished into revisions.
func (p *Project) Settle(ctx context.Context) error {
	if p.Mounts == nil {
		return nil
	}
	return p.Mounts.Settle(ctx)
}

// Announce has the mounts show what was just committed. One that fails to catches up by itself.
func (p *Project) Announce(ctx context.Context) {
	p.SignalChange()
	if p.Mounts == nil {
		return
	}
	if err := p.Mounts.Refresh(context.WithoutCancel(ctx)); err != nil {
		p.Config.Logger.Warn("the change is stored, but a mount does not show it yet", "error", err)
	}
}

// View returns what fn reads from one snapshot of the database.
func View[T any](ctx context.Context, p *Project, fn func(*store.Tx) (T, error)) (result T, err error) {
	err = p.Store.Read(ctx, func(tx *store.Tx) (err error) {
		result, err = fn(tx)
		return err
	})
	return result, err
}

// Current is View, after the saves that mounts have finished have become revisions.
func Current[T any](ctx context.Context, p *Project, fn func(*store.Tx) (T, error)) (result T, err error) {
	if err := p.Settle(ctx); err != nil {
		return result, err
	}
	return View(ctx, p, fn)
}

// Update runs fn in a durable transaction, after the saves that mounts have finished, and returns once they show
// its effect. A replica refuses it.
func (p *Project) Update(ctx context.Context, fn func(*store.Tx) error) error {
	if p.Config.Replica {
		return ErrReplica
	}
	return p.Replicate(ctx, fn)
}

// Replicate is Update for what a replica takes from its origin.
func (p *Project) Replicate(ctx context.Context, fn func(*store.Tx) error) error {
	if err := p.Settle(ctx); err != nil {
		return err
	}
	if err := p.Store.WriteDurably(ctx, fn); err != nil {
		return err
	}
	p.Announce(ctx)
	return nil
}

// RequireLive returns an error on a draft, which has no sources and nothing pending. The action is named in it.
func (p *Project) RequireLive(action string) error {
	if p.Config.Branch == "" {
		return nil
	}
	return fmt.Errorf("%s is for the live tree, and this is the draft %q; `ghostfs publish` makes a draft's changes live, and `ghostfs restore` undoes them", action, p.Config.Branch)
}
