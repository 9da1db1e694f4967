package reconcile

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"sort"
	"strings"
	"sync"

	"github.com/ghostfs/ghostfs/ghost/internal/alert"
	"github.com/ghostfs/ghostfs/ghost/internal/git"
	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/source"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// A synced revision can be missing from a ledger for two reasons. The build is older than the sync, and
// importing it would roll the edit back; or somebody trimmed the list. The file's content tells which.
type verdict int

const (
	// trimmed: the source has the revision in it.
	trimmed verdict = iota
	// older: the source is a version from before the revision, or was made from one.
	older
	// unclear: the source has something else where the revision made its change.
	unclear
)

// omission is a file's synced revisions that the ledger lacks.
type omission struct {
	refs    []store.Ref
	verdict verdict
}

// applyLedger moves revisions between pending, synced and retired, as the root's ledger says.
func (r *reconciliation) applyLedger() error {
	refs, err := r.tx.Unretired(project.Prefix(r.root))
	if err != nil {
		return err
	}
	r.justSynced = map[string]bool{}
	var (
		omissions    []omission
		newestListed int64
		anyOlder     bool
	)
	for len(refs) > 0 {
		n := 1
		for n < len(refs) && refs[n].Path == refs[0].Path {
			n++
		}
		missing, newest, err := r.applyToFile(refs[:n])
		if err != nil {
			return err
		}
		refs = refs[n:]
		newestListed = max(newestListed, newest)
		if len(missing) == 0 {
			continue
		}
		judged, err := r.judge(missing)
		if err != nil {
			return err
		}
		omissions = append(omissions, judged...)
		anyOlder = anyOlder || judged[len(judged)-1].verdict == older
	}
	for _, o := range omissions {
		// Trimming takes the oldest IDs and leaves the file. An older build lacks the newest, or the file.
		lacksNewest := !r.ledger.Exists || newestListed != 0 && newestListed < o.refs[0].Seq
		state := model.StateRetired
		switch {
		case o.verdict == older, o.verdict == unclear && (anyOlder || lacksNewest):
			state = model.StatePending
			r.raise(alert.Older, o.refs[0].Path, "")
		case anyOlder:
			continue // this is no up-to-date checkout, so the guard stays
		case o.verdict == unclear && newestListed == 0:
			// Nothing tells a hotfix from a trimmed list. The source goes live, but not unnoticed.
			r.raise(alert.Replaced, o.refs[0].Path, o.refs[len(o.refs)-1].ID)
		}
		for _, ref := range o.refs {
			if err := r.tx.SetState(ref.Seq, state); err != nil {
				return err
			}
		}
	}
	return nil
}

// applyToFile marks one file's listed revisions synced. It returns the synced ones that come after the newest
// listed one, and the sequence number of that.
func (r *reconciliation) applyToFile(refs []store.Ref) (missing []store.Ref, newest int64, err error) {
	for _, ref := range slices.Backward(refs) {
		listed, state := r.ledger.Lists(ref.ID), ref.State
		switch {
		case listed:
			newest, state = max(newest, ref.Seq), model.StateSynced
		case r.reverted[ref.ID]:
			state = model.StateRetired // the sources have had it, and have moved on
		case ref.State == model.StateSynced && newest != 0:
			state = model.StateRetired // a later revision of the file has this one in it
		case ref.State == model.StateSynced:
			missing = append(missing, ref)
		}
		if state == ref.State {
			continue
		}
		if ref.State == model.StatePending {
			r.justSynced[ref.Path] = true
			r.synced++
		}
		if err := r.tx.SetState(ref.Seq, state); err != nil {
			return nil, 0, err
		}
	}
	slices.Reverse(missing)
	return missing, newest, nil
}

// judge sorts a file's missing revisions, given oldest first, by what its source says of them.
func (r *reconciliation) judge(missing []store.Ref) ([]omission, error) {
	onDisk, err := r.source(missing[0].Path)
	if err != nil {
		return nil, err
	}
	versions, err := r.tx.EverVersions(missing[0].Path)
	if err != nil {
		return nil, err
	}
	// The source is the file as it was after change asOf.
	asOf := int64(-1)
	for _, version := range versions {
		if version.Blob == onDisk.Blob {
			asOf = version.Seq
		} else if version.Prev == onDisk.Blob && (version.Prev.Exists() || version.Kind == model.KindEdit) {
			asOf = version.Seq - 1
		}
		if asOf >= 0 {
			break
		}
	}
	if asOf < 0 {
		verdict, err := r.judgeUnknown(missing, versions, onDisk)
		return []omission{{missing, verdict}}, err
	}
	var judged []omission
	split := sort.Search(len(missing), func(i int) bool { return missing[i].Seq > asOf })
	if split > 0 {
		judged = append(judged, omission{missing[:split], trimmed})
	}
	if split < len(missing) {
		judged = append(judged, omission{missing[split:], older})
	}
	return judged, nil
}

// judgeUnknown is judge for a source that has never been live, such as a hotfix.
func (r *reconciliation) judgeUnknown(missing []store.Ref, versions []model.Change, onDisk source.File) (verdict, error) {
	path := missing[0].Path
	first := slices.IndexFunc(versions, func(c model.Change) bool { return c.Seq == missing[0].Seq })
	last := slices.IndexFunc(versions, func(c model.Change) bool { return c.Seq == missing[len(missing)-1].Seq })
	fateIn := func(version live.Content) (live.Fate, error) {
		return live.FateOf(r.root, path, live.Stored(r.tx, versions[first].Prev), live.Stored(r.tx, versions[last].Blob), version)
	}
	inSource, err := fateIn(r.content(path, onDisk))
	inLive, failed := fateIn(live.Stored(r.tx, versions[0].Blob))
	switch err := cmp.Or(err, failed); {
	case errors.Is(err, model.ErrDamaged):
		return unclear, nil // its content has been pruned
	case err != nil:
		return unclear, err
	case inSource == live.Kept, inLive != live.Kept && versions[0].Kind == model.KindImport:
		return trimmed, nil // the source has the edit, or earlier builds have moved on from it
	case inSource == live.Absent:
		return older, nil
	}
	return unclear, nil
}

// revertedInGit returns the revisions that commits have taken out of a root's ledger again, as `git revert` of a sync
// does. By its content alone, such a build is one from before the sync. git is asked only if an ID is missing.
func revertedInGit(ctx context.Context, p *live.Project, from *project.Folder, s *survey) (map[string]bool, error) {
	history := git.FindHistory(ctx, from.Config.Dir)
	if history == nil || from.HasMoved() {
		return nil, nil
	}
	refs, err := live.View(ctx, p, func(tx *store.Tx) ([]store.Ref, error) { return tx.Unretired(project.Prefix(s.root)) })
	if err != nil || !slices.ContainsFunc(refs, func(ref store.Ref) bool { return !s.ledger.Lists(ref.ID) }) {
		return nil, err
	}
	removed := history.RemovedLines(ctx, s.root.Join(project.LedgerFile))
	maps.DeleteFunc(removed, func(id string, _ bool) bool { return s.ledger.Lists(id) })
	return removed, nil
}

// uncommittedInGit returns a reconciliation's isUncommitted, which asks git when it is first called.
func uncommittedInGit(ctx context.Context, from *project.Folder, root project.Root) func(id string) bool {
	history := git.FindHistory(ctx, from.Config.Dir)
	committed := sync.OnceValue(func() string { return history.Committed(ctx, root.Join(project.LedgerFile)) })
	return func(id string) bool { return history != nil && !from.HasMoved() && !strings.Contains(committed(), id) }
}
