package fs

import (
	"errors"
	"maps"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/ghostfs/ghostfs/ghost"
)

// news is what the kernel has to hear of changes that it did not make. A nil *news hears nothing.
type news struct {
	names   []staleName
	content []*node
	attrs   []*node
	events  []event
}

type staleName struct {
	dir  *node
	name string
}

// Refresh applies the changes that others have made, and returns once the kernel shows them.
func (t *tree) Refresh() error {
	t.following.Lock()
	defer t.following.Unlock()
	var heard news
	err := t.catchUp(&heard)
	t.herald.raise(heard.events, func() { t.tell(&heard) })
	return err
}

func (t *tree) catchUp(heard *news) error {
	t.op.Lock()
	defer t.op.Unlock()
	if t.closed {
		return nil
	}
	latest := map[string]ghost.Entry{}
	for path := range t.stale {
		entry, err := t.host.Entry(t.ctx, path)
		if err != nil {
			return err
		}
		latest[path] = entry
	}
	at, err := t.host.Follow(t.ctx, t.at, func(changes []ghost.Change) error {
		for _, change := range changes {
			if change.Kind != ghost.KindLeftover {
				latest[change.Path] = change.Entry
			}
		}
		return nil
	})
	if errors.Is(err, ghost.ErrPruned) {
		latest, at, err = t.everything()
	}
	if err != nil {
		return err
	}
	t.at = at
	clear(t.stale)

	// Removals go first, since a new file may take the name of a folder, or the reverse.
	entries := slices.SortedFunc(maps.Values(latest), func(a, b ghost.Entry) int { return order(a) - order(b) })
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, entry := range entries {
		if t.queue.slots[entry.Path] != nil || !t.apply(entry, heard) {
			t.stale[entry.Path] = true
		}
	}
	// A sync may have written the first .ghost-revisions, which the kernel remembers as missing.
	for _, root := range t.cfg.Roots {
		if dir := t.find(root.Path); dir.dir.children[ghost.LedgerFile] == nil && t.missedLedger {
			heard.name(dir, ghost.LedgerFile)
		}
	}
	t.missedLedger = false
	return nil
}

// everything returns the live entry of each path that the database or the nodes have.
func (t *tree) everything() (map[string]ghost.Entry, ghost.Cursor, error) {
	entries := map[string]ghost.Entry{}
	var note func(n *node)
	note = func(n *node) {
		if n.kind == tracked {
			entries[n.path()] = ghost.Entry{Path: n.path()}
		} else if n.kind == folder && n.dir.stored {
			entries[n.path()+"/"] = ghost.Entry{Path: n.path() + "/"}
		}
		if n.kind == folder || n.kind == fixed {
			for _, child := range n.dir.children {
				note(child)
			}
		}
	}
	t.mu.Lock()
	note(t.top)
	for path := range t.hidden {
		entries[path] = ghost.Entry{Path: path}
	}
	t.mu.Unlock()
	at, err := t.host.Walk(t.ctx, func(entry ghost.Entry) error {
		entries[entry.Path] = entry
		return nil
	})
	return entries, at, err
}

func order(entry ghost.Entry) int {
	if entry.Type == ghost.TypeAbsent || entry.Type == ghost.TypeHidden {
		return 0
	}
	return 1
}

// apply makes the nodes show a live entry. It reports false if that has to wait for a file that is being written.
func (t *tree) apply(entry ghost.Entry, heard *news) bool {
	if entry.IsFolder() {
		t.setHidden(entry)
	}
	if entry.Type == ghost.TypeAbsent || entry.Type == ghost.TypeHidden {
		return t.applyRemoval(entry, heard)
	}
	slash := strings.LastIndexByte(entry.Path, '/')
	dir, busy := t.makeFolders(entry.Path[:max(slash, 0)], heard)
	if dir == nil || dir.kind != folder || t.isReserved(dir, entry.Path[slash+1:]) {
		return !busy
	}
	if entry.IsFolder() {
		if !dir.dir.stored || dir.dir.entry != entry.Attr {
			dir.dir.stored, dir.dir.entry, dir.attr = true, entry.Attr, t.owned(dir, entry.Attr)
			heard.attr(dir)
		}
		return true
	}
	return t.applyFile(dir, entry.Path[slash+1:], entry, heard)
}

func (t *tree) setHidden(entry ghost.Entry) {
	if entry.Type == ghost.TypeHidden {
		t.hidden[entry.Path] = true
	} else {
		delete(t.hidden, entry.Path)
	}
}

// makeFolders returns the folder at a path, and creates what is missing of it. It returns nil for a path in
// no root, and for one that a tracked file is in the way of, which it reports as busy.
func (t *tree) makeFolders(path string, heard *news) (dir *node, busy bool) {
	if dir = t.top; path == "" {
		return dir, false
	}
	for name := range strings.SplitSeq(path, "/") {
		n := dir.dir.children[name]
		switch {
		case n != nil && (n.kind == folder || n.kind == fixed):
		case dir.kind != folder, n != nil && n.kind == control:
			return nil, false
		case n != nil && n.kind == tracked:
			return nil, true
		default:
			n = t.newNode(folder, ghost.Attr{Mode: 0o755, UID: dir.attr.UID, GID: dir.attr.GID, MTime: dir.attr.MTime})
			if st, err := t.diskStat(dir.place().child(name)); err == nil && st.Mode&syscall.S_IFMT == syscall.S_IFDIR {
				n.attr = attrOf(st)
			}
			dir.adopt(strings.Clone(name), n)
			heard.name(dir, name)
			heard.event(created, dir, name, n)
		}
		dir = n
	}
	return dir, false
}

