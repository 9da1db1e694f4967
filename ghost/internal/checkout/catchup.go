package checkout

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"github.com/ghostfs/ghostfs/ghost/internal/git"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
)

// catchUp brings the user's checkout to the commit that y has made and that was pushed. isOnHead says that this has
// nothing but the sync which the checkout lacks.
func (u *pusher) catchUp(ctx context.Context, y *syncer, tip string, isOnHead bool) error {
	changed, err := u.repo.Changed(ctx, "HEAD", tip)
	if err != nil {
		return err
	}
	isOutside := func(file string) bool { _, _, err := u.folder.Locate(file); return err != nil }
	switch {
	case isOnHead && len(changed) == 0:
		return nil
	case isOnHead && !slices.ContainsFunc(changed, isOutside):
		if err := u.copySources(ctx, y, changed); err != nil {
			return err
		}
		return u.repo.PointAt(ctx, tip, changed)
	case y.bundle.trusted || len(project.Mountpoints(u.folder.Config.Dir)) > 0:
		// Taking in the commits of others would be a deploy.
		return errors.New("that has other commits too, and `ghostfs deploy -- git pull` makes them live")
	}
	return u.repo.MoveTo(ctx, tip)
}

// copySources copies files from the worktree, also to sources that are under a mount, unless one has a change of its own.
func (u *pusher) copySources(ctx context.Context, y *syncer, changed []string) error {
	theirs, err := openRoots(y.folder)
	defer theirs.close()
	if err != nil {
		return err
	}
	ours, err := openRoots(u.folder)
	defer ours.close()
	if err != nil {
		return err
	}
	head := y.origin.Head(ctx, ".")
	var removed, written, ledgers []string
	for _, file := range changed {
		at, _ := ours.locate(file)
		there, isThere := theirs.locate(file)
		if isClean, err := at.isAsCommitted(head); err != nil || !isClean || !isThere {
			return fmt.Errorf("%s has a change of yours; commit or stash that, and run `git pull`", file)
		}
		switch found, _ := there.stat(); {
		case isLedger(file):
			ledgers = append(ledgers, file)
		case found.Blob.Exists():
			written = append(written, file)
		default:
			removed = append(removed, file)
		}
	}
	return y.bundle.withoutReverts(func(reverted map[string]bool) error {
		if slices.ContainsFunc(y.steps, func(s *step) bool { return s.action.isSynced() && len(s.Revisions) > 0 && reverted[s.Last().ID] }) {
			return errors.New("an edit was reverted while it was pushed; undo it there, or the next deploy brings it back")
		}
		for i, file := range slices.Concat(removed, written, ledgers) {
			from, _ := theirs.locate(file)
			to, _ := ours.locate(file)
			if err := y.copySource(from, to, i < len(removed)); err != nil {
				return fmt.Errorf("%s: %w", file, err)
			}
		}
		return nil
	})
}

func (p place) isAsCommitted(head map[string]git.Object) (bool, error) {
	object, isCommitted := head[p.path()]
	found, err := p.stat()
	if err != nil || !found.Blob.Exists() || !isCommitted {
		return found.Blob.Exists() == isCommitted, err
	}
	file, err := p.dir.Open(p.name)
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	} else if err != nil {
		return false, err
	}
	defer file.Close()
	return object.Is(file.SectionReader, found.Blob)
}

func (y *syncer) copySource(from, to place, isRemoved bool) error {
	if isRemoved {
		return to.dir.Remove(to.name)
	}
	file, err := from.dir.Open(from.name)
	if err != nil {
		return err
	}
	defer file.Close()
	if err := y.bundle.narrowFolders(to); err != nil {
		return err
	}
	if err := to.dir.Narrow(to.name, file.Mode|0o033); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err := to.dir.Write(to.name, file, file.Mode); err != nil {
		return err
	}
	return to.dir.SetExecutable(to.name, file.Mode&0o100 != 0)
}
