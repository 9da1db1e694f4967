package fs

import (
	"os"
	"strings"
	"syscall"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/ghostfs/ghostfs/fs/internal/control"
	"github.com/ghostfs/ghostfs/ghost"
)

const (
	// directSize is the size past which a control file is read around the kernel's cache, where each version
	// would only push out something useful.
	directSize = 1 << 20
)

// isPublic reports whether every user may read all that the database has at and below the node.
func (n *node) isPublic() bool {
	switch n.kind {
	case tracked:
		return n.attr.Mode&0o044 == 0o044
	case folder, fixed:
		// Whoever reaches the control folder has passed the top already.
		if n.attr.Mode&0o055 != 0o055 && n.parent != nil && (n.kind == fixed || n.holdsLive()) {
			return false
		}
		for _, child := range n.dir.children {
			if !child.isPublic() {
				return false
			}
		}
	}
	return true
}

func (t *tree) newControl(v *control.View) *node {
	if v.MTime.IsZero() {
		copied := *v
		v, copied.MTime = &copied, time.Now()
	}
	n := t.newNode(rendered, ghost.Attr{Mode: v.Mode, UID: uint32(os.Geteuid()), GID: uint32(os.Getegid()), MTime: v.MTime.UnixNano()})
	n.view = v
	if v.Content != nil {
		n.size = v.Content.Size()
	} else {
		n.dir = &directory{children: map[string]*node{}}
	}
	return n
}

// isControl reports whether a name in dir is rendered rather than stored. A folder's view never changes.
func (t *tree) isControl(dir *node, name string) bool {
	return dir.view != nil || dir == t.top && name == ghost.DigestFile
}

// isReserved reports whether a name in dir is one of ours, which matters if the top of the tree is a root.
func (t *tree) isReserved(dir *node, name string) bool {
	return dir == t.top && (name == ghost.DigestFile || name == ghost.ControlFolder)
}

func (t *tree) lookupControl(dir *node, name string, out *fuse.EntryOut) error {
	render := t.control.Digest
	if dir != t.top {
		render = func() (*control.View, error) { return dir.view.Open(name) }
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
	n := dir.dir.children[name]
	if n == nil || n.view.Key != v.Key || n.view.Mode != v.Mode {
		n = t.newControl(v)
		dir.adopt(name, n)
	}
	t.introduce(n, out)
	return nil
}

// listControl returns the entries of dir that are rendered. They have no inode number until they are looked up.
func (t *tree) listControl(dir *node) (entries []fuse.DirEntry, err error) {
	var names []string
	if dir == t.top {
		names = []string{ghost.DigestFile}
	} else if dir.view != nil {
		names, err = dir.view.List()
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
		return t.top.isPublic()
	})
	t.top.adopt(ghost.ControlFolder, t.newControl(t.control.Folder()))
}
