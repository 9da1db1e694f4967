package tracks

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
	"github.com/ghostfs/ghostfs/ghost/internal/textfile"
)

const maxTracksSize = 16 << 20

// trackTable is a tracks file: marks by file and then by target.
type trackTable map[string]map[string]mark

type mark struct {
	Time int64      `json:"last-merged-on,omitempty"`
	Hash model.Hash `json:"sha256,omitzero"`
	Size int64      `json:"size,omitempty"`
}

func readTrackTable(content *io.SectionReader) (table trackTable, err error) {
	if content.Size() > maxTracksSize {
		return nil, fmt.Errorf("larger than the limit of %d bytes", maxTracksSize)
	}
	data, err := model.ReadAll(content)
	if err == nil {
		data, err = textfile.Decode(data)
	}
	if err == nil && len(bytes.TrimSpace(data)) > 0 {
		err = json.Unmarshal(data, &table)
	}
	if table == nil {
		table = trackTable{}
	}
	return table, err
}

// Read reads a tracks file, and returns its tracks by file and target, without their states.
func Read(content *io.SectionReader) (tracks []Track, err error) {
	table, err := readTrackTable(content)
	for _, file := range slices.Sorted(maps.Keys(table)) {
		for _, target := range slices.Sorted(maps.Keys(table[file])) {
			if failed := errors.Join(project.CheckName(file), project.CheckName(target)); failed != nil {
				return nil, failed
			}
			mark := table[file][target]
			tracks = append(tracks, Track{File: file, Target: target, Marked: model.Blob{Hash: mark.Hash, Size: mark.Size}, MarkedTime: mark.Time})
		}
	}
	return tracks, err
}
