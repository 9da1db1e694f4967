package schema

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/ghostfs/ghostfs/ghost/internal/below"
	"github.com/ghostfs/ghostfs/ghost/internal/document"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/textfile"
	"github.com/ghostfs/ghostfs/ghost/internal/tina"
)

func readText(path string) ([]byte, error) {
	file, err := os.Open(below.Path(path))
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
	for _, name := range tina.SchemaFiles {
		text, err := readText(filepath.Join(cfg.Dir, name))
		if !errors.Is(err, fs.ErrNotExist) {
			return declared(cfg, name, text, err)
		}
	}
	return Schema{}
}

func declared(cfg project.Config, file string, text []byte, fault error) Schema {
	s := Schema{File: file, Text: string(text), MediaURL: cfg.MediaURL, HasTrees: cfg.RichText == project.RichTextTree}
	if fault != nil {
		s.Fault = fault.Error()
	}
	return s
}
