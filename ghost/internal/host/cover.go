package host

import (
	"context"
	"errors"
	"fmt"

	"github.com/ghostfs/ghostfs/ghost/internal/below"
	"github.com/ghostfs/ghostfs/ghost/internal/branch"
	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// cover prepares for a mount over the project folder, after which that folder's path leads into the mount.
func (h *Host) cover(ctx context.Context) error {
	p := h.project
	if err := p.Cover(); err != nil {
		return err
	}
	client, err := project.PeerClient(p.Config)
	if err != nil {
		return err
	}
	h.peers.client = client
	if below.Path(p.Config.Database) == p.Config.Database {
		return nil
	}
	if err := h.refuseOthersAbove(ctx); err != nil {
		return err
	}
	earlier, isNew := p.DB, p.Store.IsNew
	db, err := store.Open(ctx, p.Config.Database)
	if err != nil {
		return err
	}
	p.DB = db
	if err := errors.Join(earlier.Close(), p.Enter(ctx), branch.Enter(ctx, p)); err != nil {
		return err
	}
	p.Store.IsNew = isNew
	return nil
}

// refuseOthersAbove fails if a running daemon would lose its way to the database.
func (h *Host) refuseOthersAbove(ctx context.Context) error {
	hosts, err := live.View(ctx, h.project, (*store.Tx).Hosts)
	if err != nil {
		return err
	}
	for _, other := range hosts {
		if !other.Alive || other.Socket == h.server.Socket() {
			continue
		}
		if info, err := h.peers.client.Describe(other.Socket); err == nil && !info.IsBelow {
			return fmt.Errorf("a mount over the project folder would hide the database from daemon %d; stop that with `ghostfs unmount`, and start it after this one", info.PID)
		}
	}
	return nil
}

// dataFolder returns the name by which the daemon reaches that.
func (h *Host) dataFolder() string { return below.Path(h.project.DataFolder()) }
