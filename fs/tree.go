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
	"github.com/ghostfs/ghostfs/fs/internal/replay"
	"github.com/ghostfs/ghostfs/fs/internal/saves"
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
	top     *node
	known   map[uint64]*node // those that the kernel has references to
	handles map[uint64]*handle
	// hidden holds the paths of the folders on disk that were removed through a mount.
	hidden map[string]bool
	// missedLedger says that the kernel has been told of a missing .ghost-revisions.
	missedLedger    bool
	lastID, inoBase uint64
	// arrivals holds when each change to names that is waiting for op came in, oldest first.
	arrivals []time.Time

	disk      *disk.Disk
	buffers   *buffer.Pool
	control   *control.Files
	sealer    timer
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
		known: map[uint64]*node{}, handles: map[uint64]*handle{}, hidden: map[string]bool{},
		// Inode numbers that no other filesystem is likely to use let us find our files in /proc.
		lastID: fuse.FUSE_ROOT_ID, inoBase: (1 + rand.Uint64N(1<<16)) << 36,
	}
	t.disk = disk.New(host, func(path string) (ghost.Attr, bool) {
		if n := t.find(path); n != nil && n.kind == folder {
			return n.attr, true
		}
		return ghost.Attr{}, false
	})
	t.top = t.newFixed(t.cfg.Dir)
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

func (t *tree) newNode(kind kind, attr ghost.Attr) *node {
	t.lastID++
	n := &node{kind: kind, id: t.lastID, ino: t.inoBase + t.lastID, attr: attr, atime: attr.MTime, ctime: attr.MTime}
	if kind == folder || kind == fixed {
		n.dir = &directory{children: map[string]*node{}}
	}
	return n
}

// newFixed returns a read-only folder that lets in whom its counterpart on disk does.
func (t *tree) newFixed(counterpart string) *node {
	attr := ghost.Attr{Mode: 0o555, UID: uint32(os.Geteuid()), GID: uint32(os.Getegid()), MTime: time.Now().UnixNano()}
	var st syscall.Stat_t
	if syscall.Stat(counterpart, &st) == nil {
		attr = disk.AttrOf(&st)
		attr.Mode &= 0o555
	}
	return t.newNode(fixed, attr)
}

func (t *tree) addRoot(root ghost.Root) error {
	if root.Path == "." {
		attr := ghost.Attr{Mode: 0o755, UID: uint32(os.Geteuid()), GID: uint32(os.Getegid()), MTime: time.Now().UnixNano()}
		if st, err := t.disk.Stat(disk.Place{Root: &root}); err == nil {
			attr = disk.AttrOf(st) // a replica has no disk
		}
		t.top = t.newNode(folder, attr)
		t.top.dir.root = &root
		return nil
	}
	dir, segments := t.top, strings.Split(root.Path, "/")
	for _, name := range segments[:len(segments)-1] {
		if dir.dir.children[name] == nil {
			dir.adopt(name, t.newFixed(filepath.Join(t.cfg.Dir, dir.path(), name)))
		}
		dir = dir.dir.children[name]
	}
	st, err := t.disk.Stat(disk.Place{Root: &root})
	if err != nil {
		return err
	}
	n := t.newNode(folder, disk.AttrOf(st))
	n.dir.root = &root
	dir.adopt(segments[len(segments)-1], n)
	return nil
}

// find returns the node at a project-relative path, if it is in memory.
func (t *tree) find(path string) *node {
	n := t.top
	if path == "." || path == "/" {
		return n
	}
	for name := range strings.SplitSeq(strings.TrimSuffix(path, "/"), "/") {
		if n == nil || n.dir == nil {
			return nil
		}
		n = n.dir.children[name]
	}
	return n
}

