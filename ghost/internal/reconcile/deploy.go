package reconcile

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/ghostfs/ghostfs/ghost/internal/alert"
	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/merge"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/schema"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// ErrBlocked is returned by Deploy for a build that conflicts with pending edits.
var ErrBlocked = errors.New("nothing was deployed")

// errRolledBack ends a transaction that must leave nothing behind.
var errRolledBack = errors.New("rolled back")

// DeployOptions shapes a deploy.
type DeployOptions struct {
	// From is the folder that has the build, if that is not the project folder.
	From string
	// Prefer settles conflicts. The source is merge.Ours.
	Prefer merge.Choice
	DryRun bool
}

// Deploy makes a build live in one transaction over all roots, with the pending edits merged on top. If one conflicts,
// it returns ErrBlocked, and only raises the alert. It returns the changes and conflicts, by path.
func Deploy(ctx context.Context, p *live.Project, opts DeployOptions) ([]Change, error) {
	if err := p.RequireLive("deploy"); err != nil {
		return nil, err
	}
	if p.Config.Replica {
		return nil, live.ErrReplica
	}
	if opts.Prefer == merge.Markers {
		return nil, errors.New("conflict markers never go live")
	}
	from, err := openBuild(p, opts.From)
	if err != nil {
		return nil, err
	}
	if !opts.DryRun {
		if err := releaseExcluded(ctx, p, p.Roots()); err != nil {
			return nil, err
		}
	}
	work, err := begin(ctx, p, from, p.Roots())
	defer work.close()
	if err != nil {
		return nil, err
	}
	for _, r := range work {
		r.policy, r.prefer, r.force = project.Rebase, opts.Prefer, true
		r.isDeploy, r.isForeign = true, from != p.Folder
	}
	err = p.Update(ctx, func(tx *store.Tx) error {
		if err := work.run(tx); err != nil {
			return err
		}
		if opts.DryRun || work.isBlocked() {
			return errRolledBack
		}
		return nil
	})
	switch {
	case err != nil && !errors.Is(err, errRolledBack):
		return nil, err
	case work.isBlocked() && opts.DryRun:
		return work.report(), work.refusal()
	case work.isBlocked():
		return work.report(), errors.Join(work.refusal(), p.Store.WriteDurably(ctx, work.raiseBlocked))
	case opts.DryRun:
		return work.report(), nil
	}
	work.log()
	return work.report(), schema.Import(ctx, p, from.Config)
}

// openBuild returns the folder that has the build. It must have all of the project's roots.
func openBuild(p *live.Project, dir string) (*project.Folder, error) {
	if dir == "" {
		return p.Folder, nil
	}
	cfg, err := project.LoadConfig(dir)
	if err != nil {
		return nil, err
	}
	if cfg.ID != "" && p.Config.ID != "" && cfg.ID != p.Config.ID {
		return nil, fmt.Errorf("the build in %s is of another project: its %s has another id", dir, project.ConfigFile)
	}
	cfg.Roots, cfg.MaxFileSize, cfg.Logger = p.Roots(), p.Config.MaxFileSize, p.Config.Logger
	from, err := project.Open(cfg)
	if err != nil {
		return nil, fmt.Errorf("the build in %s: %w", dir, err)
	}
	if from.Config.Dir == p.Config.Dir {
		return p.Folder, nil
	}
	return from, nil
}

func (work reconciliations) report() []Change {
	changes := []Change{}
	for _, r := range work {
		changes = append(changes, r.changes...)
		for path, why := range r.conflicts {
			changes = append(changes, Change{path, "conflict", why.Error()})
		}
	}
	slices.SortFunc(changes, func(a, b Change) int { return strings.Compare(a.Path, b.Path) })
	return changes
}

func (work reconciliations) refusal() error {
	var paths []string
	for _, conflict := range work.report() {
		paths = append(paths, conflict.Path)
	}
	return fmt.Errorf("%w, because of conflicts in %s", ErrBlocked, strings.Join(paths, ", "))
}

// raiseBlocked has the alert tell of a deploy that was rolled back, until the next reconciliation.
func (work reconciliations) raiseBlocked(tx *store.Tx) error {
	for _, r := range work {
		for _, notice := range r.raised {
			if alert.IsLasting(notice) {
				continue
			}
			if err := tx.PutNotice(notice); err != nil {
				return err
			}
		}
	}
	return nil
}

// WhileLocked runs fn, which changes the sources, and keeps syncs and reconciliations out meanwhile.
func WhileLocked(p *live.Project, fn func() error) error {
	for _, root := range p.Roots() {
		dir, err := p.Sources(root)
		if err != nil {
			return err
		}
		defer dir.Close()
		if err := dir.Lock(); err != nil {
			return fmt.Errorf("root %s: %w", root.Path, err)
		}
	}
	return fn()
}
