package nog

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"strings"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// folder is a tree with the names of its children.
type folder struct {
	Tree
	names        []string
	depth, count int64
}

// folder returns the tree with that ID, or an empty one if the ID is.
func (r Repo) folder(id string) (folder, error) {
	if id == "" {
		return folder{depth: 1, count: 1}, nil
	}
	tree, node, err := load[Tree](r, KindTree, id)
	f := folder{Tree: tree, depth: node.Depth, count: node.Count}
	if err == nil && (json.Unmarshal(node.Names, &f.names) != nil || len(f.names) != len(f.Entries)) {
		err = fmt.Errorf("%w: tree %s has lost its names", model.ErrDamaged, id)
	}
	return f, err
}

func (r Repo) putFolder(f folder) (store.Node, error) {
	if f.depth > MaxDepth {
		return store.Node{}, invalid("tree: it is nested more than %d levels deep", MaxDepth)
	} else if f.count > MaxCount {
		return store.Node{}, invalid("tree: it has more than %d entries in all", MaxCount)
	}
	names, err := json.Marshal(f.names)
	if err != nil {
		return store.Node{}, err
	}
	f.Entries = append([]Link{}, f.Entries...)
	return put(r, KindTree, f.Tree, store.Node{Names: names, Depth: f.depth, Count: f.count})
}

// children returns a folder's links by name, or why it cannot be a folder of files.
func (f folder) children(prefix string) (map[string]Link, error) {
	links := make(map[string]Link, len(f.names))
	for i, name := range f.names {
		if _, twice := links[name]; twice {
			return nil, invalid("tree for a branch: it has the name %.200q twice", prefix+name)
		} else if name == "" || name == "." || name == ".." || strings.Contains(name, "/") {
			return nil, invalid("tree for a branch: %.200q in %.200q is not a safe name for a file", name, "/"+prefix)
		}
		links[name] = f.Entries[i]
	}
	return links, nil
}

// List returns the names in a tree, those of trees with a slash.
func (r Repo) List(id string) ([]string, error) {
	f, err := r.folder(id)
	for i := 0; i < len(f.names) && err == nil; i++ {
		if f.Entries[i].Type == KindTree {
			f.names[i] += "/"
		}
	}
	return f.names, err
}

// Find returns what a tree has at a path.
func (r Repo) Find(tree, path string) (Link, error) {
	link := Link{tree, KindTree}
	for name := range strings.FieldsFuncSeq(path, func(c rune) bool { return c == '/' }) {
		f, err := r.folder(link.SHA1)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return Link{}, err
		}
		at := slices.Index(f.names, name)
		if at < 0 {
			return Link{}, fmt.Errorf("%s: %w", path, fs.ErrNotExist)
		}
		link = f.Entries[at]
	}
	return link, nil
}

// Difference is a file whose content differs between two trees. A zero Blob means that there is no file.
type Difference struct {
	Path     string
	Old, New model.Blob
}

// Diff returns the files that differ between two trees, by path. It never looks into what they share.
func (r Repo) Diff(old, new string) (found []Difference, err error) {
	err = r.diff("", old, new, &found)
	slices.SortFunc(found, func(a, b Difference) int { return strings.Compare(a.Path, b.Path) })
	return found, err
}

func (r Repo) diff(prefix, old, new string, found *[]Difference) error {
	if old == new {
		return nil
	}
	var sides [2]map[string]Link
	for i, id := range []string{old, new} {
		f, err := r.folder(id)
		if err == nil {
			sides[i], err = f.children(prefix)
		}
		if err != nil {
			return err
		}
	}
	names := maps.Clone(sides[0])
	maps.Copy(names, sides[1])
	for name := range names {
		if sides[0][name] == sides[1][name] {
			continue
		}
		var (
			trees [2]string
			blobs [2]model.Blob
			err   error
		)
		for i, side := range sides {
			if link := side[name]; link.Type == KindTree {
				trees[i] = link.SHA1
			} else if link.Type == KindObject && err == nil {
				_, blobs[i], err = r.Object(link.SHA1)
			}
		}
		if blobs[0] != blobs[1] {
			*found = append(*found, Difference{prefix + name, blobs[0], blobs[1]})
		}
		if err := cmp.Or(err, r.diff(prefix+name+"/", trees[0], trees[1], found)); err != nil {
			return err
		}
	}
	return nil
}

