package ghost

import (
	"archive/zip"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"time"

	"github.com/ghostfs/ghostfs/ghost/internal/diff"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

const (
	packageFormat   = 1
	manifestName    = "ghostfs-package.json"
	maxManifestSize = 256 << 20
)

// Package is one snapshot of pending work, with all that a sync needs to merge it. As a file it is a zip
// archive of a manifest and of blobs named by their hashes.
type Package struct {
	files     []PendingFile
	withdrawn []manifestWithdrawn
	// blob opens content. It fails with ErrNotFound for a merge base that the package lacks.
	blob func(Blob) (io.ReadCloser, error)
	// trusted says that it comes straight from the project's own database.
	trusted bool
}

type manifest struct {
	Format    int                 `json:"format"`
	Files     []manifestFile      `json:"files"`
	Withdrawn []manifestWithdrawn `json:"withdrawn,omitempty"`
}

// manifestWithdrawn is a revision that was reverted, and that a checkout may have synced before.
type manifestWithdrawn struct {
	Path  string `json:"path"`
	ID    string `json:"id"`
	After Blob   `json:"after,omitzero"`
}

type manifestFile struct {
	Root      string             `json:"root"`
	File      string             `json:"file"`
	Binary    bool               `json:"binary,omitempty"`
	Mode      uint32             `json:"mode,omitempty"`
	Live      Blob               `json:"live,omitzero"`
	Revisions []manifestRevision `json:"revisions"`
}

type manifestRevision struct {
	ID     string    `json:"id"`
	Seq    int64     `json:"seq"`
	Author string    `json:"author"`
	Time   time.Time `json:"time"`
	Before Blob      `json:"before,omitzero"`
	After  Blob      `json:"after,omitzero"`
}

// packageBlobs returns the content that a checkout needs: what is live, and the bases that it may merge from.
func packageBlobs(files []PendingFile, listed func(id string) bool) (blobs []Blob) {
	seen := map[Blob]bool{{}: true}
	add := func(blob Blob) {
		if !seen[blob] {
			seen[blob], blobs = true, append(blobs, blob)
		}
	}
	for _, file := range files {
		add(file.Live.Blob)
		for i, revision := range file.Revisions {
			mayBeBase := i == 0 || listed == nil || listed(file.Revisions[i-1].ID) && !listed(revision.ID)
			if mayBeBase && (!file.Root.Binary || file.Name == TracksFile) && revision.Prev.Size <= diff.MaxTextSize {
				add(revision.Prev)
			}
		}
	}
	return blobs
}

// PackageSize returns about how many bytes [Manager.WritePackage] will write.
func PackageSize(files []PendingFile, listed func(id string) bool) (size int64) {
	for _, blob := range packageBlobs(files, listed) {
		size += blob.Size + 250
	}
	return size
}

// WritePackage writes files, as returned by [Manager.PendingFiles], as a package. listed says which revisions
// the receiving checkout has, to spare it bases that it will not need. If it is nil, the package suits any.
func (m *Manager) WritePackage(ctx context.Context, w io.Writer, files []PendingFile, listed func(id string) bool) error {
	contents := manifest{Format: packageFormat, Files: make([]manifestFile, len(files))}
	for i, file := range files {
		entry := manifestFile{Root: file.Root.Path, File: file.Name, Binary: file.Root.Binary, Mode: file.Live.Mode, Live: file.Live.Blob}
		for _, c := range file.Revisions {
			entry.Revisions = append(entry.Revisions, manifestRevision{c.ID, c.Seq, c.Author, c.Time, c.Prev, c.Blob})
		}
		contents.Files[i] = entry
	}
	withdrawn, err := view(ctx, m, (*store.Tx).Withdrawn)
	if err != nil {
		return err
	}
	// Only an ID that the checkout names is given back, so this shows it nothing that it may not see.
	for _, c := range withdrawn {
		if listed != nil && listed(c.ID) {
			contents.Withdrawn = append(contents.Withdrawn, manifestWithdrawn{c.Path, c.ID, c.Blob})
		}
	}
	archive, now := zip.NewWriter(w), time.Now()
	part, err := archive.CreateHeader(&zip.FileHeader{Name: manifestName, Method: zip.Deflate, Modified: now})
	if err == nil {
		err = json.NewEncoder(part).Encode(contents)
	}
	for _, blob := range packageBlobs(files, listed) {
		// A revision that became pending again may have had its base pruned. The checkout says so if it needs that.
		var stored bool
		if err == nil {
			stored, err = m.HasBlob(ctx, blob)
		}
		if !stored {
			continue
		}
		if part, err = archive.CreateHeader(&zip.FileHeader{Name: blobName(blob), Modified: now}); err == nil {
			_, err = io.Copy(part, m.OpenBlob(ctx, blob))
		}
	}
	if err != nil {
		return err
	}
	return archive.Close()
}

func blobName(blob Blob) string { return "blobs/" + blob.Hash.String() }

// ReadPackage opens a package, which must stay readable while it is in use. It checks every name and all live
// content first, so that a package that is cut off, damaged or hostile changes nothing.
func ReadPackage(r io.ReaderAt, size, maxFileSize int64) (*Package, error) {
	archive, err := zip.NewReader(r, size)
	if err != nil {
		return nil, errors.New("not a ghostfs package, or one that is cut off")
	}
	parts := make(map[string]*zip.File, len(archive.File))
	for _, part := range archive.File {
		parts[part.Name] = part
	}
	contents, err := readManifest(parts[manifestName])
	if err != nil {
		return nil, err
	}
	pkg := &Package{withdrawn: contents.Withdrawn, blob: func(blob Blob) (io.ReadCloser, error) {
		part := parts[blobName(blob)]
		if part == nil || part.UncompressedSize64 != uint64(blob.Size) {
			return nil, ErrNotFound
		}
		return part.Open()
	}}
	pkg.withdrawn = slices.DeleteFunc(pkg.withdrawn, func(w manifestWithdrawn) bool { return CheckName(w.Path) != nil })
	seen := map[string]bool{}
	for _, entry := range contents.Files {
		file, err := entry.pendingFile()
		switch {
		case err != nil:
		case seen[file.Live.Path]:
			err = errors.New("it is there twice")
		case entry.Live.Size > maxFileSize:
			err = fmt.Errorf("%w: the limit is %d bytes", ErrTooLarge, maxFileSize)
		case entry.Live.Exists():
			err = pkg.copyBlob(io.Discard, entry.Live)
		}
		if err != nil {
			return nil, fmt.Errorf("bad package: %.200q: %w", entry.Root+"/"+entry.File, err)
		}
		seen[file.Live.Path], pkg.files = true, append(pkg.files, file)
	}
	return pkg, nil
}

func readManifest(part *zip.File) (contents manifest, err error) {
	if part == nil {
		return contents, errors.New("not a ghostfs package: it has no " + manifestName)
	} else if part.UncompressedSize64 > maxManifestSize {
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
	if contents.Format > packageFormat {
		return contents, fmt.Errorf("the package has format %d, and this build knows up to %d; upgrade ghostfs", contents.Format, packageFormat)
	} else if err != nil {
		return contents, fmt.Errorf("bad package: %w", err)
	}
	return contents, nil
}

// validID matches the IDs that are safe as a line of a ledger, a file name and a word in a shell.
var validID = regexp.MustCompile(`^\w[\w.:-]{0,99}$`)

func (f manifestFile) pendingFile() (PendingFile, error) {
	root := Root{Path: f.Root, Binary: f.Binary}
	file := PendingFile{Root: root, Name: f.File, Live: Entry{Path: root.Join(f.File)}}
	if f.Live.Exists() {
		file.Live.Type, file.Live.Blob, file.Live.Mode = TypeFile, f.Live, f.Mode
	}
	for _, r := range f.Revisions {
		if !validID.MatchString(r.ID) {
			return file, fmt.Errorf("%.50q is not a revision ID", r.ID)
		}
		file.Revisions = append(file.Revisions, Change{
			ID: r.ID, Seq: r.Seq, Author: Printable(r.Author), Time: r.Time, Prev: r.Before, Entry: Entry{Blob: r.After},
		})
	}
	if len(f.Revisions) == 0 {
		return file, errors.New("it has no revisions")
	} else if err := CheckName(f.Root); err != nil && f.Root != "." {
		return file, err
	}
	return file, CheckName(f.File)
}

// copyBlob copies content, and fails if it is not what its name says.
func (p *Package) copyBlob(w io.Writer, blob Blob) error {
	content, err := p.blob(blob)
	if err != nil {
		return fmt.Errorf("its content is missing: %w", err)
	}
	defer content.Close()
	sum := sha256.New()
	if _, err := io.Copy(io.MultiWriter(w, sum), content); err != nil {
		return err
	} else if Hash(sum.Sum(nil)) != blob.Hash {
		return errors.New("its content fails its hash")
	}
	return nil
}
