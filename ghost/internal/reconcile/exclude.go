package reconcile

import (
	"context"
	"errors"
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
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// releaseExcluded hands the files that roots newly exclude over to the disk, with their live content. It fails for one
// whose pending edits could still reach git, since the next deploy would then destroy those without a word.
func releaseExcluded(ctx context.Context, p *live.Project, roots []project.Root) error {
	before, err := withKnownExclusions(ctx, p, roots)
	if err != nil {
		return err
	}
	for i, root := range roots {
		if was := before[i]; was.Exclude.With(root.Exclude.List()...) != was.Exclude {
			if err := (&release{ctx: ctx, project: p, root: root}).run(was); err != nil {
				return fmt.Errorf("root %s: %w", root.Path, err)
			}
		}
	}
	return nil
}

// withKnownExclusions returns roots that exclude what they did when they were last reconciled.
func withKnownExclusions(ctx context.Context, p *live.Project, roots []project.Root) ([]project.Root, error) {
	known, err := live.View(ctx, p, live.KnownRoots)
	roots = slices.Clone(roots)
	for i, root := range roots {
		if at := slices.IndexFunc(known, func(was project.Root) bool { return was.Path == root.Path }); at >= 0 {
			roots[i].Exclude = known[at].Exclude
		}
	}
	return roots, err
}

// release is that work on one root.
type release struct {
	ctx     context.Context
	project *live.Project
	root    project.Root
	// sources is what the disk has of the root as it was.
	sources *survey
	// isOutdated says that a newer build than those has been deployed from another folder.
	isOutdated bool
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

func (r *release) run(was project.Root) error {
	outdated, err := superseded(r.ctx, r.project, []project.Root{was})
	if err != nil {
		return err
	}
	rank := outdated[was.Path]
	r.isOutdated = rank != 0
	if err := r.handOverAll(was); err != nil || !r.isOutdated {
		return err
	}
	// Without the excluded files, the earlier build would pass for a new one.
	return keepRank(r.ctx, r.project, r.root, rank)
}

func (r *release) handOverAll(was project.Root) (err error) {
	if r.sources, err = takeSurvey(r.project.Folder, was, true); err != nil {
		return err
	}
	defer r.sources.dir.Close()
	return r.project.Update(r.ctx, func(tx *store.Tx) error {
		if err := r.refuseBesideDaemon(tx); err != nil {
			return err
		}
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
		return tx.PutRoot(stored(r.root))
	})
}

// refuseBesideDaemon fails while another daemon serves this folder, since the files would vanish from its mount.
func (r *release) refuseBesideDaemon(tx *store.Tx) error {
	hosts, err := tx.Hosts()
	if slices.ContainsFunc(hosts, func(h store.Host) bool { return h.Alive && h.Place == r.project.Place() && h.ID != r.project.Host }) {
		return errors.New("exclude has a glob that the running daemon lacks; stop that with `ghostfs unmount`, and start it with the same exclude")
	}
	return err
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
	if r.isOutdated {
		// The newer build may have deleted any of these.
		for _, file := range r.sources.files {
			_ = add(model.Live{Entry: model.Entry{Path: r.root.Join(file.Name)}})
		}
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
		onDisk, err := r.sources.dir.StatOrNone(file.name)
		if err != nil {
			return nil, err
		}
		file.isOnDisk = onDisk.Blob == file.live.Blob
		file.isStale = r.isOutdated || !onDisk.Blob.Exists() || onDisk.Blob.Hash == file.live.Source.Hash ||
			file.pending.Revisions != nil && onDisk.Blob == file.pending.Base()
		files = append(files, file)
	}
	return files, nil
}

// refuseEdits fails if a file has edits that are not in the sources, unless git ignores it and the disk can take them.
func (r *release) refuseEdits(files []excluded) error {
	isStale, edited := map[string]bool{}, []string{}
	for _, file := range files {
		if edits := file.pending; edits.Revisions != nil && edits.Base() != edits.Live.Blob && !r.sources.ledger.Lists(edits.Last().ID) {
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
		err = r.sources.dir.MakeFolder(path.Clean(file.name))
	case file.live.IsFolder() || file.isOnDisk || !file.isStale:
	case file.live.Type == model.TypeFile:
		err = r.sources.dir.Write(file.name, tx.Open(file.live.Blob), file.live.Mode)
	default:
		err = r.sources.dir.Remove(file.name)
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
