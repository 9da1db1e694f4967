package git

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
)

// Worktree is a second checkout of a repository, in which a commit is made without touching the user's files. A
// checkout has one at a time.
type Worktree struct {
	*Repo
	of  *Repo
	top string
}

// AddWorktree checks a commit out. LFS files stay pointers. The caller removes it.
func (r *Repo) AddWorktree(ctx context.Context, commit string) (*Worktree, error) {
	// In git's folder it is on the same disk, and a hook finds the checkout's tools by looking upward.
	w := &Worktree{of: r, top: filepath.Join(r.gitDir, "ghostfs-worktree")}
	w.Remove(ctx) // one that was killed may have left it
	if _, err := r.run(ctx, "worktree", "add", "--force", "--force", "--detach", "--no-checkout", w.top, commit); err != nil {
		return nil, err
	}
	top := r.with("GIT_LFS_SKIP_SMUDGE=1")
	top.dir = w.top
	// Hooks that are not committed may be named by a path within the checkout.
	if hooks, err := r.run(ctx, "rev-parse", "--git-path", "hooks"); err == nil {
		if !filepath.IsAbs(hooks) {
			hooks = filepath.Join(r.dir, hooks)
		}
		top.options = []string{"-c", "core.hooksPath=" + hooks}
	}
	w.Repo = &Repo{runner: top, prefix: r.prefix, commonDir: r.commonDir}
	_, err := top.run(ctx, "reset", "--quiet", "--hard", "--no-recurse-submodules")
	if err == nil {
		w.gitDir, err = top.run(ctx, "rev-parse", "--absolute-git-dir")
	}
	if err != nil {
		w.Remove(ctx)
		return nil, err
	}
	w.dir = filepath.Join(w.top, r.prefix)
	return w, nil
}

// Dir returns the project folder in the worktree.
func (w *Worktree) Dir() string { return w.dir }

// Remove removes the worktree, if it is there.
func (w *Worktree) Remove(ctx context.Context) {
	os.RemoveAll(w.top)
	_, _ = w.of.run(context.WithoutCancel(ctx), "worktree", "remove", "--force", "--force", w.top) // git may not know of it
}

// Rebase puts the worktree's commits on top of another.
func (w *Worktree) Rebase(ctx context.Context, onto string) error {
	_, err := w.run(ctx, "rebase", "--quiet", "--rebase-merges", "--no-verify", onto)
	return err
}

// Merge merges a commit into the worktree's, or leaves that as it was.
func (w *Worktree) Merge(ctx context.Context, commit, message string) error {
	_, err := w.run(ctx, "merge", "--quiet", "--ff", "--no-verify", "--no-edit", "--message", message, commit)
	if err != nil {
		_, failed := w.run(ctx, "reset", "--quiet", "--hard")
		err = errors.Join(err, failed)
	}
	return err
}

// sealTrailer ends the message of a commit that ghostfs has made. A hash of the commit's tree and of the rest of its
// message follows, so whoever amends either makes the commit theirs.
const sealTrailer = "\nGhostfs-Seal: "

func sealOf(tree, message string) string {
	return model.BlobOf([]byte(tree + message)).Hash.String()[:20]
}

// Sign marks the last commit as one that can be made anew.
func (w *Worktree) Sign(ctx context.Context) error {
	output, err := w.run(ctx, "log", "-1", "--no-show-signature", "--format=%T%x00%B")
	if err != nil {
		return err
	}
	tree, message, _ := strings.Cut(output, "\x00")
	message = strings.TrimSpace(message)
	message += sealTrailer + sealOf(tree, message) + "\n"
	// No hook may add to the message now.
	bare := w.runner
	bare.options = []string{"-c", "core.hooksPath=" + os.DevNull}
	_, err = bare.feed(ctx, strings.NewReader(message), "commit", "--quiet", "--amend", "--no-verify", "--cleanup=verbatim", "--file=-")
	return err
}

// AreAllSigned reports whether all commits that lead to one, and not to another, are as Sign has left them.
func (r *Repo) AreAllSigned(ctx context.Context, commit, since string) (bool, error) {
	output, err := r.run(ctx, "log", "-z", "--no-show-signature", "--format=%T%n%B", since+".."+commit, "--")
	for _, each := range split(output) {
		tree, message, _ := strings.Cut(each, "\n")
		if message, seal, _ := strings.Cut(message, sealTrailer); strings.TrimSpace(seal) != sealOf(tree, message) {
			return false, nil
		}
	}
	return err == nil, err
}

// MoveTo has the checkout go on to a commit, unless that would overwrite a change in it.
func (r *Repo) MoveTo(ctx context.Context, commit string) error {
	changed, err := r.Changed(ctx, "HEAD", commit)
	if err != nil {
		return err
	}
	if _, err := r.run(ctx, "reset", "--quiet", "--keep", commit); err != nil {
		return err
	}
	for _, path := range changed {
		if r.isLent {
			inheritOwners(filepath.Join(r.dir, path))
		}
	}
	return nil
}

// PointAt is MoveTo for a checkout whose files have been changed already.
func (r *Repo) PointAt(ctx context.Context, commit string, changed []string) error {
	literal := r.with("GIT_LITERAL_PATHSPECS=1")
	if _, err := literal.feed(ctx, joined(changed), "reset", "--quiet", commit, "--pathspec-from-file=-", "--pathspec-file-nul"); err != nil {
		return err
	}
	_, err := r.run(ctx, "update-ref", "-m", "ghostfs sync --push", "HEAD", commit)
	return err
}
