// Package alert has the notices that need a person's attention: their kinds, their wording, and how long they hold.
package alert

import (
	"maps"
	"slices"
	"strings"

	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/pending"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// The kinds of notice. The values are stored.
const (
	Pending     = "pending"
	Held        = "held"
	Blocked     = "blocked"
	Conflict    = "conflict"
	Older       = "older"
	Replaced    = "replaced"
	Leftover    = live.NoticeLeftover
	Overwritten = live.NoticeOverwritten
	Dropped     = live.NoticeDropped
	Emptied     = live.NoticeEmptied
	Behind      = "behind"
	Marked      = "marked"
	Refused     = "refused"
	// orphan is never stored: it follows from this process's roots.
	orphan = "orphan"
)

// IsLasting reports whether a notice tells of an event, which the next reconciliation would not find again.
func IsLasting(n store.Notice) bool {
	return n.Kind == Older || offersRestore(n)
}

// Holds reports whether nobody has dealt with a notice about a file yet.
func Holds(tx *store.Tx, n store.Notice, isPending bool) (bool, error) {
	switch n.Kind {
	case Behind:
		return anyBehind(tx, n.Root)
	case Older:
		return isPending, nil
	case Overwritten, Dropped:
		return anyUnrestored(tx, n)
	case Emptied:
		return isEmptied(tx, n)
	case Leftover:
		return isSetAside(tx, n)
	case Replaced:
		kept, err := tx.Change(n.Detail)
		if err != nil {
			return false, err
		}
		last, err := tx.LastVersion(n.Path)
		return kept.Seq != 0 && (last.Seq < kept.Seq || last.Kind == model.KindImport && last.Blob != kept.Blob), err
	}
	return true, nil
}

// Current returns the notices that hold, each root's own first.
func Current(p *live.Project, tx *store.Tx) ([]store.Notice, error) {
	stored, err := tx.Notices()
	if err != nil {
		return nil, err
	}
	files, err := p.PendingIn(tx)
	if err != nil {
		return nil, err
	}
	byRoot, isPending := pending.ByRoot(files), map[string]bool{}
	for _, file := range files {
		isPending[file.Live.Path] = true
	}
	var notices []store.Notice
	for _, root := range slices.Sorted(maps.Keys(byRoot)) {
		if _, err := p.Root(root); err != nil {
			notices = append(notices, store.Notice{Root: root, Kind: orphan})
		}
	}
	for _, notice := range stored {
		if _, err := p.Root(notice.Root); err != nil || notice.Kind == Pending && byRoot[notice.Root] == nil {
			continue
		}
		keep, err := Holds(tx, notice, isPending[notice.Path])
		if err != nil {
			return nil, err
		}
		if keep {
			notices = append(notices, notice)
		}
	}
	slices.SortStableFunc(notices, func(a, b store.Notice) int {
		return strings.Compare(a.Root+"\x00"+a.Path, b.Root+"\x00"+b.Path)
	})
	return notices, nil
}

// anyBehind reports whether a running host has a build of the root that is not the newest.
func anyBehind(tx *store.Tx, root string) (bool, error) {
	newest, err := tx.NewestBuild(root)
	if err != nil {
		return false, err
	}
	running, err := tx.RunningBuilds(root, "")
	return slices.ContainsFunc(running, func(number int64) bool { return number < newest }), err
}

// Dismiss takes off the alert what only tells of content that was replaced or set aside. That stays restorable.
func Dismiss(tx *store.Tx) error {
	notices, err := tx.Notices()
	if err != nil {
		return err
	}
	for _, notice := range notices {
		if !offersRestore(notice) {
			continue
		}
		if err := tx.DeleteNotice(notice); err != nil {
			return err
		}
	}
	return nil
}

func offersRestore(n store.Notice) bool {
	return slices.Contains([]string{Replaced, Leftover, Overwritten, Dropped, Emptied}, n.Kind)
}

// anyUnrestored reports whether one of the overwritten edits in a notice has not been live again since.
func anyUnrestored(tx *store.Tx, n store.Notice) (bool, error) {
	versions, err := tx.Versions(n.Path)
	if err != nil {
		return false, err
	}
	ids, liveLater := strings.Fields(n.Detail), map[model.Blob]bool{}
	for _, version := range versions {
		if slices.Contains(ids, version.ID) && !liveLater[version.Blob] {
			return true, nil
		}
		liveLater[version.Blob] = true
	}
	return false, nil
}

// isSetAside reports whether a leftover has been neither restored nor followed by another save of its file. A removal
// does not count: it may be a rename, which has left the leftover behind. Nor does a save that goes on from content
// which the leftover's writer never saw.
func isSetAside(tx *store.Tx, n store.Notice) (bool, error) {
	kept, err := tx.Change(n.Detail)
	if err != nil || kept.Seq == 0 {
		return false, err
	}
	versions, err := tx.Versions(n.Path)
	later := slices.DeleteFunc(versions, func(version model.Change) bool { return version.Seq < kept.Seq })
	if err != nil || len(later) == 0 {
		return true, err
	}
	next := later[len(later)-1]
	wasRestored := slices.ContainsFunc(later, func(version model.Change) bool { return version.Blob == kept.Blob })
	return !wasRestored && (kept.Prev.Exists() || next.Kind != model.KindEdit || next.Type == model.TypeAbsent), nil
}

// isEmptied reports whether most of a root is still missing.
func isEmptied(tx *store.Tx, n store.Notice) (bool, error) {
	first, err := tx.Change(n.Detail)
	if err != nil || first.Seq == 0 {
		return false, err
	}
	root := project.Root{Path: n.Root}
	deletions, err := tx.DeletedSince(project.Prefix(root), first.Seq)
	if err != nil {
		return false, err
	}
	return live.IsMostOfRoot(tx, root, len(deletions))
}
