package checkout

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"path"
	"slices"
	"time"

	"github.com/ghostfs/ghostfs/ghost/internal/author"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/pending"
	"github.com/ghostfs/ghostfs/ghost/internal/source"
)

// apply carries out the plan. An ID in a ledger lets the next deploy replace the live file, so the IDs go
// last. The intents go first, so that a second run knows a merged or deleted file for what it is.
func (y *syncer) apply(ctx context.Context) error {
	for _, r := range y.roots {
		if err := y.announce(r); err != nil {
			return fmt.Errorf("sync %s: %w", r.root.Path, err)
		}
	}
	for _, s := range y.steps {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := y.write(s); err != nil {
			s.fail(err)
		}
	}
	return y.bundle.withoutReverts(func(reverted map[string]bool) error {
		if err := y.undoReverted(reverted); err != nil {
			return err
		}
		y.followLeaders()
		for _, r := range y.roots {
			if err := y.record(ctx, r); err != nil {
				return fmt.Errorf("sync %s: %w", r.root.Path, err)
			}
		}
		return nil
	})
}

func (y *syncer) announce(r *rootSync) error {
	before := len(r.intents)
	for _, s := range y.steps {
		isPlain := s.merged == nil && s.action != Deleted && s.to == s.own
		if s.own.rootSync != r || !s.action.isSynced() || s.action == Kept || s.action == Moved || s.leader != nil || isPlain {
			continue
		}
		intent := source.Intent{File: s.Name, Result: s.Live.Blob.Hash, Revision: s.Last().ID}
		if s.merged != nil {
			intent.Result = model.BlobOf(s.merged).Hash
		}
		if s.to != s.own {
			intent.At = s.to.path()
		}
		r.intents = append(r.intents, intent)
	}
	if len(r.intents) == before {
		return nil
	}
	return r.dir.SetIntents(r.intents)
}

// record lists the IDs of a root's synced files, and drops their intents.
func (y *syncer) record(ctx context.Context, r *rootSync) error {
	var done, overruled []pending.File
	host, _ := os.Hostname()
	listing := source.Listing{Moved: map[string][]string{}, By: author.Of(ctx) + "@" + host, At: time.Now()}
	unfinished := map[string]bool{}
	for _, s := range y.steps {
		if s.own.rootSync != r || len(s.Revisions) == 0 {
			continue
		}
		if unfinished[s.Name] = !s.action.isSynced() && !s.isSettled; !s.action.isSynced() {
			continue
		}
		done = append(done, s.File)
		listing.Moved[s.Last().ID] = s.otherPaths()
		if s.overruled {
			overruled = append(overruled, s.File)
		}
	}
	listing.IDs, listing.Overruled = slices.DeleteFunc(pending.IDs(done), r.ledger.Lists), slices.DeleteFunc(pending.IDs(overruled), r.ledger.Lists)
	if len(listing.IDs) > 0 {
		// A later commit has to take these along.
		last := listing.IDs[len(listing.IDs)-1]
		listing.Moved[last] = append(listing.Moved[last], y.followers(ctx, r)...)
		if err := r.dir.Record(r.ledger, listing); err != nil {
			return err
		}
	}
	if len(r.intents) == 0 {
		return nil
	}
	return r.dir.SetIntents(slices.DeleteFunc(r.intents, func(i source.Intent) bool { return !unfinished[i.File] }))
}

// followers returns both paths of each of a root's committed sources that has only followed a folder.
func (y *syncer) followers(ctx context.Context, r *rootSync) (paths []string) {
	for _, s := range y.steps {
		if s.own.rootSync == r && s.action == Moved && len(s.Revisions) == 0 && y.history != nil && y.history.Committed(ctx, s.from.path()) != "" {
			paths = append(paths, s.from.path(), s.to.path())
		}
	}
	return paths
}

// otherPaths returns those that the step changes, other than the file's live one.
func (s *step) otherPaths() []string {
	return slices.DeleteFunc(slices.Compact([]string{s.from.path(), s.to.path()}), func(path string) bool { return path == s.own.path() })
}

func (y *syncer) write(s *step) error {
	if !s.action.isSynced() || s.leader != nil {
		return nil
	}
	if s.action == Kept {
		return y.keep(s)
	}
	now, err := s.from.dir.Stat(s.from.name)
	if err != nil {
		return err
	}
	if now.Blob != s.found.Blob {
		return errors.New("the source changed during the sync; run it again")
	}
	if err := y.prepareUndo(s); err != nil {
		return err
	}
	if s.action == Deleted {
		return s.from.dir.Remove(s.from.name)
	}
	if s.from != s.to && s.found.Blob.Exists() {
		if err := s.from.dir.Move(s.from.name, s.to.dir, s.to.name); err != nil {
			return err
		}
	}
	if err := y.keepPrivate(s); err != nil {
		return err
	}
	if err := y.writeContent(s); err != nil {
		return err
	}
	return y.carryExecutable(s)
}

// keep sees to a source whose content stays as it is.
func (y *syncer) keep(s *step) error {
	if s.Live.Type == model.TypeAbsent && !s.found.Blob.Exists() && s.Base().Exists() {
		s.own.dir.RemoveEmpty(path.Dir(s.Name)) // an earlier run may have been killed before it got that far
	}
	if !s.found.Blob.Exists() || s.overruled {
		return nil
	}
	return errors.Join(y.keepPrivate(s), y.carryExecutable(s))
}

func (y *syncer) writeContent(s *step) error {
	// git keeps only whether a file is executable. A file that is private live stays so.
	mode := s.Live.Mode&0o755 | 0o600
	if mode&0o044 == 0o044 {
		mode |= 0o066
	}
	switch {
	case s.action == Moved:
		return nil
	case s.merged != nil:
		return s.to.dir.Write(s.to.name, bytes.NewReader(s.merged), mode)
	}
	return y.writeBlob(s.to, s.Live.Blob, mode)
}

func (y *syncer) writeBlob(at place, blob model.Blob, mode uint32) error {
	content, err := y.bundle.blob(blob)
	if err != nil {
		return err
	}
	defer content.Close()
	return at.dir.Write(at.name, content, mode)
}

func (y *syncer) carryExecutable(s *step) error {
	if isExecutable, hasChanged := y.bundle.work.Executable[s.Live.Path]; hasChanged {
		return s.to.dir.SetExecutable(s.to.name, isExecutable)
	}
	return nil
}

// keepPrivate takes from a source and its folders the rights that are denied live, before it gets the live content.
func (y *syncer) keepPrivate(s *step) error {
	if s.Live.Type != model.TypeFile {
		return nil
	}
	if err := y.bundle.narrowFolders(s.to); err != nil {
		return err
	}
	if len(s.Revisions) > 0 && s.Live.IsPrivate() && s.found.Blob.Exists() {
		return s.to.dir.Narrow(s.to.name, s.Live.Mode)
	}
	return nil
}

// narrowFolders makes the folders above a place private that are so live.
func (b *Bundle) narrowFolders(at place) error {
	for dir := at.name; dir != "."; {
		dir = path.Dir(dir)
		if mode, isPrivate := b.work.Folders[path.Join(at.root.Path, dir)]; isPrivate {
			if err := at.dir.NarrowFolder(dir, mode); err != nil {
				return err
			}
		}
	}
	return nil
}