// Amend returns the tree that has some files' new content, and is otherwise the same, metadata included.
// Only the trees above those files are read and written.
func (r Repo) Amend(tree string, files map[string]model.Blob, known Sums) (string, error) {
	f, err := r.folder(tree)
	if err == nil {
		err = r.amend(&f, files, known)
	}
	if err != nil {
		return "", err
	}
	node, err := r.putFolder(f)
	return node.ID, err
}

func (r Repo) amend(f *folder, files map[string]model.Blob, known Sums) error {
	below := map[string]map[string]model.Blob{}
	for path, blob := range files {
		name, rest, deeper := strings.Cut(path, "/")
		if below[name] == nil {
			below[name] = map[string]model.Blob{}
		}
		if deeper {
			below[name][rest] = blob
		}
	}
	links, err := f.children("")
	if err != nil {
		return err
	}
	grown := false
	for name, inner := range below {
		link, had := links[name]
		if blob, given := files[name]; given {
			link, err = r.amendFile(f, link, name, blob, known)
		}
		if err == nil && len(inner) > 0 && link.Type != KindObject {
			link, err = r.amendFolder(f, link, name, inner, known)
		}
		if err != nil {
			return err
		} else if links[name] = link; !had && link.SHA1 != "" {
			f.names, grown = append(f.names, name), true
		}
	}
	if grown {
		slices.Sort(f.names)
	}
	f.names, f.Entries = slices.DeleteFunc(f.names, func(name string) bool { return links[name].SHA1 == "" }), nil
	for _, name := range f.names {
		f.Entries = append(f.Entries, links[name])
	}
	return nil
}

// amendFile returns what takes the place of a link in parent, once the file of that name has some content.
func (r Repo) amendFile(parent *folder, link Link, name string, blob model.Blob, known Sums) (_ Link, err error) {
	object := Object{Name: name}
	switch link.Type {
	case KindObject:
		var old model.Blob
		if object, old, err = r.Object(link.SHA1); err != nil || old == blob {
			return link, err
		}
		parent.count--
	case KindTree:
		replaced, err := r.folder(link.SHA1)
		if err != nil || !blob.Exists() {
			return link, err
		}
		parent.count -= replaced.count
	}
	if !blob.Exists() {
		return Link{}, nil
	}
	id, err := r.Name(blob, known)
	if err != nil {
		return link, err
	}
	object = object.As(1)
	object.Blob, object.Text = &id, json.RawMessage("null")
	delete(object.Meta, sha256Key)
	if aliases, err := r.Aliases(id); err != nil {
		return link, err
	} else if len(aliases) > 1 {
		object.Meta[sha256Key] = fmt.Appendf(nil, `"%s"`, blob.Hash)
	}
	parent.count++
	node, err := put(r, KindObject, object, store.Node{Blob: blob, Count: 1})
	return Link{node.ID, KindObject}, err
}

// amendFolder is amendFile for a folder, which goes when its last file does.
func (r Repo) amendFolder(parent *folder, link Link, name string, files map[string]model.Blob, known Sums) (Link, error) {
	f, err := r.folder(link.SHA1)
	if link.SHA1 != "" {
		parent.count -= f.count
	}
	if f.Name = name; err == nil {
		err = r.amend(&f, files, known)
	}
	if err != nil || len(f.names) == 0 {
		return Link{}, err
	}
	parent.count, parent.depth = parent.count+f.count, max(parent.depth, f.depth+1)
	node, err := r.putFolder(f)
	return Link{node.ID, KindTree}, err
}

// Event returns "created", "updated" or "deleted".
func (d Difference) Event() string {
	if !d.New.Exists() {
		return "deleted"
	}
	return model.Change{Entry: model.Entry{Type: model.TypeFile}, Prev: d.Old}.Event()
}
