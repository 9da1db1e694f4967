package ghost

import (
	"cmp"
	"context"
	"errors"
	"io"
	"slices"
	"sync"
	"syscall"
	"time"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

type (
	// Staged is a save that is safe in the database but is not a revision yet, so that the rest of the
	// editor's work can still amend or withdraw it. It has an ID from [Host.NextID], the new Entry of its path,
	// the Base that the editor started from, an Author and a Time.
	//
	// AttrOnly says that no content was written. Doubtful says that it looks like a step of a save rather than
	// its end: if the daemon dies, a doubtful removal is dropped, and a doubtful file is kept only as a leftover.
	Staged = store.Staged
	// Upload is content on its way into the database. Its Blob may be used in the [Batch] that carries it.
	Upload = store.Upload
	// Writer stores large content while it is being written from start to end. It can be read back with ReadAt, and
	// its method Upload gives what has been written so far.
	Writer = store.Writer
)

// Batch is a set of changes to what is staged, made whole or not at all.
type Batch struct {
	Uploads []*Upload
	// Put adds saves, or amends those with the same IDs.
	Put []Staged
	// Withdraw removes saves by ID.
	Withdraw []int64
	// Durable makes the batch, and all before it, survive a loss of power.
	Durable bool
}

// NextID returns an ID for a staged save. IDs rise.
func (h *Host) NextID() int64 { return h.lastID.Add(1) }

// Upload prepares content for a batch. Most of a large file is stored meanwhile, without holding up other saves.
func (h *Host) Upload(ctx context.Context, content io.Reader) (*Upload, error) {
	return h.store.Upload(ctx, content, int64(h.cfg.MaxFileSize))
}

// NewWriter returns an empty Writer.
func (h *Host) NewWriter(ctx context.Context) *Writer {
	return h.store.NewWriter(ctx, int64(h.cfg.MaxFileSize))
}

// Stage applies a batch. Once it returns, the batch survives the death of the process.
func (h *Host) Stage(ctx context.Context, b Batch) error {
	s := &h.staging
	s.mu.Lock()
	defer s.mu.Unlock()
	b.Withdraw = slices.Concat(b.Withdraw, s.uncertain)
	err := h.stage(ctx, b)
	if err == nil {
		s.uncertain = nil
	}
	for _, save := range b.Put {
		if err == nil {
			s.highest = max(s.highest, save.ID)
		} else if save.ID > s.highest && errors.Is(err, store.ErrDown) {
			s.uncertain = append(s.uncertain, save.ID)
		}
	}
	return err
}

// staging keeps a failed save from coming back. If the connection is lost during its commit, it may be staged
// after all, and would be sealed over newer content when the host ends.
type staging struct {
	mu        sync.Mutex
	highest   int64
	uncertain []int64
}

func (s *staging) inDoubt() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.uncertain) > 0
}

