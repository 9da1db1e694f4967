package ghost

import (
	"context"
	"fmt"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/source"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// Reconcile compares each root's sources with its live content, in one transaction for each root.
//
// Revisions that the root's .ghost-revisions lists stop being pending. If none are left, the sources are
// imported. Otherwise the root's [Policy] applies, and the alert says what was held back.
//
// While a running host in another folder has a newer build of a root, an earlier one is not reconciled.
func (m *Manager) Reconcile(ctx context.Context) error { return m.reconcile(ctx, m.rootList(), false) }

// RollBack is Reconcile, but takes this folder's build for the newest, whatever other hosts have.
func (m *Manager) RollBack(ctx context.Context) error { return m.reconcile(ctx, m.rootList(), true) }

func (m *Manager) reconcile(ctx context.Context, roots []Root, force bool) error {
	if m.cfg.Replica || m.sourceless || m.cfg.Branch != "" {
		return nil
	}
	// A fault in any root is found before the first is changed. The locks keep a sync out until the end.
	surveys := make([]*survey, len(roots))
	for i, root := range roots {
		var err error
		if surveys[i], err = m.survey(root, true); err != nil {
			return err
		}
		defer surveys[i].dir.Close()
	}
	behind := false
	for _, s := range surveys {
		r := reconciliation{m: m, survey: s, force: force, author: authorOf(ctx), now: time.Now().UTC()}
		if err := m.update(ctx, r.run); err != nil {
			return fmt.Errorf("reconcile %s: %w", s.root.Path, err)
		}
		m.log.Info("reconciled", "root", s.root.Path, "imported", r.imported, "synced", r.synced, "pending_files", len(r.pending))
		for _, notice := range r.raised {
			m.log.Warn(describe(notice))
			behind = behind || notice.Kind == noticeBehind
		}
	}
	if behind || len(roots) == 0 {
		return nil
	}
	return m.storeSchema(ctx, true)
}

// reconciliation is the work on one root, within one transaction.
type reconciliation struct {
	m *Manager
	*survey
	tx     *store.Tx
	author string
	now    time.Time
	force  bool
	// isFirst says that the root has no history, which then need not be looked at for each file.
	isFirst bool

	pending map[string]PendingFile
	// justSynced holds the paths that had a revision become synced.
	justSynced       map[string]bool
	raised           []store.Notice
	imported, synced int
}

func (r *reconciliation) run(tx *store.Tx) error {
	r.tx = tx
	if behind, err := r.isBehind(); err != nil {
		return err
	} else if behind {
		r.raise(noticeBehind, "", "")
		return tx.PutNotice(r.raised[0])
	}
	if err := tx.PutRoot(store.Root{Path: r.root.Path, Glob: r.root.Glob, Binary: r.root.Binary}); err != nil {
		return err
	}
	if err := tx.Set(publicSetting, strings.Join(r.m.cfg.Public, "\n")); err != nil {
		return err
	}
	names, err := tx.Names(r.root.prefix(), -1, 1)
	if r.isFirst = len(names) == 0; err != nil {
		return err
	}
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
		r.raise(noticeRefused, fmt.Sprintf("%.600s", Printable(r.root.Join(name))), "")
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
	files, err := r.m.pendingFiles(r.tx)
	if err != nil {
		return err
	}
	r.pending = map[string]PendingFile{}
	for _, file := range byRoot(files)[r.root.Path] {
		r.pending[file.Live.Path] = file
		onDisk, err := r.source(file.Live.Path)
		if err != nil {
			return err
		}
		if divergedFrom(file, onDisk.Blob) {
			r.raise(noticeConflict, file.Live.Path, "")
		}
	}
	if len(r.pending) > 0 {
		r.raise(noticePending, "", "")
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
	case len(r.pending) > 0 && r.root.OnPending == Hold:
		event := Change{Entry: entryOf(d.live.Path, d.source), Prev: d.live.Blob}.Event() + " in the sources"
		if name, _ := r.root.Name(d.live.Path); !r.root.Tracks(name) {
			event = "left out of the glob"
		}
		r.raise(noticeHeld, d.live.Path, event)
		return nil
	case len(r.pending) > 0 && d.live.Type == TypeAbsent:
		if blocking, err := r.tx.InTheWay(d.live.Path); err != nil || len(blocking) > 0 {
			r.raise(noticeConflict, d.live.Path, "")
			return err
		}
	}
	if !r.isFirst {
		if marked, err := hasMarkers(r.tx, r.dir, r.root, d); err != nil || marked {
			r.raise(noticeMarked, d.live.Path, "")
			return err
		}
	}
	unseen, err := r.unseenEdit(d)
	if err != nil {
		return err
	}
	change, err := r.m.takeSource(r.tx, r.dir, r.root, d, Change{Kind: KindImport, Author: r.author, Time: r.now})
	if err != nil {
		return err
	}
	r.imported++
	if change.Type == TypeAbsent {
		for dir := path.Dir(change.Path); strings.HasPrefix(dir, r.root.prefix()); dir = path.Dir(dir) {
			emptied[dir+"/"] = true
		}
	}
	if unseen != "" {
		r.raise(noticeReplaced, change.Path, unseen)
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
	change := Change{Kind: KindMeta, Entry: entryOf(d.live.Path, d.source), Prev: d.live.Blob, Author: r.author, Time: r.now}
	change.MTime = d.live.MTime
	return r.tx.Append(&change, seen)
}

// takeSource makes a source, or its absence, live. It fills in and appends change.
func (m *Manager) takeSource(tx *store.Tx, dir *source.Dir, root Root, d difference, change Change) (Change, error) {
	if d.source.Blob.Exists() {
		name, _ := root.Name(d.live.Path)
		file, err := dir.Open(name)
		if err != nil {
			return change, err
		}
		defer file.Close()
		// The file may have changed since it was hashed, so what is stored names itself.
		d.source.Attr = file.Attr
		if d.source.Blob, err = tx.Store(file, int64(m.cfg.MaxFileSize)); err != nil {
			return change, err
		}
	}
	change.Entry, change.Prev = entryOf(d.live.Path, d.source), d.live.Blob
	// Build tools give every file the same time, and a watcher takes the same time and size for no change.
	if change.Type == TypeFile && d.live.Type == TypeFile && change.MTime <= d.live.MTime {
		change.MTime = change.Time.UnixNano()
	}
	err := tx.Append(&change, d.source.Source())
	return change, err
}

func entryOf(path string, file source.File) Entry {
	if !file.Blob.Exists() {
		return Entry{Path: path}
	}
	return Entry{Path: path, Type: TypeFile, Blob: file.Blob, Attr: file.Attr}
}

// tidyFolders drops the folder entries that the sources have made pointless.
func (r *reconciliation) tidyFolders(folders []model.Live, emptied map[string]bool) error {
	for _, folder := range folders {
		name, _ := r.root.Name(folder.Path)
		onDisk := r.dir.HasFolder(path.Clean(name))
		drop := folder.Type == TypeHidden && (!onDisk || len(r.pending) == 0)
		if folder.Type == TypeFolder && !onDisk && emptied[folder.Path] {
			used, err := r.tx.HasFiles(folder.Path)
			if err != nil {
				return err
			}
			drop = !used
		}
		if drop {
			gone := Change{Kind: KindMeta, Entry: Entry{Path: folder.Path}, Author: r.author, Time: r.now}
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
		keep, err := holds(r.tx, notice, isPending)
		if err == nil && (!keep || !isLasting(notice)) {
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