// child returns the node of that name in a folder, or nil. It looks at the disk unless the database has it.
func (t *tree) child(dir *node, name string) (*node, error) {
	n := dir.dir.children[name]
	if dir.kind != folder || n != nil && (n.kind == tracked || n.kind == rendered || n.kind == folder && n.dir.stored) {
		return n, nil
	}
	parent := dir.place()
	if parent.Root == nil {
		return nil, nil
	}
	if len(name) > unix.NAME_MAX {
		return nil, syscall.ENAMETOOLONG
	}
	st, err := t.disk.Stat(parent.Child(name))
	if err != nil && !disk.IsAbsent(err) && (n == nil || !n.holdsLive()) {
		return nil, err
	}
	return t.meet(dir, parent.Child(name), name, st), nil
}

// meet brings the child of that name in line with what the disk has there, which may be nothing.
func (t *tree) meet(dir *node, at disk.Place, name string, st *syscall.Stat_t) *node {
	n := dir.dir.children[name]
	if t.isReserved(dir, name) {
		return n
	}
	isDir := st != nil && st.Mode&syscall.S_IFMT == syscall.S_IFDIR
	isSource := st != nil && st.Mode&syscall.S_IFMT == syscall.S_IFREG && at.Root.Tracks(at.Name)
	if isSource || isDir && t.hidden[at.FolderPath()] || at.IsHidden() {
		st, isDir = nil, false
	}
	switch {
	case n != nil && n.kind == folder && isDir:
		if !n.dir.stored {
			n.takeDiskAttr(st)
		}
	case n != nil && n.holdsLive():
	case st == nil:
		if n != nil {
			n.detach()
		}
		return nil
	case isDir:
		n = t.newNode(folder, disk.AttrOf(st))
		dir.adopt(name, n)
	case n != nil && n.kind == untracked && n.stat.Ino == st.Ino && n.fileType() == st.Mode&syscall.S_IFMT:
		n.stat = st
	default:
		n = t.newNode(untracked, ghost.Attr{})
		n.stat = st
		dir.adopt(name, n)
	}
	return n
}

// takeDiskAttr gives a folder the attributes that it has on disk. Saves in it have a say in its time too.
func (n *node) takeDiskAttr(st *syscall.Stat_t) {
	mtime := max(n.attr.MTime, st.Mtim.Nano())
	n.attr, n.ctime = disk.AttrOf(st), max(n.ctime, st.Ctim.Nano())
	n.attr.MTime = mtime
}

// scan brings all children of a folder in line with the disk.
func (t *tree) scan(dir *node) error {
	at := dir.place()
	if dir.kind != folder || at.Root == nil {
		return nil
	}
	found, err := t.disk.List(at, func(name string) bool {
		n := dir.dir.children[name]
		return n == nil || n.kind != tracked
	})
	if err != nil && !disk.IsAbsent(err) {
		return err
	}
	for name, n := range dir.dir.children {
		if n.kind != tracked && found[name] == nil {
			t.meet(dir, at.Child(name), name, nil)
		}
	}
	for name, st := range found {
		t.meet(dir, at.Child(name), name, st)
	}
	return nil
}

// introduce describes a node to the kernel, which then holds a reference to it.
func (t *tree) introduce(n *node, out *fuse.EntryOut) {
	n.lookups++
	if n.lookups == 1 {
		t.known[n.id] = n
	}
	out.NodeId = n.id
	out.SetEntryTimeout(n.lifetime())
	out.SetAttrTimeout(n.lifetime())
	n.describe(&out.Attr)
}

func (t *tree) forget(id, count uint64) {
	t.mu.Lock()
	defer t.mu.Unlock()
	n := t.known[id]
	if n == nil {
		return
	}
	n.lookups -= min(count, n.lookups)
	if n.lookups == 0 {
		delete(t.known, id)
		if n.kind == rendered && n.parent != t.top {
			n.detach()
		}
	}
}

func (t *tree) lookup(dir *node, name string, out *fuse.EntryOut) error {
	if t.isControl(dir, name) {
		return t.lookupControl(dir, name, out)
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
	out.SetEntryTimeout(briefly)
	t.missedLedger = t.missedLedger || name == ghost.LedgerFile
	if at := dir.place(); at.Root != nil && at.Root.Tracks(at.Child(name).Name) && t.opts.At == "" {
		out.SetEntryTimeout(forever)
	}
	return nil
}
