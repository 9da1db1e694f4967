package server

import (
	"net/http"
	"strings"

	"github.com/ghostfs/ghostfs/ghost/internal/nog"
)

type refAnswer struct {
	ID struct {
		Href    string `json:"href"`
		RefName string `json:"refName"`
	} `json:"_id"`
	Entry address `json:"entry"`
}

func (c *repoCall) refAt(name, commit string) (ref refAnswer) {
	ref.ID.Href, ref.ID.RefName = c.url+"refs/"+name, name
	ref.Entry = address{c.href(nog.Link{SHA1: commit, Type: nog.KindCommit}), commit, nog.KindCommit}
	return ref
}

func (c *repoCall) getRefs() error {
	refs, err := c.m.Refs(c.r.Context())
	items := make([]refAnswer, len(refs))
	for i := 0; i < len(refs) && err == nil; i++ {
		var commit string
		commit, err = c.m.Resolve(c.r.Context(), refs[i].Name)
		items[i] = c.refAt(refs[i].Name, commit)
	}
	if err != nil {
		return err
	}
	return writeData(c.w, http.StatusOK, struct {
		Count int         `json:"count"`
		Items []refAnswer `json:"items"`
	}{len(items), items})
}

func (c *repoCall) getRef() error {
	name := c.r.PathValue("ref")
	if !strings.HasPrefix(name, "branches/") && !strings.HasPrefix(name, "tags/") {
		return refuse(http.StatusNotFound, "refs lie under branches/ and tags/")
	}
	commit, err := c.m.Resolve(c.r.Context(), name)
	if err != nil {
		return err
	}
	return writeData(c.w, http.StatusOK, c.refAt(name, commit))
}

func (c *repoCall) moveRef() error {
	move, err := readJSON[struct{ New, Old string }](c.w, c.r, maxFormSize)
	if err != nil {
		return err
	} else if move.Old == "" {
		move.Old = nog.Zero
	}
	if c.r.Method == http.MethodDelete {
		move.New = nog.Zero
	} else if !nog.IsID(move.New) {
		return refuse(http.StatusBadRequest, "the body needs `new`, the ID of a commit")
	} else if move.New != nog.Zero {
		err = c.read(func(repo nog.Repo) error { return c.admit(repo, nog.Link{SHA1: move.New, Type: nog.KindCommit}) })
	}
	if err == nil {
		err = c.m.MoveRef(c.r.Context(), c.r.PathValue("ref"), move.Old, move.New)
	}
	if err != nil {
		return err
	} else if c.r.Method == http.MethodDelete {
		c.w.WriteHeader(http.StatusNoContent)
		return nil
	}
	return writeData(c.w, http.StatusOK, c.refAt(c.r.PathValue("ref"), move.New))
}
