package fs

import (
	"errors"
	"path"
	"slices"
	"strings"

	"github.com/ghostfs/ghostfs/ghost"
)

// refs lists each ref with its last snapshot.
func (p past) refs() (*view, error) {
	refs, err := p.t.host.Refs(p.t.ctx)
	lines := make([]string, len(refs))
	for i, ref := range refs {
		lines[i] = ref.Commit + " " + ref.Name
	}
	return linesView(lines, err)
}

// refFolder returns what a name below at/ shows: a ref, a commit, or the refs whose names go on from there.
func (p past) refFolder(name string) (*view, error) {
	commit, err := p.t.host.Resolve(p.t.ctx, name)
	if !errors.Is(err, ghost.ErrNotFound) {
		if err != nil {
			return nil, err
		}
		return p.inCommit(commit, "")
	}
	list := func() (names []string, _ error) {
		refs, err := p.t.host.Refs(p.t.ctx)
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
	return &view{mode: 0o555, list: list, open: func(inner string) (*view, error) { return p.refFolder(name + "/" + inner) }}, nil
}

func (p past) inCommit(commit, at string) (*view, error) {
	entry, err := p.t.host.ReadCommit(p.t.ctx, commit, at)
	switch {
	case errors.Is(err, ghost.ErrNotFound):
		return nil, nil
	case err != nil:
		return nil, err
	case entry.Blob.Exists():
		return &view{key: commit, mode: 0o444, content: p.t.host.OpenBlob(p.t.ctx, entry.Blob)}, nil
	}
	return &view{
		key: commit, mode: 0o555,
		// A tag can point to a tree with any names at all.
		list: func() ([]string, error) {
			return slices.DeleteFunc(slices.Clone(entry.Names), func(name string) bool {
				name = strings.TrimSuffix(name, "/")
				return !couldBeTracked(name) || strings.Contains(name, "/")
			}), nil
		},
		open: func(name string) (*view, error) { return p.inCommit(commit, path.Join(at, name)) },
	}, nil
}