func (h *Host) stage(ctx context.Context, b Batch) error {
	write := h.store.Write
	if b.Durable {
		write = h.store.WriteDurably
	}
	return write(ctx, func(tx *store.Tx) error {
		// A host that lost its connection for a while has been struck off, and its saves would never be recovered.
		if store.IsURL(h.cfg.Database) || len(b.Put) == 0 {
			if _, err := tx.AddHost(h.self); err != nil {
				return err
			}
		}
		uploaded := map[Blob]bool{}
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
			if save.Type == TypeFile && !uploaded[save.Blob] {
				if err := checkStored(tx, save.Entry); err != nil {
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

// Seal moves staged saves into the log, in order. Each that changes content becomes a revision.
// It returns the sequence number of the last change before, and after.
func (h *Host) Seal(ctx context.Context, saves []Staged) (before, after int64, err error) {
	defer func() {
		h.changes.signal()
		nudge(h.sealed)
	}()
	err = h.store.Write(ctx, func(tx *store.Tx) (err error) {
		if before, err = tx.Head(); err != nil {
			return err
		}
		for _, save := range saves {
			if err := seal(tx, save); err != nil {
				return err
			}
		}
		after, err = tx.Head()
		return err
	})
	return before, after, err
}

func seal(tx *store.Tx, save Staged) error {
	// A save that is gone was sealed by somebody who took its host for dead. A doubtful one was only set aside.
	if staged, err := tx.DeleteStaged(save.ID); err != nil || !staged && !save.Doubtful {
		return err
	}
	live, err := tx.Live(save.Path)
	if err != nil {
		return err
	}
	change := Change{Entry: save.Entry, Author: save.Author, Time: save.Time}
	switch {
	case save.Entry == live.Entry, save.Type == TypeAbsent && live.Type == TypeAbsent:
		return nil
	case save.IsFolder(), save.Blob == live.Blob:
		change.Kind, change.Prev = KindMeta, live.Blob
		return tx.Append(&change, live.Source)
	case save.AttrOnly:
		return nil
	}
	// The save was acknowledged, so it stands even if a change from elsewhere has since put a file where it
	// needs a folder, or the reverse. What gives way stays in history.
	if live.Type == TypeAbsent {
		blocking, err := tx.InTheWay(save.Path)
		if err != nil {
			return err
		}
		for _, other := range blocking {
			removal := Change{Entry: Entry{Path: other.Path}, Author: save.Author, Time: save.Time}
			if err := record(tx, &removal, other); err != nil {
				return err
			}
		}
	}
	// An import that came while the file was being edited is not in the save. With the true base on record, a sync
	// merges the two rather than take the save for an edit of the import.
	if save.Base != live.Blob && save.Base != save.Blob && live.Source.Hash == live.Blob.Hash {
		last, err := tx.LastVersion(save.Path)
		if err != nil {
			return err
		} else if last.Kind != KindEdit && last.Prev == save.Base {
			live.Blob = save.Base
		}
	}
	return record(tx, &change, live)
}

// record appends a revision that replaces live.
func record(tx *store.Tx, revision *Change, live model.Live) error {
	revision.Kind, revision.State, revision.Prev = KindEdit, StatePending, live.Blob
	if tx.Branch() != store.LiveBranch {
		revision.State = StateDraft
	}
	return tx.Append(revision, live.Source)
}

// buryIfDead gives a host that may only have lost its connection a moment to come back.
func (m *Manager) buryIfDead(ctx context.Context, id int64) error {
	if store.IsURL(m.cfg.Database) {
		time.Sleep(600 * time.Millisecond)
		hosts, err := m.otherHosts(ctx)
		if err != nil || !slices.ContainsFunc(hosts, func(h store.Host) bool { return h.ID == id && !h.Alive }) {
			return err
		}
	}
	return m.bury(ctx, id)
}

// sealLate seals a dead host's save. If another host has saved the file since, that stays live.
func sealLate(tx *store.Tx, save Staged) error {
	newer, err := tx.LastVersion(save.Path)
	if err == nil {
		err = seal(tx, save)
	}
	if err != nil || newer.Kind != KindEdit || newer.Blob == save.Base || !newer.Time.After(save.Time) {
		return err
	}
	_, err = edit(tx, Change{Entry: newer.Entry, Author: newer.Author}, nil)
	if errors.Is(err, syscall.EISDIR) || errors.Is(err, syscall.ENOTDIR) {
		return nil // both are in history, and a recovery must not fail for good
	}
	return err
}

// bury seals what a host left staged, and forgets the host.
func (m *Manager) bury(ctx context.Context, host int64) error {
	defer m.changes.signal()
	return m.store.Write(ctx, func(tx *store.Tx) error {
		branch, err := tx.BranchOf(host)
		if err != nil {
			return err
		}
		return tx.On(cmp.Or(branch, tx.Branch()), func() error { return m.sealLeft(tx, host) })
	})
}

func (m *Manager) sealLeft(tx *store.Tx, host int64) error {
	saves, err := tx.StagedBy(host)
	if err != nil {
		return err
	}
	// A file that came and went while it was staged was a temporary.
	fleeting := map[string]bool{}
	for _, save := range saves {
		fleeting[save.Path] = false
		if save.Type == TypeAbsent && !save.Doubtful {
			live, err := tx.Live(save.Path)
			if err != nil {
				return err
			}
			fleeting[save.Path] = live.Type == TypeAbsent
		}
	}
	for _, save := range saves {
		switch {
		case fleeting[save.Path]:
			_, err = tx.DeleteStaged(save.ID)
		case save.Doubtful:
			err = m.keepLeftover(tx, save)
		default:
			err = sealLate(tx, save)
		}
		if err != nil {
			return err
		}
	}
	return tx.DeleteHost(host)
}

// keepLeftover withdraws a doubtful save. If it has content that could be somebody's file after all, that
// stays restorable.
func (m *Manager) keepLeftover(tx *store.Tx, save Staged) error {
	if _, err := tx.DeleteStaged(save.ID); err != nil || save.Blob.Size == 0 {
		return err
	}
	change := Change{Kind: KindLeftover, Entry: save.Entry, Author: save.Author, Time: time.Now()}
	if err := tx.Append(&change, model.Source{}); err != nil {
		return err
	}
	root, _, _ := rootOf(m.rootList(), save.Path)
	notice := store.Notice{Root: root.Path, Kind: noticeLeftover, Path: save.Path, Detail: change.ID}
	if m.log.Warn(describe(notice), "branch", tx.Branch()); tx.Branch() != store.LiveBranch {
		return nil
	}
	return tx.PutNotice(notice)
}
