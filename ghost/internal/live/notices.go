package live

import (
	"strings"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// The kinds of notice that sealing raises. The values are stored.
const (
	// NoticeLeftover tells of a doubtful save that was set aside.
	NoticeLeftover = "leftover"
	// NoticeOverwritten tells of edits that saves have replaced without having seen them.
	NoticeOverwritten = "overwritten"
	// NoticeDropped tells of edits that a copy of another version has taken out of the live tree.
	NoticeDropped = "dropped"
	// NoticeEmptied tells that most of a root has been deleted at once. Its Detail is the first of those revisions.
	NoticeEmptied = "emptied"
)

// maxOverwritten bounds the IDs in one notice. The log has the older ones.
const maxOverwritten = 10

// Raise notes that a change is not live, and can be restored. The notice's Detail holds IDs, newest first. A draft
// has no alert, so there the notice is only returned.
func Raise(tx *store.Tx, kind string, kept model.Change) (store.Notice, error) {
	root, err := rootOf(tx, kept.Path)
	if err != nil {
		return store.Notice{}, err
	}
	notice := store.Notice{Root: root.Path, Kind: kind, Path: kept.Path, Detail: kept.ID}
	if tx.Branch() != store.LiveBranch {
		return notice, nil
	}
	if kind == NoticeOverwritten || kind == NoticeDropped {
		earlier, err := tx.NoticeDetail(notice)
		if err != nil {
			return notice, err
		}
		ids := append([]string{kept.ID}, strings.Fields(earlier)...)
		notice.Detail = strings.Join(ids[:min(len(ids), maxOverwritten)], " ")
	}
	return notice, tx.PutNotice(notice)
}
