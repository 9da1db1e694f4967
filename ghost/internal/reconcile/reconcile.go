// Package reconcile takes the sources to the live tree. It imports what loses nothing, with pending edits merged on
// top if it is asked to, and raises the alert for the rest. It also reverts files to their sources, and tells how the
// two sides differ.
package reconcile

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/ghostfs/ghostfs/ghost/internal/alert"
	"github.com/ghostfs/ghostfs/ghost/internal/author"
	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/merge"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/pending"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/schema"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// Roots compares each root's sources with its live content. Those that rebase share one transaction, so that a build
// goes live whole or not at all. Any other has its own. With force, this folder's build counts as the newest,
// whatever other hosts have.
func Roots(ctx context.Context, p *live.Project, roots []project.Root, force bool) error {
	if !hasSources(p) {
		return nil
	}
	if err := Adopt(ctx, p, roots); err != nil {
		return err
	}
	if err := releaseExcluded(ctx, p, roots); err != nil {
		return err
	}
	// A fault in any root is found before the first is changed. The locks keep a sync out until the end.
	work, err := begin(ctx, p, p.Folder, roots)
	defer work.close()
	if err != nil {
		return err
	}
	var transactions []reconciliations
	var rebasing reconciliations
	for _, r := range work {
		r.force = force
		if r.policy == project.Rebase {
			rebasing = append(rebasing, r)
		} else {
			transactions = append(transactions, reconciliations{r})
		}
	}
	if rebasing != nil {
		transactions = append(transactions, rebasing)
	}
	for _, each := range transactions {
		if err := p.Update(ctx, each.run); err != nil {
			return err
		}
		each.log()
	}
	if len(work) == 0 || slices.ContainsFunc(work, func(r *reconciliation) bool { return r.skipped }) {
		return nil
	}
	return schema.Import(ctx, p, p.Config)
}

func hasSources(p *live.Project) bool {
	return !p.Config.Replica && !p.Sourceless && p.Config.Branch == ""
}

// NewRoots reconciles only the roots that the database has never seen.
func NewRoots(ctx context.Context, p *live.Project) error {
	known, err := live.View(ctx, p, live.KnownRoots)
	if err != nil {
		return err
	}
	var unknown []project.Root
	for _, root := range p.Roots() {
		if !slices.ContainsFunc(known, func(k project.Root) bool { return k.Path == root.Path }) {
			unknown = append(unknown, root)
		}
	}
	return Roots(ctx, p, unknown, false)
}

// reconciliation is the work on one root.
type reconciliation struct {
	project *live.Project
	*survey
	author string
	now    time.Time
	policy project.Policy
	// prefer settles the conflicts of a rebase. The source is merge.Ours.
	prefer merge.Choice
	force  bool
	// isDeploy says that this is Deploy's work, and isForeign that the sources are those of another folder.
	isDeploy, isForeign bool
	// reverted holds the IDs that commits have taken out of the ledger.
	reverted map[string]bool
	// isUncommitted reports whether the folder is a checkout whose last commit does not list an ID.
	isUncommitted func(id string) bool

	tx *store.Tx
	// skipped says that a newer build is live, and isFirst that the root has no history.
	skipped, isFirst bool
	pending          map[string]pending.File
	// justSynced holds the paths that had a revision become synced.
	justSynced  map[string]bool
	differences []difference
	folders     []model.Live
	// rebased holds what each pending file whose source has changed is to become.
	rebased map[string]rebased
	// moved holds the pending paths that renames have decided on, and carried the revisions that those call for.
	moved   map[string]bool
	carried []carried
	// conflicts holds why a file keeps the build from going live.
	conflicts map[string]error

	raised  []store.Notice
	changes []Change
	synced  int
	// deletions holds the IDs of the imports that have deleted a file.
	deletions []string
}

// reconciliations is the work of one transaction.
type reconciliations []*reconciliation

// begin reads the roots in a folder, and locks them until close.
func begin(ctx context.Context, p *live.Project, from *project.Folder, roots []project.Root) (work reconciliations, err error) {
	for _, root := range roots {
		s, err := takeSurvey(from, root, true)
		if err != nil {
			return work, err
		}
		r := &reconciliation{project: p, survey: s, author: author.Of(ctx), now: time.Now().UTC(), policy: root.OnPending}
		work, r.isUncommitted = append(work, r), uncommittedInGit(ctx, from, root)
		if r.reverted, err = revertedInGit(ctx, p, from, s); err != nil {
			return work, err
		}
	}
	return work, nil
}

func (work reconciliations) close() {
	for _, r := range work {
		r.dir.Close()
	}
}

