package ghost

import (
	"context"
	"fmt"
	"maps"
	"os"
	"slices"
	"time"

	"github.com/ghostfs/ghostfs/ghost/internal/source"
)

// SyncAction says what a sync did with a file.
type SyncAction string

// What a sync can do with a file.
const (
	// SyncWritten means that the source now has the live content.
	SyncWritten SyncAction = "written"
	// SyncDeleted means that the source was removed.
	SyncDeleted SyncAction = "deleted"
	// SyncUnchanged means that only the IDs had to be recorded.
	SyncUnchanged SyncAction = "unchanged"
	// SyncConflict means that the file and its IDs were left alone.
	SyncConflict SyncAction = "conflict"
)

// SyncedFile is the outcome of a sync for one file.
type SyncedFile struct {
	Path   string     `json:"path"`
	Action SyncAction `json:"action"`
	// Reason explains a conflict.
	Reason    string   `json:"reason,omitempty"`
	Revisions []string `json:"revisions"`
}

// Sync writes pending content into the sources, then lists its IDs in each root's .ghost-revisions, and
// reconciles. It leaves alone a source that has changed since its import, whose revisions stay pending.
func (m *Manager) Sync(ctx context.Context) ([]SyncedFile, error) {
	pending, err := m.PendingFiles(ctx)
	if err != nil {
		return nil, err
	}
	var outcomes []SyncedFile
	groups := byRoot(pending)
	for _, path := range slices.Sorted(maps.Keys(groups)) {
		synced, err := m.syncRoot(ctx, path, groups[path])
		if outcomes = append(outcomes, synced...); err != nil {
			return outcomes, fmt.Errorf("sync %s: %w", path, err)
		}
	}
	return outcomes, m.Reconcile(ctx)
}

func (m *Manager) syncRoot(ctx context.Context, path string, files []PendingFile) (outcomes []SyncedFile, err error) {
	root, err := m.root(path)
	if err != nil {
		return nil, err
	}
	dir, err := m.sources(root)
	if err != nil {
		return nil, err
	}
	defer dir.Close()
	if err := dir.Lock(); err != nil {
		return nil, err
	}
	ledger, err := dir.Ledger()
	if err != nil {
		return nil, err
	}
	// Deletions go first, since a new file may take the name of a folder.
	slices.SortStableFunc(files, func(a, b PendingFile) int { return int(a.Live.Type) - int(b.Live.Type) })
	var done []PendingFile
	for _, file := range files {
		outcome := SyncedFile{Path: file.Live.Path, Revisions: revisionIDs([]PendingFile{file})}
		if outcome.Action, err = m.syncFile(ctx, dir, file); err != nil {
			outcome.Action, outcome.Reason = SyncConflict, err.Error()
		} else {
			done = append(done, file)
		}
		outcomes = append(outcomes, outcome)
	}
	// An ID in the ledger lets the next deploy replace the live file, so the content has to be there first.
	if ids := slices.DeleteFunc(revisionIDs(done), ledger.Lists); len(ids) > 0 {
		host, _ := os.Hostname()
		return outcomes, dir.Record(ledger, ids, authorOf(ctx)+"@"+host, time.Now())
	}
	return outcomes, nil
}

func (m *Manager) syncFile(ctx context.Context, dir *source.Dir, file PendingFile) (SyncAction, error) {
	onDisk, err := dir.Stat(file.Name)
	switch {
	case err != nil:
		return "", err
	case onDisk.Blob == file.Live.Blob:
		return SyncUnchanged, nil
	case divergedFrom(file, onDisk.Blob):
		return "", fmt.Errorf("the source has changed since it was imported")
	case file.Live.Type == TypeAbsent:
		return SyncDeleted, dir.Remove(file.Name)
	}
	return SyncWritten, dir.Write(file.Name, m.OpenBlob(ctx, file.Live.Blob), file.Live.Mode)
}
