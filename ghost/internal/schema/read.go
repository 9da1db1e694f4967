package schema

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/ghostfs/ghostfs/ghost/internal/document"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/textfile"
	"github.com/ghostfs/ghostfs/ghost/internal/tina"
)

// schemaFiles are where Tina keeps its schema, the newest place first.
var schemaFiles = []string{"tina/tina-lock.json", "tina/__generated__/_schema.json", "tina/_schema.json", ".tina/__generated__/_schema.json", "_schema.json"}

func readText(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, document.MaxSize+1))
	if err != nil {
		return nil, err
	}
	if len(data) > document.MaxSize {
		return nil, fmt.Errorf("it is larger than the limit of %d bytes", document.MaxSize)
	}
	return textfile.Decode(data)
}

// read returns the schema that a project folder has. A fault is part of the result: it must not keep content from
// being mounted.
func read(cfg project.Config) Schema {
	if len(cfg.Collections) > 0 {
		text, err := json.Marshal(tina.Schema{Collections: cfg.Collections})
		return declared(cfg, project.ConfigFile, text, err)
	}
	for _, name := range schemaFiles {
		text, err := readText(filepath.Join(cfg.Dir, name))
		if !errors.Is(err, fs.ErrNotExist) {
			return declared(cfg, name, text, err)
		}
	}
	return Schema{}
}

func declared(cfg project.Config, file string, text []byte, fault error) Schema {
	s := Schema{File: file, Text: string(text), MediaURL: cfg.MediaURL}
	if fault != nil {
		s.Fault = fault.Error()
	}
	return s
}
