package ghost

import (
	"bufio"
	"context"
	"fmt"
	"io"

	"github.com/ghostfs/ghostfs/ghost/internal/diff"
	"github.com/ghostfs/ghostfs/ghost/internal/nog"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// Difference is a file's Path with its Old and New content. A zero Blob means that there is no file.
type Difference = nog.Difference

// CommitEntry is what a commit has at a path: a file's content, or else the names in a folder.
type CommitEntry struct {
	Blob Blob
	// Names has those of folders with a slash.
	Names []string
}

// ReadCommit returns what a commit has at a path, or [ErrNotFound]. The project folder has the empty path.
func (m *Manager) ReadCommit(ctx context.Context, commit, path string) (CommitEntry, error) {
	return view(ctx, m, func(tx *store.Tx) (entry CommitEntry, err error) {
		r := nog.Repo{Tx: tx}
		tree, err := r.TreeOf(orNothing(commit))
		if err != nil {
			return entry, err
		}
		link, err := r.Find(tree, path)
		if err == nil && link.Type == nog.KindTree {
			entry.Names, err = r.List(link.SHA1)
		} else if err == nil {
			_, entry.Blob, err = r.Object(link.SHA1)
		}
		return entry, err
	})
}

func orNothing(commit string) string {
	if commit == NoCommit {
		return ""
	}
	return commit
}

// WriteRefDiff writes the patch between what two names stand for, in git's format. The Paths of opts are not used.
func (m *Manager) WriteRefDiff(ctx context.Context, w io.Writer, from, to string, opts DiffOptions) error {
	old, err := m.Resolve(ctx, from)
	if err != nil {
		return err
	}
	new, err := m.Resolve(ctx, to)
	if err != nil {
		return err
	}
	files, err := view(ctx, m, func(tx *store.Tx) ([]Difference, error) {
		return repo{Repo: nog.Repo{Tx: tx}}.between(orNothing(old), orNothing(new))
	})
	out := bufio.NewWriter(w)
	for i := 0; i < len(files) && err == nil; i++ {
		root, _, _ := rootOf(m.rootList(), files[i].Path)
		file := diff.File{Path: files[i].Path, Binary: root.Binary}
		if files[i].Old.Exists() {
			file.Old = m.OpenBlob(ctx, files[i].Old)
		}
		if files[i].New.Exists() {
			file.New = m.OpenBlob(ctx, files[i].New)
		}
		if opts.Next != nil {
			opts.Next(file.Path, files[i].Event())
		}
		if err := diff.WritePatch(out, file, !opts.OmitBinary); err != nil {
			return fmt.Errorf("%s: %w", file.Path, err)
		}
		err = out.Flush()
	}
	return err
}
