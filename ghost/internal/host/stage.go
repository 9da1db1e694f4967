package host

import (
	"context"
	"errors"
	"io"
	"slices"
	"sync"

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

// Stage applies a batch. Once it returns, the batch survives the death of the process.
func (h *Host) Stage(ctx context.Context, b Batch) error {
	s := &h.unsure
	s.mu.Lock()
	defer s.mu.Unlock()
	b.Withdraw = slices.Concat(b.Withdraw, s.ids)
	err := h.stage(ctx, b)
	if err == nil {
		s.ids = nil
	}
	for _, save := range b.Put {
		if err == nil {
			s.highest = max(s.highest, save.ID)
		} else if save.ID > s.highest && errors.Is(err, store.ErrDown) {
			s.ids = append(s.ids, save.ID)
		}
	}
	return err
}

// unsureSaves keeps a failed save from coming back. If the connection is lost during its commit, it may be staged
// after all, and would be sealed over newer content when the host ends.
type unsureSaves struct {
	mu      sync.Mutex
	highest int64
	ids     []int64
}

func (s *unsureSaves) any() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.ids) > 0
}

func (h *Host) stage(ctx context.Context, b Batch) error {
	write := h.project.Store.Write
	if b.Durable {
		write = h.project.Store.WriteDurably
	}
	return write(ctx, func(tx *store.Tx) error {
		// A host that lost its connection for a while has been struck off, and its saves would never be recovered.
		if model.IsURL(h.project.Config.Database) || len(b.Put) == 0 {
			if _, err := tx.AddHost(h.self); err != nil {
				return err
			}
		}
		uploaded := map[model.Blob]bool{}
		for _, upload := range b.Uploads {
			uploaded[upload.Blob] = true
			if err := tx.Put(upload); err != nil {
				return err
			}
		}
		for _, id := range b.Withdraw {
			if _, err := tx.DeleteStaged(id); err != nil {
				return err
			}
		}
		for i, save := range b.Put {
			if save.Type == model.TypeFile && !uploaded[save.Blob] {
				if err := live.CheckStored(tx, save.Entry); err != nil {
					return err
				}
			}
			if err := tx.PutStaged(&b.Put[i]); err != nil {
				return err
			}
		}
		if b.Durable {
			return tx.Barrier()
		}
		return nil
	})
}
