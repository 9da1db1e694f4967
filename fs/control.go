package fs

import (
	"os"
	"strings"
	"syscall"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/ghostfs/ghostfs/fs/internal/control"
	"github.com/ghostfs/ghostfs/fs/internal/inode"
	"github.com/ghostfs/ghostfs/ghost"
)

const (
	// directSize is the size past which a control file is read around the kernel's cache, where each version
	// would only push out something useful.
	directSize = 1 << 20
)

func (t *tree) newControl(v *control.View) *inode.Node {
	if v.MTime.IsZero() {
		copied := *v
		v, copied.MTime = &copied, time.Now()
	}
	n := t.newNode(inode.Rendered, ghost.Attr{Mode: v.Mode, UID: uint32(os.Geteuid()), GID: uint32(os.Getegid()), MTime: v.MTime.UnixNano()})
	n.View = v
	if v.Content != nil {
		n.Size = v.Content.Size()
	} else {
		n.Dir = &inode.Directory{Children: map[string]*inode.Node{}}
	}
	return n
}

// isControl reports whether a name in dir is rendered rather than stored. A folder's view never changes.
func (t *tree) isControl(dir *inode.Node, name string) bool {
	return dir.View != nil || t.hasDigest(dir) && name == ghost.DigestFile
}

// isReserved reports whether a name in dir is one of ours, which matters if the top of the tree is a root.
func (t *tree) isReserved(dir *inode.Node, name string) bool {
	return dir == t.top && name == ghost.ControlFolder || t.hasDigest(dir) && name == ghost.DigestFile
}

// hasDigest reports whether a folder is the top of a mount of the whole tree.
func (t *tree) hasDigest(dir *inode.Node) bool { return dir == t.top && t.opts.At != "" }

// estimate answers a process that is only listing with a stand-in for a large file. Opening that fails with ESTALE, and
// the kernel then looks up the file itself. A read-only mount hears of no open, and so has no stand-ins.
func (t *tree) estimate(dir *inode.Node, name string, by inode.Caller, out *fuse.EntryOut) (isDone bool, err error) {
	t.mu.Lock()
	lister := dir.Lister(by)
	wanted := lister != nil && !lister.IsReader && !t.opts.ReadOnly && (dir == t.top || dir.Parent == t.top)
	t.mu.Unlock()
	if !wanted {
		return false, nil
	}
	v, err := t.control.Estimate(name, func() int64 {
		t.mu.Lock()
		defer t.mu.Unlock()
		return t.top.LiveSize()
	})
	if v == nil {
		return false, err
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	n := t.newControl(v)
	n.Replaced, n.ShownTo = true, lister
	t.introduce(n, out)
	return true, nil
}

func (t *tree) lookupControl(dir *inode.Node, name string, by inode.Caller, out *fuse.EntryOut) error {
	if isDone, err := t.estimate(dir, name, by, out); isDone || err != nil {
		return err
	}
	render := t.control.Digest
	if dir != t.top {
		render = func() (*control.View, error) { return dir.View.Open(name) }
	}
	v, err := render()
	if err != nil {
		return err
	}
	if v == nil {
		return syscall.ENOENT
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.introduceControl(dir, name, v, out)
	return nil
}

// introduceControl introduces the node that shows a view. tree.mu is held.
func (t *tree) introduceControl(dir *inode.Node, name string, v *control.View, out *fuse.EntryOut) {
	n := dir.Dir.Children[name]
	if n == nil || n.View.Key != v.Key || n.View.Mode != v.Mode {
		n = t.newControl(v)
		dir.Adopt(name, n)
	}
	t.introduce(n, out)
}

// listControl returns the rendered entries of an open folder, unless it is in the middle of a listing. They have no
// inode number until they are looked up.
func (t *tree) listControl(h *inode.Handle, offset uint64) (entries []fuse.DirEntry, err error) {
	t.mu.Lock()
	dir, isUnderWay := h.Node, offset > 0 && h.Listing != nil
	t.mu.Unlock()
	var names []string
	if isUnderWay {
		return nil, nil
	} else if t.hasDigest(dir) {
		names = []string{ghost.DigestFile}
	} else if dir.View != nil {
		names, err = dir.View.List()
	}
	if dir.View != nil && dir.View.Ahead != nil {
		views := dir.View.Ahead()
		t.mu.Lock()
		h.Views = views
		t.mu.Unlock()
	}
	for _, name := range names {
		entry := fuse.DirEntry{Name: name, Mode: syscall.S_IFREG}
		if inner, isFolder := strings.CutSuffix(name, "/"); isFolder {
			entry.Name, entry.Mode = inner, syscall.S_IFDIR
		}
		entries = append(entries, entry)
	}
	return entries, err
}

func (t *tree) addControlFiles() {
	t.control = control.New(t.ctx, t.host, t.buffers, t.opts.AllowOther, func() bool {
		t.mu.Lock()
		defer t.mu.Unlock()
		return t.top.IsPublic()
	})
	t.top.Adopt(ghost.ControlFolder, t.newControl(t.control.Folder()))
}
