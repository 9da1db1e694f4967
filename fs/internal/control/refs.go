package control

import (
	"errors"
	"path"
	"slices"
	"strings"

	"github.com/ghostfs/ghostfs/ghost"
)

// refs lists each ref with its last snapshot.
func (c *Files) refs() (*View, error) {
	refs, err := c.host.Refs(c.ctx)
	lines := make([]string, len(refs))
	for i, ref := range refs {
		lines[i] = ref.Commit + " " + ref.Name
	}
	return linesView(lines, err)
}

// refFolder returns what a name below at/ shows: a ref, a commit, or the refs whose names go on from there.
func (c *Files) refFolder(name string) (*View, error) {
	commit, err := c.host.Resolve(c.ctx, name)
	if !errors.Is(err, ghost.ErrNotFound) {
		if err != nil {
			return nil, err
		}
		return c.inCommit(commit, "")
	}
	list := func() (names []string, _ error) {
		refs, err := c.host.Refs(c.ctx)
		for _, ref := range refs {
			_, short, _ := strings.Cut(ref.Name, "/")
			for _, spelling := range []string{ref.Name, short} {
				if rest, below := strings.CutPrefix(spelling, name+"/"); below {
					first, _, _ := strings.Cut(rest, "/")
					names = append(names, first+"/")
				}
			}
		}
		slices.Sort(names)
		return slices.Compact(names), err
	}
	if names, err := list(); err != nil || len(names) == 0 {
		return nil, err
	}
	return &View{Mode: 0o555, List: list, Open: func(inner string) (*View, error) { return c.refFolder(name + "/" + inner) }}, nil
}

func (c *Files) inCommit(commit, at string) (*View, error) {
	entry, err := c.host.ReadCommit(c.ctx, commit, at)
	switch {
	case errors.Is(err, ghost.ErrNotFound):
		return nil, nil
	case err != nil:
		return nil, err
	case entry.Blob.Exists():
		return &View{Key: commit, Mode: 0o444, Content: c.host.OpenBlob(c.ctx, entry.Blob)}, nil
	}
	return &View{
		Key: commit, Mode: 0o555,
		// A tag can point to a tree with any names at all.
		List: func() ([]string, error) {
			return slices.DeleteFunc(slices.Clone(entry.Names), func(name string) bool {
				name = strings.TrimSuffix(name, "/")
				return !couldBeTracked(name) || strings.Contains(name, "/")
			}), nil
		},
		Open: func(name string) (*View, error) { return c.inCommit(commit, path.Join(at, name)) },
	}, nil
}
