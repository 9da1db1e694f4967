package nog

import (
	"crypto/sha1"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"io"
	"io/fs"
	"strings"
	"time"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// sha256Key, in an object's metadata, says which blob it means where two share a SHA-1.
const sha256Key = "sha256"

// Repo is a project's entries, within one transaction.
type Repo struct{ *store.Tx }

// Missing returns the error for an entry that a repo does not have.
func Missing(link Link) error {
	return fmt.Errorf("%s %.40s: %w", link.Type, link.SHA1, fs.ErrNotExist)
}

func load[T Object | Tree | Commit](r Repo, kind Kind, id string) (entry T, node store.Node, err error) {
	if IsID(id) {
		node, err = r.Node(id)
	}
	if err != nil {
		return entry, node, err
	} else if node.Kind != string(kind) {
		return entry, node, Missing(Link{id, kind})
	} else if sum := sha1.Sum(node.Body); hex.EncodeToString(sum[:]) != id || json.Unmarshal(node.Body, &entry) != nil {
		err = fmt.Errorf("%w: %s %s fails its hash", model.ErrDamaged, kind, id)
	}
	return entry, node, err
}

// Commit returns a commit.
func (r Repo) Commit(id string) (Commit, error) {
	commit, _, err := load[Commit](r, KindCommit, id)
	return commit, err
}

// Tree returns a tree.
func (r Repo) Tree(id string) (Tree, error) {
	tree, _, err := load[Tree](r, KindTree, id)
	return tree, err
}

// Object returns an object and its content.
func (r Repo) Object(id string) (Object, model.Blob, error) {
	object, node, err := load[Object](r, KindObject, id)
	return object, node.Blob, err
}

// TreeOf returns the ID of a commit's tree. Both are empty for no commit.
func (r Repo) TreeOf(id string) (string, error) {
	if id == "" {
		return "", nil
	}
	commit, err := r.Commit(id)
	return commit.Tree, err
}

func put[T Object | Tree | Commit](r Repo, kind Kind, entry T, node store.Node) (_ store.Node, err error) {
	if node.ID, node.Body, err = Encode(entry); err != nil {
		return node, err
	}
	node.Kind, node.Touched = string(kind), time.Now()
	same, err := r.PutNode(node)
	if err == nil && !same {
		err = invalid("%s: another entry has the SHA-1 %s", kind, node.ID)
	}
	return node, err
}

// child returns the node that a new entry points to.
func (r Repo) child(link Link) (node store.Node, err error) {
	if IsID(link.SHA1) {
		node, err = r.Node(link.SHA1)
	}
	if err == nil && node.Kind != string(link.Type) {
		err = invalid("entry: it points to the missing %.10s %.40s", link.Type, link.SHA1)
	}
	return node, err
}

// PutCommit adds a commit whose tree and parents are there, and returns its ID.
func (r Repo) PutCommit(c Commit) (string, error) {
	c.Parents, c.Authors = append([]string{}, c.Parents...), append([]string{}, c.Authors...)
	_, err := r.child(Link{c.Tree, KindTree})
	for i := 0; i < len(c.Parents) && err == nil; i++ {
		_, err = r.child(Link{c.Parents[i], KindCommit})
	}
	if err != nil {
		return "", err
	}
	node, err := put(r, KindCommit, c, store.Node{})
	return node.ID, err
}

// PutTree adds a tree whose children are there, and returns its ID.
func (r Repo) PutTree(t Tree) (string, error) {
	f := folder{Tree: t, depth: 1, count: 1}
	for _, link := range t.Entries {
		if link.Type != KindObject && link.Type != KindTree {
			return "", invalid("tree: its entries are objects and trees, not %.20q", link.Type)
		}
		node, err := r.child(link)
		if err != nil {
			return "", err
		}
		var named struct{ Name string }
		if err := json.Unmarshal(node.Body, &named); err != nil {
			return "", err
		}
		f.names, f.depth, f.count = append(f.names, named.Name), max(f.depth, node.Depth+1), f.count+node.Count
	}
	node, err := r.putFolder(f)
	return node.ID, err
}

// PutObject adds an object whose blob is there, and returns its ID.
func (r Repo) PutObject(o Object) (id string, err error) {
	var (
		blob model.Blob
		text string
	)
	switch modern := o.As(1); {
	case json.Unmarshal(modern.Text, &text) != nil:
		return "", invalid("object %.100q: its text is a string or null", o.Name)
	case modern.Blob != nil:
		blob, err = r.blobFor(*modern.Blob, o.Meta.text(sha256Key))
	default:
		if blob, err = r.Store(strings.NewReader(text), int64(len(text))); err == nil {
			_, err = r.Name(blob, nil)
		}
	}
	if err != nil {
		return "", err
	}
	node, err := put(r, KindObject, o, store.Node{Blob: blob, Count: 1})
	return node.ID, err
}

func (r Repo) blobFor(id string, sha256 *string) (_ model.Blob, err error) {
	var aliases []store.Alias
	if IsID(id) {
		aliases, err = r.Aliases(id)
	}
	for _, alias := range aliases {
		if len(aliases) == 1 || sha256 != nil && *sha256 == alias.Blob.Hash.String() {
			return alias.Blob, nil
		}
	}
	if err != nil {
		return model.Blob{}, err
	} else if len(aliases) > 1 {
		return model.Blob{}, invalid("object: two files have the SHA-1 %s; say which in meta.%s", id, sha256Key)
	}
	return model.Blob{}, invalid("entry: it points to the missing blob %.40s", id)
}

// Sums holds the SHA-1s of blobs, worked out before a transaction that would otherwise hold up saves for it.
type Sums map[model.Hash]string

// Sum returns the SHA-1 of some content.
func Sum(content io.Reader) (string, error) {
	sum := sha1.New()
	_, err := io.Copy(sum, content)
	return hex.EncodeToString(sum.Sum(nil)), err
}

// Name returns the SHA-1 of a stored blob, and makes that its alias.
func (r Repo) Name(blob model.Blob, known Sums) (id string, err error) {
	if id = known[blob.Hash]; id == "" {
		id, err = r.SHA1Of(blob.Hash)
	}
	if err == nil && id == "" {
		id, err = Sum(r.Open(blob))
	}
	if err != nil {
		return "", err
	}
	return id, r.PutAlias(store.Alias{SHA1: id, Blob: blob, Touched: time.Now()})
}
