package live

import (
	"context"
	"encoding/json"
	"path"
	"strings"
	"time"

	"github.com/ghostfs/ghostfs/ghost/internal/author"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/pending"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// Access is who could reach some content where it comes from. Snapshots hold no modes, so the log is asked.
type Access struct {
	// Attr is zero if the tree has never had the file. IsExact says that it is of when the file had that content.
	Attr    model.Attr
	IsExact bool
	// Folders holds those above the file that were private.
	Folders []model.Entry
}

// AccessFinder looks up the Access of many files in one tree.
type AccessFinder struct {
	tx      *store.Tx
	folders map[string]model.Entry
}

// NewAccessFinder returns a finder for the tree that the transaction speaks of while it is used.
func NewAccessFinder(tx *store.Tx) *AccessFinder { return &AccessFinder{tx, map[string]model.Entry{}} }

// Find returns the Access that content has had at a path.
func (f *AccessFinder) Find(file string, content model.Blob) (access Access, err error) {
	if !content.Exists() {
		return access, nil
	}
	if access.Attr, access.IsExact, err = f.tx.LastAccess(file, content); err != nil {
		return access, err
	}
	for dir := path.Dir(file); dir != "."; dir = path.Dir(dir) {
		folder, known := f.folders[dir]
		if !known {
			folder = model.Entry{Path: dir + "/", Type: model.TypeFolder}
			if folder.Attr, _, err = f.tx.LastAccess(folder.Path, model.Blob{}); err != nil {
				return access, err
			}
			f.folders[dir] = folder
		}
		if folder.Attr != (model.Attr{}) && folder.IsPrivate() {
			access.Folders = append(access.Folders, folder)
		}
	}
	return access, nil
}

// Reinstate is Edit for content that has been in a tree before. It does not become easier to read than it was there.
func Reinstate(tx *store.Tx, c model.Change, had Access) (model.Change, error) {
	if err := KeepFoldersPrivate(tx, had, c.Author); err != nil {
		return c, err
	}
	c.Attr = had.Attr
	return edit(tx, c, nil, had.IsExact)
}

// KeepFoldersPrivate makes the folders private that were so where some content comes from.
func KeepFoldersPrivate(tx *store.Tx, had Access, by string) error {
	for _, folder := range had.Folders {
		now, err := tx.Live(folder.Path)
		if err != nil {
			return err
		}
		if now.IsPrivate() {
			continue
		}
		change := model.Change{Kind: model.KindMeta, Entry: folder, Author: by, Time: time.Now().UTC()}
		change.MTime = change.Time.UnixNano()
		if err := tx.Append(&change, model.Source{}); err != nil {
			return err
		}
	}
	return nil
}

// bringBack is Write for content that the file has had before.
func (p *Project) bringBack(ctx context.Context, tx *store.Tx, past *AccessFinder, file string, content model.Blob) (model.Change, error) {
	file, err := p.Writable(file, content.Exists())
	if err != nil {
		return model.Change{}, err
	}
	had, err := past.Find(file, content)
	if err != nil {
		return model.Change{}, err
	}
	return Reinstate(tx, model.Change{Entry: model.Entry{Path: file, Blob: content}, Author: author.Of(ctx)}, had)
}

// FolderModes holds the modes of private folders, by their paths without a slash.
type FolderModes map[string]uint32

// sourceFoldersSetting holds the FolderModes of a root's sources, which have no entries of their own.
func sourceFoldersSetting(root string) string { return "private folders " + root }

// StoreSourceFolders records which of a root's folders are private on the disk.
func StoreSourceFolders(tx *store.Tx, root string, modes FolderModes) error {
	if len(modes) == 0 {
		return tx.Unset(sourceFoldersSetting(root))
	}
	text, _ := json.Marshal(modes) // strings and numbers always marshal
	return tx.Set(sourceFoldersSetting(root), string(text))
}

// PrivateFolders returns the folders that a mount shows as private.
func (p *Project) PrivateFolders(tx *store.Tx) (FolderModes, error) {
	modes := FolderModes{}
	for _, root := range p.Roots() {
		text, err := tx.Setting(sourceFoldersSetting(root.Path))
		if err == nil && text != "" {
			err = json.Unmarshal([]byte(text), &modes)
		}
		if err != nil {
			return nil, err
		}
	}
	folders, err := p.Folders(tx)
	for _, folder := range folders {
		dir := strings.TrimSuffix(folder.Path, "/")
		delete(modes, dir)
		if folder.IsPrivate() && dir != "" {
			modes[dir] = folder.Mode & 0o777
		}
	}
	return modes, err
}

// privateFoldersOf returns the private folders above some files, as far as a mount has made them so.
func privateFoldersOf(tx *store.Tx, files []pending.File) (FolderModes, error) {
	modes, seen := FolderModes{}, map[string]bool{}
	for _, file := range files {
		for dir := path.Dir(file.Live.Path); dir != "." && !seen[dir]; dir = path.Dir(dir) {
			seen[dir] = true
			folder, err := tx.Live(dir + "/")
			if err != nil {
				return nil, err
			}
			if folder.IsPrivate() {
				modes[dir] = folder.Mode & 0o777
			}
		}
	}
	return modes, nil
}
