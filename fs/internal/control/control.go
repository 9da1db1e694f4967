// Package control renders the files in .ghost, which show a project's state. It knows nothing of FUSE.
package control

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io"
	"sync"

	"github.com/ghostfs/ghostfs/digest"
	"github.com/ghostfs/ghostfs/fs/internal/buffer"
	"github.com/ghostfs/ghostfs/ghost"
	"github.com/ghostfs/ghostfs/ghost/query"
)

// Files renders the control files of one mount.
type Files struct {
	ctx     context.Context
	host    *ghost.Host
	buffers *buffer.Pool
	// allowOther says that other users reach the mount, and isPublic whether they may read every tracked file.
	allowOther bool
	isPublic   func() bool

	digest       *digest.Digest
	dependencies *digest.Dependencies

	mu     sync.Mutex
	export *View
}

// New returns the control files of a host. If other users reach its mount, isPublic tells whether they may read
// every tracked file.
func New(ctx context.Context, host *ghost.Host, buffers *buffer.Pool, allowOther bool, isPublic func() bool) *Files {
	return &Files{
		ctx: ctx, host: host, buffers: buffers, allowOther: allowOther, isPublic: isPublic,
		digest: digest.New(host.Manager), dependencies: digest.NewDependencies(host.Config().Dir),
	}
}

// Folder returns .ghost.
func (c *Files) Folder() *View {
	return folderOf(map[string]renderer{
		".gitignore":     func() (*View, error) { return textView([]byte("*\n")), nil },
		"pending":        c.renderPending,
		"pending.json":   c.revealing(c.renderPendingJSON),
		"export.json":    c.revealing(c.renderExport),
		"alert":          c.revealing(c.renderAlert),
		"problems":       c.revealing(c.renderProblems),
		ghost.DigestFile: c.Digest,
		"diff":           c.diff,
		"refs":           c.refs,
		"history/":       func() (*View, error) { return c.history(""), nil },
		"packages/":      func() (*View, error) { return c.packages(""), nil },
		"at/":            func() (*View, error) { return c.at(), nil },
	})
}

// Digest returns digest.json.
func (c *Files) Digest() (*View, error) { return c.revealing(c.renderDigest)() }

func (c *Files) renderPending() (*View, error) {
	return linesView(c.host.PendingIDs(c.ctx))
}

func (c *Files) renderAlert() (*View, error) { return linesView(c.host.Alert(c.ctx)) }

func (c *Files) renderProblems() (*View, error) {
	problems, err := query.New(c.host.Manager).Problems(c.ctx)
	lines := make([]string, len(problems))
	for i, problem := range problems {
		lines[i] = problem.String()
	}
	return linesView(lines, err)
}

func (c *Files) renderPendingJSON() (*View, error) {
	pending, err := c.host.Pending(c.ctx)
	if err != nil {
		return nil, err
	}
	text, err := json.MarshalIndent(pending, "", "  ")
	return textView(append(text, '\n')), err
}

func (c *Files) renderDigest() (*View, error) { return c.digestView(c.digest) }

func (c *Files) digestView(d *digest.Digest) (*View, error) {
	content, err := d.Current(c.ctx)
	return &View{Key: fmt.Sprintf("%p", content), Mode: 0o444, Content: content}, err
}

// renderExport renders anew only if other revisions are pending than last time.
func (c *Files) renderExport() (*View, error) {
	files, err := c.host.PendingFiles(c.ctx)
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
	if c.export == nil || c.export.Key != key {
		text := c.buffers.Scratch()
		if err := c.host.WriteExport(c.ctx, io.NewOffsetWriter(text, 0), files); err != nil {
			text.Close()
			return nil, err
		}
		c.export = &View{Key: key, Mode: 0o444, Content: text.Reader()}
	}
	return c.export, nil
}

// revealing keeps a view that shows names or content from other users, unless they can read everything anyway.
func (c *Files) revealing(render renderer) renderer {
	return func() (*View, error) {
		v, err := render()
		if err != nil || !c.allowOther || c.isPublic() {
			return v, err
		}
		private := *v
		private.Mode &= 0o700
		return &private, nil
	}
}
