package checkout

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"

	"github.com/ghostfs/ghostfs/ghost/internal/git"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/source"
)

// A push syncs and commits in a worktree of the remote's branch. So starting over costs nothing, and one that fails
// leaves the user's checkout as it was.

// maxPushes is how often a push starts over while the remote keeps moving.
const maxPushes = 5

// PushOptions shapes a push.
type PushOptions struct {
	Options
	// To, if not empty, is a branch that is kept on top of the upstream, and pushed instead of that.
	To string
}

// Fetcher returns the pending work for a checkout that has some revisions.
type Fetcher func(listed []string) (*Bundle, error)

// pusher is one push, with all its tries.
type pusher struct {
	PushOptions
	folder *project.Folder
	fetch  Fetcher
	repo   *git.Repo
	remote *git.Remote
}

// Push syncs, commits and pushes. It starts over if the remote has moved meanwhile.
func Push(ctx context.Context, p *project.Folder, fetch Fetcher, opts PushOptions) (result Result, err error) {
	u, err := newPusher(ctx, p, opts)
	if err != nil {
		return result, err
	}
	defer u.repo.Close()
	u.fetch = fetch
	gitDir, err := os.Open(u.repo.GitDir())
	if err != nil {
		return result, err
	}
	lock := source.New(gitDir)
	defer lock.Close()
	if err := lock.Lock(); err != nil {
		return result, fmt.Errorf("%s: %w", u.repo.GitDir(), err)
	}
	for try := 1; ; try++ {
		tips, err := u.remote.Fetch(ctx, u.branches()...)
		if err != nil {
			return Result{}, err
		}
		if result, err = u.try(ctx, tips); err == nil {
			return result, nil
		}
		if !errors.Is(err, git.ErrRemote) || try == maxPushes {
			return Result{}, err
		}
		if now, failed := u.remote.Tips(ctx, u.branches()...); failed != nil || maps.Equal(now, tips) {
			return Result{}, err
		}
	}
}

// RemoteState returns a text that differs once a branch that Push depends on has moved.
func RemoteState(ctx context.Context, p *project.Folder, opts PushOptions) (string, error) {
	u, err := newPusher(ctx, p, opts)
	if err != nil {
		return "", err
	}
	tips, err := u.remote.Tips(ctx, u.branches()...)
	return fmt.Sprint(tips), err
}

func newPusher(ctx context.Context, p *project.Folder, opts PushOptions) (u *pusher, err error) {
	u = &pusher{PushOptions: opts, folder: p}
	u.Commit = true
	if u.repo, err = git.Open(ctx, p.Config.Dir); err == nil && u.To != "" {
		err = u.repo.CheckBranch(ctx, u.To)
	}
	if err == nil {
		u.remote, err = u.repo.Remote(ctx)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot push: %w", err)
	}
	if u.To == u.remote.Upstream {
		u.To = ""
	}
	return u, nil
}

func (u *pusher) branches() []string {
	if u.To == "" {
		return []string{u.remote.Upstream}
	}
	return []string{u.remote.Upstream, u.To}
}

func (u *pusher) nameOf(branch string) string { return u.remote.Name + "/" + branch }

func (u *pusher) try(ctx context.Context, tips map[string]string) (Result, error) {
	upstream := tips[u.remote.Upstream]
	if err := u.checkCommitted(ctx, upstream); err != nil {
		return Result{}, fmt.Errorf("cannot push: %w", err)
	}
	if u.To == "" {
		return u.pushUpstream(ctx, upstream)
	}
	if upstream == "" {
		return Result{}, fmt.Errorf("cannot push: there is no %s to keep the branch on top of", u.nameOf(u.remote.Upstream))
	}
	return u.pushBranch(ctx, upstream, tips[u.To])
}

