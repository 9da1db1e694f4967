//go:build linux

package ghost

import (
	"context"
	"time"

	"github.com/ghostfs/ghostfs/ghost/internal/alert"
	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// Stats holds figures for monitoring.
type Stats struct {
	Roots []RootStats
	// Head is the sequence number of the last change, and Notices the number that are stored for the alert.
	Head    int64
	Notices int
	// DatabaseSize is in bytes, and covers every project in the database.
	DatabaseSize int64
	// Transactions counts the writes to the database that this process has begun.
	Transactions int64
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
	return live.Current(ctx, m.live, func(tx *store.Tx) (stats Stats, err error) {
		notices, err := tx.Notices()
		if err != nil {
			return stats, err
		}
		for _, root := range m.live.Roots() {
			figures := RootStats{Path: root.Path}
			if figures.Pending, figures.Oldest, err = tx.Backlog(project.Prefix(root)); err != nil {
				return stats, err
			}
			for _, notice := range notices {
				if notice.Root == root.Path && notice.Kind == alert.Conflict {
					figures.Conflicts++
				}
			}
			stats.Roots = append(stats.Roots, figures)
		}
		if stats.Head, err = tx.Head(); err != nil {
			return stats, err
		}
		stats.Notices, stats.Transactions = len(notices), m.live.DB.Writes()
		stats.DatabaseSize, err = tx.Size()
		return stats, err
	})
}
