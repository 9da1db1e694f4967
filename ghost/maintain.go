//go:build linux

package ghost

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/ghostfs/ghostfs/ghost/internal/alert"
	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/nog"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// CheckReport counts the Files, Changes and Blobs that were checked, and lists the Problems found, one line each.
type CheckReport = store.Report

// Check verifies the database's own structures, the hash of all content that is in use, and that the live tree
// agrees with the log. It reads one snapshot, and changes nothing.
func (m *Manager) Check(ctx context.Context) (CheckReport, error) {
	defer m.live.DB.BePatient()()
	report := CheckReport{Problems: []string{}}
	err := m.live.Store.Read(ctx, func(tx *store.Tx) error {
		if err := (nog.Repo{Tx: tx}).Check(); errors.Is(err, ErrDamaged) || errors.Is(err, ErrNotFound) {
			report.Problems = append(report.Problems, "a snapshot: "+err.Error())
		} else if err != nil {
			return err
		}
		return tx.Check(&report)
	})
	if errors.Is(err, ErrDamaged) {
		report.Problems, err = append(report.Problems, "the check could not finish: "+err.Error()), nil
	}
	return report, err
}

// GCReport says what [Manager.GC] removed.
type GCReport struct {
	Versions int `json:"versions"`
	Blobs    int `json:"blobs"`
	// Objects counts what was deleted from the project's bucket.
	Objects int `json:"objects"`
	// SizeBefore and SizeAfter are the database's, in bytes.
	SizeBefore int64 `json:"size_before"`
	SizeAfter  int64 `json:"size_after"`
}

// GC removes the versions that stopped being live more than keep ago, and returns their space to the disk. It
// never touches live content, pending revisions, their merge bases, what a ref reaches or what the alert offers to
// restore. Saves go on meanwhile, and it can be killed at any point.
func (m *Manager) GC(ctx context.Context, keep time.Duration) (report GCReport, err error) {
	if keep < 0 {
		return report, errors.New("the time to keep is negative")
	}
	defer m.live.DB.BePatient()()
	if report.SizeBefore, err = live.Current(ctx, m.live, (*store.Tx).Size); err != nil {
		return report, err
	}
	report.Versions, err = m.live.Store.Prune(ctx, time.Now().Add(-keep), alert.Offered)
	m.live.Announce(ctx)
	if err != nil {
		return report, err
	}
	// What a track was marked at stays, for the diff since then.
	tracks, err := m.Tracks(ctx)
	if err != nil && !errors.Is(err, ErrBadTracks) {
		return report, err
	}
	var marked []Blob
	for _, track := range tracks {
		marked = append(marked, track.Marked)
	}
	if err := nog.Collect(ctx, m.live.Store, time.Now().Add(-nog.Recent)); err != nil {
		return report, err
	}
	if report.Blobs, err = m.live.Store.Sweep(ctx, marked); err != nil {
		return report, err
	}
	if err := m.live.DB.Shrink(ctx); err != nil {
		return report, err
	}
	if report.Objects, err = m.live.Store.SweepBucket(ctx); err != nil {
		return report, err
	}
	report.SizeAfter, err = live.View(ctx, m.live, (*store.Tx).Size)
	return report, err
}

// Backup writes one snapshot of the whole database, with all of its projects, as a new SQLite file. That file
// is a database like any other. It appears whole or not at all, and never replaces another.
func (m *Manager) Backup(ctx context.Context, path string) (err error) {
	if _, err := os.Lstat(path); err == nil {
		return fmt.Errorf("%s %w; name a new file", path, ErrExists)
	}
	if err := m.Settle(ctx); err != nil {
		m.live.Config.Logger.Warn("saves that are still staged are backed up as such", "error", err)
	}
	scratch, err := os.MkdirTemp(filepath.Dir(path), ".ghost-backup-")
	if err != nil {
		return fmt.Errorf("write %s: %w", path, errors.Unwrap(err))
	}
	defer os.RemoveAll(scratch)
	partial, err := filepath.Abs(filepath.Join(scratch, "partial.db"))
	if err != nil {
		return err
	}
	target, err := store.Open(ctx, partial)
	if err != nil {
		return err
	}
	names, err := m.live.DB.ProjectNames(ctx)
	if err == nil {
		err = store.Copy(ctx, m.live.DB, target, names)
	}
	if err == nil {
		err = target.Shrink(ctx) // which also leaves nothing in the side files
	}
	if err = errors.Join(err, target.Close()); err != nil {
		return fmt.Errorf("write %s: %w", path, err)
	}
	if log, err := os.Stat(partial + "-wal"); err == nil && log.Size() > 0 {
		return fmt.Errorf("write %s: a part of it could not be written", path)
	}
	if err := os.Rename(partial, path); err != nil {
		return err
	}
	folder, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	return errors.Join(folder.Sync(), folder.Close())
}

// CopyTo copies one snapshot of the project, whole, into another database, which must not have it.
func (m *Manager) CopyTo(ctx context.Context, database string) (err error) {
	if err := m.Settle(ctx); err != nil {
		return err
	}
	if !model.IsURL(database) {
		if database, err = RealPath(database); err == nil {
			err = model.MakeIgnoredFolder(filepath.Dir(database))
		}
		if err != nil {
			return err
		}
	}
	target, err := store.Open(ctx, database)
	if err != nil {
		return err
	}
	return errors.Join(store.Copy(ctx, m.live.DB, target, []string{m.live.Config.Name}), target.Close())
}
