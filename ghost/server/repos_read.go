package server

import (
	"encoding/json"
	"errors"
	"net/http"
	"strconv"
	"strings"

	"github.com/ghostfs/ghostfs/ghost"
	"github.com/ghostfs/ghostfs/ghost/internal/nog"
)

// maxExpandedSize limits the entries in one answer.
const maxExpandedSize = 64 << 20

// rendering writes entries in the format that a request asks for.
type rendering struct {
	*repoCall
	repo  nog.Repo
	hrefs bool
	// version is that of the form to show, or negative for each entry's own.
	version int
	size    int
}

func (c *repoCall) rendering(repo nog.Repo) (*rendering, error) {
	format, suffix, _ := strings.Cut(c.r.URL.Query().Get("format"), ".")
	version, known := map[string]int{"": -1, "v0": 0, "v1": 1}[suffix]
	if !known || format != "" && format != "hrefs" && format != "minimal" {
		return nil, refuse(http.StatusBadRequest, "format is minimal or hrefs, with or without .v0 or .v1")
	}
	return &rendering{repoCall: c, repo: repo, hrefs: format != "minimal", version: version}, nil
}

// pointer is an ID that is written with its URL if it has one.
type pointer address

func (p pointer) MarshalJSON() ([]byte, error) {
	if p.Href == "" {
		return json.Marshal(p.SHA1)
	}
	return json.Marshal(address(p))
}

func (r *rendering) point(id string, kind nog.Kind) pointer {
	if !r.hrefs {
		return pointer{SHA1: id}
	}
	return pointer{SHA1: id, Href: r.href(nog.Link{SHA1: id, Type: kind})}
}

type identity struct {
	ID      pointer `json:"_id"`
	Version int     `json:"_idversion"`
}

// entry returns an entry's JSON, with that of its children down to some levels.
func (r *rendering) entry(link nog.Link, levels int) (json.RawMessage, error) {
	if r.size > maxExpandedSize {
		return nil, refuse(http.StatusRequestEntityTooLarge, "the answer would pass %d bytes; expand fewer levels", maxExpandedSize)
	}
	id := identity{ID: r.point(link.SHA1, link.Type)}
	switch link.Type {
	case nog.KindObject:
		return r.object(id)
	case nog.KindTree:
		return r.tree(id, levels)
	}
	return r.commit(id)
}

func (r *rendering) object(id identity) (json.RawMessage, error) {
	object, _, err := r.repo.Object(id.ID.SHA1)
	if id.Version = object.Version(); err != nil {
		return nil, err
	} else if r.version >= 0 {
		object = object.As(r.version)
	}
	var blob *pointer
	if object.Blob != nil {
		blob = new(r.point(*object.Blob, nog.KindBlob))
	}
	text, err := json.Marshal(struct {
		identity
		nog.Object
		Blob *pointer `json:"blob"`
	}{id, object, blob})
	r.size += len(text)
	return text, err
}

func (r *rendering) tree(id identity, levels int) (json.RawMessage, error) {
	tree, err := r.repo.Tree(id.ID.SHA1)
	entries := make([]json.RawMessage, len(tree.Entries))
	for i := 0; i < len(entries) && err == nil; i++ {
		if link := tree.Entries[i]; levels > 0 {
			entries[i], err = r.entry(link, levels-1)
		} else {
			entries[i], err = json.Marshal(address{r.point(link.SHA1, link.Type).Href, link.SHA1, link.Type})
		}
	}
	if err != nil {
		return nil, err
	}
	text, err := json.Marshal(struct {
		identity
		nog.Tree
		Entries []json.RawMessage `json:"entries"`
	}{id, tree, entries})
	r.size += len(text)
	return text, err
}

func (r *rendering) commit(id identity) (json.RawMessage, error) {
	commit, err := r.repo.Commit(id.ID.SHA1)
	if id.Version = commit.Version(); err == nil && r.version >= 0 {
		commit, err = commit.As(r.version)
	}
	if err != nil {
		return nil, err
	}
	parents := []pointer{}
	for _, parent := range commit.Parents {
		parents = append(parents, r.point(parent, nog.KindCommit))
	}
	return json.Marshal(struct {
		identity
		nog.Commit
		Parents []pointer `json:"parents"`
		Tree    pointer   `json:"tree"`
	}{id, commit, parents, r.point(commit.Tree, nog.KindTree)})
}

func getEntry(kind nog.Kind) func(*repoCall) error {
	return func(c *repoCall) error {
		return c.showEntry(http.StatusOK, nog.Link{SHA1: c.r.PathValue("id"), Type: kind})
	}
}

func (c *repoCall) showEntry(status int, link nog.Link) error {
	levels, _ := strconv.Atoi(c.r.URL.Query().Get("expand"))
	var text json.RawMessage
	err := c.read(func(repo nog.Repo) error {
		r, err := c.rendering(repo)
		if err == nil {
			err = c.admit(repo, link)
		}
		if err == nil {
			text, err = r.entry(link, levels)
		}
		return err
	})
	if err != nil {
		return err
	}
	return writeData(c.w, status, text)
}

type linkStatus struct {
	nog.Link
	Status string `json:"status"`
}

type entryList[T any] struct {
	Entries []T `json:"entries"`
}

func (c *repoCall) postStat() error {
	list, err := readJSON[entryList[linkStatus]](c.w, c.r, maxPostSize)
	if err != nil {
		return err
	}
	err = c.read(func(repo nog.Repo) error {
		for i, entry := range list.Entries {
			list.Entries[i].Status = "exists"
			if err := c.admit(repo, entry.Link); errors.Is(err, ghost.ErrNotFound) {
				list.Entries[i].Status = "unknown"
			} else if err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	return writeData(c.w, http.StatusOK, list)
}
