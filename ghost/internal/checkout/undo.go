package checkout

import (
	"bytes"
	"fmt"
	"math"
)

// Somebody may revert an edit while a sync from the project's own database writes it. The reconciliation that follows
// would import it again, so the sync takes it back out of the sources before it lists any ID.

// prepareUndo keeps the source that a step is about to replace, unless that is the base.
func (y *syncer) prepareUndo(s *step) (err error) {
	if y.bundle.guard != nil && s.found.Blob.Exists() && s.found.Blob != s.base && s.action != Moved {
		s.replaced, err = s.from.dir.ReadFile(s.from.name, math.MaxInt64)
	}
	return err
}

func (y *syncer) undoReverted(reverted map[string]bool) error {
	isUndone := map[*step]bool{}
	for _, s := range y.steps {
		if len(s.Revisions) > 0 && reverted[s.Last().ID] {
			isUndone[s], isUndone[s.leader] = true, true
		}
	}
	// Last first, since a new file may have taken the name of a deleted one's folder.
	for i := len(y.steps) - 1; i >= 0; i-- {
		s := y.steps[i]
		if !isUndone[s] || !s.action.isSynced() || s.leader != nil {
			continue
		}
		if err := y.undo(s); err != nil {
			return fmt.Errorf("%s was reverted during the sync, and its source cannot be put back: %w", s.own.path(), err)
		}
		s.action = ""
	}
	return nil
}

func (y *syncer) undo(s *step) error {
	switch {
	case s.action == Kept:
		return nil
	case !s.found.Blob.Exists():
		return s.to.dir.Remove(s.to.name)
	case s.from != s.to:
		if err := s.to.dir.Move(s.to.name, s.from.dir, s.from.name); err != nil || s.action == Moved {
			return err
		}
	}
	if s.found.Blob == s.base {
		return y.writeBlob(s.from, s.base, s.found.Mode)
	}
	return s.from.dir.Write(s.from.name, bytes.NewReader(s.replaced), s.found.Mode)
}