// checkCommitted refuses a checkout with a sync in its files, which the push would leave behind.
func (u *pusher) checkCommitted(ctx context.Context, upstream string) error {
	all, err := openRoots(u.folder)
	defer all.close()
	if err != nil {
		return err
	}
	for _, r := range all {
		ledger := r.root.Join(project.LedgerFile)
		here, there := u.ledgerIn(ctx, "HEAD", ledger), u.ledgerIn(ctx, cmp.Or(upstream, "HEAD"), ledger)
		for id := range r.ledger.IDs() {
			if !here[id] && !there[id] {
				return errNotCommitted(r.root)
			}
		}
	}
	return nil
}

// ledgerIn returns the IDs that a commit lists.
func (u *pusher) ledgerIn(ctx context.Context, commit, file string) map[string]bool {
	ids := map[string]bool{}
	if ledger, err := source.ParseLedger(u.repo.Read(ctx, commit, file)); err == nil {
		for id := range ledger.IDs() {
			ids[id] = true
		}
	}
	return ids
}

func isLedger(file string) bool { return path.Base(file) == project.LedgerFile }

// pushUpstream pushes to the upstream, with the checkout's own commits, and then brings the checkout along.
func (u *pusher) pushUpstream(ctx context.Context, upstream string) (result Result, err error) {
	head := u.repo.Head(ctx)
	start := head
	if head == "" || upstream != "" && u.repo.Holds(ctx, upstream, head) {
		start = upstream
	}
	if start == "" {
		return result, errors.New("cannot push: this repository has no commit yet")
	}
	own := 0
	if upstream != "" {
		own = u.repo.CountSince(ctx, start, upstream)
	}
	switch {
	case u.repo.IsRebasing():
		return result, errors.New("cannot push: git is in the middle of a rebase; finish that first")
	case own > 0 && u.remote.Current != u.remote.Upstream:
		return result, fmt.Errorf("cannot push: this checkout is not on the branch %s, and its own commits would go there too; check that out, or give --to",
			u.remote.Upstream)
	}
	tree, err := u.repo.AddWorktree(ctx, start)
	if err != nil {
		return result, err
	}
	defer tree.Remove(ctx)
	if upstream != "" && !u.repo.Holds(ctx, start, upstream) && tree.Rebase(ctx, upstream) != nil {
		return result, fmt.Errorf("cannot push: this checkout has commits that conflict with %s; run `git pull` first", u.nameOf(u.remote.Upstream))
	}
	isOnHead := tree.Head(ctx) == head
	y, result, err := u.syncIn(ctx, tree)
	if err != nil || u.DryRun {
		return result, err
	}
	tip := tree.Head(ctx)
	if upstream != "" {
		// Commits that hold no sync are the user's to push.
		changed, err := u.repo.Changed(ctx, upstream, tip)
		if err != nil || !slices.ContainsFunc(changed, isLedger) {
			return result, err
		}
	}
	if err := u.remote.Push(ctx, tip, u.remote.Upstream); err != nil {
		return result, err
	}
	if result.Pushed = u.nameOf(u.remote.Upstream); own > 0 {
		result.Warnings = append(result.Warnings, fmt.Sprintf("this checkout had commits of its own (%d), which were pushed too", own))
	}
	if err := u.catchUp(context.WithoutCancel(ctx), y, tip, isOnHead); err != nil {
		result.Warnings = append(result.Warnings, fmt.Sprintf("this checkout is behind %s now: %v", result.Pushed, err))
	}
	return result, nil
}

