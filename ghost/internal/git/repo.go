package git

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// Repo is the checkout that a project folder is in. Paths are relative to that folder.
type Repo struct {
	runner
	// prefix leads from the top of the checkout to the project folder. commonDir is gitDir, except in a worktree.
	prefix, gitDir, commonDir string
	// isLent says that git runs as root in a user's checkout.
	isLent bool
}

// Open returns the checkout that dir is in, or why nothing can be committed there now. The caller closes it.
func Open(ctx context.Context, dir string) (*Repo, error) {
	r := &Repo{runner: runner{dir: dir}}
	owner, _ := findCheckout(dir)
	r.chooseUser(ctx, owner)
	r.isLent = owner != nil && r.owner == nil
	places, err := r.run(ctx, "rev-parse", "--absolute-git-dir", "--git-common-dir", "--show-prefix")
	if err != nil {
		return nil, err
	}
	r.gitDir, places, _ = strings.Cut(places, "\n")
	r.commonDir, r.prefix, _ = strings.Cut(places, "\n")
	if !filepath.IsAbs(r.commonDir) {
		r.commonDir = filepath.Join(dir, r.commonDir)
	}
	if err := r.findIdentity(ctx); err != nil {
		return nil, err
	}
	for _, unfinished := range []string{"MERGE_HEAD", "CHERRY_PICK_HEAD", "REVERT_HEAD"} {
		if _, err := os.Stat(filepath.Join(r.gitDir, unfinished)); err == nil {
			return nil, fmt.Errorf("git is in the middle of something (%s exists); finish that first", unfinished)
		}
	}
	return r, nil
}

// findIdentity sees to it that git knows whom to name in a commit. An owner whom it does not know commits as root.
func (r *Repo) findIdentity(ctx context.Context) error {
	if _, err := r.run(ctx, "var", "GIT_COMMITTER_IDENT"); err == nil {
		return nil
	}
	own, err := runner{dir: string(filepath.Separator)}.run(ctx, "var", "GIT_COMMITTER_IDENT")
	if err != nil || r.owner == nil {
		return errors.New("git does not know who you are; set user.name and user.email with `git config`")
	}
	name, rest, _ := strings.Cut(own, " <")
	address, _, _ := strings.Cut(rest, ">")
	r.runner = r.with("GIT_AUTHOR_NAME="+name, "GIT_AUTHOR_EMAIL="+address, "GIT_COMMITTER_NAME="+name, "GIT_COMMITTER_EMAIL="+address)
	return nil
}

// Close leaves nothing of root's in a user's repository.
func (r *Repo) Close() {
	if r.isLent {
		giveBack(r.commonDir)
	}
}

// GitDir returns the folder in which git keeps the checkout's own data.
func (r *Repo) GitDir() string { return r.gitDir }

// Head returns the ID of the last commit, which is empty if there is none.
func (r *Repo) Head(ctx context.Context) string {
	id, _ := r.run(ctx, "rev-parse", "--verify", "--quiet", "HEAD")
	return id
}

// Short returns the start of a commit's ID.
func (r *Repo) Short(ctx context.Context, commit string) (string, error) {
	return r.run(ctx, "rev-parse", "--short", commit)
}

// Read returns a file's content in a commit, which is nothing if it is not in it.
func (r *Repo) Read(ctx context.Context, commit, path string) []byte {
	content, _ := r.feed(ctx, nil, "cat-file", "blob", commit+":./"+path)
	return []byte(content)
}

// Changed returns the files in which two commits differ. Those outside the project folder start with "../".
func (r *Repo) Changed(ctx context.Context, from, to string) ([]string, error) {
	output, err := r.run(ctx, "diff-tree", "-r", "-z", "--name-only", "--no-renames", from, to)
	paths := split(output)
	for i, path := range paths {
		var isInside bool
		if paths[i], isInside = strings.CutPrefix(path, r.prefix); !isInside {
			paths[i] = strings.Repeat("../", strings.Count(r.prefix, "/")) + path
		}
	}
	return paths, err
}

// Holds reports whether a commit is another, or comes after it.
func (r *Repo) Holds(ctx context.Context, commit, earlier string) bool {
	_, err := r.run(ctx, "merge-base", "--is-ancestor", earlier, commit)
	return err == nil
}

// CountSince returns how many commits lead to one, and not to another.
func (r *Repo) CountSince(ctx context.Context, commit, since string) int {
	output, _ := r.run(ctx, "rev-list", since+".."+commit, "--")
	return len(strings.Fields(output))
}

// IsRebasing reports whether the checkout is in the middle of a rebase.
func (r *Repo) IsRebasing() bool {
	for _, state := range []string{"rebase-merge", "rebase-apply"} {
		if _, err := os.Stat(filepath.Join(r.gitDir, state)); err == nil {
			return true
		}
	}
	return false
}
