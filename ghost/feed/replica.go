package feed

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"net/url"
	"path"
	"time"

	"github.com/ghostfs/ghostfs/ghost"
	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

const (
	stateSetting = "feed"
	// pollTime is how long the origin may hold a request open until it has news.
	pollTime = 25 * time.Second
	// tidyInterval is how often old versions are dropped. Whoever has one open can read on for that long.
	tidyInterval = time.Hour
)

// state is what Locomote keeps in control records.
type state struct {
	Latest string
	// Group is the fingerprint of the ACM group.
	Group string
	// MustPurge says that history may hold what we may no longer see.
	MustPurge bool
	// Private is a fingerprint of the private folders, whose modes can change without a commit.
	Private string `json:",omitempty"`
}

// Replica keeps a project equal to what a token may see of an origin. Its methods must not run at the same time.
type Replica struct {
	m      *ghost.Manager
	live   *live.Project
	origin client
}

// NewReplica returns a replica of the ghostfs server at a URL. m has been opened with [ghost.Config.Replica].
// token is asked for each refresh, and may return the empty one for what is public.
func NewReplica(m *ghost.Manager, server *url.URL, token func() (string, error)) *Replica {
	if path.Base(server.Path) != "content" {
		server = server.JoinPath("content")
	}
	return &Replica{m, live.Of(m), client{server, token}}
}

// Follow refreshes whenever the origin has news, until ctx ends. It logs failures, and tries again.
func (r *Replica) Follow(ctx context.Context) {
	log, tidied := r.m.Config().Logger, time.Now()
	for pause, failure := time.Duration(0), ""; ctx.Err() == nil; {
		start := time.Now()
		changed, err := r.refresh(ctx, pollTime)
		if err == nil && time.Since(tidied) > tidyInterval {
			_, err = r.m.GC(ctx, tidyInterval)
			tidied = time.Now()
		}
		switch {
		case ctx.Err() != nil:
		case err != nil:
			pause = min(2*pause+100*time.Millisecond, 3*time.Second)
			if err.Error() != failure {
				log.Error("cannot follow the origin; serving what we have", "error", err)
			}
			failure = err.Error()
		default:
			if failure != "" {
				log.Info("following the origin again")
			}
			pause, failure = 0, ""
			if !changed {
				pause = time.Second - time.Since(start) // an origin need not hold requests open
			}
		}
		select {
		case <-ctx.Done():
		case <-time.After(pause):
		}
	}
}

// Refresh catches up with the origin once. It applies the answer whole, or changes nothing.
func (r *Replica) Refresh(ctx context.Context) error {
	_, err := r.refresh(ctx, 0)
	return err
}

func (r *Replica) refresh(ctx context.Context, wait time.Duration) (changed bool, err error) {
	var old state
	err = r.live.Store.Read(ctx, func(tx *store.Tx) error {
		text, err := tx.Setting(stateSetting)
		if text != "" && json.Unmarshal([]byte(text), &old) != nil {
			old = state{} // which brings a full refresh
		}
		return err
	})
	if err != nil {
		return false, err
	}
	a, err := r.origin.updates(ctx, old.Latest, wait)
	if err == nil && a.group != old.Group && old.Latest != "" && !a.latest.Full {
		// What we may see has changed, which an answer about changed files does not show.
		old.Latest = ""
		a, err = r.origin.updates(ctx, "", 0)
	}
	if err != nil {
		return false, err
	}
	next := state{a.latest.Commit, a.group, old.MustPurge || old.Group != "" && old.Group != a.group, fingerprint(a.latest.Private)}
	a.latest.Full = a.latest.Full || old.Latest == ""
	if a.latest.Full {
		old.Latest = ""
	} else if len(a.files) == 0 && next.Latest == old.Latest && next.Private == old.Private {
		return false, r.purge(ctx, old)
	}
	d := download{Replica: r, answer: a, since: old.Latest}
	if err := d.run(ctx); err != nil {
		return false, err
	}
	err = r.live.Replicate(ctx, func(tx *store.Tx) error {
		err := d.putUploads(tx)
		if err == nil {
			err = apply(r.live, tx, a)
		}
		if err != nil {
			return err
		}
		return next.save(tx)
	})
	if err != nil {
		return false, err
	}
	return true, r.purge(ctx, next)
}

func fingerprint(modes map[string]uint32) string {
	if len(modes) == 0 {
		return ""
	}
	return fmt.Sprintf("%.8x", sha256.Sum256(fmt.Append(nil, modes)))
}

func (s state) save(tx *store.Tx) error {
	text, _ := json.Marshal(s) // strings and booleans always marshal
	return tx.Set(stateSetting, string(text))
}

func (r *Replica) purge(ctx context.Context, s state) error {
	if !s.MustPurge {
		return nil
	}
	if _, err := r.m.GC(ctx, 0); err != nil {
		return err
	}
	s.MustPurge = false
	return r.live.Store.Write(ctx, s.save)
}
