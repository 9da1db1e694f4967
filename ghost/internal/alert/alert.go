// Package alert has the notices that need a person's attention: their kinds, their wording, and how long they hold.
package alert

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/pending"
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
	Pointer     = "pointer"
	Refused     = "refused"
	Lost        = live.NoticeLost
	// These are about the whole project, and have no root.
	Rewound     = live.NoticeRewound
	LostInDraft = live.NoticeLostInDraft
	WrittenBack = store.NoticeWrittenBack
	// These are never stored: they follow from this process's roots and files.
	orphan    = "orphan"
	misplaced = "misplaced"
	displaced = "displaced"
)

// IsLasting reports whether a notice tells of an event, which the next reconciliation would not find again.
func IsLasting(n store.Notice) bool {
	return n.Kind == Older || isDismissible(n)
}

// Current returns the notices that hold: those about the whole project first, and then each root's own.
func Current(ctx context.Context, p *live.Project) ([]store.Notice, error) {
	notices, err := live.Current(ctx, p, func(tx *store.Tx) ([]store.Notice, error) { return stored(p, tx) })
	if fault := p.DB.Mend(); fault != nil {
		// That may be why the rest cannot be read.
		return append([]store.Notice{{Kind: misplaced, Detail: fault.Error()}}, notices...), nil //nolint:nilerr // the fault is the notice
	}
	return notices, err
}

func stored(p *live.Project, tx *store.Tx) ([]store.Notice, error) {
	all, err := tx.Notices()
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
	for _, path := range store.Displaced(p.Config.Database) {
		notices = append(notices, store.Notice{Kind: displaced, Detail: path})
	}
	for _, root := range slices.Sorted(maps.Keys(byRoot)) {
		if _, err := p.Root(root); err != nil {
			notices = append(notices, store.Notice{Root: root, Kind: orphan})
		}
	}
	for _, notice := range all {
		if _, err := p.Root(notice.Root); err != nil && notice.Root != "" || notice.Kind == Pending && byRoot[notice.Root] == nil {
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

// Dismiss takes off the alert what only tells of an event. Content that was replaced or set aside stays restorable.
func Dismiss(tx *store.Tx) error {
	notices, err := tx.Notices()
	if err != nil {
		return err
	}
	for _, notice := range notices {
		if !isDismissible(notice) {
			continue
		}
		if err := tx.DeleteNotice(notice); err != nil {
			return err
		}
	}
	return nil
}

func isDismissible(n store.Notice) bool {
	return offersRestore(n) || slices.Contains([]string{Lost, LostInDraft, Rewound, WrittenBack}, n.Kind)
}

func offersRestore(n store.Notice) bool {
	return slices.Contains([]string{Replaced, Leftover, Overwritten, Dropped, Emptied}, n.Kind)
}
