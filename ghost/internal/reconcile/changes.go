package reconcile

import (
	"context"

	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/pending"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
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
// A draft follows no sources, and neither does a root that was deployed from another folder, so they have none.
func SourceChanges(ctx context.Context, p *live.Project, root project.Root) ([]SourceChange, error) {
	if p.Config.Replica || p.Config.Branch != "" {
		return nil, nil
	}
	outdated, err := superseded(ctx, p, []project.Root{root})
	if err != nil || len(outdated) > 0 {
		return nil, err
	}
	s, err := takeSurvey(p.Folder, root, false)
	if err != nil {
		return nil, err
	}
	defer s.dir.Close()
	return live.Current(ctx, p, func(tx *store.Tx) (changes []SourceChange, err error) {
		if err := s.resolvePointers(tx); err != nil {
			return nil, err
		}
		files, err := p.PendingIn(tx)
		if err != nil {
			return nil, err
		}
		isPending := map[string]bool{}
		for _, file := range pending.ByRoot(files)[root.Path] {
			isPending[file.Live.Path] = true
			onDisk, err := s.source(file.Live.Path)
			if err != nil {
				return nil, err
			}
			if pending.Diverged(file, onDisk.Blob) {
				event := model.Change{Entry: entryOf(file.Live.Path, onDisk), Prev: file.Base()}.Event()
				changes = append(changes, SourceChange{file.Live.Path, event, true})
			}
		}
		differences, _, err := s.compare(tx)
		for _, d := range differences {
			if d.source.Blob != d.live.Blob && !isPending[d.live.Path] {
				event := model.Change{Entry: entryOf(d.live.Path, d.source), Prev: d.live.Blob}.Event()
				changes = append(changes, SourceChange{d.live.Path, event, false})
			}
		}
		return changes, err
	})
}
