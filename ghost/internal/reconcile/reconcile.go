// Package reconcile takes the sources to the live tree. It imports what loses nothing, and raises the alert for the
// rest. It also reverts files to their sources, and tells how the two sides differ.
package reconcile

import (
	"context"
	"fmt"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/ghostfs/ghostfs/ghost/internal/alert"
	"github.com/ghostfs/ghostfs/ghost/internal/author"
	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/pending"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/schema"
	"github.com/ghostfs/ghostfs/ghost/internal/source"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// Roots compares each root's sources with its live content, in one transaction for each root. With force, this
// folder's build counts as the newest, whatever other hosts have.
func Roots(ctx context.Context, p *live.Project, roots []project.Root, force bool) error {
	if p.Config.Replica || p.Sourceless || p.Config.Branch != "" {
		return nil
	}
	// A fault in any root is found before the first is changed. The locks keep a sync out until the end.
	surveys := make([]*survey, len(roots))
	for i, root := range roots {
		var err error
		if surveys[i], err = takeSurvey(p, root, true); err != nil {
			return err
		}
		defer surveys[i].dir.Close()
	}
	behind := false
	for _, s := range surveys {
		r := reconciliation{project: p, survey: s, force: force, author: author.Of(ctx), now: time.Now().UTC()}
		if err := p.Update(ctx, r.run); err != nil {
			return fmt.Errorf("reconcile %s: %w", s.root.Path, err)
		}
		p.Config.Logger.Info("reconciled", "root", s.root.Path, "imported", r.imported, "synced", r.synced, "pending_files", len(r.pending))
		for _, notice := range r.raised {
			p.Config.Logger.Warn(alert.Describe(notice))
			behind = behind || notice.Kind == alert.Behind
		}
	}
	if behind || len(roots) == 0 {
		return nil
	}
	return schema.Import(ctx, p)
}

// reconciliation is the work on one root, within one transaction.
type reconciliation struct {
	project *live.Project
	*survey
	tx     *store.Tx
	author string
	now    time.Time
	force  bool
	// isFirst says that the root has no history, which then need not be looked at for each file.
	isFirst bool

	pending map[string]pending.File
	// justSynced holds the paths that had a revision become synced.
	justSynced       map[string]bool
	raised           []store.Notice
	imported, synced int
}

func (r *reconciliation) run(tx *store.Tx) error {
	r.tx = tx
	behind, err := r.isBehind()
	if err != nil {
		return err
	}
	if behind {
		r.raise(alert.Behind, "", "")
		return tx.PutNotice(r.raised[0])
	}
	if err := tx.PutRoot(store.Root{Path: r.root.Path, Glob: r.root.Glob, Binary: r.root.Binary}); err != nil {
		return err
	}
	if err := r.project.StorePublic(tx); err != nil {
		return err
	}
	names, err := tx.Names(project.Prefix(r.root), -1, 1)
	if err != nil {
		return err
	}
	r.isFirst = len(names) == 0
	if err := r.applyLedger(); err != nil {
		return err
	}
	if err := r.findPending(); err != nil {
		return err
	}
	differences, folders, err := r.compare(tx)
	if err != nil {
		return err
	}
	// Deletions go first, since a new file may take the name of a folder, or the reverse.
	slices.SortStableFunc(differences, func(a, b difference) int { return rank(a) - rank(b) })
	emptied := map[string]bool{}
	for _, d := range differences {
		if err := r.resolve(d, emptied); err != nil {
			return fmt.Errorf("%s: %w", d.live.Path, err)
		}
	}
	if err := r.tidyFolders(folders, emptied); err != nil {
		return err
	}
	for _, name := range r.refused {
		// The name may be longer than PostgreSQL can index.
		r.raise(alert.Refused, fmt.Sprintf("%.600s", model.Printable(r.root.Join(name))), "")
	}
	return r.saveNotices()
}

func rank(d difference) int {
	if d.source.Blob.Exists() {
		return 1
	}
	return 0
}

// findPending notes the files that still have pending revisions, and those of them that are in conflict.
func (r *reconciliation) findPending() error {
	files, err := r.project.PendingIn(r.tx)
	if err != nil {
		return err
	}
	r.pending = map[string]pending.File{}
	for _, file := range pending.ByRoot(files)[r.root.Path] {
		r.pending[file.Live.Path] = file
		onDisk, err := r.source(file.Live.Path)
		if err != nil {
			return err
		}
		if pending.Diverged(file, onDisk.Blob) {
			r.raise(alert.Conflict, file.Live.Path, "")
		}
	}
	if len(r.pending) > 0 {
		r.raise(alert.Pending, "", "")
	}
	return nil
}

func (r *reconciliation) resolve(d difference, emptied map[string]bool) error {
	_, isPending := r.pending[d.live.Path]
	switch {
	case d.source.Blob == d.live.Blob:
		return r.acknowledge(d)
	case isPending:
		return nil
	case len(r.pending) > 0 && r.root.OnPending == project.Hold:
		event := model.Change{Entry: entryOf(d.live.Path, d.source), Prev: d.live.Blob}.Event() + " in the sources"
		if name, _ := r.root.Name(d.live.Path); !r.root.Tracks(name) {
			event = "left out of the glob"
		}
		r.raise(alert.Held, d.live.Path, event)
		return nil
	case len(r.pending) > 0 && d.live.Type == model.TypeAbsent:
		if blocking, err := r.tx.InTheWay(d.live.Path); err != nil || len(blocking) > 0 {
			r.raise(alert.Conflict, d.live.Path, "")
			return err
		}
	}
	if !r.isFirst {
		if marked, err := hasMarkers(r.tx, r.dir, r.root, d); err != nil || marked {
			r.raise(alert.Marked, d.live.Path, "")
			return err
		}
	}
	unseen, err := r.unseenEdit(d)
	if err != nil {
		return err
	}
	change, err := takeSource(r.project, r.tx, r.dir, r.root, d, model.Change{Kind: model.KindImport, Author: r.author, Time: r.now})
	if err != nil {
		return err
	}
	r.imported++
	if change.Type == model.TypeAbsent {
		for dir := path.Dir(change.Path); strings.HasPrefix(dir, project.Prefix(r.root)); dir = path.Dir(dir) {
			emptied[dir+"/"] = true
		}
	}
	if unseen != "" {
		r.raise(alert.Replaced, change.Path, unseen)
	}
	return nil
}

// acknowledge notes that a file's source has its live content. A mode or owner that changed on disk is taken
// over; one that was changed through a mount stays.
func (r *reconciliation) acknowledge(d difference) error {
	seen := d.source.Source()
	if d.live.Source.Access == "" || d.live.Source.Access == seen.Access {
		return r.tx.SetSource(d.live.Path, seen)
	}
	change := model.Change{Kind: model.KindMeta, Entry: entryOf(d.live.Path, d.source), Prev: d.live.Blob, Author: r.author, Time: r.now}
	change.MTime = d.live.MTime
	return r.tx.Append(&change, seen)
}

// takeSource makes a source, or its absence, live. It fills in and appends change.
func takeSource(p *live.Project, tx *store.Tx, dir *source.Dir, root project.Root, d difference, change model.Change) (model.Change, error) {
	if d.source.Blob.Exists() {
		name, _ := root.Name(d.live.Path)
		file, err := dir.Open(name)
		if err != nil {
			return change, err
		}
		defer file.Close()
		// The file may have changed since it was hashed, so what is stored names itself.
		d.source.Attr = file.Attr
		if d.source.Blob, err = tx.Store(file, int64(p.Config.MaxFileSize)); err != nil {
			return change, err
		}
	}
	change.Entry, change.Prev = entryOf(d.live.Path, d.source), d.live.Blob
	// Build tools give every file the same time, and a watcher takes the same time and size for no change.
	if change.Type == model.TypeFile && d.live.Type == model.TypeFile && change.MTime <= d.live.MTime {
		change.MTime = change.Time.UnixNano()
	}
	err := tx.Append(&change, d.source.Source())
	return change, err
}

func entryOf(path string, file source.File) model.Entry {
	if !file.Blob.Exists() {
		return model.Entry{Path: path}
	}
	return model.Entry{Path: path, Type: model.TypeFile, Blob: file.Blob, Attr: file.Attr}
}

// tidyFolders drops the folder entries that the sources have made pointless.
func (r *reconciliation) tidyFolders(folders []model.Live, emptied map[string]bool) error {
	for _, folder := range folders {
		name, _ := r.root.Name(folder.Path)
		onDisk := r.dir.HasFolder(path.Clean(name))
		drop := folder.Type == model.TypeHidden && (!onDisk || len(r.pending) == 0)
		if folder.Type == model.TypeFolder && !onDisk && emptied[folder.Path] {
			used, err := r.tx.HasFiles(folder.Path)
			if err != nil {
				return err
			}
			drop = !used
		}
		if drop {
			gone := model.Change{Kind: model.KindMeta, Entry: model.Entry{Path: folder.Path}, Author: r.author, Time: r.now}
			if err := r.tx.Append(&gone, model.Source{}); err != nil {
				return err
			}
		}
	}
	return nil
}

func (r *reconciliation) raise(kind, path, detail string) {
	r.raised = append(r.raised, store.Notice{Root: r.root.Path, Kind: kind, Path: path, Detail: detail})
}

// saveNotices replaces the root's notices with those raised now and the lasting ones that still hold.
func (r *reconciliation) saveNotices() error {
	old, err := r.tx.Notices()
	if err != nil {
		return err
	}
	for _, notice := range old {
		if notice.Root != r.root.Path {
			continue
		}
		_, isPending := r.pending[notice.Path]
		keep, err := alert.Holds(r.tx, notice, isPending)
		if err == nil && (!keep || !alert.IsLasting(notice)) {
			err = r.tx.DeleteNotice(notice)
		}
		if err != nil {
			return err
		}
	}
	for _, notice := range r.raised {
		if err := r.tx.PutNotice(notice); err != nil {
			return err
		}
	}
	return nil
}

// NewRoots reconciles only the roots that the database has never seen.
func NewRoots(ctx context.Context, p *live.Project) error {
	known, err := live.View(ctx, p, live.KnownRoots)
	if err != nil {
		return err
	}
	var unknown []project.Root
	for _, root := range p.Roots() {
		if !slices.ContainsFunc(known, func(k project.Root) bool { return k.Path == root.Path }) {
			unknown = append(unknown, root)
		}
	}
	return Roots(ctx, p, unknown, false)
}
