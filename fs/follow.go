package fs

import (
	"errors"
	"maps"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/ghostfs/ghostfs/fs/internal/disk"
	"github.com/ghostfs/ghostfs/fs/internal/inode"
	"github.com/ghostfs/ghostfs/fs/internal/replay"
	"github.com/ghostfs/ghostfs/ghost"
)

// Refresh applies the changes that others have made, and returns once the kernel shows them.
func (t *tree) Refresh() error {
	t.following.Lock()
	defer t.following.Unlock()
	err := t.catchUp()
	t.mu.Lock()
	inv := t.untold
	t.untold = invalidations{}
	t.mu.Unlock()
	t.replay(&inv)
	return err
}

// freshen lets a change from elsewhere through to a file that is between two saves, which would otherwise keep it out
// for as long as they follow each other closely. An open must not wait for the kernel, so that hears of it later.
func (t *tree) freshen(n *inode.Node) {
	t.mu.Lock()
	lags := n.Lags && !n.IsBeingWritten()
	t.mu.Unlock()
	if lags && t.Settle() == nil && t.catchUp() == nil {
		go func() { _ = t.Refresh() }() // the poll reports a database that fails
	}
}

// catchUp has the nodes show the log, and adds what the kernel has to drop for that to tree.untold.
func (t *tree) catchUp() error {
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
	inv := &t.untold
	for _, entry := range entries {
		if t.queue.Has(entry.Path) || !t.apply(entry, inv) {
			t.stale[entry.Path] = true
		}
		if n := t.find(entry.Path); n != nil {
			n.Lags = t.stale[entry.Path]
		}
	}
	for n, told := range t.recent {
		if time.Since(told) < 2*inode.Briefly {
			inv.attr(n)
		}
	}
	clear(t.recent)
	// A sync may have written the first .ghost-revisions, which the kernel remembers as missing.
	for _, root := range t.cfg.Roots {
		if dir := t.find(root.Path); dir.Dir.Children[ghost.LedgerFile] == nil && t.missedLedger {
			inv.name(dir, ghost.LedgerFile)
		}
	}
	t.missedLedger = false
	return nil
}

// everything returns the live entry of each path that the database or the nodes have.
func (t *tree) everything() (map[string]ghost.Entry, ghost.Cursor, error) {
	entries := map[string]ghost.Entry{}
	t.mu.Lock()
	t.top.EachStored(func(path string) { entries[path] = ghost.Entry{Path: path} })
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
		t.folderChanges++
	}
	if entry.Type == ghost.TypeAbsent || entry.Type == ghost.TypeHidden {
		return t.applyRemoval(entry, inv)
	}
	slash := strings.LastIndexByte(entry.Path, '/')
	dir, busy := t.makeFolders(entry.Path[:max(slash, 0)], inv)
	if dir == nil || dir.Kind != inode.Folder || t.isReserved(dir, entry.Path[slash+1:]) {
		return !busy
	}
	if entry.IsFolder() {
		if !dir.Dir.Stored || dir.Dir.Entry != entry.Attr {
			dir.Dir.Stored, dir.Dir.Entry, dir.Attr = true, entry.Attr, t.owned(dir, entry.Attr)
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
func (t *tree) makeFolders(path string, inv *invalidations) (dir *inode.Node, busy bool) {
	dir = t.top
	if path == "" {
		return dir, false
	}
	for name := range strings.SplitSeq(path, "/") {
		n := dir.Dir.Children[name]
		switch {
		case n != nil && (n.Kind == inode.Folder || n.Kind == inode.Fixed):
		case dir.Kind != inode.Folder, n != nil && n.Kind == inode.Rendered:
			return nil, false
		case n != nil && n.Kind == inode.Tracked:
			return nil, true
		default:
			n = t.newNode(inode.Folder, ghost.Attr{Mode: 0o755, UID: dir.Attr.UID, GID: dir.Attr.GID, MTime: dir.Attr.MTime})
			if st, err := t.disk.Stat(dir.Place().Child(name)); err == nil && st.Mode&syscall.S_IFMT == syscall.S_IFDIR {
				n.Attr = disk.AttrOf(st)
			}
			dir.Adopt(strings.Clone(name), n)
			inv.name(dir, name)
			inv.event(replay.Created, dir, name, n)
		}
		dir = n
	}
	return dir, false
}

// owned gives what has no owner of its own that of its root.
func (t *tree) owned(dir *inode.Node, attr ghost.Attr) ghost.Attr {
	if attr.UID == ghost.NoOwner {
		root := t.find(dir.Place().Root.Path)
		attr.UID, attr.GID = root.Attr.UID, root.Attr.GID
	}
	return attr
}

func (t *tree) applyFile(dir *inode.Node, name string, entry ghost.Entry, inv *invalidations) bool {
	attr, n := t.owned(dir, entry.Attr), dir.Dir.Children[name]
	isFile := n != nil && n.Kind == inode.Tracked
	switch {
	case isFile && n.Writers() > 0 && !n.IsIdle(), n != nil && n.Kind == inode.Folder && n.HoldsFiles():
		return false
	case isFile && n.Blob == entry.Blob && n.Attr == attr:
		return true
	case isFile && n.Blob == entry.Blob:
		inv.attr(n)
	case isFile && len(n.Handles) == n.Writers() && !t.opts.ReadOnly:
		inv.pages(n)
		inv.event(replay.Modified, dir, name, n)
	default:
		// Whoever has the old file open goes on reading it whole. A read-only mount does not learn who has.
		kind := replay.Created
		if n != nil {
			n.Replaced, kind = true, replay.Modified
		}
		n = t.newNode(inode.Tracked, attr)
		dir.Adopt(strings.Clone(name), n)
		dir.Attr.MTime = max(dir.Attr.MTime, attr.MTime)
		inv.name(dir, name)
		inv.event(kind, dir, name, n)
	}
	n.Blob, n.Size, n.Attr = entry.Blob, entry.Blob.Size, attr
	if inv != nil {
		n.CTime = time.Now().UnixNano()
	}
	return true
}

func (t *tree) applyRemoval(entry ghost.Entry, inv *invalidations) bool {
	n := t.find(entry.Path)
	switch {
	case n == nil:
		return true
	case entry.IsFolder() && n.Kind == inode.Folder:
		n.Dir.Stored = false
		if t.cfg.Replica {
			n.Attr.Mode = 0o755 // it was private, and there is no disk to ask
			inv.attr(n)
		}
	case entry.IsFolder() || n.Kind != inode.Tracked:
		return true
	case n.Writers() > 0:
		return false
	default:
		dir := n.Parent
		n.Replaced = true
		n.Detach()
		dir.Touch()
		inv.name(dir, n.Name)
		inv.event(replay.Removed, dir, n.Name, n)
		n = dir
	}
	// Folders that only the removed entry kept in being go with it.
	for n.Dir.Root == nil && !n.HoldsLive() {
		dir := n.Parent
		if kept, err := t.child(dir, n.Name); kept == n || err != nil {
			break
		}
		inv.name(dir, n.Name)
		inv.event(replay.Removed, dir, n.Name, n)
		n = dir
	}
	return true
}
