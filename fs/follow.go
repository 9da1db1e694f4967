package fs

import (
	"errors"
	"maps"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/ghostfs/ghostfs/fs/internal/disk"
	"github.com/ghostfs/ghostfs/fs/internal/replay"
	"github.com/ghostfs/ghostfs/ghost"
)

// Refresh applies the changes that others have made, and returns once the kernel shows them.
func (t *tree) Refresh() error {
	t.following.Lock()
	defer t.following.Unlock()
	var inv invalidations
	err := t.catchUp(&inv)
	t.replay(&inv)
	return err
}

func (t *tree) catchUp(inv *invalidations) error {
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
		if t.queue.Has(entry.Path) || !t.apply(entry, inv) {
			t.stale[entry.Path] = true
		}
	}
	// A sync may have written the first .ghost-revisions, which the kernel remembers as missing.
	for _, root := range t.cfg.Roots {
		if dir := t.find(root.Path); dir.dir.children[ghost.LedgerFile] == nil && t.missedLedger {
			inv.name(dir, ghost.LedgerFile)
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
func (t *tree) apply(entry ghost.Entry, inv *invalidations) bool {
	if entry.IsFolder() {
		t.setHidden(entry)
	}
	if entry.Type == ghost.TypeAbsent || entry.Type == ghost.TypeHidden {
		return t.applyRemoval(entry, inv)
	}
	slash := strings.LastIndexByte(entry.Path, '/')
	dir, busy := t.makeFolders(entry.Path[:max(slash, 0)], inv)
	if dir == nil || dir.kind != folder || t.isReserved(dir, entry.Path[slash+1:]) {
		return !busy
	}
	if entry.IsFolder() {
		if !dir.dir.stored || dir.dir.entry != entry.Attr {
			dir.dir.stored, dir.dir.entry, dir.attr = true, entry.Attr, t.owned(dir, entry.Attr)
			inv.attr(dir)
		}
		return true
	}
	return t.applyFile(dir, entry.Path[slash+1:], entry, inv)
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
func (t *tree) makeFolders(path string, inv *invalidations) (dir *node, busy bool) {
	dir = t.top
	if path == "" {
		return dir, false
	}
	for name := range strings.SplitSeq(path, "/") {
		n := dir.dir.children[name]
		switch {
		case n != nil && (n.kind == folder || n.kind == fixed):
		case dir.kind != folder, n != nil && n.kind == rendered:
			return nil, false
		case n != nil && n.kind == tracked:
			return nil, true
		default:
			n = t.newNode(folder, ghost.Attr{Mode: 0o755, UID: dir.attr.UID, GID: dir.attr.GID, MTime: dir.attr.MTime})
			if st, err := t.disk.Stat(dir.place().Child(name)); err == nil && st.Mode&syscall.S_IFMT == syscall.S_IFDIR {
				n.attr = disk.AttrOf(st)
			}
			dir.adopt(strings.Clone(name), n)
			inv.name(dir, name)
			inv.event(replay.Created, dir, name, n)
		}
		dir = n
	}
	return dir, false
}

// owned gives what has no owner of its own that of its root.
func (t *tree) owned(dir *node, attr ghost.Attr) ghost.Attr {
	if attr.UID == ghost.NoOwner {
		root := t.find(dir.place().Root.Path)
		attr.UID, attr.GID = root.attr.UID, root.attr.GID
	}
	return attr
}

func (t *tree) applyFile(dir *node, name string, entry ghost.Entry, inv *invalidations) bool {
	attr, n := t.owned(dir, entry.Attr), dir.dir.children[name]
	isFile := n != nil && n.kind == tracked
	switch {
	case isFile && n.writers() > 0 && !n.isIdle(), n != nil && n.kind == folder && n.holdsFiles():
		return false
	case isFile && n.blob == entry.Blob && n.attr == attr:
		return true
	case isFile && n.blob == entry.Blob:
		inv.attr(n)
	case isFile && len(n.handles) == n.writers() && !t.opts.ReadOnly:
		inv.pages(n)
		inv.event(replay.Modified, dir, name, n)
	default:
		// Whoever has the old file open goes on reading it whole. A read-only mount does not learn who has.
		kind := replay.Created
		if n != nil {
			n.replaced, kind = true, replay.Modified
		}
		n = t.newNode(tracked, attr)
		dir.adopt(strings.Clone(name), n)
		dir.attr.MTime = max(dir.attr.MTime, attr.MTime)
		inv.name(dir, name)
		inv.event(kind, dir, name, n)
	}
	n.blob, n.size, n.attr = entry.Blob, entry.Blob.Size, attr
	if inv != nil {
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
	return n.buffer == nil && !slices.ContainsFunc(n.handles, func(h *handle) bool { return h.reads })
}

func (n *node) holdsFiles() bool {
	for _, child := range n.dir.children {
		if child.kind == tracked || child.kind == folder && child.holdsFiles() {
			return true
		}
	}
	return false
}

func (t *tree) applyRemoval(entry ghost.Entry, inv *invalidations) bool {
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
		inv.name(dir, n.name)
		inv.event(replay.Removed, dir, n.name, n)
		n = dir
	}
	// Folders that only the removed entry kept in being go with it.
	for n.dir.root == nil && !n.holdsLive() {
		dir := n.parent
		if kept, err := t.child(dir, n.name); kept == n || err != nil {
			break
		}
		inv.name(dir, n.name)
		inv.event(replay.Removed, dir, n.name, n)
		n = dir
	}
	return true
}
