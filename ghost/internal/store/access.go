package store

import (
	"fmt"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
)

// accessSetting holds the mode and owner of the last private version of a path that has been pruned. Its name has
// only a hash of the path, which a pruned history must not give away.
func accessSetting(path string) string { return "access " + model.BlobOf([]byte(path)).Hash.String() }

const accessFormat = "%o %d:%d"

// rememberAccess is called before a path is pruned to those of its changes, given newest first, that are kept. A
// snapshot may still bring the others back.
func (tx *Tx) rememberAccess(changes []model.Change, keep []bool) error {
	for i, c := range changes {
		if !keep[i] && c.IsPrivate() && tx.branch == LiveBranch {
			return tx.Set(accessSetting(c.Path), fmt.Sprintf(accessFormat, c.Mode, c.UID, c.GID))
		}
	}
	return nil
}

// LastAccess returns the mode and owner that a path had when it last held some content, or else when it last existed.
// They are zero if that is not known.
func (tx *Tx) LastAccess(path string, content model.Blob) (attr model.Attr, hadContent bool, err error) {
	const existed = selectChanges + `WHERE tree = ?1 AND path = ?2 AND type IN (1, 2) `
	var last model.Change
	if content.Exists() {
		last, err = one(tx, scanChange, existed+`AND blob = ?3 ORDER BY seq DESC LIMIT 1`, tx.tree, path, content.Hash)
	}
	if err != nil || last.Seq != 0 {
		return last.Attr, true, err
	}
	if last, err = one(tx, scanChange, existed+`ORDER BY seq DESC LIMIT 1`, tx.tree, path); err != nil || last.Seq != 0 && !content.Exists() {
		return last.Attr, false, err
	}
	pruned, err := tx.Setting(accessSetting(path))
	if err != nil || pruned == "" {
		return last.Attr, false, err
	}
	// The content may be that of the private version.
	_, err = fmt.Sscanf(pruned, accessFormat, &attr.Mode, &attr.UID, &attr.GID)
	return attr, true, err
}

// Folders returns the live tree's entries of folders.
func (tx *Tx) Folders() ([]model.Live, error) {
	return all(tx, scanLive, selectLive+`WHERE tree = ?1 AND type = ?2`, tx.tree, int64(model.TypeFolder))
}

// HasFolderChanges reports whether a folder has changed after seq.
func (tx *Tx) HasFolderChanges(seq int64) (bool, error) {
	return value[bool](tx, `SELECT EXISTS (SELECT 1 FROM changes WHERE tree = ?1 AND seq > ?2 AND path LIKE '%/')`, tx.tree, seq)
}
