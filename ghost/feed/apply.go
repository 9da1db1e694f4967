package feed

import (
	"cmp"
	"fmt"
	"maps"
	"path"
	"slices"
	"time"

	"github.com/ghostfs/ghostfs/ghost"
	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// apply makes an answer, all of whose content is stored, the live tree.
func apply(p *live.Project, tx *store.Tx, a *answer) error {
	folders, err := p.Folders(tx)
	if err != nil {
		return err
	}
	entries, err := targets(tx, a, folders)
	if err != nil {
		return err
	}
	// Deletions go first, since a new file may take the name of a folder.
	slices.SortStableFunc(entries, func(a, b ghost.Entry) int { return int(a.Type) - int(b.Type) })
	now := time.Now()
	for _, entry := range entries {
		live, err := tx.Live(entry.Path)
		if err != nil {
			return err
		}
		if entry.Type == live.Type && entry.Blob == live.Blob && entry.Mode == live.Mode {
			continue
		}
		change := ghost.Change{Kind: ghost.KindImport, Entry: entry, Prev: live.Blob, Author: "origin", Time: now}
		if entry.Blob == live.Blob {
			change.Kind = ghost.KindMeta
		} else if entry.Type == ghost.TypeFile {
			err = checkFile(tx, entry, live)
		}
		if err == nil {
			err = tx.Append(&change, model.Source{Hash: entry.Blob.Hash})
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func checkFile(tx *store.Tx, entry ghost.Entry, live model.Live) error {
	if stored, err := tx.HasBlob(entry.Blob.Hash); err != nil || !stored {
		return cmp.Or(err, fmt.Errorf("%s was pruned while it was being fetched", entry.Path))
	}
	if live.Type == ghost.TypeFile {
		return nil
	}
	blocking, err := tx.InTheWay(entry.Path)
	if len(blocking) > 0 {
		err = fmt.Errorf("the feed has %s, but does not delete %s", entry.Path, blocking[0].Path)
	}
	return err
}

// targets returns the entries that an answer asks for. Before a full one all that is live is marked stale, and
// what it does not name again is deleted.
func targets(tx *store.Tx, a *answer, folders []model.Live) (entries []ghost.Entry, err error) {
	stale := map[string]bool{}
	if a.latest.Full {
		err = tx.Walk("", func(live model.Live) error {
			if !live.IsFolder() {
				stale[live.Path] = true
			}
			return nil
		})
	}
	now := time.Now()
	for _, root := range a.latest.Roots {
		if err == nil {
			err = tx.PutRoot(store.Root{Path: root.Path, Binary: root.Binary})
		}
	}
	if err == nil {
		entries, err = folderTargets(tx, a, folders)
	}
	for _, record := range a.files {
		entry := ghost.Entry{Path: record.Path}
		if record.Status == published {
			entry.Type, entry.Blob = ghost.TypeFile, record.blob()
			entry.Attr = ghost.Attr{Mode: cmp.Or(record.Mode&0o777, 0o644), UID: ghost.NoOwner, GID: ghost.NoOwner, MTime: cmp.Or(record.Modified, now).UnixNano()}
		}
		entries = append(entries, entry)
	}
	for _, entry := range entries {
		delete(stale, entry.Path)
	}
	for _, path := range slices.Sorted(maps.Keys(stale)) {
		entries = append(entries, ghost.Entry{Path: path})
	}
	return entries, err
}

// folderTargets returns the entries of the folders that need one, which are the roots and the private ones, and the
// removal of all others.
func folderTargets(tx *store.Tx, a *answer, folders []model.Live) (entries []ghost.Entry, err error) {
	roots, err := tx.Roots()
	modes := map[string]uint32{}
	for _, root := range a.latest.Roots {
		modes[root.Path] = 0o755
	}
	for _, folder := range folders {
		dir := path.Clean(folder.Path)
		if !a.latest.Full && slices.ContainsFunc(roots, func(root store.Root) bool { return root.Path == dir }) {
			modes[dir] = 0o755
		}
	}
	maps.Copy(modes, a.latest.Private)
	delete(modes, ".")
	for _, folder := range folders {
		if _, stays := modes[path.Clean(folder.Path)]; !stays {
			entries = append(entries, ghost.Entry{Path: folder.Path})
		}
	}
	for _, dir := range slices.Sorted(maps.Keys(modes)) {
		attr := ghost.Attr{Mode: modes[dir]&0o777 | 0o500, UID: ghost.NoOwner, GID: ghost.NoOwner, MTime: time.Now().UnixNano()}
		entries = append(entries, ghost.Entry{Path: dir + "/", Type: ghost.TypeFolder, Attr: attr})
	}
	return entries, err
}

func (r Record) blob() ghost.Blob { return ghost.Blob{Hash: r.Hash, Size: r.Size} }