// pushBranch makes the standing branch anew on top of the upstream. If others have committed there, it only adds to it.
func (u *pusher) pushBranch(ctx context.Context, upstream, old string) (result Result, err error) {
	start, isOurs := upstream, true
	if old != "" {
		if isOurs, err = u.repo.AreAllSigned(ctx, old, upstream); err != nil {
			return result, err
		}
	}
	if !isOurs {
		start = old
	}
	tree, err := u.repo.AddWorktree(ctx, start)
	if err != nil {
		return result, err
	}
	defer tree.Remove(ctx)
	isBehind := !isOurs && tree.Merge(ctx, upstream, "Merge "+u.remote.Upstream+" into "+u.To) != nil
	if _, result, err = u.syncIn(ctx, tree); isBehind {
		result.Warnings = append(result.Warnings, fmt.Sprintf("%s has commits of others that conflict with %s; merge that into it by hand",
			u.nameOf(u.To), u.remote.Upstream))
	}
	if err == nil && result.Commit != "" {
		err = tree.Sign(ctx)
	}
	if err != nil {
		return result, err
	}
	tip := tree.Head(ctx)
	switch {
	case tip == upstream && (old == "" || u.repo.Holds(ctx, upstream, old)), tip == old:
		return result, nil // there is nothing for a pull request, or nothing new
	case u.DryRun:
		return result, nil
	case isOurs && old != "" && tip != upstream && u.repo.Holds(ctx, old, upstream) && u.isSameSync(ctx, old, tip):
		result.Commit, result.Files = "", slices.DeleteFunc(result.Files, func(file Outcome) bool { return file.Action.isSynced() })
		return result, nil
	}
	if err := u.remote.Replace(ctx, tip, u.To, old); err != nil {
		return result, err
	}
	if result.Pushed = u.nameOf(u.To); result.Commit != "" {
		result.Commit, err = u.repo.Short(ctx, tip)
	}
	return result, err
}

// isSameSync reports whether two commits differ in nothing but when their IDs were listed.
func (u *pusher) isSameSync(ctx context.Context, a, b string) bool {
	changed, err := u.repo.Changed(ctx, a, b)
	return err == nil && !slices.ContainsFunc(changed, func(file string) bool {
		return !isLedger(file) || !maps.Equal(u.ledgerIn(ctx, a, file), u.ledgerIn(ctx, b, file))
	})
}

// syncIn syncs and commits in a worktree.
func (u *pusher) syncIn(ctx context.Context, tree *git.Worktree) (y *syncer, result Result, err error) {
	y = &syncer{Options: u.Options, origin: git.FindHistory(ctx, u.folder.Config.Dir)}
	if y.folder, err = u.openIn(tree.Dir()); err != nil {
		return nil, result, err
	}
	listed, err := Listed(y.folder)
	if err != nil {
		return nil, result, err
	}
	if y.bundle, err = u.fetch(listed); err != nil {
		return nil, result, err
	}
	result, err = y.run(ctx, tree.Repo)
	return y, result, err
}

// openIn opens the project in a worktree, whose ghostfs.toml may be newer than ours.
func (u *pusher) openIn(dir string) (*project.Folder, error) {
	cfg := u.folder.FullConfig()
	cfg.Dir, cfg.Database = dir, ""
	if theirs, err := project.LoadConfig(dir); err == nil && u.hasRootsOfFile() {
		cfg.Roots = append(theirs.Roots, slices.DeleteFunc(cfg.Roots, func(root project.Root) bool {
			return slices.ContainsFunc(theirs.Roots, func(other project.Root) bool {
				return project.Overlaps(root, project.Root{Path: path.Clean(other.Path)})
			})
		})...)
	}
	inside, err := os.OpenRoot(dir)
	if err != nil {
		return nil, fmt.Errorf("cannot push: the project's folder is not committed: %w", err)
	}
	defer inside.Close()
	for _, root := range cfg.Roots {
		_ = inside.MkdirAll(filepath.FromSlash(root.Path), 0o777) // git keeps no empty folder, and opening it names any other fault
	}
	return project.Open(cfg)
}

// hasRootsOfFile reports whether our roots are those of our ghostfs.toml, so that a newer one may stand in for it.
func (u *pusher) hasRootsOfFile() bool {
	cfg, err := project.LoadConfig(u.folder.Config.Dir)
	if err != nil || len(cfg.Roots) == 0 {
		return false
	}
	written, err := project.Open(cfg)
	return err == nil && slices.Equal(written.Roots(), u.folder.Roots())
}
