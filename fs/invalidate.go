package fs

import (
	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/ghostfs/ghostfs/fs/internal/replay"
)

// invalidations is what the kernel has to drop after changes that it did not make. A nil one notes nothing.
type invalidations struct {
	names   []*staleName
	content []*node
	attrs   []*node
	events  []event
}

type staleName struct {
	replay.Entry
	dir *node
	// lookedUp says that the kernel has asked for it again. It is guarded by tree.mu.
	lookedUp bool
}

// isKnown reports whether the kernel can have cached anything of the node.
func (n *node) isKnown() bool { return n.lookups > 0 || n.dir != nil && n.dir.conn != nil }

func (inv *invalidations) name(dir *node, name string) {
	if inv == nil || !dir.isKnown() {
		return
	}
	if entry, shown := dir.onMount(name); shown {
		inv.names = append(inv.names, &staleName{Entry: entry, dir: dir})
	}
}

// event notes a change that a watcher may be waiting for. A watch keeps its node known to the kernel.
func (inv *invalidations) event(kind replay.Kind, dir *node, name string, n *node) {
	if inv == nil || !dir.isKnown() && !n.isKnown() {
		return
	}
	if entry, shown := dir.onMount(name); shown {
		inv.events = append(inv.events, event{replay.Event{Entry: entry, Kind: kind, IsFolder: n.dir != nil}, dir, n})
	}
}

// onMount returns where a kernel mount shows a name in the folder, if one does.
func (n *node) onMount(name string) (entry replay.Entry, shown bool) {
	folder, top := ".", n
	for ; top != nil && top.dir.conn == nil; top = top.parent {
		folder = top.name + "/" + folder
	}
	if top == nil {
		return replay.Entry{}, false
	}
	c := top.dir.conn
	return replay.Entry{Mount: replay.Mount{Path: c.path, Ino: top.ino, ReadOnly: c.t.opts.ReadOnly}, Folder: folder, Name: name}, true
}

func (inv *invalidations) attr(n *node) {
	if inv != nil && n.isKnown() {
		inv.attrs = append(inv.attrs, n)
	}
}

func (inv *invalidations) pages(n *node) {
	if inv != nil && n.isKnown() {
		n.outdated++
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
		n.outdated--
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
		if stale.lookedUp {
			t.dropAttr(stale.dir)
		} else if server, id := t.address(stale.dir); server != nil {
			server.EntryNotify(id, stale.Name)
		}
	}
}

// dropAttr has the kernel ask for a node's attributes again. Unlike invalidate, it never waits.
func (t *tree) dropAttr(n *node) {
	if server, id := t.address(n); server != nil {
		server.InodeNotify(id, -1, 0)
	}
}

// address returns the kernel mount that shows a node, and the node's ID there.
func (t *tree) address(n *node) (*fuse.Server, uint64) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for at := n; at != nil; at = at.parent {
		if at.dir != nil && at.dir.conn != nil {
			if at == n {
				return at.dir.conn.server, fuse.FUSE_ROOT_ID
			}
			return at.dir.conn.server, n.id
		}
	}
	return nil, 0
}
