package live

import (
	"context"
	"fmt"
	"syscall"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// A replica has no sources and takes no edits. Its one root is the whole tree, since the origin's roots are not
// known before it has answered, and can change.

// ErrReplica is returned by a write to a replica.
var ErrReplica = fmt.Errorf("this is a replica, which takes changes only from its origin: %w", syscall.EROFS)

const replicaSetting = "replica"

// learnIfReplica finds out from the database whether it is a replica's, and marks an empty one that is to be.
func (p *Project) learnIfReplica(ctx context.Context) error {
	mark, err := View(ctx, p, func(tx *store.Tx) (string, error) { return tx.Setting(replicaSetting) })
	if err != nil {
		return err
	}
	if mark == "" && !p.Config.Replica {
		return nil
	}
	p.Config.Replica, p.Config.GuessRoots = true, false
	p.SetRoots([]project.Root{{Path: ".", Glob: project.DefaultGlob, OnPending: project.Hold}})
	if mark != "" {
		return nil
	}
	return p.Store.WriteDurably(ctx, func(tx *store.Tx) error {
		head, err := tx.Head()
		if err != nil {
			return err
		}
		// Following would replace all that is live, pending edits too.
		if head != 0 {
			return fmt.Errorf("%s holds a project of its own; give the replica another database with --db", model.Redact(p.Config.Database))
		}
		return tx.Set(replicaSetting, "yes")
	})
}
