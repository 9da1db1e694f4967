package server

import (
	"fmt"
	"sync"
	"time"

	"github.com/ghostfs/ghostfs/ghost/internal/nog"
)

// reach remembers what the refs of the repo that was last asked about reach, for as long as they stand still.
type reach struct {
	mu   sync.Mutex
	refs string
	set  nog.Reached
}

func (c *repoCall) reached(repo nog.Repo) (nog.Reached, error) {
	pointers, err := repo.Pointers()
	if err != nil {
		return nil, err
	}
	known, refs := &c.s.reach, fmt.Sprint(c.store.UID, pointers)
	known.mu.Lock()
	defer known.mu.Unlock()
	if known.refs != refs {
		set := nog.Reached{}
		if err := set.AddRefs(repo); err != nil {
			return nil, err
		}
		known.refs, known.set = refs, set
	}
	return known.set, nil
}

// admit returns an error unless a ref reaches the entry, or it was recently added.
func (c *repoCall) admit(repo nog.Repo, link nog.Link) error {
	if !nog.IsID(link.SHA1) {
		return nog.Missing(link)
	}
	touched, holders, err := repo.Standing(link)
	if err != nil || time.Since(touched) < nog.Recent {
		return err
	} else if len(holders) == 0 {
		return nog.Missing(link)
	}
	set, err := c.reached(repo)
	if err != nil {
		return err
	}
	for _, id := range holders {
		if set[id] {
			return nil
		}
	}
	return nog.Missing(link)
}
