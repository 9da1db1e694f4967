package host

import (
	"context"
	"maps"
	"slices"
	"sync"

	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// ownChanges tells the changes that a host has sealed from those that came from elsewhere.
type ownChanges struct {
	// mu is held throughout a sealing, so that nobody reads its changes before they are noted.
	mu sync.Mutex
	// wanted says that somebody will ask. Otherwise nothing is noted.
	wanted bool
	// spans holds the sequence numbers that are yet to be asked for, oldest first.
	spans []span
}

// span is the changes after one sequence number, and up to another.
type span struct{ after, upTo int64 }

func (o *ownChanges) note(after, upTo int64) {
	if o.wanted && upTo > after {
		o.spans = append(o.spans, span{after, upTo})
	}
}

// has reports whether a change is the host's own. The sequence numbers that it is asked for must rise.
func (o *ownChanges) has(seq int64) bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	for len(o.spans) > 0 && o.spans[0].upTo < seq {
		o.spans = o.spans[1:]
	}
	return len(o.spans) > 0 && o.spans[0].after < seq
}

// Others follows the changes that do not come through one host's mount.
type Others struct {
	host *Host
	at   store.Cursor
}

// FollowOthers starts from now. A host has one follower at most.
func (h *Host) FollowOthers(ctx context.Context) (*Others, error) {
	h.own.mu.Lock()
	defer h.own.mu.Unlock()
	h.own.wanted = true
	at, err := live.View(ctx, h.project, live.EndOfLog)
	return &Others{h, at}, err
}

// Next returns the sorted paths of the files whose content has changed since the last call, once the mount shows them.
func (o *Others) Next(ctx context.Context) ([]string, error) {
	p, changed := o.host.project, map[string]bool{}
	// The log may have been pruned. What is left still has each file's last change.
	end, err := live.View(ctx, p, live.EndOfLog)
	if err != nil {
		return nil, err
	}
	at, err := p.Follow(ctx, store.Cursor{Seq: min(o.at.Seq, end.Seq), Epoch: end.Epoch}, func(changes []model.Change) error {
		for _, change := range changes {
			if change.Kind != model.KindMeta && change.Kind != model.KindLeftover && !o.host.own.has(change.Seq) {
				changed[change.Path] = true
			}
		}
		return nil
	})
	if err == nil && len(changed) > 0 {
		err = o.host.refresh()
	}
	if err != nil {
		return nil, err
	}
	o.at = at
	return slices.Sorted(maps.Keys(changed)), nil
}
