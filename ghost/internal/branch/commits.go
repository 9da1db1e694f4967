package branch

import (
	"context"
	"io"

	"github.com/ghostfs/ghostfs/ghost/internal/diff"
	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/nog"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// CommitEntry is what a commit has at a path: a file's content, or else the names in a folder.
type CommitEntry struct {
	Blob model.Blob
	// Names has those of folders with a slash.
	Names []string
}

// ReadCommit returns what a commit has at a path, or [ErrNotFound]. The project folder has the empty path.
func ReadCommit(ctx context.Context, p *live.Project, commit, path string) (CommitEntry, error) {
	return live.View(ctx, p, func(tx *store.Tx) (entry CommitEntry, err error) {
		r := nog.Repo{Tx: tx}
		tree, err := r.TreeOf(orNothing(commit))
		if err != nil {
			return entry, err
		}
		link, err := r.Find(tree, path)
		if err != nil {
			return entry, err
		}
		if link.Type == nog.KindTree {
			entry.Names, err = r.List(link.SHA1)
		} else {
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

// WriteDiff writes the patch between what two names stand for, in git's format. The Paths of opts are not used.
func WriteDiff(ctx context.Context, p *live.Project, w io.Writer, from, to string, opts diff.Options) error {
	old, err := Resolve(ctx, p, from)
	if err != nil {
		return err
	}
	new, err := Resolve(ctx, p, to)
	if err != nil {
		return err
	}
	files, err := live.View(ctx, p, func(tx *store.Tx) ([]nog.Difference, error) {
		return repo{Repo: nog.Repo{Tx: tx}}.between(orNothing(old), orNothing(new))
	})
	if err != nil {
		return err
	}
	for _, changed := range files {
		root, _, _ := project.RootOf(p.Roots(), changed.Path)
		file := diff.File{Path: changed.Path, Old: p.OpenSide(ctx, changed.Old), New: p.OpenSide(ctx, changed.New), Binary: root.Binary}
		if err := diff.WriteFile(w, file, opts); err != nil {
			return err
		}
	}
	return nil
}
