package core

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"

	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

const (
	schemaSetting   = "schema"
	schemaIDSetting = "schema-id"
)

// Schema is a project's collections as they were declared. Its zero value is that of a project that has none.
type Schema struct {
	// File is where it came from, and Fault why that could not be read.
	File, Fault string
	Text        string
	MediaURL    string
}

// ID returns a short text that differs between schemas, and is empty for none.
func (s Schema) ID() string {
	if s.File == "" {
		return ""
	}
	return fmt.Sprintf("%x", sha256.Sum256(fmt.Appendf(nil, "%q", s)))
}

// Store makes s the project's schema.
func (s Schema) Store(tx *store.Tx) error {
	text, err := json.Marshal(s)
	if err == nil {
		err = tx.Set(schemaSetting, string(text))
	}
	if err != nil {
		return err
	}
	return tx.Set(schemaIDSetting, s.ID())
}

// SchemaID returns the ID of the project's schema.
func SchemaID(tx *store.Tx) (string, error) { return tx.Setting(schemaIDSetting) }

// LoadSchema returns the project's schema.
func LoadSchema(tx *store.Tx) (s Schema, err error) {
	text, err := tx.Setting(schemaSetting)
	if err == nil && text != "" {
		err = json.Unmarshal([]byte(text), &s)
	}
	return s, err
}