func (work reconciliations) run(tx *store.Tx) error {
	for _, r := range work {
		r.tx = tx
		if err := r.prepare(); err != nil {
			return fmt.Errorf("reconcile %s: %w", r.root.Path, err)
		}
	}
	if err := work.followRenames(); err != nil {
		return fmt.Errorf("reconcile: %w", err)
	}
	if err := work.each((*reconciliation).planRebase); err != nil {
		return err
	}
	return work.each(func(r *reconciliation) error { return r.apply(work.isBlocked()) })
}

// each runs a stage of the work on the roots that are not skipped.
func (work reconciliations) each(stage func(*reconciliation) error) error {
	for _, r := range work {
		if r.skipped {
			continue
		}
		if err := stage(r); err != nil {
			return fmt.Errorf("reconcile %s: %w", r.root.Path, err)
		}
	}
	return nil
}

func (work reconciliations) isBlocked() bool {
	return slices.ContainsFunc(work, func(r *reconciliation) bool { return len(r.conflicts) > 0 })
}

func (work reconciliations) log() {
	for _, r := range work {
		log := r.project.Config.Logger
		log.Info("reconciled", "root", r.root.Path, "imported", len(r.changes), "synced", r.synced, "pending_files", len(r.pending))
		if r.skipped && r.raised == nil {
			log.Warn(r.root.Path + " was not imported, because a newer build has been deployed from another folder. " +
				"To roll back to this one, run `ghostfs reload --force`.")
		}
		for _, notice := range r.raised {
			log.Warn(alert.Describe(notice))
		}
	}
}

// prepare finds out what there is to do, and changes no content.
func (r *reconciliation) prepare() (err error) {
	if r.skipped, err = r.rankBuild(); err != nil || r.skipped {
		return err
	}
	if err := r.tx.PutRoot(stored(r.root)); err != nil {
		return err
	}
	if err := errors.Join(r.project.StorePublic(r.tx), r.project.StoreOrigin(r.tx)); err != nil {
		return err
	}
	names, err := r.tx.Names(project.Prefix(r.root), -1, 1)
	if err != nil {
		return err
	}
	r.isFirst = len(names) == 0
	if err := r.resolvePointers(r.tx); err != nil {
		return err
	}
	if err := r.findDifferences(); err != nil {
		return err
	}
	if err := r.applyLedger(); err != nil {
		return err
	}
	files, err := r.project.PendingIn(r.tx)
	if err != nil {
		return err
	}
	r.pending = map[string]pending.File{}
	for _, file := range pending.ByRoot(files)[r.root.Path] {
		r.pending[file.Live.Path] = file
	}
	r.rebased, r.moved, r.conflicts = map[string]rebased{}, map[string]bool{}, map[string]error{}
	return nil
}

func stored(root project.Root) store.Root {
	return store.Root{Path: root.Path, Glob: root.Glob, Binary: root.Binary, Exclude: root.Exclude.List()}
}

// findDifferences compares the two sides. A save that is still staged where a source has changed counts as pending.
func (r *reconciliation) findDifferences() (err error) {
	if r.differences, r.folders, err = r.compare(r.tx); err != nil {
		return err
	}
	anyStaged, err := r.tx.OthersHaveStaged(live.NoHost)
	if err != nil {
		return err
	}
	if anyStaged {
		for _, d := range r.differences {
			if d.source.Blob.Hash == d.live.Source.Hash {
				continue
			}
			if err := live.Claim(r.tx, d.live.Path, live.NoHost); err != nil {
				return err
			}
		}
		r.differences, r.folders, err = r.compare(r.tx)
	}
	// Deletions go first, since a new file may take the name of a folder, or the reverse.
	slices.SortStableFunc(r.differences, func(a, b difference) int { return rank(a) - rank(b) })
	return err
}

// hasEdits reports whether the pending revisions add up to any change.
func (r *reconciliation) hasEdits() bool {
	for _, file := range r.pending {
		if file.Base() != file.Live.Blob {
			return true
		}
	}
	return false
}

// apply imports the root's sources, unless its policy holds them back, or the build is blocked by a conflict.
func (r *reconciliation) apply(blocked bool) error {
	held := ""
	switch hasEdits := r.hasEdits(); {
	case blocked:
		held = alert.Blocked
	case hasEdits && r.policy == project.Hold:
		held = alert.Held
	}
	if r.hasEdits() && (blocked || r.policy != project.Rebase) {
		r.raise(alert.Pending, "", "")
	}
	if err := r.importAll(held); err != nil {
		return err
	}
	if err := live.StoreSourceFolders(r.tx, r.root.Path, r.privateFolders()); err != nil {
		return err
	}
	for _, name := range r.refused {
		// The name may be longer than PostgreSQL can index.
		r.raise(alert.Refused, fmt.Sprintf("%.600s", model.Printable(r.root.Join(name))), "")
	}
	return r.saveNotices()
}
