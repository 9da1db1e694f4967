package git

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// ErrRemote marks a failure to talk to a remote, or its refusal of a push.
var ErrRemote = errors.New("the remote has failed")

type remoteError struct{ error }

func (e remoteError) Unwrap() []error { return []error{ErrRemote, e.error} }

// Remote is a repository that a checkout pushes to.
type Remote struct {
	repo *Repo
	Name string
	// Upstream is the remote's branch that the checkout follows.
	Upstream string
	// Current is the checkout's own branch, if it is on one.
	Current string
}

const branchPrefix = "refs/heads/"

// Remote returns where the checkout's branch comes from. Without an upstream, that is the branch of its name at
// origin. Without a branch, as in many CI jobs, it is origin's default one.
func (r *Repo) Remote(ctx context.Context) (*Remote, error) {
	remote := &Remote{repo: r}
	current, _ := r.run(ctx, "symbolic-ref", "--quiet", "--short", "HEAD")
	remote.Current = current
	remote.Name, _ = r.run(ctx, "config", "branch."+current+".remote")
	merge, _ := r.run(ctx, "config", "branch."+current+".merge")
	if remote.Upstream = strings.TrimPrefix(merge, branchPrefix); remote.Upstream != "" && remote.Name != "" && remote.Name != "." {
		return remote, nil
	}
	names, err := r.run(ctx, "remote")
	if err != nil {
		return nil, err
	}
	if !slices.Contains(strings.Fields(names), "origin") {
		return nil, errors.New("this branch has no upstream to push to; set one with `git push --set-upstream REMOTE BRANCH`")
	}
	if remote.Name, remote.Upstream = "origin", current; current != "" {
		return remote, nil
	}
	output, err := remote.talk(ctx, "ls-remote", "--symref", remote.Name, "HEAD")
	if err != nil {
		return nil, err
	}
	first, _, _ := strings.Cut(output, "\t")
	var isNamed bool
	if remote.Upstream, isNamed = strings.CutPrefix(first, "ref: "+branchPrefix); !isNamed {
		return nil, errors.New("this checkout is on no branch, and origin has no default one; check one out")
	}
	return remote, nil
}

// CheckBranch refuses a name that no branch can have.
func (r *Repo) CheckBranch(ctx context.Context, name string) error {
	if _, err := r.run(ctx, "check-ref-format", branchPrefix+name); err != nil || strings.HasPrefix(name, "-") || name == "HEAD" {
		return fmt.Errorf("%q is not a name for a branch", name)
	}
	return nil
}

func (m *Remote) talk(ctx context.Context, args ...string) (string, error) {
	output, err := m.repo.run(ctx, args...)
	if err != nil {
		return "", remoteError{err}
	}
	return output, nil
}

// Tips returns the last commits of those of some branches that the remote has.
func (m *Remote) Tips(ctx context.Context, branches ...string) (map[string]string, error) {
	args := []string{"ls-remote", m.Name}
	for _, branch := range branches {
		args = append(args, branchPrefix+branch)
	}
	output, err := m.talk(ctx, args...)
	tips := map[string]string{}
	for line := range strings.Lines(output) {
		id, ref, _ := strings.Cut(strings.TrimSpace(line), "\t")
		if branch := strings.TrimPrefix(ref, branchPrefix); slices.Contains(branches, branch) {
			tips[branch] = id
		}
	}
	return tips, err
}

// Fetch is Tips, and brings those commits here.
func (m *Remote) Fetch(ctx context.Context, branches ...string) (map[string]string, error) {
	tips, err := m.Tips(ctx, branches...)
	if err != nil || len(tips) == 0 {
		return tips, err
	}
	args := []string{"fetch", "--quiet", "--no-tags", "--no-recurse-submodules"}
	// Only the history shows where two branches part, and which edits have been reverted.
	if isShallow, _ := m.repo.run(ctx, "rev-parse", "--is-shallow-repository"); isShallow == "true" {
		args = append(args, "--unshallow")
	}
	args = append(args, m.Name)
	for branch := range tips {
		args = append(args, "+"+branchPrefix+branch+":"+m.tracking(branch))
	}
	if _, err := m.talk(ctx, args...); err != nil {
		return nil, err
	}
	for branch := range tips {
		if tips[branch], err = m.repo.run(ctx, "rev-parse", "--verify", m.tracking(branch)); err != nil {
			return nil, err
		}
	}
	return tips, nil
}

func (m *Remote) tracking(branch string) string { return "refs/remotes/" + m.Name + "/" + branch }

// Push sets a branch to a commit that comes after its last one.
func (m *Remote) Push(ctx context.Context, commit, branch string) error {
	_, err := m.talk(ctx, "push", "--quiet", "--no-follow-tags", m.Name, commit+":"+branchPrefix+branch)
	return err
}

// Replace sets a branch to any commit, as long as the remote still has it at tip.
func (m *Remote) Replace(ctx context.Context, commit, branch, tip string) error {
	lease := "--force-with-lease=" + branchPrefix + branch + ":" + tip
	_, err := m.talk(ctx, "push", "--quiet", "--no-follow-tags", lease, m.Name, commit+":"+branchPrefix+branch)
	return err
}
