package server

import (
	"net/http"
	"slices"
	"strconv"

	"github.com/ghostfs/ghostfs/ghost"
)

type historyPage struct {
	frame
	// Path is empty for the whole project.
	Path     string
	Versions []versionCard
	// Older is the sequence number that the next page starts before, or zero.
	Older int64
}

type versionCard struct {
	ghost.Change
	IsLive, CanRestore bool
	Comparison         comparison
}

func (s *server) showHistory(w http.ResponseWriter, r *http.Request, v visitor) (err error) {
	page := historyPage{frame: s.frame("History", v), Path: r.FormValue("path")}
	if page.Path != "" {
		if err := mayRead(v.Token, page.Path); err != nil {
			return err
		}
		page.Title = "History of " + page.Path
	}
	if page.Version, err = s.version(r); err != nil {
		return err
	}
	before, _ := strconv.ParseInt(r.FormValue("before"), 10, 64)
	changes, err := s.visibleLog(r, v, ghost.LogQuery{Path: page.Path, Before: before, Limit: 10 * versionsPerPage})
	if err != nil {
		return err
	} else if len(changes) > versionsPerPage {
		changes = changes[:versionsPerPage]
		page.Older = changes[len(changes)-1].Seq
	}
	for _, change := range changes {
		live, err := s.m.Entry(r.Context(), change.Path)
		if err != nil {
			return err
		}
		card := versionCard{Change: change, IsLive: live.Blob == change.Blob}
		card.CanRestore = !card.IsLive && change.Type == ghost.TypeFile && v.CanWrite(change.Path)
		if card.Comparison, err = s.compare(r.Context(), change, change); err != nil {
			return err
		}
		page.Versions = append(page.Versions, card)
	}
	return render(w, http.StatusOK, "history", page)
}

// visibleLog reads the log until it has more than a page of what the visitor may see.
func (s *server) visibleLog(r *http.Request, v visitor, q ghost.LogQuery) (visible []ghost.Change, err error) {
	for len(visible) <= versionsPerPage {
		changes, err := s.m.Log(r.Context(), q)
		if err != nil || len(changes) == 0 {
			return visible, err
		}
		q.Before = changes[len(changes)-1].Seq
		visible = append(visible, slices.DeleteFunc(changes, func(c ghost.Change) bool { return !v.CanRead(c.Path) })...)
	}
	return visible, nil
}
