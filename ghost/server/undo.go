package server

import (
	"bytes"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strconv"

	"github.com/ghostfs/ghostfs/ghost"
	"github.com/ghostfs/ghostfs/ghost/internal/document"
	"github.com/ghostfs/ghostfs/ghost/internal/values"
)

// A form names the revision that the visitor saw last, so that nobody drops an edit unseen.

func savedAgain(path, author string) error {
	return refuse(http.StatusConflict, "%s has been saved again by %s since you looked at it; go back and look at it once more", path, author)
}

// seenChange returns the pending change whose newest revision a form names, if the visitor may undo it.
func (s *server) seenChange(r *http.Request, v visitor) (pendingChange, error) {
	seen, err := s.change(r, v, r.PostFormValue("id"))
	if err != nil {
		return pendingChange{}, err
	}
	changes, err := s.changesFor(r.Context(), v)
	if err != nil {
		return pendingChange{}, err
	}
	i := slices.IndexFunc(changes, func(c pendingChange) bool {
		return slices.ContainsFunc(c.files, func(file ghost.PendingFile) bool { return file.Live.Path == seen.Path })
	})
	if i < 0 {
		return pendingChange{}, refuse(http.StatusNotFound, "%s has no pending revisions", seen.Path)
	}
	change := changes[i]
	if newest := change.revisions()[0]; newest.ID != seen.ID {
		return change, savedAgain(newest.Path, newest.Author)
	}
	for _, file := range change.files {
		if err := mayWrite(v.Token, file.Live.Path); err != nil {
			return change, err
		}
	}
	return change, nil
}

func (s *server) postRevert(w http.ResponseWriter, r *http.Request, v visitor) error {
	seen, err := s.change(r, v, r.PostFormValue("id"))
	if err != nil {
		return err
	}
	versions, err := s.m.Log(r.Context(), ghost.LogQuery{Path: seen.Path, Limit: 1})
	if err != nil {
		return err
	}
	if len(versions) > 0 && versions[0].Seq > seen.Seq && versions[0].State == ghost.StatePending {
		return savedAgain(seen.Path, versions[0].Author)
	}
	if err := s.revert(r, v.Token, seen.Path); err != nil {
		return err
	}
	http.Redirect(w, r, "/?reverted="+url.QueryEscape(seen.ID), http.StatusSeeOther)
	return nil
}

// postRevertRename reverts both names of what was renamed.
func (s *server) postRevertRename(w http.ResponseWriter, r *http.Request, v visitor) error {
	change, err := s.seenChange(r, v)
	if err != nil {
		return err
	}
	if strconv.Itoa(len(change.files)) != r.PostFormValue("files") {
		return refuse(http.StatusConflict, "the rename to %s has changed since you looked at it; go back and look at it once more", change.path)
	}
	var paths []string
	for _, file := range change.files {
		paths = append(paths, file.Live.Path)
	}
	if _, err := s.m.Revert(r.Context(), paths...); err != nil {
		return err
	}
	// The files of a folder have only moved, so there is nothing to bring back.
	done := url.Values{"moved": {change.current().Last().ID}}
	if !change.isFolder() {
		done = url.Values{"reverted": {change.files[1].Last().ID, change.files[0].Last().ID}}
	}
	http.Redirect(w, r, "/?"+done.Encode(), http.StatusSeeOther)
	return nil
}

// postRevertValue saves a document with one of its changed values as that was.
func (s *server) postRevertValue(w http.ResponseWriter, r *http.Request, v visitor) error {
	change, err := s.seenChange(r, v)
	if err != nil {
		return err
	}
	base, live := change.files[0].Base(), change.current().Live
	changed := refuse(http.StatusConflict, "%s has changed since you looked at it; go back and look at it once more", live.Path)
	if r.PostFormValue("seen") != sides(base, live.Blob) {
		return changed
	}
	if max(base.Size, live.Blob.Size) > maxComparedSize {
		return refuse(http.StatusBadRequest, "%s is too large to compare", live.Path)
	}
	before, err := s.m.ReadBlob(r.Context(), base)
	if err != nil {
		return err
	}
	after, err := s.m.ReadBlob(r.Context(), live.Blob)
	if err != nil {
		return err
	}
	text, err := withoutChange(live.Path, before, after, r.PostFormValue("value"))
	if err != nil {
		return refuse(http.StatusBadRequest, "that value of %s cannot be reverted alone: %v", live.Path, err)
	}
	undo, err := s.liveVersion(r.Context(), change.current())
	if err != nil {
		return err
	}
	_, err = s.m.Put(r.Context(), live.Path, bytes.NewReader(text), func(current ghost.Blob) bool { return current == live.Blob })
	if errors.Is(err, ghost.ErrStale) {
		return changed
	}
	if err == nil {
		http.Redirect(w, r, "/?value="+url.QueryEscape(undo.ID), http.StatusSeeOther)
	}
	return err
}

// sides names two versions that have been compared.
func sides(before, after ghost.Blob) string {
	return before.Hash.String()[:16] + after.Hash.String()[:16]
}

// withoutChange returns the newer of two versions of a file, with the change of that index undone.
func withoutChange(file string, before, after []byte, index string) ([]byte, error) {
	syntax, _ := syntaxOf(file)
	old, err := document.Parse(before, syntax)
	if err != nil {
		return nil, err
	}
	doc, err := document.Parse(after, syntax)
	if err != nil {
		return nil, err
	}
	changes := values.Between(old.Data, doc.Data)
	i, err := strconv.Atoi(index)
	if err != nil || i < 0 || i >= len(changes) {
		return nil, errors.New("there is no such change")
	}
	changes[i].Undo()
	return document.Rewrite(after, syntax, doc)
}

// postRestore restores each version that the form names.
func (s *server) postRestore(w http.ResponseWriter, r *http.Request, v visitor) error {
	ids := append([]string{r.PostFormValue("id")}, r.PostForm["also"]...)
	for _, id := range ids {
		past, err := s.change(r, v, id)
		if err != nil {
			return err
		}
		if err := mayWrite(v.Token, past.Path); err != nil {
			return err
		}
	}
	for _, id := range ids {
		if _, err := s.m.Restore(r.Context(), id); err != nil {
			return err
		}
	}
	http.Redirect(w, r, "/?restored="+url.QueryEscape(ids[0]), http.StatusSeeOther)
	return nil
}

// tellOfAction has a page tell of the action that has led to it, and offer to undo that.
func (s *server) tellOfAction(r *http.Request, v visitor, page *frame) {
	if done, err := s.change(r, v, r.FormValue("reverted")); err == nil {
		page.Done = "Reverted " + done.Path + " to its source."
		if v.CanWrite(done.Path) {
			page.Undo, page.UndoToo = done.ID, r.Form["reverted"][1:min(len(r.Form["reverted"]), 2)]
		}
	} else if done, err := s.change(r, v, r.FormValue("value")); err == nil {
		page.Done = "Reverted one value of " + done.Path + "."
		if v.CanWrite(done.Path) {
			page.Undo = done.ID
		}
	} else if _, err := s.change(r, v, r.FormValue("moved")); err == nil {
		page.Done = "The files are back in their old folder."
	} else if done, err := s.change(r, v, r.FormValue("restored")); err == nil {
		page.Done = "Restored " + done.Path + "."
	}
}
