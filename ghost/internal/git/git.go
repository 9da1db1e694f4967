// Package git commits synced files, and reads what has been committed, with the git command.
//
// It hands git their content rather than their paths, because what git would read at those paths may be a mount.
package git

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

// Repo is the checkout that a project folder is in. Paths are relative to that folder.
type Repo struct {
	dir, prefix, gitDir string
	hasHead             bool
}

// Open returns the checkout that dir is in, or why nothing can be committed there now.
func Open(ctx context.Context, dir string) (*Repo, error) {
	r := &Repo{dir: dir}
	places, err := r.run(ctx, nil, nil, "rev-parse", "--absolute-git-dir", "--show-prefix")
	if err != nil {
		return nil, err
	}
	r.gitDir, r.prefix, _ = strings.Cut(places, "\n")
	if _, err := r.run(ctx, nil, nil, "var", "GIT_COMMITTER_IDENT"); err != nil {
		return nil, errors.New("git does not know who you are; set user.name and user.email with `git config`")
	}
	for _, unfinished := range []string{"MERGE_HEAD", "CHERRY_PICK_HEAD", "REVERT_HEAD"} {
		if _, err := os.Stat(filepath.Join(r.gitDir, unfinished)); err == nil {
			return nil, fmt.Errorf("git is in the middle of something (%s exists); finish that first", unfinished)
		}
	}
	_, err = r.run(ctx, nil, nil, "rev-parse", "--verify", "HEAD")
	r.hasHead = err == nil
	return r, nil
}

// Committed returns a file's content in the last commit, which is nothing if it is not in it.
func (r *Repo) Committed(ctx context.Context, path string) []byte {
	content, _ := r.run(ctx, nil, nil, "cat-file", "blob", "HEAD:./"+path)
	return []byte(content)
}

// Change is what a commit does to a file.
type Change struct{ line string }

// Put stores content for a commit, through the filters that git has for that path.
func (r *Repo) Put(ctx context.Context, path string, content io.Reader, executable bool) (Change, error) {
	id, err := r.run(ctx, content, nil, "hash-object", "-w", "--stdin", "--path", path)
	mode := "100644"
	if executable {
		mode = "100755"
	}
	return Change{mode + " " + id + "\t" + r.prefix + path + "\x00"}, err
}

// Remove returns the change that removes a file.
func (r *Repo) Remove(ctx context.Context, path string) (Change, error) {
	// Any ID of the repository's length will do.
	id, err := r.run(ctx, nil, nil, "hash-object", "--stdin")
	return Change{"0 " + id + "\t" + r.prefix + path + "\x00"}, err
}

// Commit commits just those changes, with the checkout's hooks, and returns the commit's short ID. Whatever
// else is staged stays staged.
func (r *Repo) Commit(ctx context.Context, changes []Change, message string) (string, error) {
	var list strings.Builder
	for _, change := range changes {
		list.WriteString(change.line)
	}
	// The checkout's own index goes first: staged files do no harm if we are killed, while an index that is
	// behind the commit would undo it with the next one.
	if _, err := r.run(ctx, strings.NewReader(list.String()), nil, "update-index", "-z", "--add", "--replace", "--index-info"); err != nil {
		return "", err
	}
	scratch, err := os.MkdirTemp("", "ghostfs-index-")
	if err != nil {
		return "", err
	}
	defer os.RemoveAll(scratch)
	env := []string{"GIT_INDEX_FILE=" + filepath.Join(scratch, "index")}
	if r.hasHead {
		if _, err := r.run(ctx, nil, env, "read-tree", "HEAD"); err != nil {
			return "", err
		}
	}
	if _, err := r.run(ctx, strings.NewReader(list.String()), env, "update-index", "-z", "--add", "--replace", "--index-info"); err != nil {
		return "", err
	}
	if _, err := r.run(ctx, strings.NewReader(message), env, "commit", "--quiet", "--file=-"); err != nil {
		return "", err
	}
	return r.run(ctx, nil, nil, "rev-parse", "--short", "HEAD")
}

func (r *Repo) run(ctx context.Context, input io.Reader, env []string, args ...string) (string, error) {
	cmd := exec.CommandContext(ctx, "git", append([]string{"-C", r.dir}, args...)...)
	var complaint bytes.Buffer
	cmd.Stdin, cmd.Stderr, cmd.Env = input, &complaint, append(os.Environ(), env...)
	output, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("git %s: %s", args[0], cmp.Or(strings.TrimPrefix(strings.TrimSpace(complaint.String()), "fatal: "), err.Error()))
	}
	return strings.TrimSuffix(string(output), "\n"), nil
}
