package store

import (
	"cmp"
	"context"
	"time"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
)

const (
	// pruneBatch is how many paths, or blobs, one transaction deals with, so that saves get their turn.
	pruneBatch = 2000
	// uploadTime is how long chunks that nothing refers to yet are taken for an upload that is under way.
	uploadTime = time.Hour
)

// Prune removes from the log what stopped being live before a time, and returns how many versions that was.
// Each path is pruned whole or not at all. wanted gives, for some paths, the first change that has to stay all the same.
func (p *Project) Prune(ctx context.Context, before time.Time, wanted func(*Tx) (map[string]int64, error)) (versions int, err error) {
	for after, more := "", true; more && err == nil; breathe() {
		err = p.Write(ctx, func(tx *Tx) error {
			paths, err := all(tx, column[string], `SELECT DISTINCT path FROM changes WHERE tree = ?1 AND path > ?2 ORDER BY path LIMIT ?3`,
				tx.tree, after, pruneBatch)
			if more = len(paths) > 0; err != nil || !more {
				return err
			}
			keepFrom, err := wanted(tx)
			if err != nil {
				return err
			}
			var floor int64
			for _, after = range paths {
				pruned, last, err := tx.prunePath(after, before, cmp.Or(keepFrom[after], Latest))
				if err != nil {
					return err
				}
				versions, floor = versions+pruned, max(floor, last)
			}
			if floor == 0 {
				return nil
			}
			return tx.exec(`UPDATE trees SET epoch = epoch + 1, floor = CASE WHEN floor > ?1 THEN floor ELSE ?1 END WHERE id = ?2`, floor, tx.tree)
		})
	}
	return versions, err
}

// breathe lets another process's writer in, which would otherwise always find the lock taken again.
func breathe() { time.Sleep(15 * time.Millisecond) }

// prunePath returns how many versions it removed, and the highest sequence number that it touched.
func (tx *Tx) prunePath(path string, before time.Time, keepFrom int64) (versions int, floor int64, err error) {
	changes, err := all(tx, scanChange, selectChanges+`WHERE tree = ?1 AND path = ?2 ORDER BY seq DESC`, tx.tree, path)
	if err != nil {
		return 0, 0, err
	}
	keep := keepable(changes, func(c *model.Change) bool { return c.Seq >= keepFrom || !c.Time.Before(before) })
	if err := tx.rememberAccess(changes, keep); err != nil {
		return 0, 0, err
	}
	for i, c := range changes {
		switch {
		case keep[i] || c.Pruned && c.State == model.StateSynced:
			continue
		case c.State == model.StateSynced:
			// Its content goes, but reconciliation still needs it to know an older build.
			err = tx.exec(`UPDATE changes SET pruned = TRUE WHERE tree = ?1 AND seq = ?2`, tx.tree, c.Seq)
		default:
			err = tx.exec(`DELETE FROM changes WHERE tree = ?1 AND seq = ?2`, tx.tree, c.Seq)
		}
		if err != nil {
			return 0, 0, err
		}
		if floor = max(floor, c.Seq); c.Kind != model.KindMeta && c.State != model.StateFolded && !c.Pruned {
			versions++
		}
	}
	return versions, floor, nil
}

// keepable says which of one path's changes, given newest first, have to stay.
func keepable(changes []model.Change, isRecent func(*model.Change) bool) []bool {
	keep := make([]bool, len(changes))
	var (
		successor         *model.Change // the version that replaced the one at hand
		last, lastVersion = -1, -1
		anyVersion        bool
	)
	for i := range changes {
		c := &changes[i]
		keep[i] = c.State == model.StatePending || !c.Pruned && isRecent(c)
		if c.Kind == model.KindLeftover {
			continue
		} else if last < 0 {
			last = i
		}
		if c.Kind != model.KindMeta && c.State != model.StateFolded {
			if successor == nil {
				lastVersion = i
			} else if !c.Pruned && (successor.State == model.StatePending || isRecent(successor)) {
				keep[i] = true // a merge base, or live until recently
			}
			successor = c
		}
		anyVersion = anyVersion || keep[i]
	}
	// What is live stays. So does a deletion, as long as anything before it would otherwise seem to be live.
	if last >= 0 && (changes[last].Type != model.TypeAbsent || anyVersion) {
		keep[last], keep[max(lastVersion, last)] = true, true
	}
	return keep
}
