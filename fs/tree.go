package fs

import (
	"context"
	"log/slog"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"github.com/ghostfs/ghostfs/fs/internal/buffer"
	"github.com/ghostfs/ghostfs/fs/internal/control"
	"github.com/ghostfs/ghostfs/fs/internal/disk"
	"github.com/ghostfs/ghostfs/fs/internal/inode"
	"github.com/ghostfs/ghostfs/fs/internal/replay"
	"github.com/ghostfs/ghostfs/fs/internal/saves"
	"github.com/ghostfs/ghostfs/fs/internal/timer"
	"github.com/ghostfs/ghostfs/ghost"
)

// tree is the project as all of its kernel mounts show it.
type tree struct {
	host *ghost.Host
	cfg  ghost.Config
	opts Options
	log  *slog.Logger
	// ctx is never cancelled: a save must not depend on whether its caller was interrupted.
	ctx context.Context

	following sync.Mutex

	op    sync.Mutex
	queue *saves.Queue
	// at is the place in the log that the nodes reflect, but for the stale paths.
	at ghost.Cursor
	// stale holds the paths that were in use when the log changed them.
	stale  map[string]bool
	closed bool

	mu      sync.Mutex
	top     *inode.Node
	known   map[uint64]*inode.Node // those that the kernel has references to
	handles map[uint64]*inode.Handle
	// hidden holds the paths of the folders on disk that were removed through a mount.
	hidden map[string]bool
	// folderChanges counts the times that folders have changed from elsewhere.
	folderChanges uint64
	// recent holds the untracked nodes whose attributes the kernel may still have, with when it got them.
	recent map[*inode.Node]time.Time
	// untold is what the kernel has yet to hear of the changes that the nodes show.
	untold invalidations
	// missedLedger says that the kernel has been told of a missing .ghost-revisions.
	missedLedger    bool
	lastID, inoBase uint64
	// arrivals holds when each change to names that is waiting for op came in, oldest first.
	arrivals []time.Time

	disk      *disk.Disk
	buffers   *buffer.Pool
	control   *control.Files
	sealer    timer.Timer
	openFiles openFiles

	replayer *replay.Thread
	// replaying or revalidating is what the replayer is at. They are guarded by mu.
	replaying    *event
	revalidating *staleName
}

func newTree(ctx context.Context, host *ghost.Host, opts Options) (*tree, error) {
	t := &tree{
		host: host, cfg: host.Config(), opts: opts, log: host.Config().Logger, ctx: context.WithoutCancel(ctx),
		queue: saves.NewQueue(host.NextID), buffers: buffer.NewPool(context.WithoutCancel(ctx), host), stale: map[string]bool{},
		known: map[uint64]*inode.Node{}, handles: map[uint64]*inode.Handle{}, hidden: map[string]bool{}, recent: map[*inode.Node]time.Time{},
		// Inode numbers that no other filesystem is likely to use let us find our files in /proc.
		lastID: fuse.FUSE_ROOT_ID, inoBase: (1 + rand.Uint64N(1<<16)) << 36,
	}
	t.disk = disk.New(host, func(path string) (ghost.Attr, bool) {
		if n := t.find(path); n != nil && n.Kind == inode.Folder {
			return n.Attr, true
		}
		return ghost.Attr{}, false
	})
	t.top = t.newNode(inode.Fixed, inode.FixedAttr(t.cfg.Dir))
	for _, root := range t.cfg.Roots {
		if err := t.addRoot(root); err != nil {
			return nil, err
		}
	}
	t.addControlFiles()
	var err error
	t.at, err = host.Walk(ctx, func(entry ghost.Entry) error {
		t.apply(entry, nil)
		return nil
	})
	return t, err
}

func (t *tree) newNode(kind inode.Kind, attr ghost.Attr) *inode.Node {
	t.lastID++
	n := &inode.Node{Kind: kind, ID: t.lastID, Ino: t.inoBase + t.lastID, Attr: attr, ATime: attr.MTime, CTime: attr.MTime}
	if kind == inode.Folder || kind == inode.Fixed {
		n.Dir = &inode.Directory{Children: map[string]*inode.Node{}}
	}
	return n
}

func (t *tree) addRoot(root ghost.Root) error {
	if root.Path == "." {
		attr := ghost.Attr{Mode: 0o755, UID: uint32(os.Geteuid()), GID: uint32(os.Getegid()), MTime: time.Now().UnixNano()}
		if st, err := t.disk.Stat(disk.Place{Root: &root}); err == nil {
			attr = disk.AttrOf(st) // a replica has no disk
		}
		t.top = t.newNode(inode.Folder, attr)
		t.top.Dir.Root = &root
		return nil
	}
	dir, segments := t.top, strings.Split(root.Path, "/")
	for _, name := range segments[:len(segments)-1] {
		if dir.Dir.Children[name] == nil {
			dir.Adopt(name, t.newNode(inode.Fixed, inode.FixedAttr(filepath.Join(t.cfg.Dir, dir.Path(), name))))
		}
		dir = dir.Dir.Children[name]
	}
	st, err := t.disk.Stat(disk.Place{Root: &root})
	if err != nil {
		return err
	}
	n := t.newNode(inode.Folder, disk.AttrOf(st))
	n.Dir.Root = &root
	dir.Adopt(segments[len(segments)-1], n)
	return nil
}

