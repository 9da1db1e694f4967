package ghost

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/ghostfs/ghostfs/ghost/internal/core"
	"github.com/ghostfs/ghostfs/ghost/internal/document"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
	"github.com/ghostfs/ghostfs/ghost/internal/textfile"
	"github.com/ghostfs/ghostfs/ghost/internal/tina"
)

// Collection describes documents for package query, with the names and meanings that Tina gives to its parts.
type Collection = tina.Collection

// schemaFiles are where Tina keeps its schema, the newest place first.
var schemaFiles = []string{"tina/tina-lock.json", "tina/__generated__/_schema.json", "tina/_schema.json", ".tina/__generated__/_schema.json", "_schema.json"}

// readSchema returns the schema that the project folder has. A fault is part of the result: it must not keep
// content from being mounted.
func (p *project) readSchema() (schema core.Schema) {
	if len(p.cfg.Collections) > 0 {
		text, err := json.Marshal(tina.Schema{Collections: p.cfg.Collections})
		if schema = (core.Schema{File: ConfigFile, Text: string(text), MediaURL: p.cfg.MediaURL}); err != nil {
			schema.Fault = err.Error()
		}
		return schema
	}
	for _, name := range schemaFiles {
		text, err := readText(filepath.Join(p.cfg.Dir, name))
		if errors.Is(err, fs.ErrNotExist) {
			continue
		} else if schema = (core.Schema{File: name, Text: string(text), MediaURL: p.cfg.MediaURL}); err != nil {
			schema.Fault = err.Error()
		}
		break
	}
	return schema
}

func readText(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, document.MaxSize+1))
	if err != nil {
		return nil, err
	} else if len(data) > document.MaxSize {
		return nil, fmt.Errorf("it is larger than the limit of %d bytes", document.MaxSize)
	}
	return textfile.Decode(data)
}

// ReloadSchema stores the schema that the project folder has now, as [Manager.Reconcile] does. If it has none, the
// database keeps its own, so that a host without sources can answer queries.
func (m *Manager) ReloadSchema(ctx context.Context) error { return m.storeSchema(ctx, false) }

func (m *Manager) storeSchema(ctx context.Context, evenNone bool) error {
	schema := m.readSchema()
	if m.sourceless || schema.File == "" && !evenNone {
		return nil
	}
	stored, err := view(ctx, m, core.SchemaID)
	if err != nil || stored == schema.ID() {
		return err
	}
	return m.store.WriteDurably(ctx, func(tx *store.Tx) error { return schema.Store(tx) })
}
