// Package fpm reads what FPM itself keeps in a package's folder: the manifest, old versions of files, and tracks.
// It changes nothing.
package fpm

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/ghostfs/ghostfs/ghost/internal/below"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/textfile"
)

// ManifestFile marks a folder as a package.
const ManifestFile = "FPM.ftd"

// section is a line "-- KIND: CAPTION" with the lines "KEY: VALUE" right after it.
type section struct {
	caption string
	headers map[string]string
}

// sections returns those of one kind, such as "package", whose module is fpm or its later name.
func sections(text, kind string) (found []section) {
	var current map[string]string
	for line := range strings.Lines(text) {
		line, _, _ = strings.Cut(strings.TrimSpace(line), " ;;")
		key, value, isPair := strings.Cut(line, ":")
		name, isSection := strings.CutPrefix(key, "-- ")
		switch name, value = strings.TrimSpace(name), strings.TrimSpace(value); {
		case strings.HasPrefix(line, ";"):
		case isSection && (name == "fpm."+kind || name == "fastn."+kind):
			current = map[string]string{}
			found = append(found, section{value, current})
		case !isPair || isSection || strings.HasPrefix(line, "/--") || strings.HasPrefix(line, "---"):
			current = nil
		case current != nil:
			current[name] = value
		}
	}
	return found
}

// MaxSize is the size of the largest file that is read.
const MaxSize = 16 << 20

func readFile(dir, name string) ([]byte, os.FileInfo, error) {
	path := below.Path(filepath.Join(dir, name))
	info, err := os.Stat(path)
	if err != nil {
		return nil, nil, err
	}
	if !info.Mode().IsRegular() || info.Size() > MaxSize {
		return nil, nil, fmt.Errorf("%s is not a file of up to %d MiB", name, MaxSize>>20)
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, nil, err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, MaxSize))
	return data, info, err
}

// BlobIn returns the content of a file in a package's folder.
func BlobIn(dir, name string) (model.Blob, error) {
	data, _, err := readFile(dir, name)
	return model.BlobOf(data), err
}

func readSections(dir, name, kind string) ([]section, error) {
	data, _, err := readFile(dir, name)
	if err == nil {
		data, err = textfile.Decode(data)
	}
	return sections(string(data), kind), err
}

// Manifest is what a package says of itself. Either field may be empty.
type Manifest struct {
	Name string
	// Original is the package that it is a translation of.
	Original string
}

// ParseManifest reads the content of an FPM.ftd.
func ParseManifest(data []byte) Manifest {
	text, err := textfile.Decode(data)
	found := sections(string(text), "package")
	if err != nil || found == nil {
		return Manifest{}
	}
	name := found[0].caption
	if name == "" {
		name = found[0].headers["name"]
	}
	return Manifest{strings.Trim(name, "/"), strings.Trim(found[0].headers["translation-of"], "/")}
}

// ReadManifest returns the zero Manifest for a folder that has none which can be read.
func ReadManifest(dir string) Manifest {
	data, _, _ := readFile(dir, ManifestFile)
	return ParseManifest(data)
}
