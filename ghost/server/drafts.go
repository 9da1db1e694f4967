package server

import (
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/ghostfs/ghostfs/ghost"
)

type draftsPage struct {
	frame
	Drafts []draftCard
}

type draftCard struct {
	Name, Commit string
	Files        []fileCard
	// Count is that of the files which the visitor may see, and More that of those which are not shown.
	Count, More int
	CanPublish  bool
}

func mayPublish(v visitor, draft ghost.Draft) bool {
	return len(draft.Files) > 0 && !slices.ContainsFunc(draft.Files, func(file ghost.Difference) bool { return !v.CanWrite(file.Path) })
}

func (s *server) showDrafts(w http.ResponseWriter, r *http.Request, v visitor) error {
	page := draftsPage{frame: s.frame("Drafts", v)}
	refs, err := s.m.Refs(r.Context())
	if err != nil {
		return err
	}
	for _, ref := range refs {
		name, isBranch := strings.CutPrefix(ref.Name, "branches/")
		if !isBranch || ref.Name == ghost.LiveRef {
			continue
		}
		draft, err := s.m.Draft(r.Context(), name)
		if err != nil {
			return err
		}
		card := draftCard{Name: name, Commit: draft.Commit, CanPublish: mayPublish(v, draft)}
		isEmpty := len(draft.Files) == 0
		files := slices.DeleteFunc(draft.Files, func(file ghost.Difference) bool { return !v.CanRead(file.Path) })
		if name == r.FormValue("published") && isEmpty {
			page.Done = "Published " + name + ". Its changes are live, and pending."
		}
		if len(files) == 0 && !v.CoversAll() {
			continue // its name may tell of work elsewhere
		}
		card.Count, card.More = len(files), max(0, len(files)-filesPerPage)
		for _, file := range files[:len(files)-card.More] {
			change := ghost.Change{Entry: ghost.Entry{Path: file.Path, Blob: file.New}, Prev: file.Old}
			compared, err := s.compare(r.Context(), change, change)
			if err != nil {
				return err
			}
			for i := range compared.Sides {
				side := &compared.Sides[i]
				if side.ID, side.Path = draft.Commit, file.Path; side.Before {
					side.ID = draft.Base
				}
			}
			card.Files = append(card.Files, fileCard{Path: file.Path, Event: file.Event(), Comparison: compared})
		}
		page.Drafts = append(page.Drafts, card)
	}
	return render(w, http.StatusOK, "drafts", page)
}

func (s *server) postPublish(w http.ResponseWriter, r *http.Request, v visitor) error {
	name := r.FormValue("name")
	draft, err := s.m.Draft(r.Context(), name)
	switch {
	case !v.CoversAll() && (err == nil || errors.Is(err, ghost.ErrNotFound)) &&
		!slices.ContainsFunc(draft.Files, func(file ghost.Difference) bool { return v.CanRead(file.Path) }):
		return refuse(http.StatusForbidden, "there is no draft of that name with changes that token %q may see", v.Name)
	case err != nil:
		return err
	case draft.Commit != r.PostFormValue("commit"):
		return refuse(http.StatusConflict, "%s has changed since you reviewed it; reload the page", draft.Ref)
	case !mayPublish(v, draft):
		return refuse(http.StatusForbidden, "%s has no changes, or some that token %q may not make", draft.Ref, v.Name)
	}
	if _, err := s.m.Publish(r.Context(), name, ghost.PublishOptions{Seen: draft.Commit}); err != nil {
		return err
	}
	http.Redirect(w, r, "/review/drafts?published="+url.QueryEscape(name), http.StatusSeeOther)
	return nil
}

// committed returns a file of a commit, as the change that made it.
func (s *server) committed(r *http.Request, v visitor, commit, path string) (ghost.Change, error) {
	if err := mayRead(v.Token, path); err != nil {
		return ghost.Change{}, err
	}
	entry, err := s.m.ReadCommit(r.Context(), commit, path)
	return ghost.Change{Entry: ghost.Entry{Path: path, Blob: entry.Blob}, Prev: entry.Blob}, err
}
