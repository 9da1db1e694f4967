package reconcile

import (
	"context"
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/ghostfs/ghostfs/ghost/internal/author"
	"github.com/ghostfs/ghostfs/ghost/internal/git"
	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/pending"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/source"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// releaseExcluded hands the files that roots newly exclude over to the disk, with their live content. It fails for one
// whose pending edits could still reach git, since the next deploy would then destroy those without a word.
func releaseExcluded(ctx context.Context, p *live.Project, roots []project.Root) error {
	known, err := live.View(ctx, p, live.KnownRoots)
	if err != nil {
		return err
	}
	roots = slices.DeleteFunc(slices.Clone(roots), func(root project.Root) bool {
		return !slices.ContainsFunc(known, func(was project.Root) bool {
			return was.Path == root.Path && was.Exclude.With(root.Exclude.List()...) != was.Exclude
		})
	})
	if len(roots) == 0 {
		return nil
	}
	outdated, err := superseded(ctx, p, roots)
	if err != nil {
		return err
	}
	for _, root := range roots {
		if outdated[root.Path] != 0 {
			continue
		}
		if err := (&release{ctx: ctx, project: p, root: root}).run(); err != nil {
			return fmt.Errorf("root %s: %w", root.Path, err)
		}
	}
	return nil
}

// release is that work on one root.
type release struct {
	ctx     context.Context
	project *live.Project
	root    project.Root
	dir     *source.Dir
	ledger  *source.Ledger
}

// excluded is a file or folder that leaves the database.
type excluded struct {
	live model.Live
	name string
	// pending has no revisions if the file has none.
	pending pending.File
	// isOnDisk says that the disk has the live content, and isStale that it has nothing newer instead.
	isOnDisk, isStale bool
}

func (r *release) run() (err error) {
	if r.dir, err = r.project.Sources(r.root); err != nil {
		return err
	}
	defer r.dir.Close()
	if err := r.dir.Lock(); err != nil {
		return err
	}
	if r.ledger, err = r.dir.Ledger(); err != nil {
		return err
	}
	return r.project.Update(r.ctx, func(tx *store.Tx) error {
		files, err := r.find(tx)
		if err != nil {
			return err
		}
		if err := r.refuseEdits(files); err != nil {
			return err
		}
		for _, file := range files {
			if err := r.handOver(tx, file); err != nil {
				return fmt.Errorf("%s is newly excluded, and cannot be moved to the disk: %w", file.live.Path, err)
			}
		}
		return nil
	})
}

// find returns what is live or pending, and excluded, by path.
func (r *release) find(tx *store.Tx) (files []excluded, err error) {
	if err := live.Claim(tx, r.root.Path, live.NoHost); err != nil {
		return nil, err
	}
	byPath := map[string]excluded{}
	add := func(entry model.Live) error {
		name, _ := r.root.Name(strings.TrimSuffix(entry.Path, "/"))
		if entry.Path != project.Prefix(r.root) && r.root.Excludes(name) {
			byPath[entry.Path] = excluded{live: entry, name: name}
		}
		return nil
	}
	edited, err := r.project.PendingIn(tx)
	if err != nil {
		return nil, err
	}
	edited = pending.ByRoot(edited)[r.root.Path]
	for _, file := range edited {
		_ = add(model.Live{Entry: file.Live}) // it never fails
	}
	if err := tx.Walk(project.Prefix(r.root), add); err != nil {
		return nil, err
	}
	for _, file := range edited {
		if found, isExcluded := byPath[file.Live.Path]; isExcluded {
			found.pending = file
			byPath[file.Live.Path] = found
		}
	}
	for _, path := range slices.Sorted(maps.Keys(byPath)) {
		file := byPath[path]
		onDisk, err := r.dir.StatOrNone(file.name)
		if err != nil {
			return nil, err
		}
		file.isOnDisk = onDisk.Blob == file.live.Blob
		file.isStale = !onDisk.Blob.Exists() || onDisk.Blob.Hash == file.live.Source.Hash ||
			file.pending.Revisions != nil && onDisk.Blob == file.pending.Base()
		files = append(files, file)
	}
	return files, nil
}

// refuseEdits fails if a file has edits that are not in the sources, unless git ignores it and the disk can take them.
func (r *release) refuseEdits(files []excluded) error {
	isStale, edited := map[string]bool{}, []string{}
	for _, file := range files {
		if edits := file.pending; edits.Revisions != nil && edits.Base() != edits.Live.Blob && !r.ledger.Lists(edits.Last().ID) {
			isStale[file.live.Path], edited = file.isStale || file.isOnDisk, append(edited, file.live.Path)
		}
	}
	if history := git.FindHistory(r.ctx, r.project.Config.Dir); history != nil && len(edited) > 0 {
		ignored, _ := history.Ignored(r.ctx, edited) // what git cannot tell counts as not ignored
		edited = slices.DeleteFunc(edited, func(path string) bool { return ignored[path] && isStale[path] })
	}
	if len(edited) == 0 {
		return nil
	}
	named := strings.Join(edited[:min(len(edited), 3)], ", ")
	if len(edited) > 3 {
		named += fmt.Sprintf(" and %d more files", len(edited)-3)
	}
	return fmt.Errorf("exclude now covers pending edits, in %s. To keep them, take the new glob out until they are synced and deployed. "+
		"To drop them, run `ghostfs revert` with their paths", named)
}

func (r *release) handOver(tx *store.Tx, file excluded) (err error) {
	switch {
	case file.live.Type == model.TypeFolder:
		err = r.dir.MakeFolder(path.Clean(file.name))
	case file.live.IsFolder() || file.isOnDisk || !file.isStale:
	case file.live.Type == model.TypeFile:
		err = r.dir.Write(file.name, tx.Open(file.live.Blob), file.live.Mode)
	default:
		err = r.dir.Remove(file.name)
	}
	if err != nil {
		return err
	}
	versions, err := tx.EverVersions(file.live.Path)
	if err != nil {
		return err
	}
	open := slices.DeleteFunc(versions, func(c model.Change) bool { return c.State != model.StatePending && c.State != model.StateSynced })
	if err := live.SetStates(tx, open, model.StateRetired); err != nil || file.live.Type == model.TypeAbsent {
		return err
	}
	gone := model.Change{Kind: model.KindImport, Entry: model.Entry{Path: file.live.Path}, Prev: file.live.Blob, Author: author.Of(r.ctx), Time: time.Now().UTC()}
	if file.live.IsFolder() {
		gone.Kind = model.KindMeta
	}
	return tx.Append(&gone, model.Source{})
}
