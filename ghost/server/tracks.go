package server

import (
	"errors"
	"net/http"
	"slices"

	"github.com/ghostfs/ghostfs/ghost"
)

type trackCard struct {
	ghost.Track
	CanMark    bool
	Comparison comparison
}

// tracksFor returns the tracks whose both ends the visitor may see, first those that need work.
func (s *server) tracksFor(r *http.Request, v visitor) (tracks []ghost.Track, problem string, err error) {
	tracks, err = s.m.Tracks(r.Context())
	if errors.Is(err, ghost.ErrBadTracks) {
		if problem = ghost.ErrBadTracks.Error(); v.CoversAll() {
			problem = err.Error()
		}
		err = nil
	}
	tracks = slices.DeleteFunc(tracks, func(t ghost.Track) bool { return !v.CanRead(t.File) || !v.CanRead(t.Target) })
	rank := map[string]int{ghost.OutOfDate: 0, ghost.NeverMarked: 1, ghost.UpToDate: 2}
	slices.SortStableFunc(tracks, func(a, b ghost.Track) int { return rank[a.State] - rank[b.State] })
	return tracks, problem, err
}

// trackCards returns the cards of the first tracks, and how many others there are.
func (s *server) trackCards(r *http.Request, v visitor, tracks []ghost.Track) (cards []trackCard, more int, err error) {
	shown := min(len(tracks), filesPerPage)
	for _, t := range tracks[:shown] {
		card := trackCard{Track: t, CanMark: t.State != ghost.UpToDate && v.CanWrite(t.File)}
		if t.State == ghost.OutOfDate {
			versions, err := s.m.Versions(r.Context(), t.Target)
			if err != nil {
				return nil, 0, err
			}
			first, last := ghost.Change{Prev: t.Marked}, ghost.Change{Entry: ghost.Entry{Path: t.Target}}
			for i, version := range versions {
				if i == 0 {
					last = version
				}
				if version.Prev == t.Marked {
					first = version
				}
			}
			if card.Comparison, err = s.compare(r.Context(), first, last); err != nil {
				return nil, 0, err
			}
		}
		cards = append(cards, card)
	}
	return cards, len(tracks) - shown, nil
}

func (s *server) postMark(w http.ResponseWriter, r *http.Request, v visitor) error {
	file, target := r.PostFormValue("file"), r.PostFormValue("target")
	err := errors.Join(mayWrite(v.Token, file), mayRead(v.Token, target))
	if err == nil {
		err = s.m.MarkTrack(r.Context(), file, target)
	}
	if err == nil {
		http.Redirect(w, r, "/", http.StatusSeeOther)
	}
	return err
}
