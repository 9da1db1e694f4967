// Package schema carries the collections that a project folder declares into the database, where every host finds them.
package schema

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"

	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

const (
	schemaSetting   = "schema"
	schemaIDSetting = "schema-id"
)

// version is raised when the same files would be indexed differently. It is part of the ID, so the index is built anew.
const version = 2

// Schema is a project's collections as they were declared. Its zero value is that of a project that has none.
type Schema struct {
	// File is where it came from, and Fault why that could not be read.
	File, Fault string
	Text        string
	MediaURL    string
	// HasTrees has rich text answered as Tina's tree.
	HasTrees bool `json:",omitempty"`
}

// ID returns a short text that differs between schemas, and is empty for none.
func (s Schema) ID() string {
	if s.File == "" {
		return ""
	}
	return fmt.Sprintf("%x", sha256.Sum256(fmt.Appendf(nil, "%d %#v", version, s)))
}

// store makes s the project's schema.
func (s Schema) store(tx *store.Tx) error {
	text, err := json.Marshal(s)
	if err == nil {
		err = tx.Set(schemaSetting, string(text))
	}
	if err != nil {
		return err
	}
	return tx.Set(schemaIDSetting, s.ID())
}

// StoredID returns the ID of the project's schema.
func StoredID(tx *store.Tx) (string, error) { return tx.Setting(schemaIDSetting) }

// Load returns the project's schema.
func Load(tx *store.Tx) (s Schema, err error) {
	text, err := tx.Setting(schemaSetting)
	if err == nil && text != "" {
		err = json.Unmarshal([]byte(text), &s)
	}
	return s, err
}

// Import makes the schema of a build's folder that of the database, even if the folder has none.
func Import(ctx context.Context, p *live.Project, build project.Config) error {
	return replace(ctx, p, read(build))
}

// Reload is Import, but leaves the database its schema if the folder has none.
func Reload(ctx context.Context, p *live.Project) error {
	s := read(p.Config)
	if s.File == "" {
		return nil
	}
	return replace(ctx, p, s)
}

func replace(ctx context.Context, p *live.Project, s Schema) error {
	if p.Sourceless {
		return nil
	}
	stored, err := live.View(ctx, p, StoredID)
	if err != nil || stored == s.ID() {
		return err
	}
	return p.Store.WriteDurably(ctx, s.store)
}
