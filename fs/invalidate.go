package fs

import (
	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/ghostfs/ghostfs/fs/internal/inode"
	"github.com/ghostfs/ghostfs/fs/internal/replay"
)

// invalidations is what the kernel has to drop after changes that it did not make. A nil one notes nothing.
type invalidations struct {
	names   []*staleName
	content []*inode.Node
	attrs   []*inode.Node
	events  []event
}

type staleName struct {
	replay.Entry
	dir *inode.Node
	// lookedUp says that the kernel has asked for it again. It is guarded by tree.mu.
	lookedUp bool
}

func (inv *invalidations) name(dir *inode.Node, name string) {
	if inv == nil || !dir.IsKnown() {
		return
	}
	if entry, shown := dir.OnMount(name); shown {
		inv.names = append(inv.names, &staleName{Entry: entry, dir: dir})
	}
}

// event notes a change that a watcher may be waiting for. A watch keeps its node known to the kernel.
func (inv *invalidations) event(kind replay.Kind, dir *inode.Node, name string, n *inode.Node) {
	if inv == nil || !dir.IsKnown() && !n.IsKnown() {
		return
	}
	if entry, shown := dir.OnMount(name); shown {
		inv.events = append(inv.events, event{replay.Event{Entry: entry, Kind: kind, IsFolder: n.Dir != nil}, dir, n})
	}
}

func (inv *invalidations) attr(n *inode.Node) {
	if inv != nil && n.IsKnown() {
		inv.attrs = append(inv.attrs, n)
	}
}

func (inv *invalidations) pages(n *inode.Node) {
	if inv != nil && n.IsKnown() {
		n.Outdated, n.HasPages = n.Outdated+1, false
		inv.content = append(inv.content, n)
	}
}

// invalidate tells the kernel, which answers ENOENT for what it has forgotten anyway.
func (t *tree) invalidate(inv *invalidations) {
	t.dropNames(inv.names)
	for _, n := range inv.attrs {
		t.dropAttr(n)
	}
	for _, n := range inv.content {
		if server, id := t.address(n); server != nil {
			server.InodeNotify(id, 0, 0)
		}
		t.mu.Lock()
		n.Outdated, n.MayHaveOldPages = n.Outdated-1, true
		t.mu.Unlock()
	}
}

func (t *tree) dropNames(names []*staleName) {
	entries := make([]replay.Entry, len(names))
	for i, stale := range names {
		entries[i] = stale.Entry
	}
	t.replayer.Revalidate(entries, func(i int) {
		t.mu.Lock()
		defer t.mu.Unlock()
		t.revalidating = nil
		if i != replay.None {
			t.revalidating = names[i]
		}
	})
	for _, stale := range names {
		if server, id := t.address(stale.dir); server != nil && stale.lookedUp {
			server.InodeNotify(id, 0, 0) // its attributes and its listing
		} else if server != nil {
			server.EntryNotify(id, stale.Name)
		}
	}
}

// dropPagesLater is for a request that has pages of the node locked.
func (t *tree) dropPagesLater(n *inode.Node) {
	var inv invalidations
	t.mu.Lock()
	inv.pages(n)
	t.mu.Unlock()
	t.dropAttr(n)
	go t.invalidate(&inv)
}

// dropAttr has the kernel ask for a node's attributes again. Unlike invalidate, it never waits.
func (t *tree) dropAttr(n *inode.Node) {
	if server, id := t.address(n); server != nil {
		server.InodeNotify(id, -1, 0)
	}
}

// address returns the kernel mount that shows a node, and the node's ID there.
func (t *tree) address(n *inode.Node) (*fuse.Server, uint64) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for at := n; at != nil; at = at.Parent {
		if at.Dir != nil && at.Dir.Mount != nil {
			if at == n {
				return at.Dir.Mount.Server, fuse.FUSE_ROOT_ID
			}
			return at.Dir.Mount.Server, n.ID
		}
	}
	return nil, 0
}
