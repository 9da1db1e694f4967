package host

import (
	"context"
	"maps"
	"slices"
	"strings"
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
	// lost holds the changes that the database has lost since the last question.
	lost []live.Seen
}

func (o *ownChanges) rewind(lost []live.Seen) {
	if o.wanted && len(lost) > 0 {
		o.lost = append(o.lost, lost...)
		o.spans = slices.DeleteFunc(o.spans, func(s span) bool { return s.upTo >= lost[0].Seq })
	}
}

func (o *ownChanges) takeLost() (lost []live.Seen) {
	o.mu.Lock()
	defer o.mu.Unlock()
	lost, o.lost = o.lost, nil
	return lost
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
	at, err := live.View(ctx, h.project, h.project.EndOfLog)
	return &Others{h, at}, err
}

// Next returns the sorted paths of the files whose content has changed since the last call, once the mount shows them.
func (o *Others) Next(ctx context.Context) ([]string, error) {
	p, changed := o.host.project, map[string]bool{}
	// The log may have been pruned. What is left still has each file's last change.
	end, err := live.View(ctx, p, p.EndOfLog)
	if err != nil {
		return nil, err
	}
	for _, lost := range o.host.own.takeLost() {
		o.at.Seq = min(o.at.Seq, lost.Seq-1)
		if !strings.HasSuffix(lost.Path, "/") {
			changed[lost.Path] = true
		}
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
