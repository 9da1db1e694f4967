package reconcile

import (
	"fmt"
	"path"
	"strings"

	"github.com/ghostfs/ghostfs/ghost/internal/alert"
	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/source"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// Change is what a deploy does to a file.
type Change struct {
	Path string `json:"path"`
	// Action is "created", "updated", "deleted", "merged" or "conflict".
	Action string `json:"action"`
	// Note says why it is a conflict, or what has given way.
	Note string `json:"note,omitempty"`
}

// importAll makes the sources live. If held is the kind of a notice, it only raises that for each.
func (r *reconciliation) importAll(held string) error {
	if held == "" {
		if err := r.applyRebase(false); err != nil {
			return err
		}
	}
	for _, d := range r.differences {
		if err := r.resolve(d, held); err != nil {
			return fmt.Errorf("%s: %w", d.live.Path, err)
		}
	}
	if held == "" {
		if err := r.applyCarried(false); err != nil {
			return err
		}
		if err := r.applyRebase(true); err != nil {
			return err
		}
		if err := r.applyCarried(true); err != nil {
			return err
		}
	}
	// Such a build is more likely half unpacked than meant.
	isMost, err := live.IsMostOfRoot(r.tx, r.root, len(r.deletions))
	if err != nil {
		return err
	}
	if isMost {
		r.raise(alert.Emptied, "", r.deletions[0])
	}
	return r.tidyFolders()
}

func (r *reconciliation) resolve(d difference, held string) error {
	_, isPending := r.pending[d.live.Path]
	_, isRebased := r.rebased[d.live.Path]
	_, isBlocked := r.conflicts[d.live.Path]
	switch {
	case isRebased || isBlocked:
		return nil
	case d.source.Blob == d.live.Blob:
		return r.acknowledge(d)
	case isPending:
		return nil
	case held != "":
		event := eventOf(d) + " in the sources"
		if name, _ := r.root.Name(d.live.Path); !r.root.Tracks(name) {
			event = "left out of the glob"
		}
		r.raise(held, d.live.Path, event)
		return nil
	case len(r.pending) > 0 && d.live.Type == model.TypeAbsent:
		blocking, err := r.tx.InTheWay(d.live.Path)
		if err != nil {
			return err
		}
		if len(blocking) > 0 {
			r.raise(alert.Conflict, d.live.Path, "")
			return nil
		}
	}
	return r.importFile(d)
}

func eventOf(d difference) string {
	return model.Change{Entry: entryOf(d.live.Path, d.source), Prev: d.live.Blob}.Event()
}

func (r *reconciliation) importFile(d difference) error {
	if !r.isFirst && r.policy != project.Rebase {
		if kind, why, err := r.unfit(r.tx, d.live.Path, d); err != nil || why != nil {
			r.raise(kind, d.live.Path, "")
			return err
		}
	}
	unseen, err := r.unseenEdit(d)
	if err != nil {
		return err
	}
	if unseen != "" {
		r.raise(alert.Replaced, d.live.Path, unseen)
	}
	r.changes = append(r.changes, Change{Path: d.live.Path, Action: eventOf(d)})
	imported, err := takeSource(r.project, r.tx, r.dir, r.root, d, model.Change{Kind: model.KindImport, Author: r.author, Time: r.now})
	if name, _ := r.root.Name(d.live.Path); imported.Type == model.TypeAbsent && r.root.Tracks(name) {
		r.deletions = append(r.deletions, imported.ID)
	}
	return err
}

// acknowledge notes that a file's source has its live content. A mode or owner that changed on disk is taken
// over; one that was changed through a mount stays.
func (r *reconciliation) acknowledge(d difference) error {
	seen, entry := d.source.Source(), d.live.Entry
	oldMode, oldOwner, known := strings.Cut(d.live.Source.Access, " ")
	mode, owner, _ := strings.Cut(seen.Access, " ")
	if known && mode != oldMode {
		entry.Mode = d.source.Mode
	}
	if known && owner != oldOwner {
		entry.UID, entry.GID = d.source.UID, d.source.GID
	}
	if entry == d.live.Entry {
		return r.tx.SetSource(d.live.Path, seen)
	}
	return r.tx.Append(&model.Change{Kind: model.KindMeta, Entry: entry, Prev: d.live.Blob, Author: r.author, Time: r.now}, seen)
}

// wasMadePrivate reports whether a file is private because of a mount, rather than of its source.
func wasMadePrivate(file model.Live) bool {
	return file.IsPrivate() && !strings.HasPrefix(file.Source.Access, fmt.Sprintf("%o ", file.Mode))
}

// takeSource makes a source, or its absence, live. It fills in and appends change.
func takeSource(p *live.Project, tx *store.Tx, dir *source.Dir, root project.Root, d difference, change model.Change) (model.Change, error) {
	if d.source.Blob.Exists() && !isResolved(d.source) {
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
	if change.Type == model.TypeFile && !change.IsPrivate() && wasMadePrivate(d.live) {
		change.Mode, change.UID, change.GID = model.Narrowed(change.Mode, d.live.Mode), d.live.UID, d.live.GID
	}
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

func rank(d difference) int {
	if d.source.Blob.Exists() {
		return 1
	}
	return 0
}

// tidyFolders drops the folder entries that the sources have made pointless.
func (r *reconciliation) tidyFolders() error {
	hasEdits, emptied := r.hasEdits(), map[string]bool{}
	for _, change := range r.changes {
		for dir := path.Dir(change.Path); change.Action == "deleted" && dir != r.root.Path; dir = path.Dir(dir) {
			emptied[dir+"/"] = true
		}
	}
	for _, folder := range r.folders {
		name, _ := r.root.Name(folder.Path)
		onDisk := r.dir.HasFolder(path.Clean(name))
		drop := folder.Type == model.TypeHidden && (!onDisk || !hasEdits)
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
