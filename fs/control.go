package fs

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/ghostfs/ghostfs/digest"
	"github.com/ghostfs/ghostfs/ghost"
	"github.com/ghostfs/ghostfs/ghost/query"
)

const (
	// directSize is the size past which a control file is read around the kernel's cache, where each version
	// would only push out something useful.
	directSize = 1 << 20
)

// view is one version of a control file, or a control folder. The kernel asks again at each use of a name,
// and gets a new node whenever the view has changed. So an open file never changes, and its size is true.
type view struct {
	// key is equal for equal views.
	key   string
	mode  uint32
	mtime time.Time
	// content is set for a file.
	content *io.SectionReader
	// open returns what has that name in a folder, or nil. list returns the names, those of folders with a slash.
	open func(name string) (*view, error)
	list func() ([]string, error)
}

// inFile returns the file from which the kernel can splice a stretch of the content, if there is one.
func (v *view) inFile(offset int64, size int) (file *os.File, at int64, ok bool) {
	if v == nil {
		return nil, 0, false
	}
	content, _, _ := v.content.Outer()
	if spooled, ok := content.(interface {
		InFile(offset int64, size int) (*os.File, int64, bool)
	}); ok {
		return spooled.InFile(offset, size)
	}
	return nil, 0, false
}

type renderer func() (*view, error)

// controlFiles renders .ghost.
type controlFiles struct {
	t      *tree
	digest *digest.Digest
	index  *query.Engine

	mu     sync.Mutex
	export *view
}

func (t *tree) addControlFiles() {
	c := &controlFiles{t: t, digest: digest.New(t.host.Manager), index: query.New(t.host.Manager)}
	dependencies := digest.NewDependencies(t.cfg.Dir)
	t.renderDigest = c.revealing(c.renderDigest)
	t.top.adopt(ghost.ControlFolder, t.newControl(folderOf(map[string]renderer{
		".gitignore":     func() (*view, error) { return textView([]byte("*\n")), nil },
		"pending":        c.renderPending,
		"pending.json":   c.revealing(c.renderPendingJSON),
		"export.json":    c.revealing(c.renderExport),
		"alert":          c.revealing(c.renderAlert),
		"problems":       c.revealing(c.renderProblems),
		ghost.DigestFile: t.renderDigest,
		"diff":           past{t}.diff,
		"refs":           past{t}.refs,
		"history/":       func() (*view, error) { return past{t}.history(""), nil },
		"packages/":      func() (*view, error) { return c.packages(dependencies, ""), nil },
		"at/":            func() (*view, error) { return past{t}.at(), nil },
	})))
}

// folderOf returns a folder with fixed names. Those of folders end in a slash.
func folderOf(entries map[string]renderer) *view {
	return &view{
		mode: 0o555,
		open: func(name string) (*view, error) {
			for _, key := range []string{name, name + "/"} {
				if render := entries[key]; render != nil {
					return render()
				}
			}
			return nil, nil
		},
		list: func() (names []string, _ error) {
			for name := range entries {
				names = append(names, name)
			}
			return names, nil
		},
	}
}

func textView(text []byte) *view {
	sum := sha256.Sum256(text)
	return &view{key: string(sum[:]), mode: 0o444, content: io.NewSectionReader(bytes.NewReader(text), 0, int64(len(text)))}
}

func linesView(lines []string, err error) (*view, error) {
	return textView([]byte(strings.Join(append(lines, ""), "\n"))), err
}

func (c *controlFiles) renderPending() (*view, error) {
	return linesView(c.t.host.PendingIDs(c.t.ctx))
}

func (c *controlFiles) renderAlert() (*view, error) { return linesView(c.t.host.Alert(c.t.ctx)) }

func (c *controlFiles) renderProblems() (*view, error) {
	problems, err := c.index.Problems(c.t.ctx)
	lines := make([]string, len(problems))
	for i, problem := range problems {
		lines[i] = problem.String()
	}
	return linesView(lines, err)
}

func (c *controlFiles) renderPendingJSON() (*view, error) {
	pending, err := c.t.host.Pending(c.t.ctx)
	if err != nil {
		return nil, err
	}
	text, err := json.MarshalIndent(pending, "", "  ")
	return textView(append(text, '\n')), err
}

func (c *controlFiles) renderDigest() (*view, error) { return c.digestView(c.digest) }

func (c *controlFiles) digestView(d *digest.Digest) (*view, error) {
	content, err := d.Current(c.t.ctx)
	return &view{key: fmt.Sprintf("%p", content), mode: 0o444, content: content}, err
}

// renderExport renders anew only if other revisions are pending than last time.
func (c *controlFiles) renderExport() (*view, error) {
	files, err := c.t.host.PendingFiles(c.t.ctx)
	if err != nil {
		return nil, err
	}
	sum := sha256.New()
	for _, file := range files {
		fmt.Fprintln(sum, file.Revisions[0].ID, file.Last().ID, len(file.Revisions), file.Live.Blob.Hash)
	}
	key := string(sum.Sum(nil))
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.export == nil || c.export.key != key {
		// If this grows into a file, the garbage collector closes that.
		text := &draft{t: c.t, scratch: true}
		if err := c.t.host.WriteExport(c.t.ctx, io.NewOffsetWriter(text, 0), files); err != nil {
			text.close()
			return nil, err
		}
		c.export = &view{key: key, mode: 0o444, content: text.reader()}
	}
	return c.export, nil
}

// revealing keeps a view that shows names or content from other users, unless they can read everything anyway.
func (c *controlFiles) revealing(render renderer) renderer {
	return func() (*view, error) {
		v, err := render()
		if err != nil || !c.t.opts.AllowOther {
			return v, err
		}
		c.t.mu.Lock()
		defer c.t.mu.Unlock()
		if c.t.top.isPublic() {
			return v, nil
		}
		private := *v
		private.mode &= 0o700
		return &private, nil
	}
}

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

func (t *tree) newControl(v *view) *node {
	if v.mtime.IsZero() {
		copied := *v
		v, copied.mtime = &copied, time.Now()
	}
	n := t.newNode(control, ghost.Attr{Mode: v.mode, UID: uint32(os.Geteuid()), GID: uint32(os.Getegid()), MTime: v.mtime.UnixNano()})
	if n.view = v; v.content != nil {
		n.size = v.content.Size()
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
	render := t.renderDigest
	if dir != t.top {
		render = func() (*view, error) { return dir.view.open(name) }
	}
	v, err := render()
	if err != nil {
		return err
	} else if v == nil {
		return syscall.ENOENT
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	n := dir.dir.children[name]
	if n == nil || n.view.key != v.key || n.view.mode != v.mode {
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
		names, err = dir.view.list()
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
