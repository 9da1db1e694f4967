package feed

import (
	"archive/zip"
	"context"
	"fmt"
	"io"
	"maps"
	"net/url"
	"slices"

	"github.com/ghostfs/ghostfs/ghost"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
)

const (
	// bulkFiles is how many files of a fileset make it worth fetching as one archive.
	bulkFiles = 32
	// heldBytes is how much content waits in memory for the transaction that applies it.
	heldBytes = 8 << 20
)

// download stores the content that an answer names and we lack, fileset by fileset.
type download struct {
	*Replica
	*answer
	// since is the commit that the filesets were last fetched at.
	since string

	uploads []*store.Upload
	held    int64
}

func (d *download) run(ctx context.Context) error {
	missing := map[string]map[string]*Record{}
	err := d.live.Store.Read(ctx, func(tx *store.Tx) error {
		for i := range d.files {
			record := &d.files[i]
			if record.Status != published {
				continue
			}
			if stored, err := tx.HasBlob(record.Hash); err != nil {
				return err
			} else if stored {
				continue
			}
			if missing[record.Category] == nil {
				missing[record.Category] = map[string]*Record{}
			}
			missing[record.Category][record.Path] = record
		}
		return nil
	})
	for _, category := range slices.Sorted(maps.Keys(missing)) {
		wanted := missing[category]
		if err == nil && len(wanted) >= bulkFiles {
			if failed := d.fetchFileset(ctx, category, wanted); failed != nil {
				d.m.Config().Logger.Warn("fetching a fileset file by file", "error", failed)
			}
		}
		// An archive has each file as it is now, which may be later than the answer.
		for _, path := range slices.Sorted(maps.Keys(wanted)) {
			if err == nil {
				err = d.fetchFile(ctx, wanted[path])
			}
		}
	}
	return err
}

// fetchFileset takes what it stores out of wanted.
func (d *download) fetchFileset(ctx context.Context, category string, wanted map[string]*Record) error {
	spool, err := d.m.TempFile()
	if err != nil {
		return err
	}
	defer spool.Close()
	// The archive may also hold what we have, so there is no exact bound on it.
	var size, limit int64 = 0, int64(d.m.Config().MaxFileSize)
	for _, record := range d.files {
		limit += record.Size + 4096
	}
	err = d.origin.get(ctx, "filesets.api/"+category+"/contents", url.Values{"since": {d.since}}, func(body io.Reader) (err error) {
		size, err = io.Copy(spool, io.LimitReader(body, 2*limit))
		return err
	})
	if err != nil {
		return err
	}
	archive, err := zip.NewReader(spool, size)
	if err != nil {
		return fmt.Errorf("fileset %s: %w", category, err)
	}
	for _, part := range archive.File {
		record := wanted[part.Name]
		if record == nil {
			continue
		}
		content, err := part.Open()
		if err != nil {
			return fmt.Errorf("fileset %s: %w", category, err)
		}
		matches, err := d.take(ctx, record, content)
		content.Close()
		if err != nil {
			return err
		}
		if matches {
			delete(wanted, part.Name)
		}
	}
	return nil
}

func (d *download) fetchFile(ctx context.Context, record *Record) error {
	return d.origin.get(ctx, record.Path, url.Values{"commit": {d.latest.Commit}}, func(body io.Reader) error {
		matches, err := d.take(ctx, record, body)
		if err == nil && !matches {
			err = fmt.Errorf("%s is not what the feed says", record.Path)
		}
		return err
	})
}

// take stores a file's content if that is what its record says. A record without a hash takes any.
func (d *download) take(ctx context.Context, record *Record, content io.Reader) (matches bool, err error) {
	upload, err := d.live.Store.Upload(ctx, content, int64(d.m.Config().MaxFileSize))
	if err != nil {
		return false, fmt.Errorf("%s: %w", record.Path, err)
	}
	if record.Hash != (ghost.Hash{}) && upload.Blob != record.blob() {
		return false, nil
	}
	record.Hash, record.Size = upload.Blob.Hash, upload.Blob.Size
	// A small upload keeps a buffer of 64 KiB.
	d.uploads, d.held = append(d.uploads, upload), d.held+max(upload.Blob.Size, 64<<10)
	if d.held > heldBytes {
		err = d.live.Store.Write(ctx, d.putUploads)
		d.uploads, d.held = nil, 0
	}
	return true, err
}

func (d *download) putUploads(tx *store.Tx) error {
	for _, upload := range d.uploads {
		if err := tx.Put(upload); err != nil {
			return err
		}
	}
	return nil
}
