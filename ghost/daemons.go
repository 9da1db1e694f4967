package ghost

import (
	"context"
	"errors"
	"fmt"
	"sync"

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

// Changed returns a channel that is closed when the log next grows. Take it before reading, so that no change
// is missed. Only the Manager of a [Host] notices what other processes write.
func (m *Manager) Changed() <-chan struct{} { return m.changes.next() }

// broadcast wakes any number of waiters.
type broadcast struct {
	mu      sync.Mutex
	waiting chan struct{}
}

func (b *broadcast) next() <-chan struct{} {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.waiting == nil {
		b.waiting = make(chan struct{})
	}
	return b.waiting
}

func (b *broadcast) signal() {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.waiting != nil {
		close(b.waiting)
		b.waiting = nil
	}
}
