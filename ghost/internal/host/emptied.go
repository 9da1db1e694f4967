package host

import (
	"cmp"
	"time"

	"github.com/ghostfs/ghostfs/ghost/internal/alert"
	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// burstPause is how long no file may be deleted before the next deletion counts as another act.
const burstPause = 10 * time.Second

// burst is the deletions in one root that have followed each other closely.
type burst struct {
	first int64
	count int
	last  time.Time
	// raised says that the alert tells of it.
	raised bool
}

// countDeletions returns the bursts that some sealed saves have added to, by root. It raises the alert for one that
// has become most of its root, as when an old release is removed while it is still mounted.
func (h *Host) countDeletions(tx *store.Tx, saves []Sealing, sealed []live.Sealed) (map[string]burst, []store.Notice, error) {
	bursts := map[string]burst{}
	for i, save := range saves {
		if save.Type != model.TypeAbsent || sealed[i].Seq == 0 || save.KeepSteps || tx.Branch() != store.LiveBranch {
			continue
		}
		root, _, _ := project.RootOf(h.project.Roots(), save.Path)
		b := cmp.Or(bursts[root.Path], h.deletions[root.Path])
		if save.Time.Sub(b.last) > burstPause {
			b = burst{first: sealed[i].Seq}
		}
		b.count, b.last = b.count+1, save.Time
		bursts[root.Path] = b
	}
	var raised []store.Notice
	for path, b := range bursts {
		if b.raised {
			continue
		}
		isMost, err := live.IsMostOfRoot(tx, project.Root{Path: path}, b.count)
		if err != nil {
			return nil, nil, err
		}
		if !isMost {
			continue
		}
		notice, err := raiseEmptied(tx, path, b.first)
		if err != nil {
			return nil, nil, err
		}
		b.raised = true
		bursts[path], raised = b, append(raised, notice)
	}
	return bursts, raised, nil
}

// raiseEmptied leaves an earlier notice that still holds, whose command brings these files back too.
func raiseEmptied(tx *store.Tx, root string, seq int64) (notice store.Notice, err error) {
	notice = store.Notice{Root: root, Kind: alert.Emptied}
	if notice.Detail, err = tx.NoticeDetail(notice); err != nil {
		return notice, err
	}
	earlier, err := tx.Change(notice.Detail)
	if err != nil {
		return notice, err
	}
	if earlier.Seq != 0 {
		deletions, err := tx.DeletedSince(project.Prefix(project.Root{Path: root}), earlier.Seq)
		if err != nil || len(deletions) > 0 && deletions[0].Seq < seq {
			return notice, err
		}
	}
	first, err := tx.At(seq)
	if err != nil {
		return notice, err
	}
	notice.Detail = first.ID
	return notice, tx.PutNotice(notice)
}
