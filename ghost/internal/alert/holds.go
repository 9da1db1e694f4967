package alert

import (
	"cmp"
	"slices"
	"strings"

	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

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
	case Lost:
		return isStillLost(tx, n)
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

// anyBehind reports whether a running host has a build of the root that is not the newest.
func anyBehind(tx *store.Tx, root string) (bool, error) {
	newest, err := tx.NewestBuild(root)
	if err != nil {
		return false, err
	}
	running, err := tx.RunningBuilds(root, "")
	return slices.ContainsFunc(running, func(number int64) bool { return number < newest }), err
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

// isStillLost reports whether a file has not had the content of its lost edit since.
func isStillLost(tx *store.Tx, n store.Notice) (bool, error) {
	edit := live.LostEdit(n)
	now, err := tx.Live(n.Path)
	if err != nil || now.Blob.Hash == edit.Hash {
		return false, err
	}
	versions, err := tx.Versions(n.Path)
	return !slices.ContainsFunc(versions, func(c model.Change) bool { return c.Blob.Hash == edit.Hash && !c.Time.Before(edit.Time) }), err
}

// Offered returns what the alert offers to restore: for a path, the sequence number of the first such change.
func Offered(tx *store.Tx) (map[string]int64, error) {
	notices, err := tx.Notices()
	if err != nil {
		return nil, err
	}
	first := map[string]int64{}
	for _, notice := range slices.DeleteFunc(notices, func(n store.Notice) bool { return !offersRestore(n) }) {
		changes, err := offeredBy(tx, notice)
		if err != nil {
			return nil, err
		}
		for _, change := range changes {
			first[change.Path] = min(cmp.Or(first[change.Path], change.Seq), change.Seq)
		}
	}
	return first, nil
}

func offeredBy(tx *store.Tx, n store.Notice) (changes []model.Change, err error) {
	if holds, err := Holds(tx, n, false); err != nil || !holds {
		return nil, err
	}
	for id := range strings.FieldsSeq(n.Detail) {
		change, err := tx.Change(id)
		if err != nil {
			return nil, err
		}
		if change.Seq != 0 {
			changes = append(changes, change)
		}
	}
	if n.Kind == Emptied && len(changes) > 0 {
		return tx.DeletedSince(project.Prefix(project.Root{Path: n.Root}), changes[0].Seq)
	}
	return changes, nil
}
