// Package git commits and pushes synced files, and reads what has been committed, with the git command.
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
	"io/fs"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ghostfs/ghostfs/ghost/internal/below"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
)

// runner runs git in a folder.
type runner struct {
	dir string
	// owner is whose rights git runs with, if not ours. git refuses a checkout of another user's, and rightly:
	// its settings can name programs.
	owner *account
	// env is added to the environment.
	env []string
	// options go before git's command.
	options []string
}

type account struct{ uid, gid uint32 }

// findCheckout reports whether dir is in a checkout. If that is a user's, and we are root, it returns the user.
func findCheckout(dir string) (owner *account, found bool) {
	for at := dir; ; at = filepath.Dir(at) {
		if info, err := os.Lstat(below.Path(filepath.Join(at, ".git"))); err == nil {
			if uid, gid, isOther := model.OwnerOf(info); isOther {
				owner = &account{uid, gid}
			}
			return owner, true
		}
		if at == filepath.Dir(at) {
			return nil, false
		}
	}
}

// chooseUser has git run as the checkout's owner, unless root has told it to trust the checkout.
func (r *runner) chooseUser(ctx context.Context, owner *account) {
	if owner == nil {
		return
	}
	if _, err := r.run(ctx, "rev-parse", "--git-dir"); err != nil {
		r.owner = owner
	}
}

func (r runner) with(env ...string) runner {
	r.env = slices.Concat(r.env, env)
	return r
}

func (r runner) environment() []string {
	// A hook that deploys or syncs has these set for its own repository.
	dropped := []string{"GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE"}
	added := r.env
	if r.owner != nil {
		dropped = append(dropped, "HOME", "XDG_CONFIG_HOME")
		if known, err := user.LookupId(strconv.Itoa(int(r.owner.uid))); err == nil {
			added = slices.Concat(added, []string{"HOME=" + known.HomeDir})
		}
	}
	kept := slices.DeleteFunc(os.Environ(), func(variable string) bool {
		name, _, _ := strings.Cut(variable, "=")
		return slices.Contains(dropped, name)
	})
	return append(kept, added...)
}

// failure is what git has said when it exited with a status.
type failure struct {
	text   string
	status int
}

func (f *failure) Error() string { return f.text }

// answeredNo reports whether git exited with 1, which commands that test something use for no.
func answeredNo(err error) bool {
	f, ok := errors.AsType[*failure](err)
	return ok && f.status == 1
}

// run returns git's output without its last line end.
func (r runner) run(ctx context.Context, args ...string) (string, error) {
	output, err := r.feed(ctx, nil, args...)
	return strings.TrimSuffix(output, "\n"), err
}

// feed returns all of git's output for some input.
func (r runner) feed(ctx context.Context, input io.Reader, args ...string) (string, error) {
	cmd := exec.CommandContext(ctx, "git", slices.Concat([]string{"-C", r.dir}, r.options, args)...)
	var complaint bytes.Buffer
	cmd.Stdin, cmd.Stderr, cmd.Env = input, &complaint, r.environment()
	// A child of git's, such as ssh, may outlive it and hold its output open.
	cmd.WaitDelay = 2 * time.Second
	prepare(cmd, r.owner)
	output, err := cmd.Output()
	if err != nil && !errors.Is(err, exec.ErrWaitDelay) {
		said := strings.TrimPrefix(strings.TrimSpace(complaint.String()), "fatal: ")
		return "", &failure{fmt.Sprintf("git %s: %s", args[0], cmp.Or(said, err.Error())), cmd.ProcessState.ExitCode()}
	}
	return string(output), nil
}

// split returns the parts of an output that git has ended with a zero byte each.
func split(output string) []string {
	return strings.FieldsFunc(output, func(c rune) bool { return c == 0 })
}

func joined(paths []string) io.Reader { return strings.NewReader(strings.Join(paths, "\x00") + "\x00") }

// giveBack has all that root has created in a user's folder become theirs.
func giveBack(dir string) {
	_ = filepath.WalkDir(dir, func(path string, _ fs.DirEntry, _ error) error {
		model.InheritOwner(path)
		return nil // what cannot be read is not root's
	})
}

// inheritOwners has a file, and the folders that root has made for it, belong to the user whose folder they are in.
func inheritOwners(path string) {
	if info, err := os.Lstat(path); err == nil && path != filepath.Dir(path) {
		if _, _, isOther := model.OwnerOf(info); !isOther {
			inheritOwners(filepath.Dir(path))
			model.InheritOwner(path)
		}
	}
}
