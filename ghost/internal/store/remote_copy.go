package store

import (
	"slices"

	"golang.org/x/sync/errgroup"
)

// inlineObjects gives the copy of a project the bytes that the original keeps in a bucket, and has it forget the bucket.
func inlineObjects(source, target *Tx, project, copied int64) error {
	original := *source
	original.project = project
	folder, err := original.folder()
	if err != nil || folder == nil {
		return err
	}
	rows, err := original.remoteRows()
	if err != nil {
		return err
	}
	for batch := range slices.Chunk(rows, maxRequests) {
		loaded := make([]row, len(batch))
		group, ctx := errgroup.WithContext(source.ctx)
		for i, r := range batch {
			group.Go(func() (err error) {
				loaded[i], err = download(ctx, folder, r)
				return err
			})
		}
		if err := group.Wait(); err != nil {
			return err
		}
		for _, r := range loaded {
			err := target.exec(`UPDATE blobs SET codec = ?3, data = ?4 WHERE project = ?1 AND hash = ?2`, copied, r.hash, int64(r.codec), r.data)
			if err != nil {
				return target.db.dialect.classify(err)
			}
		}
	}
	return target.exec(`DELETE FROM settings WHERE project = ?1 AND name IN (?2, ?3, ?4)`, copied, bucketSetting, folderSetting, generationSetting)
}