// owned gives what has no owner of its own that of its root.
func (t *tree) owned(dir *node, attr ghost.Attr) ghost.Attr {
	if attr.UID == ghost.NoOwner {
		root := t.find(dir.place().root.Path)
		attr.UID, attr.GID = root.attr.UID, root.attr.GID
	}
	return attr
}

func (t *tree) applyFile(dir *node, name string, entry ghost.Entry, heard *news) bool {
	attr, n := t.owned(dir, entry.Attr), dir.dir.children[name]
	isFile := n != nil && n.kind == tracked
	switch {
	case isFile && n.writers() > 0 && !n.isIdle(), n != nil && n.kind == folder && n.holdsFiles():
		return false
	case isFile && n.blob == entry.Blob && n.attr == attr:
		return true
	case isFile && n.blob == entry.Blob:
		heard.attr(n)
	case isFile && len(n.handles) == n.writers() && !t.opts.ReadOnly:
		heard.pages(n)
		heard.event(modified, dir, name, n)
	default:
		// Whoever has the old file open goes on reading it whole. A read-only mount does not learn who has.
		motion := created
		if n != nil {
			n.replaced, motion = true, modified
		}
		n = t.newNode(tracked, attr)
		dir.adopt(strings.Clone(name), n)
		dir.attr.MTime = max(dir.attr.MTime, attr.MTime)
		heard.name(dir, name)
		heard.event(motion, dir, name, n)
	}
	n.blob, n.size, n.attr = entry.Blob, entry.Blob.Size, attr
	if heard != nil {
		n.ctime = time.Now().UnixNano()
	}
	return true
}

// isIdle reports whether a file is open only for writing that has not begun, so that its content can be replaced
// under those handles, as another program would do in a normal folder.
func (n *node) isIdle() bool {
	if !n.io.TryRLock() {
		return false
	}
	defer n.io.RUnlock()
	return n.draft == nil && !slices.ContainsFunc(n.handles, func(h *handle) bool { return h.reads })
}

func (n *node) holdsFiles() bool {
	for _, child := range n.dir.children {
		if child.kind == tracked || child.kind == folder && child.holdsFiles() {
			return true
		}
	}
	return false
}

func (t *tree) applyRemoval(entry ghost.Entry, heard *news) bool {
	n := t.find(entry.Path)
	switch {
	case n == nil:
		return true
	case entry.IsFolder() && n.kind == folder:
		n.dir.stored = false
	case entry.IsFolder() || n.kind != tracked:
		return true
	case n.writers() > 0:
		return false
	default:
		dir := n.parent
		n.replaced = true
		n.detach()
		dir.touch()
		heard.name(dir, n.name)
		heard.event(removed, dir, n.name, n)
		n = dir
	}
	// Folders that only the removed entry kept in being go with it.
	for n.dir.root == nil && !n.holdsLive() {
		dir := n.parent
		if kept, err := t.child(dir, n.name); kept == n || err != nil {
			break
		}
		heard.name(dir, n.name)
		heard.event(removed, dir, n.name, n)
		n = dir
	}
	return true
}

// isKnown reports whether the kernel can have cached anything of the node.
func (n *node) isKnown() bool { return n.lookups > 0 || n.dir != nil && n.dir.conn != nil }

func (w *news) name(dir *node, name string) {
	if w != nil && dir.isKnown() {
		w.names = append(w.names, staleName{dir, name})
	}
}

// event notes a change that a watcher may be waiting for. A watch keeps its node known to the kernel.
func (w *news) event(m motion, dir *node, name string, n *node) {
	if w == nil || !dir.isKnown() && !n.isKnown() {
		return
	}
	e, top := event{motion: m, dir: dir, name: name, node: n, folder: "."}, dir
	for ; top != nil && top.dir.conn == nil; top = top.parent {
		e.folder = top.name + "/" + e.folder
	}
	if top != nil {
		e.conn = top.dir.conn
		w.events = append(w.events, e)
	}
}

func (w *news) attr(n *node) {
	if w != nil && n.isKnown() {
		w.attrs = append(w.attrs, n)
	}
}

func (w *news) pages(n *node) {
	if w != nil && n.isKnown() {
		n.outdated++
		w.content = append(w.content, n)
	}
}

// tell passes news on to the kernel, which answers ENOENT for what it has forgotten anyway.
func (t *tree) tell(heard *news) {
	for _, stale := range heard.names {
		if server, id := t.address(stale.dir); server != nil {
			server.EntryNotify(id, stale.name)
		}
	}
	for _, n := range heard.attrs {
		t.dropAttr(n)
	}
	for _, n := range heard.content {
		if server, id := t.address(n); server != nil {
			server.InodeNotify(id, 0, 0)
		}
		t.mu.Lock()
		n.outdated--
		t.mu.Unlock()
	}
}

// dropAttr has the kernel ask for a node's attributes again. Unlike other news it never waits.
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
