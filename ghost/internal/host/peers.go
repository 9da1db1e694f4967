package host

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/peer"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// Peers is the daemons of a project as one process sees them: the others by their sockets, and itself directly.
type Peers struct {
	project *live.Project
	client  *peer.Client
	// own is set if this process is a daemon.
	own *Host
}

var _ live.Mounts = (*Peers)(nil)

// FindPeers connects a project to the daemons that run on its folder.
func FindPeers(p *live.Project) (*Peers, error) {
	client, err := project.PeerClient(p.Config)
	if err != nil {
		return nil, err
	}
	peers := &Peers{project: p, client: client}
	p.Mounts = peers
	return peers, nil
}

// Settle turns the saves that this machine's mounts have finished into revisions, also those of daemons that have died.
func (p *Peers) Settle(ctx context.Context) error {
	if p.own != nil {
		if err := p.own.settle(); err != nil {
			return err
		}
	}
	others, err := p.others(ctx)
	if err != nil {
		return err
	}
	for _, other := range others {
		if other.Alive {
			err = p.client.Do(other.Socket, peer.Settle)
		} else {
			err = p.recoverIfDead(ctx, other.ID)
		}
		if errors.Is(err, peer.ErrSilent) {
			err = sealCertain(ctx, p.project, other)
		}
		if err != nil && !errors.Is(err, peer.ErrGone) {
			return fmt.Errorf("finish staged saves: %w", err)
		}
	}
	return nil
}

// Refresh has this machine's daemons show what has been committed.
func (p *Peers) Refresh(ctx context.Context) error {
	err := p.refreshOthers(ctx)
	if p.own != nil {
		err = errors.Join(err, p.own.refresh())
	}
	return err
}

func (p *Peers) refreshOthers(ctx context.Context) error {
	others, err := p.others(ctx)
	for _, other := range others {
		// One that is stopped catches up when it is continued.
		if failed := p.client.Do(other.Socket, peer.Refresh); !errors.Is(failed, peer.ErrGone) && !errors.Is(failed, peer.ErrSilent) {
			err = errors.Join(err, failed)
		}
	}
	return err
}

func (p *Peers) others(ctx context.Context) ([]store.Host, error) {
	hosts, err := live.View(ctx, p.project, (*store.Tx).Hosts)
	if p.own != nil {
		hosts = slices.DeleteFunc(hosts, func(h store.Host) bool { return h.ID == p.own.id.Load() })
	}
	return hosts, err
}

// recoverIfDead gives a host that may only have lost its connection a moment to come back.
func (p *Peers) recoverIfDead(ctx context.Context, id int64) error {
	if model.IsURL(p.project.Config.Database) {
		time.Sleep(600 * time.Millisecond)
		hosts, err := p.others(ctx)
		if err != nil {
			return err
		}
		if !slices.ContainsFunc(hosts, func(h store.Host) bool { return h.ID == id && !h.Alive }) {
			return nil
		}
	}
	return recoverHost(ctx, p.project, id)
}
