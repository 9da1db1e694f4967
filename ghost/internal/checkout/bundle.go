package checkout

import (
	"archive/zip"
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/ghostfs/ghostfs/ghost/internal/diff"
	"github.com/ghostfs/ghostfs/ghost/internal/model"
	"github.com/ghostfs/ghostfs/ghost/internal/pending"
	"github.com/ghostfs/ghostfs/ghost/internal/project"
)

// Bundle is one snapshot of pending work, with all that a sync needs to merge it. As a file it is a zip
// archive of a manifest and of blobs named by their hashes.
type Bundle struct {
	work      pending.Work
	withdrawn []manifestWithdrawn
	// blob opens content. It fails with ErrNotFound for a merge base that the bundle lacks.
	blob func(model.Blob) (io.ReadCloser, error)
	// trusted says that it comes straight from the project's own database. Only then has it a guard.
	trusted bool
	guard   Guard
}

// Guard runs fn while no edit can be reverted, and gives it the IDs of those that have been.
type Guard func(fn func(reverted map[string]bool) error) error

func (b *Bundle) withoutReverts(fn func(reverted map[string]bool) error) error {
	if b.guard == nil {
		return fn(nil)
	}
	return b.guard(fn)
}

const maxWithdrawnSize = 1 << 20

// neededBlobs returns the content that a checkout needs: what is live, and the bases that it may merge from.
func neededBlobs(files []pending.File, listed func(id string) bool) (blobs []model.Blob) {
	seen := map[model.Blob]bool{{}: true}
	add := func(blob model.Blob) {
		if !seen[blob] {
			seen[blob] = true
			blobs = append(blobs, blob)
		}
	}
	for _, file := range files {
		add(file.Live.Blob)
		for i, revision := range file.Revisions {
			mayBeBase := i == 0 || listed == nil || listed(file.Revisions[i-1].ID) && !listed(revision.ID)
			if mayBeBase && (!file.Root.Binary || file.Name == project.TracksFile) && revision.Prev.Size <= diff.MaxTextSize {
				add(revision.Prev)
			}
		}
	}
	return blobs
}

// BundleSize returns about how many bytes WriteBundle will write.
func BundleSize(files []pending.File, listed func(id string) bool) (size int64) {
	for _, blob := range neededBlobs(files, listed) {
		size += blob.Size + 250
	}
	return size
}

// Blobs is the stored content that a bundle is made of.
type Blobs interface {
	HasBlob(context.Context, model.Blob) (bool, error)
	OpenBlob(context.Context, model.Blob) *io.SectionReader
}

// LocalBundle returns a bundle that reads its content straight from the project's own database.
func LocalBundle(ctx context.Context, from Blobs, work pending.Work, guard Guard) *Bundle {
	return &Bundle{work: work, trusted: true, guard: guard, blob: func(blob model.Blob) (io.ReadCloser, error) {
		return io.NopCloser(from.OpenBlob(ctx, blob)), nil
	}}
}

// WriteBundle writes pending work as a bundle. listed says which revisions
// the receiving checkout has, to spare it bases that it will not need. If it is nil, the bundle suits any.
func WriteBundle(ctx context.Context, w io.Writer, from Blobs, work pending.Work, listed func(id string) bool) error {
	archive, now := zip.NewWriter(w), time.Now()
	part, err := archive.CreateHeader(&zip.FileHeader{Name: manifestName, Method: zip.Deflate, Modified: now})
	if err != nil {
		return err
	}
	contents, blobs := newManifest(work, listed), neededBlobs(work.Files, listed)
	if err := json.NewEncoder(part).Encode(contents); err != nil {
		return err
	}
	// With these, a checkout can tell whether a merged source has an edit that was withdrawn.
	for _, w := range contents.Withdrawn {
		for _, blob := range []model.Blob{w.Before, w.After} {
			if blob.Exists() && blob.Size <= maxWithdrawnSize && !slices.Contains(blobs, blob) {
				blobs = append(blobs, blob)
			}
		}
	}
	for _, blob := range blobs {
		stored, err := from.HasBlob(ctx, blob)
		if err != nil {
			return err
		}
		if !stored {
			// A revision that became pending again may have had its base pruned. The checkout says so if it needs that.
			continue
		}
		part, err := archive.CreateHeader(&zip.FileHeader{Name: blobName(blob), Modified: now})
		if err != nil {
			return err
		}
		if _, err := io.Copy(part, from.OpenBlob(ctx, blob)); err != nil {
			return err
		}
	}
	return archive.Close()
}

func blobName(blob model.Blob) string { return "blobs/" + blob.Hash.String() }

// ReadBundle opens a bundle, which must stay readable while it is in use. It checks every name and all live
// content first, so that a bundle that is cut off, damaged or hostile changes nothing.
func ReadBundle(r io.ReaderAt, size, maxFileSize int64) (*Bundle, error) {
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
	bundle := &Bundle{work: contents.work(), withdrawn: contents.Withdrawn, blob: func(blob model.Blob) (io.ReadCloser, error) {
		part := parts[blobName(blob)]
		if part == nil || part.UncompressedSize64 != uint64(blob.Size) {
			return nil, model.ErrNotFound
		}
		return part.Open()
	}}
	bundle.withdrawn = slices.DeleteFunc(bundle.withdrawn, func(w manifestWithdrawn) bool { return project.CheckName(w.Path) != nil })
	seen := map[string]bool{}
	for _, entry := range contents.Files {
		file, err := entry.pendingFile()
		switch {
		case err != nil:
		case seen[file.Live.Path]:
			err = errors.New("it is there twice")
		case entry.Live.Size > maxFileSize:
			err = fmt.Errorf("%w: the limit is %d bytes", model.ErrTooLarge, maxFileSize)
		case entry.Live.Exists():
			err = bundle.copyBlob(io.Discard, entry.Live)
		}
		if err != nil {
			return nil, fmt.Errorf("bad package: %.200q: %w", entry.Root+"/"+entry.File, err)
		}
		seen[file.Live.Path] = true
		bundle.work.Files = append(bundle.work.Files, file)
	}
	return bundle, nil
}

// read returns all of some content, which is nothing for no file.
func (b *Bundle) read(blob model.Blob) ([]byte, error) {
	if !blob.Exists() {
		return nil, nil
	}
	content := bytes.NewBuffer(make([]byte, 0, min(max(blob.Size, 0), diff.MaxTextSize)+bytes.MinRead))
	err := b.copyBlob(content, blob)
	return content.Bytes(), err
}

// content returns a version for comparing. It has no Read if the bundle lacks it.
func (b *Bundle) content(blob model.Blob) model.Content {
	opened, err := b.blob(blob)
	if err != nil {
		return model.Content{Blob: blob}
	}
	opened.Close()
	return model.Content{Blob: blob, Read: func() ([]byte, error) { return b.read(blob) }}
}

// copyBlob copies content, and fails if it is not what its name says.
func (b *Bundle) copyBlob(w io.Writer, blob model.Blob) error {
	content, err := b.blob(blob)
	if err != nil {
		return fmt.Errorf("its content is missing: %w", err)
	}
	defer content.Close()
	sum := sha256.New()
	if _, err := io.Copy(io.MultiWriter(w, sum), content); err != nil {
		return err
	}
	if model.Hash(sum.Sum(nil)) != blob.Hash {
		return errors.New("its content fails its hash")
	}
	return nil
}
