package server

import (
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"net/http"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/ghostfs/ghostfs/ghost"
	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/query"
)

const (
	filesPerPage    = 50
	versionsPerPage = 20
)

type pendingPage struct {
	frame
	Alert        []string
	Problems     []query.Mention
	MoreProblems int
	Folders      []folderCard
	Tracks       []trackCard
	MoreTracks   int
	// Changes counts all that are pending, and Unsent those that no sync has taken whole.
	Changes, Unsent int
	// Found holds the first of the live files whose paths have the words of the Search.
	Search    string
	Found     []string
	MoreFound int
	// Next and Previous are page numbers, or zero.
	Next, Previous int
}

type folderCard struct {
	Path  string
	Files []fileCard
}

type fileCard struct {
	Path, Event string
	// From is the old path of what was renamed. Moved counts the files if that is a folder, and Files all their paths.
	From         string
	Moved, Files int
	Progress     progress
	IsSent       bool
	Last         ghost.Change
	Authors      string
	Revisions    int
	CanWrite     bool
	Comparison   comparison
}

// version returns a text that changes whenever a page may have.
func (s *server) version(r *http.Request) (string, error) {
	stats, err := s.m.Stats(r.Context())
	if err != nil {
		return "", err
	}
	sent, err := live.View(r.Context(), live.Of(s.m), live.Sent)
	if err != nil {
		return "", err
	}
	sum := sha256.New()
	fmt.Fprint(sum, stats.Roots, stats.Notices, stats.Head, sent)
	return fmt.Sprintf("%x", sum.Sum(nil)[:8]), nil
}

func (s *server) showVersion(w http.ResponseWriter, r *http.Request, _ visitor) error {
	version, err := s.version(r)
	if err == nil {
		_, _ = io.WriteString(w, version) // only the client can make this fail
	}
	return err
}

func (s *server) showPending(w http.ResponseWriter, r *http.Request, v visitor) (err error) {
	page := pendingPage{frame: s.frame("Pending changes", v), Search: head(strings.TrimSpace(r.FormValue("find")), 200)}
	if page.Version, err = s.version(r); err != nil {
		return err
	}
	s.tellOfAction(r, v, &page.frame)
	notices, err := s.m.Notices(r.Context())
	if err != nil {
		return err
	}
	for _, notice := range notices {
		if v.CoversAll() || notice.Path != "" && v.CanRead(notice.Path) {
			page.Alert = append(page.Alert, notice.Text)
		}
	}
	tracks, problem, err := s.tracksFor(r, v)
	if page.Problem = problem; err == nil {
		page.Tracks, page.MoreTracks, err = s.trackCards(r, v, tracks)
	}
	if err != nil {
		return err
	}
	// This writes to the index, and the edits have to stay within reach also when the database takes no writes.
	if page.Problems, page.MoreProblems, err = s.problemsFor(r, v.Token); err != nil {
		_, cause := s.explain(w, r, err)
		page.Problem = "The files could not be checked for problems: " + cause
	}
	if err := s.addChanges(r, v, &page); err != nil {
		return err
	}
	if err := s.addFound(r, v, &page); err != nil {
		return err
	}
	return render(w, http.StatusOK, "pending", page)
}

func (s *server) addChanges(r *http.Request, v visitor, page *pendingPage) error {
	changes, err := s.changesFor(r.Context(), v)
	if err != nil {
		return err
	}
	sent, err := live.View(r.Context(), live.Of(s.m), live.Sent)
	if err != nil {
		return err
	}
	for _, change := range changes {
		page.Changes++
		if change.progress(sent) != sentWholly {
			page.Unsent++
		}
	}
	changes = slices.DeleteFunc(changes, func(c pendingChange) bool { return !c.isFoundBy(page.Search) })
	for _, change := range page.cut(changes, r.FormValue("page")) {
		card, err := s.card(r.Context(), v, change)
		if err != nil {
			return err
		}
		card.Progress = change.progress(sent)
		card.IsSent = card.Progress == sentWholly
		if folder := path.Dir(card.Path); len(page.Folders) == 0 || page.Folders[len(page.Folders)-1].Path != folder {
			page.Folders = append(page.Folders, folderCard{Path: folder})
		}
		last := &page.Folders[len(page.Folders)-1]
		last.Files = append(last.Files, card)
	}
	return nil
}

// addFound lists the live files that a search finds, with or without changes.
func (s *server) addFound(r *http.Request, v visitor, page *pendingPage) error {
	if page.Search == "" {
		return nil
	}
	_, err := s.m.Walk(r.Context(), func(entry ghost.Entry) error {
		switch {
		case entry.Type != ghost.TypeFile || !isFoundBy(page.Search, entry.Path) || !v.CanRead(entry.Path):
		case len(page.Found) < filesPerPage:
			page.Found = append(page.Found, entry.Path)
		default:
			page.MoreFound++
		}
		return nil
	})
	return err
}

// cut returns the files on the page with that number, and notes its neighbours.
func (p *pendingPage) cut(files []pendingChange, wanted string) []pendingChange {
	pages := (len(files) + filesPerPage - 1) / filesPerPage
	number, _ := strconv.Atoi(wanted)
	number = max(1, min(number, pages))
	if p.Previous = number - 1; number < pages {
		p.Next = number + 1
	}
	return files[(number-1)*filesPerPage : min(number*filesPerPage, len(files))]
}

func (s *server) card(ctx context.Context, v visitor, change pendingChange) (card fileCard, err error) {
	revisions, file := change.revisions(), change.current()
	card = fileCard{Path: change.path, From: change.from, Event: file.Event(), Last: revisions[0], Files: len(change.files), CanWrite: change.isWritableBy(v)}
	var authors []string
	for _, revision := range revisions {
		if !slices.Contains(authors, revision.Author) {
			authors = append(authors, revision.Author)
		}
	}
	card.Authors, card.Revisions = strings.Join(authors, ", "), len(file.Revisions)
	first := change.files[0].Revisions[0]
	if change.from != "" {
		card.Event = "renamed"
	}
	if change.isFolder() {
		card.Moved, card.Revisions = len(change.files)/2, 0
	}
	if change.from != "" && (change.isFolder() || first.Prev == file.Live.Blob) {
		return card, nil
	}
	last, err := s.liveVersion(ctx, file)
	if err != nil {
		return card, err
	}
	if card.Comparison, err = s.compare(ctx, first, last); err != nil {
		return card, err
	}
	if count := len(card.Comparison.Values); card.CanWrite && first.Prev.Exists() && last.Blob.Exists() && (count > 1 || count == 1 && change.from != "") {
		card.Comparison.Revert = &valueForm{v.CSRF, card.Last.ID, sides(first.Prev, last.Blob)}
	}
	return card, nil
}

// liveVersion returns the change that made a file's live content. A deploy can lie between that and its last revision.
func (s *server) liveVersion(ctx context.Context, file ghost.PendingFile) (ghost.Change, error) {
	if file.Last().Blob == file.Live.Blob {
		return file.Last(), nil
	}
	versions, err := s.m.Log(ctx, ghost.LogQuery{Path: file.Live.Path, Limit: 1})
	if err != nil || len(versions) == 0 {
		return file.Last(), err
	}
	return versions[0], nil
}
