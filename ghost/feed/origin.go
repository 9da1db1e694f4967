// Package feed speaks Locomote's updates feed: as the origin, and as a replica that follows one.
//
// A Locomote commit is a place in the change log. Its ID holds the sequence number and a check on the project,
// the change and what the reader may see. So an ID from another database, from before a restored backup or for
// another token is unknown, and is answered with the full list.
package feed

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/ghostfs/ghostfs/ghost"
	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// otherFiles is the category of a file that no fileset takes.
const otherFiles = "files"

// defaultFilesets has only categories that Locomote's service worker knows.
var defaultFilesets = []ghost.Fileset{{Category: "json", Glob: "**/*.json"}, {Category: "pages", Glob: "**/*.html"}}

// Origin is a project as one token may see it.
type Origin struct {
	m        *ghost.Manager
	store    *store.Project
	token    ghost.Token
	filesets []ghost.Fileset
	group    string
}

// NewOrigin returns the origin that a token sees.
func NewOrigin(m *ghost.Manager, token ghost.Token) *Origin {
	o := &Origin{m: m, store: live.Of(m).Store, token: token, filesets: m.Config().Filesets}
	if o.filesets == nil {
		o.filesets = defaultFilesets
	}
	settings := fmt.Appendf(nil, "%q %q", slices.Sorted(slices.Values(token.Globs)), o.filesets)
	for _, root := range m.Roots() {
		settings = fmt.Appendf(settings, " %q %t", root.Path, root.Binary)
	}
	o.group = fmt.Sprintf("%.8x", sha256.Sum256(settings))
	return o
}

func (o *Origin) sees(path string) bool {
	_, _, err := o.m.Locate(path)
	return err == nil && o.token.CanRead(path)
}

// category returns that of the first fileset that takes a file.
func (o *Origin) category(path string) string {
	for _, set := range o.filesets {
		if doublestar.MatchUnvalidated(set.Glob, path) {
			return set.Category
		}
	}
	return otherFiles
}

// HasCategory reports whether there is a fileset of that name.
func (o *Origin) HasCategory(name string) bool {
	return name == otherFiles || slices.ContainsFunc(o.filesets, func(set ghost.Fileset) bool { return set.Category == name })
}

const seqDigits = 10

func (o *Origin) commitID(change ghost.Change) string {
	var at int64
	if !change.Time.IsZero() {
		at = change.Time.UnixNano()
	}
	return fmt.Sprintf("%0*x%.4x", seqDigits, change.Seq, sha256.Sum256(fmt.Append(nil, o.store.UID, o.group, change.Seq, at)))
}

// placeAt returns the change at a place in the log, or only its sequence number if it has been pruned.
func placeAt(tx *store.Tx, seq int64) (ghost.Change, error) {
	change, err := tx.At(seq)
	change.Seq = seq
	return change, err
}

// resolve returns the place that a commit stands for, if the log is whole from there on.
func (o *Origin) resolve(tx *store.Tx, commit string) (seq int64, known bool, err error) {
	end, floor, err := tx.Cursor()
	if err != nil || len(commit) < seqDigits {
		return 0, false, err
	}
	number, _ := strconv.ParseUint(commit[:seqDigits], 16, 63) // what is no number fails the check below
	seq = int64(number)
	if seq < floor || seq > end.Seq {
		return 0, false, nil
	}
	change, err := placeAt(tx, seq)
	return seq, err == nil && o.commitID(change) == commit, err
}

// Updates is one snapshot of what has changed.
type Updates struct {
	origin *Origin
	latest ghost.Change
	// files holds the last change of each, by path.
	files []ghost.Change
	// full says that files names all that is live.
	full bool
	// foldersChanged says that a folder may have another mode.
	foldersChanged bool
}

