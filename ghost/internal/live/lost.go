package live

import (
	"encoding/json"
	"slices"
	"time"

	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// The kinds of notice about changes that the database has lost. The values are stored.
const (
	// NoticeRewound tells of all of them. Its Detail is the time of the first.
	NoticeRewound = "rewound"
	// NoticeLost tells of a file's last edit among them. Its Detail is a Seen as JSON.
	NoticeLost = "lost"
	// NoticeLostInDraft is NoticeLost for a draft. It has no root, and its Path names the draft too.
	NoticeLostInDraft = "lost-in-draft"
)

// RaiseLost notes that the database has lost changes.
func RaiseLost(tx *store.Tx, lost []Seen) (raised []store.Notice, err error) {
	if len(lost) == 0 {
		return nil, nil
	}
	raised = []store.Notice{{Kind: NoticeRewound, Detail: lost[0].Time.UTC().Format(time.RFC3339)}}
	named := map[string]bool{}
	for _, change := range slices.Backward(lost) {
		if !change.IsEdit || named[change.Path] {
			continue
		}
		named[change.Path] = true
		root, err := rootOf(tx, change.Path)
		if err != nil {
			return nil, err
		}
		detail, _ := json.Marshal(change) // its fields always marshal
		notice := store.Notice{Root: root.Path, Kind: NoticeLost, Path: change.Path, Detail: string(detail)}
		if tx.Branch() != store.LiveBranch {
			notice.Root, notice.Kind, notice.Path = "", NoticeLostInDraft, change.Path+" in the draft "+tx.Branch()
		}
		raised = append(raised, notice)
	}
	for i := 0; i < len(raised) && err == nil; i++ {
		err = tx.PutNotice(raised[i])
	}
	return raised, err
}

// LostEdit returns what a notice of the kind NoticeLost tells of.
func LostEdit(n store.Notice) (edit Seen) {
	_ = json.Unmarshal([]byte(n.Detail), &edit) // the notice still names the file
	return edit
}
