package ghost

import (
	"context"
	"time"

	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// SourceChange is a source that has changed on disk in a way that the live content does not have.
type SourceChange struct {
	Path string `json:"path"`
	// Event is "created", "updated" or "deleted".
	Event string `json:"event"`
	// Pending says that the file has pending revisions too.
	Pending bool `json:"pending"`
}

// SourceChanges reads a root's sources, and returns those that have changed since they were imported.
// A draft follows no sources, so it has none.
func (m *Manager) SourceChanges(ctx context.Context, root Root) ([]SourceChange, error) {
	if m.cfg.Replica || m.cfg.Branch != "" {
		return nil, nil
	}
	s, err := m.survey(root, false)
	if err != nil {
		return nil, err
	}
	defer s.dir.Close()
	return current(ctx, m, func(tx *store.Tx) (changes []SourceChange, err error) {
		files, err := m.pendingFiles(tx)
		if err != nil {
			return nil, err
		}
		isPending := map[string]bool{}
		for _, file := range byRoot(files)[root.Path] {
			isPending[file.Live.Path] = true
			if onDisk, err := s.source(file.Live.Path); err != nil {
				return nil, err
			} else if divergedFrom(file, onDisk.Blob) {
				event := Change{Entry: entryOf(file.Live.Path, onDisk), Prev: file.Base()}.Event()
				changes = append(changes, SourceChange{file.Live.Path, event, true})
			}
		}
		differences, _, err := s.compare(tx)
		for _, d := range differences {
			if d.source.Blob != d.live.Blob && !isPending[d.live.Path] {
				event := Change{Entry: entryOf(d.live.Path, d.source), Prev: d.live.Blob}.Event()
				changes = append(changes, SourceChange{d.live.Path, event, false})
			}
		}
		return changes, err
	})
}

// Stats holds figures for monitoring.
type Stats struct {
	Roots []RootStats
	// Head is the sequence number of the last change, and Notices the number that are stored for the alert.
	Head    int64
	Notices int
	// DatabaseSize is in bytes, and covers every project in the database.
	DatabaseSize int64
}

// RootStats holds a root's figures.
type RootStats struct {
	Path    string
	Pending int
	// Oldest is the time of the oldest pending revision, or zero.
	Oldest time.Time
	// Conflicts counts the files that the last reconciliation found changed on both sides.
	Conflicts int
}

// Stats returns figures for monitoring. It reads no sources.
func (m *Manager) Stats(ctx context.Context) (Stats, error) {
	return current(ctx, m, func(tx *store.Tx) (stats Stats, err error) {
		notices, err := tx.Notices()
		if err != nil {
			return stats, err
		}
		for _, root := range m.rootList() {
			figures := RootStats{Path: root.Path}
			if figures.Pending, figures.Oldest, err = tx.Backlog(root.prefix()); err != nil {
				return stats, err
			}
			for _, notice := range notices {
				if notice.Root == root.Path && notice.Kind == noticeConflict {
					figures.Conflicts++
				}
			}
			stats.Roots = append(stats.Roots, figures)
		}
		if stats.Head, err = tx.Head(); err != nil {
			return stats, err
		}
		stats.Notices = len(notices)
		stats.DatabaseSize, err = tx.Size()
		return stats, err
	})
}