// Updates returns the files that have changed since a commit. Without one they are all live files. For one that is
// unknown they are those, and all that are known to have been deleted.
func (o *Origin) Updates(ctx context.Context, since string) (*Updates, error) {
	if err := o.m.Settle(ctx); err != nil {
		return nil, err
	}
	u := &Updates{origin: o}
	return u, o.store.Read(ctx, func(tx *store.Tx) error {
		seq, known, err := o.resolve(tx, since)
		u.full = !known
		if err != nil {
			return err
		}
		if u.full {
			seq = 0
		}
		if !u.full {
			if u.foldersChanged, err = tx.HasFolderChanges(seq); err != nil {
				return err
			}
		}
		head, err := tx.Head()
		if err == nil {
			u.latest, err = placeAt(tx, head)
		}
		if err != nil {
			return err
		}
		return tx.LastChanges(seq, func(change ghost.Change) error {
			if o.sees(change.Path) && (change.Type == ghost.TypeFile || since != "") {
				u.files = append(u.files, change)
			}
			return nil
		})
	})
}

// errFound ends a walk early.
var errFound = errors.New("found")

// privateFolders returns the private folders in which the token sees a file.
func (o *Origin) privateFolders(tx *store.Tx) (live.FolderModes, error) {
	modes, err := live.Of(o.m).PrivateFolders(tx)
	if err != nil {
		return nil, err
	}
	for folder := range modes {
		err := tx.Walk(folder+"/", func(file model.Live) error {
			if file.Type == ghost.TypeFile && o.sees(file.Path) {
				return errFound
			}
			return nil
		})
		if err == nil {
			delete(modes, folder)
		} else if !errors.Is(err, errFound) {
			return nil, err
		}
	}
	return modes, nil
}

// Empty reports whether there is nothing new for the reader.
func (u *Updates) Empty() bool { return !u.full && len(u.files) == 0 && !u.foldersChanged }

// Commit returns the latest commit.
func (u *Updates) Commit() string { return u.origin.commitID(u.latest) }

// ETag returns the entity tag of an answer that is made from these updates, without its quotes.
func (u *Updates) ETag() string { return u.Commit() + "-" + u.origin.group }

// Published returns the changed files of one fileset, without the deleted ones.
func (u *Updates) Published(category string) (files []ghost.Entry) {
	for _, change := range u.files {
		if change.Type == ghost.TypeFile && u.origin.category(change.Path) == category {
			files = append(files, change.Entry)
		}
	}
	return files
}

// File returns the change that gave a file its content as of a commit, or its live content if that is empty.
func (o *Origin) File(ctx context.Context, path, commit string) (change ghost.Change, err error) {
	if err := o.m.Settle(ctx); err != nil {
		return change, err
	}
	err = o.store.Read(ctx, func(tx *store.Tx) error {
		if commit == "" {
			live, err := tx.Live(path)
			if err == nil {
				change, err = tx.At(live.Seq)
			}
			return err
		}
		seq, known, err := o.resolve(tx, commit)
		if known {
			change, err = tx.VersionAt(path, seq)
		}
		return err
	})
	if err == nil && (change.Type != ghost.TypeFile || !o.sees(path)) {
		err = fmt.Errorf("%s: %w", path, ghost.ErrNotFound)
	}
	return change, err
}

// Commit is an item of commits.api.
type Commit struct {
	Commit  string `json:"commit"`
	Message string `json:"message"`
}

// Commits returns up to limit commits that changed what the token may see, newest first.
func (o *Origin) Commits(ctx context.Context, limit int) ([]Commit, error) {
	commits := []Commit{}
	for q := (ghost.LogQuery{Limit: 1000}); ; {
		changes, err := o.m.Log(ctx, q)
		if err != nil || len(changes) == 0 {
			return commits, err
		}
		for _, change := range changes {
			q.Before = change.Seq
			if !o.sees(change.Path) {
				continue
			}
			commits = append(commits, Commit{o.commitID(change), subject(change)})
			if len(commits) == limit {
				return commits, nil
			}
		}
	}
}

func subject(change ghost.Change) string { return change.Event() + " " + change.Path }
