package git

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
)

const (
	plainMode, executableMode, submoduleMode = "100644", "100755", "160000"
	// absentMode takes an entry out of an index.
	absentMode = "0"
)

// entry is a file in a commit or an index. The zero entry stands for none.
type entry struct{ mode, id string }

// Draft is a commit that is being put together.
type Draft struct {
	repo *Repo
	// parent is empty for the first commit.
	parent string
	// before and changes are by path.
	before, changes map[string]entry
	trustsModes     bool
}

// NewDraft starts a commit on top of the last one.
func (r *Repo) NewDraft(ctx context.Context) (d *Draft, err error) {
	d = &Draft{repo: r, parent: r.Head(ctx), changes: map[string]entry{}}
	setting, _ := r.run(ctx, "config", "--type=bool", "core.fileMode") // it is true unless it is set
	d.trustsModes = setting != "false"
	if d.parent != "" {
		d.before, err = r.entries(ctx, d.parent)
	}
	return d, err
}

// entries returns the files that a commit has in the project folder.
func (r *Repo) entries(ctx context.Context, commit string) (map[string]entry, error) {
	output, err := r.run(ctx, "ls-tree", "-r", "-z", commit)
	entries := map[string]entry{}
	for _, line := range split(output) {
		about, path, _ := strings.Cut(line, "\t")
		if fields := strings.Fields(about); len(fields) == 3 {
			entries[path] = entry{fields[0], fields[2]}
		}
	}
	return entries, err
}

// Put stores a file's content, through the filters that git has for that path. isExecutable is what the disk says.
// Where git does not trust that, the file keeps its mode.
func (d *Draft) Put(ctx context.Context, path string, content io.Reader, isExecutable bool) error {
	id, err := d.repo.feed(ctx, content, "hash-object", "-w", "--stdin", "--path", path)
	d.changes[path] = entry{id: strings.TrimSpace(id)}
	d.SetExecutable(path, d.trustsModes && isExecutable || !d.trustsModes && d.before[path].mode == executableMode)
	return err
}

// SetExecutable overrules the mode of a file, if that has been Put.
func (d *Draft) SetExecutable(path string, isExecutable bool) {
	file := d.changes[path]
	if file.id == "" {
		return
	}
	if file.mode = plainMode; isExecutable {
		file.mode = executableMode
	}
	d.changes[path] = file
}

// Remove has the commit remove a file.
func (d *Draft) Remove(path string) { d.changes[path] = entry{} }

// Commit commits just the draft's changes, with the checkout's hooks. Whatever else is staged stays staged. It returns
// the paths that a hook has left as they were before.
func (d *Draft) Commit(ctx context.Context, message string) (untouched []string, err error) {
	// The checkout's own index goes first: staged files do no harm if we are killed, while an index that is
	// behind the commit would undo it with the next one.
	if err := d.stage(ctx, d.repo.runner, d.changes); err != nil {
		return nil, err
	}
	index := filepath.Join(d.repo.gitDir, fmt.Sprint("ghostfs-index-", os.Getpid()))
	defer os.Remove(index) //nolint:errcheck // git pays no heed to one that stays
	scratch := d.repo.with("GIT_INDEX_FILE=" + index)
	if d.parent != "" {
		if _, err := scratch.run(ctx, "read-tree", d.parent); err != nil {
			return nil, err
		}
	}
	if err := d.stage(ctx, scratch, d.changes); err != nil {
		return nil, err
	}
	if _, err := scratch.feed(ctx, strings.NewReader(message), "commit", "--quiet", "--file=-"); err != nil {
		return nil, err
	}
	after, err := d.repo.entries(ctx, "HEAD")
	if err != nil {
		return nil, err
	}
	byHooks := map[string]entry{}
	for path, file := range d.changes {
		if after[path] != file && (after[path] == d.before[path] || after[path] == entry{}) {
			untouched = append(untouched, path)
		}
		if after[path] != file {
			byHooks[path] = after[path]
		}
	}
	for path, file := range after {
		if _, isOurs := d.changes[path]; !isOurs && file != d.before[path] {
			byHooks[path] = file
		}
	}
	return untouched, d.stage(ctx, d.repo.runner, byHooks)
}

func (d *Draft) stage(ctx context.Context, git runner, changes map[string]entry) error {
	if len(changes) == 0 {
		return nil
	}
	// A removal needs an ID too, and any of the repository's length will do.
	anyID, err := git.run(ctx, "hash-object", "--stdin")
	if err != nil {
		return err
	}
	var removals, files []string
	for path, file := range changes {
		if file == (entry{}) {
			removals = append(removals, absentMode+" "+anyID+"\t"+d.repo.prefix+path)
		} else {
			files = append(files, file.mode+" "+file.id+"\t"+d.repo.prefix+path)
		}
	}
	_, err = git.feed(ctx, joined(append(removals, files...)), "update-index", "-z", "--add", "--replace", "--index-info")
	return err
}

// TakeBack undoes Commit, and leaves its changes staged.
func (d *Draft) TakeBack(ctx context.Context) error {
	args := []string{"update-ref", "HEAD", d.parent}
	if d.parent == "" {
		args = []string{"update-ref", "-d", "HEAD"}
	}
	_, err := d.repo.run(ctx, args...)
	return errors.Join(err, d.stage(ctx, d.repo.runner, d.changes))
}
