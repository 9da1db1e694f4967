package server

import (
	"context"
	"errors"
	"net/http"
	"slices"

	"github.com/ghostfs/ghostfs/ghost"
	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/tracks"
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
			if card.Comparison, err = s.compareTarget(r.Context(), t); err != nil {
				return nil, 0, err
			}
		}
		cards = append(cards, card)
	}
	return cards, len(tracks) - shown, nil
}

// compareTarget sets a track's target against the version that was marked.
func (s *server) compareTarget(ctx context.Context, t ghost.Track) (comparison, error) {
	versions, err := s.m.Versions(ctx, t.Target)
	if err != nil {
		return comparison{}, err
	}
	for _, version := range slices.Backward(versions) {
		if version.Prev == t.Marked {
			return s.compare(ctx, version, versions[0])
		}
	}
	// The target is in a dependency, or was marked in FPM or in another database.
	c := comparison{Key: t.File + t.Target}
	marked, current, err := tracks.Sides(ctx, live.Of(s.m), t)
	if errors.Is(err, ghost.ErrNotFound) {
		return comparison{Note: "The version before this one is no longer kept."}, nil
	}
	if err == nil {
		err = c.compareContent(t.Target, marked, current)
	}
	return c, err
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
