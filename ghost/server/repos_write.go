package server

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"

	"github.com/ghostfs/ghostfs/ghost"
	"github.com/ghostfs/ghostfs/ghost/internal/nog"
)

// maxPostSize limits the entries in one request.
const maxPostSize = 16 << 20

// posted is any entry as a client sends it: in full, as a link to one that is there, or as one to copy.
type posted struct {
	nog.Link
	Copy *struct {
		nog.Link
		RepoFullName string
	}
	ID      *string `json:"_id"`
	Version *int    `json:"_idversion"`
	Meta    nog.Meta
	Name    *string
	// An object's.
	Blob *string
	Text json.RawMessage
	// A tree's.
	Entries []posted
	// A commit's.
	Subject                                          *string
	AuthorDate, CommitDate, Committer, Message, Tree string
	Authors, Parents                                 []string
}

func (p *posted) kind() nog.Kind {
	switch {
	case p.Subject != nil:
		return nog.KindCommit
	case p.Entries != nil:
		return nog.KindTree
	}
	return nog.KindObject
}

// require is admit for what a new entry points to.
func (c *repoCall) require(repo nog.Repo, link nog.Link) error {
	err := c.admit(repo, link)
	if errors.Is(err, ghost.ErrNotFound) {
		err = fmt.Errorf("%w entry: it points to the missing %.10s %.40s", ghost.ErrInvalid, link.Type, link.SHA1)
	}
	return err
}

// add stores an entry that lies some levels deep in its request.
func (c *repoCall) add(repo nog.Repo, p *posted, depth int) (link nog.Link, err error) {
	version := *cmp.Or(p.Version, new(1))
	switch link.Type = p.kind(); {
	case p.SHA1 != "":
		return p.Link, c.require(repo, p.Link)
	case depth > nog.MaxDepth:
		return link, fmt.Errorf("%w tree: it is nested more than %d levels deep", ghost.ErrInvalid, nog.MaxDepth)
	case version != 0 && version != 1:
		return link, refuse(http.StatusBadRequest, "_idversion is 0 or 1")
	case link.Type == nog.KindCommit:
		link.SHA1, err = c.addCommit(repo, p, version)
	case p.Name == nil:
		return link, refuse(http.StatusBadRequest, "an object or a tree needs a name, and a commit a subject")
	case link.Type == nog.KindTree:
		tree := nog.Tree{Name: *p.Name, Meta: p.Meta, Entries: make([]nog.Link, len(p.Entries))}
		for i := range p.Entries {
			if tree.Entries[i], err = c.add(repo, &p.Entries[i], depth+1); err != nil {
				return link, err
			}
		}
		link.SHA1, err = repo.PutTree(tree)
	default:
		link.SHA1, err = c.addObject(repo, p, version)
	}
	if err == nil && p.ID != nil && *p.ID != link.SHA1 {
		err = fmt.Errorf("%w %s: its hash is %s, not the %.40s that it claims", ghost.ErrInvalid, link.Type, link.SHA1, *p.ID)
	}
	return link, err
}

func (c *repoCall) addObject(repo nog.Repo, p *posted, version int) (string, error) {
	object := nog.Object{Name: *p.Name, Meta: p.Meta, Text: p.Text}
	if p.Blob != nil && *p.Blob != nog.Zero {
		if err := c.require(repo, nog.Link{SHA1: *p.Blob, Type: nog.KindBlob}); err != nil {
			return "", err
		}
		object.Blob = p.Blob
	} else if object.Version() == 0 {
		object.Blob = new(nog.Zero)
	}
	return repo.PutObject(object.As(version))
}

func (c *repoCall) addCommit(repo nog.Repo, p *posted, version int) (string, error) {
	const nobody = "unknown <unknown>"
	if p.Authors == nil {
		p.Authors = []string{nobody}
	}
	commit, err := nog.Commit{
		AuthorDate: p.AuthorDate, Authors: p.Authors, CommitDate: p.CommitDate, Committer: cmp.Or(p.Committer, nobody),
		Message: p.Message, Meta: p.Meta, Parents: p.Parents, Subject: *p.Subject, Tree: p.Tree,
	}.As(version)
	if err == nil {
		err = c.require(repo, nog.Link{SHA1: p.Tree, Type: nog.KindTree})
	}
	for i := 0; i < len(p.Parents) && err == nil; i++ {
		err = c.require(repo, nog.Link{SHA1: p.Parents[i], Type: nog.KindCommit})
	}
	if err != nil {
		return "", err
	}
	return repo.PutCommit(commit)
}

func postEntry(kind nog.Kind) func(*repoCall) error {
	return func(c *repoCall) error {
		var (
			entry posted
			link  nog.Link
			err   error
		)
		if kind == nog.KindTree {
			var wrapped struct{ Tree posted }
			wrapped, err = readJSON[struct{ Tree posted }](c.w, c.r, maxPostSize)
			entry = wrapped.Tree
		} else {
			entry, err = readJSON[posted](c.w, c.r, maxPostSize)
		}
		if err != nil {
			return err
		} else if entry.kind() != kind || entry.SHA1 != "" {
			return refuse(http.StatusBadRequest, "the body is not a %s", kind)
		}
		if err := c.write(func(repo nog.Repo) (err error) { link, err = c.add(repo, &entry, 1); return err }); err != nil {
			return err
		}
		return c.showEntry(http.StatusCreated, link)
	}
}

func (c *repoCall) postBulk() error {
	list, err := readJSON[entryList[posted]](c.w, c.r, maxPostSize)
	if err != nil {
		return err
	}
	added := entryList[nog.Link]{make([]nog.Link, len(list.Entries))}
	err = c.write(func(repo nog.Repo) (err error) {
		for i := 0; i < len(list.Entries) && err == nil; i++ {
			if entry := &list.Entries[i]; entry.Copy != nil {
				added.Entries[i], err = entry.Copy.Link, c.copyEntry(repo, entry.Copy.RepoFullName, entry.Copy.Link)
			} else {
				added.Entries[i], err = c.add(repo, entry, 1)
			}
		}
		return err
	})
	if err != nil {
		return err
	}
	return writeData(c.w, http.StatusCreated, added)
}

func (c *repoCall) copyEntry(repo nog.Repo, name string, link nog.Link) error {
	source, err := c.s.openRepo(c.w, c.r, name)
	if err != nil {
		return err
	} else if source.store.UID == c.store.UID {
		return c.require(repo, link)
	}
	return source.read(func(from nog.Repo) error {
		if err := source.require(from, link); err != nil {
			return err
		}
		return repo.Copy(from, link, nog.Reached{})
	})
}
