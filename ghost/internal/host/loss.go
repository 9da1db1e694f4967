package host

import (
	"context"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"

	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// seenFile, in the data folder, keeps the last changes that a host has seen, for a loss that comes between two starts.
const seenFile = "seen.json"

type seenLog struct {
	Project string      `json:"project"`
	Changes []live.Seen `json:"changes"`
}

func (h *Host) keepsSeen() bool { return h.project.MayRewind() && h.project.Config.Branch == "" }

// recall finds out whether the database has lost anything that the last daemon in this folder has seen.
func (h *Host) recall(ctx context.Context) error {
	if !h.keepsSeen() {
		return nil
	}
	var seen seenLog
	// Without the file, only what is lost from now on can be named.
	text, _ := os.ReadFile(filepath.Join(h.dataFolder(), seenFile))
	if json.Unmarshal(text, &seen) == nil && seen.Project == h.project.Store.UID {
		h.project.Witness.Recall(seen.Changes)
	}
	if _, err := live.View(ctx, h.project, h.project.EndOfLog); err != nil {
		return err
	}
	return h.tellOfLoss(ctx)
}

// remember writes what recall reads, if the folder takes it.
func (h *Host) remember() {
	changes := h.project.Witness.Memory()
	if !h.keepsSeen() || len(changes) == 0 || changes[len(changes)-1] == h.remembered {
		return
	}
	h.remembered = changes[len(changes)-1]
	file, err := os.CreateTemp(h.dataFolder(), ".ghost-seen-")
	if err != nil {
		return
	}
	err = errors.Join(json.NewEncoder(file).Encode(seenLog{h.project.Store.UID, changes}), file.Close())
	if err != nil || os.Rename(file.Name(), filepath.Join(h.dataFolder(), seenFile)) != nil {
		_ = os.Remove(file.Name()) // the next change brings another try
	}
}

// tellOfLoss raises the alert for the changes that the database has lost, if there are any.
func (h *Host) tellOfLoss(ctx context.Context) error {
	if len(h.project.Witness.Lost()) == 0 {
		return nil
	}
	_, err := h.Seal(ctx, nil)
	return err
}

// ownUp raises the alert for lost changes. The database may have gone back to when some of them were staged, of which
// the mount knows nothing any more, so all that the host has staged is sealed.
func (h *Host) ownUp(tx *store.Tx, lost []live.Seen) ([]store.Notice, error) {
	if len(lost) == 0 {
		return nil, nil
	}
	raised, err := sealLeft(tx, h.self.ID)
	if err != nil {
		return nil, err
	}
	more, err := live.RaiseLost(tx, lost)
	return append(raised, more...), err
}

// sealOther deals with a save that is not staged as the mount has it. Somebody else may have sealed it, or a batch
// that failed may have amended it. If its content is not even stored, the database has lost it.
func sealOther(tx *store.Tx, save store.Staged) (isStaged bool, raised []store.Notice, err error) {
	row, err := tx.TakeStaged(save.ID)
	if err != nil || save.Type != model.TypeFile || save.AttrOnly {
		return row.ID != 0, nil, err
	}
	if stored, err := tx.HasBlob(save.Blob.Hash); err != nil || stored {
		return row.ID != 0, nil, err
	}
	if row.ID != 0 {
		if raised, err = live.SealForOwner(tx, row); err != nil {
			return false, nil, err
		}
	}
	more, err := live.RaiseLost(tx, []live.Seen{{Path: save.Path, IsEdit: true, Hash: save.Blob.Hash, Author: save.Author, Time: save.Time}})
	return false, append(raised, more...), err
}
