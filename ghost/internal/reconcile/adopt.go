package reconcile

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/ghostfs/ghostfs/ghost/internal/alert"
	"github.com/ghostfs/ghostfs/ghost/internal/git"
	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/pending"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/source"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// Adopt is for a checkout in which git has been used under a mount. What git wrote there became revisions, and the
// sources below stayed as they were. A revision that has the content of the last commit is no edit: it becomes the
// source, and stops being pending, together with those before it.
func Adopt(ctx context.Context, p *live.Project, roots []project.Root) error {
	history := git.FindHistory(ctx, p.Config.Dir)
	if history == nil || !hasSources(p) || p.HasMoved() {
		return nil
	}
	files, err := live.Current(ctx, p, p.PendingIn)
	if err != nil {
		return err
	}
	byRoot := pending.ByRoot(files)
	roots = slices.DeleteFunc(slices.Clone(roots), func(root project.Root) bool { return byRoot[root.Path] == nil })
	outdated, err := superseded(ctx, p, roots)
	if err != nil {
		return err
	}
	for _, root := range roots {
		if outdated[root.Path] != 0 {
			continue
		}
		a := adoption{ctx: ctx, project: p, root: root, history: history}
		if err := a.run(byRoot[root.Path]); err != nil {
			return fmt.Errorf("take over what git has written in %s: %w", root.Path, err)
		}
	}
	return nil
}

type adoption struct {
	ctx     context.Context
	project *live.Project
	root    project.Root
	history *git.History

	head    map[string]git.Object
	deleted map[string]bool
	dir     *source.Dir
}

// committed is a pending file's newest revision that has the content of the last commit.
type committed struct {
	file  pending.File
	index int
}

func (c committed) revision() model.Change { return c.file.Revisions[c.index] }

func (a *adoption) run(files []pending.File) (err error) {
	a.head = a.history.Head(a.ctx, a.root.Path)
	var found []committed
	for _, file := range files {
		index, err := a.findCommitted(file)
		if err != nil {
			return err
		}
		if index >= 0 {
			found = append(found, committed{file, index})
		}
	}
	if found == nil {
		return nil
	}
	if a.dir, err = a.project.Sources(a.root); err != nil {
		return err
	}
	defer a.dir.Close()
	if err := a.dir.Lock(); err != nil {
		return err
	}
	// Deletions go first, since a new file may take the name of a folder, or the reverse.
	slices.SortStableFunc(found, func(x, y committed) int { return int(x.revision().Type) - int(y.revision().Type) })
	var written []committed
	for _, c := range found {
		done, err := a.write(c)
		if err != nil {
			return fmt.Errorf("%s: %w", c.file.Name, err)
		}
		if done {
			written = append(written, c)
		}
	}
	ledger, err := a.dir.Ledger()
	if err != nil {
		return err
	}
	return a.project.Update(a.ctx, func(tx *store.Tx) error {
		for _, c := range written {
			if err := a.retire(tx, ledger, c); err != nil {
				return err
			}
		}
		return nil
	})
}

// findCommitted returns the index of the file's newest revision that equals the last commit, or -1.
func (a *adoption) findCommitted(file pending.File) (int, error) {
	object, inHead := a.head[file.Live.Path]
	for i, revision := range slices.Backward(file.Revisions) {
		var equal bool
		var err error
		switch {
		case inHead && revision.Type == model.TypeFile:
			equal, err = object.Is(a.project.OpenBlob(a.ctx, revision.Blob), revision.Blob)
		case !inHead && revision.Type == model.TypeAbsent:
			// A file that git has never had, such as one that it ignores, was not deleted by git.
			if a.deleted == nil {
				a.deleted = a.history.Deleted(a.ctx, a.root.Path)
			}
			equal = a.deleted[file.Live.Path]
		}
		if err != nil || equal {
			return i, err
		}
	}
	return -1, nil
}

