package checkout

import (
	"archive/zip"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/pending"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
)

const (
	bundleFormat    = 1
	manifestName    = "ghostfs-package.json"
	maxManifestSize = 256 << 20
)

type manifest struct {
	Format     int                 `json:"format"`
	Files      []manifestFile      `json:"files"`
	Withdrawn  []manifestWithdrawn `json:"withdrawn,omitempty"`
	Unclosed   []string            `json:"unclosed,omitempty"`
	Undoing    []string            `json:"undoing,omitempty"`
	Folders    map[string]uint32   `json:"private_folders,omitempty"`
	Executable map[string]bool     `json:"executable,omitempty"`
	Tree       pending.Tree        `json:"tree,omitempty"`
	ProjectID  string              `json:"project_id,omitempty"`
}

// manifestWithdrawn is a revision that was reverted, and that a checkout may have synced before.
type manifestWithdrawn struct {
	Path   string     `json:"path"`
	ID     string     `json:"id"`
	After  model.Blob `json:"after,omitzero"`
	Before model.Blob `json:"before,omitzero"`
}

type manifestFile struct {
	Root      string             `json:"root"`
	File      string             `json:"file"`
	Binary    bool               `json:"binary,omitempty"`
	Mode      uint32             `json:"mode,omitempty"`
	Live      model.Blob         `json:"live,omitzero"`
	Revisions []manifestRevision `json:"revisions"`
}

type manifestRevision struct {
	ID     string     `json:"id"`
	Seq    int64      `json:"seq"`
	Author string     `json:"author"`
	Time   time.Time  `json:"time"`
	Before model.Blob `json:"before,omitzero"`
	After  model.Blob `json:"after,omitzero"`
}

func newManifest(work pending.Work, listed func(id string) bool) manifest {
	contents := manifest{
		Format: bundleFormat, Files: make([]manifestFile, len(work.Files)), Unclosed: work.Unclosed, Undoing: work.Undoing, Folders: work.Folders,
		Executable: work.Executable, Tree: work.Tree, ProjectID: work.ProjectID,
	}
	for i, file := range work.Files {
		entry := manifestFile{Root: file.Root.Path, File: file.Name, Binary: file.Root.Binary, Mode: file.Live.Mode, Live: file.Live.Blob}
		for _, c := range file.Revisions {
			entry.Revisions = append(entry.Revisions, manifestRevision{c.ID, c.Seq, c.Author, c.Time, c.Prev, c.Blob})
		}
		contents.Files[i] = entry
	}
	// Only an ID that the checkout names is given back, so this shows it nothing that it may not see.
	for _, c := range work.Withdrawn {
		if listed != nil && listed(c.ID) {
			contents.Withdrawn = append(contents.Withdrawn, manifestWithdrawn{c.Path, c.ID, c.Blob, c.Prev})
		}
	}
	return contents
}

func readManifest(part *zip.File) (contents manifest, err error) {
	if part == nil {
		return contents, errors.New("not a ghostfs package: it has no " + manifestName)
	}
	if part.UncompressedSize64 > maxManifestSize {
		return contents, fmt.Errorf("bad package: its manifest is larger than the limit of %d bytes", maxManifestSize)
	}
	text, err := part.Open()
	if err == nil {
		defer text.Close()
		var data []byte
		if data, err = io.ReadAll(text); err == nil {
			err = json.Unmarshal(data, &contents)
		}
	}
	if contents.Format > bundleFormat {
		return contents, fmt.Errorf("the package has format %d, and this build knows up to %d; upgrade ghostfs", contents.Format, bundleFormat)
	}
	if err != nil {
		return contents, fmt.Errorf("bad package: %w", err)
	}
	return contents, nil
}

// work returns all but the files.
func (m manifest) work() pending.Work {
	unclosed := slices.DeleteFunc(m.Unclosed, func(path string) bool { return project.CheckName(path) != nil })
	return pending.Work{Unclosed: unclosed, Undoing: m.Undoing, Folders: m.Folders, Executable: m.Executable, Tree: m.Tree, ProjectID: m.ProjectID}
}

func (f manifestFile) pendingFile() (pending.File, error) {
	root := project.Root{Path: f.Root, Binary: f.Binary}
	file := pending.File{Root: root, Name: f.File, Live: model.Entry{Path: root.Join(f.File)}}
	if f.Live.Exists() {
		file.Live.Type, file.Live.Blob, file.Live.Mode = model.TypeFile, f.Live, f.Mode
	}
	for _, r := range f.Revisions {
		if !model.IsValidID(r.ID) {
			return file, fmt.Errorf("%.50q is not a revision ID", r.ID)
		}
		file.Revisions = append(file.Revisions, model.Change{
			ID: r.ID, Seq: r.Seq, Author: model.Printable(r.Author), Time: r.Time, Prev: r.Before, Entry: model.Entry{Blob: r.After},
		})
	}
	if len(f.Revisions) == 0 {
		return file, errors.New("it has no revisions")
	}
	if err := project.CheckName(f.Root); err != nil && f.Root != "." {
		return file, err
	}
	return file, project.CheckName(f.File)
}
