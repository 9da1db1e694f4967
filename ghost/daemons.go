package ghost

import (
	"context"
	"errors"
	"fmt"

	"github.com/ghostfs/ghostfs/ghost/internal/peer"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// Settle turns the saves that this machine's mounts have finished into revisions, also those of daemons that
// have died. Every method that reads or writes live content does so first, except those that follow the log.
func (m *Manager) Settle(ctx context.Context) error {
	if m.host != nil {
		if err := m.host.settle(); err != nil {
			return err
		}
	}
	others, err := m.otherHosts(ctx)
	if err != nil {
		return err
	}
	for _, host := range others {
		if host.Alive {
			err = m.peers.Do(host.Socket, peer.Settle)
		} else {
			err = m.buryIfDead(ctx, host.ID)
		}
		if err != nil && !errors.Is(err, peer.ErrGone) {
			return fmt.Errorf("finish staged saves: %w", err)
		}
	}
	return nil
}

// announce has this machine's daemons show what was just committed. One that fails to catches up by itself.
func (m *Manager) announce(ctx context.Context) {
	m.changes.signal()
	err := m.refreshOthers(context.WithoutCancel(ctx))
	if m.host != nil {
		err = errors.Join(err, m.host.refresh())
	}
	if err != nil {
		m.log.Warn("the change is stored, but a mount does not show it yet", "error", err)
	}
}

func (m *Manager) refreshOthers(ctx context.Context) error {
	others, err := m.otherHosts(ctx)
	for _, host := range others {
		if failed := m.peers.Do(host.Socket, peer.Refresh); !errors.Is(failed, peer.ErrGone) {
			err = errors.Join(err, failed)
		}
	}
	return err
}

func (m *Manager) otherHosts(ctx context.Context) (others []store.Host, err error) {
	hosts, err := view(ctx, m, (*store.Tx).Hosts)
	for _, host := range hosts {
		if m.host == nil || host.ID != m.host.id.Load() {
			others = append(others, host)
		}
	}
	return others, err
}

// Daemon describes a process that mounts or serves a project folder.
type Daemon struct {
	PID         int      `json:"pid"`
	Mountpoints []string `json:"mountpoints"`
	// Database, Name and Roots are what the daemon was started with.
	Database string `json:"-"`
	Name     string `json:"-"`
	Roots    []Root `json:"-"`
	Replica  bool   `json:"replica"`
	// Branch is empty for the live tree.
	Branch string `json:"branch,omitempty"`

	client *peer.Client
	socket string
}

// Daemons returns the daemons that run on the project in dir, first the one that takes edits.
func Daemons(dir string) ([]Daemon, error) {
	client, err := peer.NewClient(dir)
	if err != nil {
		return nil, err
	}
	infos, err := client.Daemons()
	daemons := make([]Daemon, len(infos))
	for i, info := range infos {
		daemons[i] = Daemon{
			PID: info.PID, Mountpoints: info.Mountpoints, Database: info.Database, Name: info.Name, Replica: info.Replica, Branch: info.Branch,
			client: client, socket: info.Socket,
		}
		for _, root := range info.Roots {
			daemons[i].Roots = append(daemons[i].Roots, Root{Path: root.Path, Glob: root.Glob, Binary: root.Binary, OnPending: Policy(root.OnPending)})
		}
	}
	return daemons, err
}

// Stop asks the daemon to exit, and waits until it has unmounted and closed its database.
func (d Daemon) Stop() error {
	if err := d.client.Do(d.socket, peer.Stop); !errors.Is(err, peer.ErrGone) {
		return err
	}
	return nil
}
