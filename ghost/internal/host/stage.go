package host

import (
	"context"
	"io"

	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// Batch is a set of changes to what is staged, made whole or not at all.
type Batch struct {
	Uploads []*store.Upload
	// Put adds saves, or amends those with the same IDs.
	Put []store.Staged
	// Withdraw removes saves by ID.
	Withdraw []int64
	// Durable makes the batch, and all before it, survive a loss of power.
	Durable bool

	// Expect holds the IDs of saves that the batch takes to be staged. Another process may have sealed them.
	Expect []int64
	// Vacant holds the paths at which it takes no file to be live.
	Vacant []string
	// Source is the file or folder that the batch renames. ReadSource says that it depends on what is live there.
	Source     string
	ReadSource bool
	// Replan, if set, is called within the transaction when one of these turns out wrong, or with ReadSource. The
	// batch that it returns is applied instead.
	Replan func(Found) (Batch, error)
}

// Found is what a transaction has found of the things that a batch depends on.
type Found struct {
	// Staged holds the IDs of all that the host still has staged.
	Staged map[int64]bool
	// Occupied holds those of the batch's Vacant paths that have a live file.
	Occupied []string
	// Live holds the live files at and below the batch's Source, with every save of other hosts in them.
	Live []model.Entry
}

// NextID returns an ID for a staged save. IDs rise.
func (h *Host) NextID() int64 { return h.lastID.Add(1) }

// Upload prepares content for a batch. Most of a large file is stored meanwhile, without holding up other saves.
func (h *Host) Upload(ctx context.Context, content io.Reader) (*store.Upload, error) {
	return h.project.Store.Upload(ctx, content, int64(h.project.Config.MaxFileSize))
}

// NewWriter returns an empty Writer.
func (h *Host) NewWriter(ctx context.Context) *store.Writer {
	return h.project.Store.NewWriter(ctx, int64(h.project.Config.MaxFileSize))
}

// SetUnclosed tells other processes which files have changes that wait for a close.
func (h *Host) SetUnclosed(ctx context.Context, paths []string) error {
	return h.project.Store.Write(ctx, func(tx *store.Tx) error { return live.SetUnclosed(tx, h.self.ID, paths) })
}

// Stage applies a batch. Once it returns, the batch survives the death of the process.
func (h *Host) Stage(ctx context.Context, b Batch) error {
	h.unsure.mu.Lock()
	defer h.unsure.mu.Unlock()
	write := h.project.Store.Write
	if b.Durable {
		write = h.project.Store.WriteDurably
	}
	var made effect
	err := write(ctx, func(tx *store.Tx) (err error) {
		// A host that lost its lock for a while has been struck off, and its saves would never be recovered.
		if h.project.DB.MayLapse() || len(b.Put) == 0 {
			if _, err := tx.AddHost(h.self); err != nil {
				return err
			}
		}
		if err := h.unsure.undo(tx); err != nil {
			return err
		}
		made, err = h.stage(tx, b)
		return err
	})
	h.unsure.note(made, err)
	return err
}

func (h *Host) stage(tx *store.Tx, b Batch) (made effect, err error) {
	contested, err := tx.OthersHaveStaged(h.self.ID)
	if err != nil {
		return made, err
	}
	var found Found
	if b.Replan != nil {
		if b, err = h.replan(tx, b, contested, &found); err != nil {
			return made, err
		}
	}
	isStored := make(map[model.Blob]bool, len(found.Live))
	for _, file := range found.Live {
		isStored[file.Blob] = true
	}
	for _, upload := range b.Uploads {
		isStored[upload.Blob] = true
		if err := tx.Put(upload); err != nil {
			return made, err
		}
	}
	for _, id := range b.Withdraw {
		save, err := tx.TakeStaged(id)
		if err != nil {
			return made, err
		}
		if save.ID != 0 {
			made.withdrawn = append(made.withdrawn, save)
		}
	}
	for i, save := range b.Put {
		if save.Type == model.TypeFile && !isStored[save.Blob] {
			if err := live.CheckStored(tx, save.Entry); err != nil {
				return made, err
			}
		}
		if contested {
			if err := live.Claim(tx, save.Path, h.self.ID); err != nil {
				return made, err
			}
		}
		if err := tx.PutStaged(&b.Put[i]); err != nil {
			return made, err
		}
		made.put = append(made.put, save.ID)
	}
	if b.Durable {
		return made, tx.Barrier()
	}
	return made, nil
}

// replan returns b, or what takes its place if it was planned on what may not hold any more. It fills in found.
func (h *Host) replan(tx *store.Tx, b Batch, contested bool, found *Found) (Batch, error) {
	for _, path := range b.Vacant {
		now, err := tx.Live(path)
		if err != nil {
			return b, err
		}
		if now.Type == model.TypeFile {
			found.Occupied = append(found.Occupied, path)
		}
	}
	holds := !b.ReadSource && found.Occupied == nil
	for i := 0; i < len(b.Expect) && holds; i++ {
		var err error
		if holds, err = tx.IsStaged(b.Expect[i]); err != nil {
			return b, err
		}
	}
	if holds {
		return b, nil
	}
	saves, err := tx.StagedBy(h.self.ID)
	if err != nil {
		return b, err
	}
	found.Staged = make(map[int64]bool, len(saves))
	for _, save := range saves {
		found.Staged[save.ID] = true
	}
	if b.Source != "" && contested {
		if err := live.Claim(tx, b.Source, h.self.ID); err != nil {
			return b, err
		}
	}
	if b.Source != "" {
		if found.Live, err = filesAt(tx, b.Source); err != nil {
			return b, err
		}
	}
	return b.Replan(*found)
}

// filesAt returns the live file at a path, or those in the folder there.
func filesAt(tx *store.Tx, path string) (files []model.Entry, err error) {
	note := func(found model.Live) error {
		if found.Type == model.TypeFile {
			files = append(files, found.Entry)
		}
		return nil
	}
	file, err := tx.Live(path)
	if err != nil || file.Type == model.TypeFile {
		return []model.Entry{file.Entry}, err
	}
	err = tx.Walk(path+"/", note)
	return files, err
}
