package server

import (
	"crypto/sha256"
	"fmt"
	"io"
	"net/http"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/ghostfs/ghostfs/ghost"
	"github.com/ghostfs/ghostfs/ghost/query"
)

const (
	filesPerPage    = 50
	versionsPerPage = 20
)

type pendingPage struct {
	frame
	Alert            []string
	Problems         []query.Mention
	MoreProblems     int
	Folders          []folderCard
	Tracks           []trackCard
	MoreTracks       int
	Files, Revisions int
	// Next and Previous are page numbers, or zero.
	Next, Previous int
}

type folderCard struct {
	Path  string
	Files []fileCard
}

type fileCard struct {
	Path, Event string
	Last        ghost.Change
	Authors     string
	Revisions   int
	CanWrite    bool
	Comparison  comparison
}

// version returns a text that changes whenever a page may have.
func (s *server) version(r *http.Request) (string, error) {
	stats, err := s.m.Stats(r.Context())
	if err != nil {
		return "", err
	}
	sum := sha256.New()
	fmt.Fprint(sum, stats.Roots, stats.Notices, stats.Head)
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
	page := pendingPage{frame: s.frame("Pending changes", v)}
	if page.Version, err = s.version(r); err != nil {
		return err
	}
	if done, err := s.change(r, v, r.FormValue("reverted")); err == nil {
		if page.Done = "Reverted " + done.Path + " to its source."; v.CanWrite(done.Path) {
			page.Undo = done.ID
		}
	} else if done, err := s.change(r, v, r.FormValue("restored")); err == nil {
		page.Done = "Restored " + done.Path + "."
	}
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
	files, err := s.pendingFor(r.Context(), v.Token)
	if err != nil {
		return err
	}
	for _, file := range files {
		page.Files, page.Revisions = page.Files+1, page.Revisions+len(file.Revisions)
	}
	slices.SortStableFunc(files, func(a, b ghost.PendingFile) int { return strings.Compare(path.Dir(a.Live.Path), path.Dir(b.Live.Path)) })
	for _, file := range page.cut(files, r.FormValue("page")) {
		card, err := s.card(r, v, file)
		if err != nil {
			return err
		}
		if folder := path.Dir(card.Path); len(page.Folders) == 0 || page.Folders[len(page.Folders)-1].Path != folder {
			page.Folders = append(page.Folders, folderCard{Path: folder})
		}
		last := &page.Folders[len(page.Folders)-1]
		last.Files = append(last.Files, card)
	}
	return render(w, http.StatusOK, "pending", page)
}

// cut returns the files on the page with that number, and notes its neighbours.
func (p *pendingPage) cut(files []ghost.PendingFile, wanted string) []ghost.PendingFile {
	pages := (len(files) + filesPerPage - 1) / filesPerPage
	number, _ := strconv.Atoi(wanted)
	number = max(1, min(number, pages))
	if p.Previous = number - 1; number < pages {
		p.Next = number + 1
	}
	return files[(number-1)*filesPerPage : min(number*filesPerPage, len(files))]
}

func (s *server) card(r *http.Request, v visitor, file ghost.PendingFile) (card fileCard, err error) {
	card = fileCard{Path: file.Live.Path, Event: file.Event(), Last: file.Last(), Revisions: len(file.Revisions), CanWrite: v.CanWrite(file.Live.Path)}
	var authors []string
	for _, revision := range slices.Backward(file.Revisions) {
		if !slices.Contains(authors, revision.Author) {
			authors = append(authors, revision.Author)
		}
	}
	card.Authors = strings.Join(authors, ", ")
	// After an older build, an import can lie between the last pending revision and what is live.
	live := file.Last()
	if live.Blob != file.Live.Blob {
		versions, err := s.m.Versions(r.Context(), card.Path)
		if err != nil {
			return card, err
		}
		live = versions[0]
	}
	card.Comparison, err = s.compare(r.Context(), file.Revisions[0], live)
	return card, err
}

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
