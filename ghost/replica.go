package ghost

import (
	"cmp"
	"context"
	"fmt"

	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// A replica has no sources and takes no edits. Its one root is the whole tree, since the origin's roots are not
// known before it has answered, and can change.

const replicaSetting = "replica"

// learnIfReplica finds out from the database whether it is a replica's, and marks an empty one that is to be.
func (m *Manager) learnIfReplica(ctx context.Context) error {
	mark, err := view(ctx, m, func(tx *store.Tx) (string, error) { return tx.Setting(replicaSetting) })
	if err == nil && mark == "" && m.cfg.Replica {
		err = m.store.WriteDurably(ctx, func(tx *store.Tx) error {
			// Following would replace all that is live, pending edits too.
			if head, err := tx.Head(); err != nil || head != 0 {
				return cmp.Or(err, fmt.Errorf("%s holds a project of its own; give the replica another database with --db", Redact(m.cfg.Database)))
			}
			return tx.Set(replicaSetting, "yes")
		})
	}
	if m.cfg.Replica = m.cfg.Replica || mark != ""; m.cfg.Replica {
		m.cfg.GuessRoots, m.roots = false, []Root{{Path: ".", Glob: defaultGlob, OnPending: Hold}}
	}
	return err
}

// IsBinary reports whether a path is in a binary root. For a replica that is one of its origin's.
func (m *Manager) IsBinary(ctx context.Context, path string) (bool, error) {
	roots, err := m.rootList(), error(nil)
	if m.cfg.Replica {
		roots, err = view(ctx, m, knownRoots)
	}
	root, _, _ := rootOf(roots, path)
	return root.Binary, err
}
