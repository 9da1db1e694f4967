package live

import (
	"strings"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// The kinds of notice that sealing raises. The values are stored.
const (
	// NoticeLeftover tells of a doubtful save that was set aside.
	NoticeLeftover = "leftover"
	// NoticeOverwritten tells of edits that saves have replaced without having seen them.
	NoticeOverwritten = "overwritten"
)

// maxOverwritten bounds the IDs in one notice. The log has the older ones.
const maxOverwritten = 10

// raise notes that a change is not live, and can be restored. The notice's Detail holds IDs, newest first. A draft
// has no alert, so there the notice is only returned.
func raise(tx *store.Tx, kind string, kept model.Change) (store.Notice, error) {
	roots, err := KnownRoots(tx)
	if err != nil {
		return store.Notice{}, err
	}
	root, _, _ := project.RootOf(roots, kept.Path)
	notice := store.Notice{Root: root.Path, Kind: kind, Path: kept.Path, Detail: kept.ID}
	if tx.Branch() != store.LiveBranch {
		return notice, nil
	}
	if kind == NoticeOverwritten {
		earlier, err := tx.NoticeDetail(notice)
		if err != nil {
			return notice, err
		}
		ids := append([]string{kept.ID}, strings.Fields(earlier)...)
		notice.Detail = strings.Join(ids[:min(len(ids), maxOverwritten)], " ")
	}
	return notice, tx.PutNotice(notice)
}