// find returns the node at a project-relative path, if it is in memory.
func (t *tree) find(path string) *inode.Node {
	n := t.top
	if path == "." || path == "/" {
		return n
	}
	for name := range strings.SplitSeq(strings.TrimSuffix(path, "/"), "/") {
		if n == nil || n.Dir == nil {
			return nil
		}
		n = n.Dir.Children[name]
	}
	return n
}

// child returns the node of that name in a folder, or nil. It looks at the disk unless the database has it.
func (t *tree) child(dir *inode.Node, name string) (*inode.Node, error) {
	n := dir.Dir.Children[name]
	if dir.Kind != inode.Folder || n != nil && (n.Kind == inode.Tracked || n.Kind == inode.Rendered || n.Kind == inode.Folder && n.Dir.Stored) {
		return n, nil
	}
	parent := dir.Place()
	if parent.Root == nil {
		return nil, nil
	}
	if len(name) > unix.NAME_MAX {
		return nil, syscall.ENAMETOOLONG
	}
	st, err := t.disk.Stat(parent.Child(name))
	if err != nil && !disk.IsAbsent(err) && (n == nil || !n.HoldsLive()) {
		return nil, err
	}
	return t.meet(dir, parent.Child(name), name, st), nil
}

// meet brings the child of that name in line with what the disk has there, which may be nothing.
func (t *tree) meet(dir *inode.Node, at disk.Place, name string, st *syscall.Stat_t) *inode.Node {
	n := dir.Dir.Children[name]
	if t.isReserved(dir, name) {
		return n
	}
	isDir := st != nil && st.Mode&syscall.S_IFMT == syscall.S_IFDIR
	isSource := st != nil && st.Mode&syscall.S_IFMT == syscall.S_IFREG && at.Root.Tracks(at.Name)
	if isSource || isDir && t.hidden[at.FolderPath()] || t.disk.Hides(at) {
		st, isDir = nil, false
	}
	switch {
	case n != nil && n.Kind == inode.Folder && isDir:
		if !n.Dir.Stored {
			n.TakeDiskAttr(st)
		}
	case n != nil && n.HoldsLive():
	case st == nil:
		if n != nil {
			n.Detach()
		}
		return nil
	case isDir:
		n = t.newNode(inode.Folder, disk.AttrOf(st))
		dir.Adopt(name, n)
	case n != nil && n.Kind == inode.Untracked && n.Stat.Ino == st.Ino && n.FileType() == st.Mode&syscall.S_IFMT:
		n.Stat = st
	default:
		n = t.newNode(inode.Untracked, ghost.Attr{})
		n.Stat = st
		dir.Adopt(name, n)
	}
	return n
}

// scan brings all children of a folder in line with the disk.
func (t *tree) scan(dir *inode.Node) error {
	at := dir.Place()
	if dir.Kind != inode.Folder || at.Root == nil {
		return nil
	}
	found, err := t.disk.List(at, func(name string) bool {
		n := dir.Dir.Children[name]
		return n == nil || n.Kind != inode.Tracked
	})
	if err != nil && !disk.IsAbsent(err) {
		return err
	}
	for name, n := range dir.Dir.Children {
		if n.Kind != inode.Tracked && found[name] == nil {
			t.meet(dir, at.Child(name), name, nil)
		}
	}
	for name, st := range found {
		t.meet(dir, at.Child(name), name, st)
	}
	return nil
}

// introduce describes a node to the kernel, which then holds a reference to it.
func (t *tree) introduce(n *inode.Node, out *fuse.EntryOut) {
	n.Lookups++
	if n.Lookups == 1 {
		t.known[n.ID] = n
	}
	out.NodeId = n.ID
	lifetime := t.lifetime(n)
	out.SetEntryTimeout(lifetime)
	out.SetAttrTimeout(lifetime)
	n.Describe(&out.Attr)
}

// lifetime returns how long the kernel may keep what it is told of a node now. Under a mount in place, only a sync or
// a deploy reaches the untracked files, and those end with a refresh.
func (t *tree) lifetime(n *inode.Node) time.Duration {
	if n.Kind != inode.Untracked || t.opts.At != "" || t.opts.ReadOnly || n.Stat.Nlink != 1 {
		return n.Lifetime()
	}
	t.recent[n] = time.Now()
	return inode.Briefly
}

func (t *tree) forget(id, count uint64) {
	t.mu.Lock()
	defer t.mu.Unlock()
	n := t.known[id]
	if n == nil {
		return
	}
	n.Lookups -= min(count, n.Lookups)
	if n.Lookups == 0 {
		delete(t.known, id)
		delete(t.recent, n)
		n.HasPages = false
		if n.Kind == inode.Rendered && n.Parent != t.top {
			n.Detach()
		}
	}
}

func (t *tree) lookup(dir *inode.Node, name string, by inode.Caller, out *fuse.EntryOut) error {
	if t.isControl(dir, name) {
		return t.lookupControl(dir, name, by, out)
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	n, err := t.child(dir, name)
	if err != nil {
		return err
	}
	if n != nil {
		t.introduce(n, out)
		return nil
	}
	// An answer without a node lets the kernel remember that the name is missing.
	out.SetEntryTimeout(inode.Briefly)
	t.missedLedger = t.missedLedger || name == ghost.LedgerFile
	if at := dir.Place(); at.Root != nil && at.Root.Tracks(at.Child(name).Name) && t.opts.At == "" {
		out.SetEntryTimeout(inode.Forever)
	}
	return nil
}