// write makes a revision its file's source, unless that has a change of its own. It reports whether it is so now.
func (a *adoption) write(c committed) (bool, error) {
	revision, name := c.revision(), c.file.Name
	onDisk, err := a.dir.Stat(name)
	if errors.Is(err, source.ErrNotRegular) {
		return false, nil
	}
	// The sources have lost the file by themselves, so writing it again must not pass for creating it.
	if revision.Type == model.TypeAbsent && !onDisk.Blob.Exists() && c.index < len(c.file.Revisions)-1 {
		return false, err
	}
	if err != nil || onDisk.Blob == revision.Blob {
		return true, err
	}
	// A source that has a later revision has been synced, and is yet to be committed.
	isEarlier := slices.ContainsFunc(c.file.Revisions[:c.index+1], func(each model.Change) bool { return each.Prev == onDisk.Blob })
	if !isEarlier {
		return false, nil
	}
	if revision.Type == model.TypeAbsent {
		return true, a.dir.Remove(name)
	}
	mode := uint32(0o666)
	if a.head[revision.Path].Executable {
		mode = 0o777
	}
	if err := a.dir.Write(name, a.project.OpenBlob(a.ctx, revision.Blob), mode); err != nil {
		return false, err
	}
	return true, a.dir.SetExecutable(name, mode == 0o777)
}

func (a *adoption) retire(tx *store.Tx, ledger *source.Ledger, c committed) error {
	path := c.file.Live.Path
	// Its Access is left open, so that the next reconciliation does not take the mode on disk for a change.
	if err := tx.SetSource(path, model.Source{Hash: c.revision().Blob.Hash}); err != nil {
		return err
	}
	if err := warnOfPointer(tx, c.revision()); err != nil {
		return err
	}
	if isUndo, err := a.isUndo(tx, ledger, c); err != nil || isUndo {
		return err
	}
	versions, err := tx.EverVersions(path)
	if err != nil {
		return err
	}
	return live.SetStates(tx, slices.DeleteFunc(versions, func(version model.Change) bool {
		isOpen := version.State == model.StatePending || version.State == model.StateSynced
		return !isOpen || version.Seq > c.revision().Seq || ledger.Lists(version.ID)
	}), model.StateRetired)
}

// warnOfPointer raises the alert if git, without LFS, has written a pointer over a file's content.
func warnOfPointer(tx *store.Tx, revision model.Change) error {
	if isPointer, err := live.Stored(tx, revision.Blob).IsPointer(); err != nil || !isPointer {
		return err
	}
	versions, err := tx.Versions(revision.Path)
	// git removes a file before it writes the new one.
	i := slices.IndexFunc(versions, func(c model.Change) bool { return c.Seq < revision.Seq && c.Type == model.TypeFile })
	if err != nil || i < 0 {
		return err
	}
	if wasPointer, err := live.Stored(tx, versions[i].Blob).IsPointer(); err != nil || wasPointer {
		return err
	}
	_, err = live.Raise(tx, alert.Dropped, versions[i])
	return err
}

// isUndo reports whether somebody has edited a file back to the last commit, after an earlier edit went to a checkout
// elsewhere. That checkout has to hear of this edit too, or its next deploy would bring the other back.
func (a *adoption) isUndo(tx *store.Tx, ledger *source.Ledger, c committed) (bool, error) {
	taken, err := live.TakenUpTo(tx)
	if err != nil {
		return false, err
	}
	isElsewhere := func(revision model.Change) bool { return revision.Seq <= taken && !ledger.Lists(revision.ID) }
	if c.revision().Blob != c.file.Base() || !slices.ContainsFunc(c.file.Revisions[:c.index], isElsewhere) {
		return false, nil
	}
	byCopy, err := tx.NoticeDetail(store.Notice{Root: a.root.Path, Kind: alert.Dropped, Path: c.file.Live.Path})
	return byCopy == "", err
}
