package ghost

import (
	"context"

	"github.com/ghostfs/ghostfs/ghost/internal/core"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

// Core is for the packages below this one, and is not part of the API.
func (m *Manager) Core(core.Key) core.Access {
	return core.Access{Edit: m.editIn, Store: m.store, Update: m.commit}
}

// editIn is [Manager.Put], or with the zero Blob [Manager.Remove], within a transaction.
func (m *Manager) editIn(ctx context.Context, tx *store.Tx, entry Entry) error {
	root, name, err := m.Locate(entry.Path)
	if err == nil && entry.Blob.Exists() {
		err = checkTracked(root, name)
	}
	if err == nil {
		_, err = edit(tx, Change{Entry: entry, Author: authorOf(ctx)}, nil)
	}
	return err
}
