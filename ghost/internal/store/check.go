package store

import (
	"crypto/sha256"
	"database/sql"
	"errors"
	"fmt"
	"io"
	"path"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
)

// Report is what Check found.
type Report struct {
	Files    int      `json:"files"`
	Changes  int      `json:"changes"`
	Blobs    int      `json:"blobs"`
	Problems []string `json:"problems"`
}

func (r *Report) add(format string, args ...any) {
	r.Problems = append(r.Problems, fmt.Sprintf(format, args...))
}

// Check verifies the database's own structures, the hash of all content that is in use, and that each of the
// project's trees agrees with its log.
func (tx *Tx) Check(report *Report) error {
	faults, err := tx.db.dialect.verify(tx)
	if report.Problems = append(report.Problems, faults...); err != nil {
		return err
	}
	trees, err := all(tx, column[int64], `SELECT id FROM trees WHERE project = ?1 ORDER BY id`, tx.project)
	c := checker{tx: tx, Report: report, verified: map[model.Blob]error{}}
	for i := 0; i < len(trees) && err == nil; i++ {
		tx.tree = trees[i]
		if err = c.checkTree(); err == nil {
			err = c.checkLog()
		}
	}
	if err == nil {
		err = c.checkAliases()
	}
	report.Blobs = len(c.verified)
	return err
}

type checker struct {
	*Report
	tx       *Tx
	verified map[model.Blob]error
}

// checkBlob reads a blob around the cache, once. what says who needs it.
func (c *checker) checkBlob(blob model.Blob, what string) error {
	if !blob.Exists() {
		return nil
	}
	fault, done := c.verified[blob]
	if !done {
		sum := sha256.New()
		content := &reader{blob: blob, project: c.tx.project, cache: newChunkCache(), fetch: c.tx.fetch}
		if blob.Size == 0 {
			_, fault = content.chunk(blob)
		} else if _, fault = io.Copy(sum, io.NewSectionReader(content, 0, blob.Size)); fault == nil && model.Hash(sum.Sum(nil)) != blob.Hash {
			fault = fmt.Errorf("%w: blob %s fails its hash", model.ErrDamaged, blob.Hash)
		}
		fault = c.tx.db.dialect.classify(fault)
		c.verified[blob] = fault
	}
	if errors.Is(fault, model.ErrDamaged) {
		c.add("%s: %v", what, fault)
		return nil
	}
	return fault
}

func (c *checker) checkTree() error {
	var entries []model.Live
	isFile := map[string]bool{}
	err := c.tx.Walk("", func(l model.Live) error {
		entries, isFile[l.Path] = append(entries, l), l.Type == model.TypeFile
		return nil
	})
	if err != nil {
		return err
	}
	for _, l := range entries {
		last, err := one(c.tx, scanChange, selectChanges+`WHERE tree = ?1 AND path = ?2 AND kind <> 'leftover' ORDER BY seq DESC LIMIT 1`, c.tx.tree, l.Path)
		if err != nil {
			return err
		} else if last.Seq != l.Seq || last.Entry != l.Entry {
			c.add("%s: the live entry is not what its last change made it", l.Path)
		}
		if l.Type != model.TypeFile {
			continue
		}
		for dir := path.Dir(l.Path); dir != "." && dir != "/"; dir = path.Dir(dir) {
			if isFile[dir] {
				c.add("%s: it lies in %s, which is a file", l.Path, dir)
			}
		}
		if c.Files++; !l.Blob.Exists() {
			c.add("%s: the live file names no content", l.Path)
		} else if err := c.checkBlob(l.Blob, l.Path); err != nil {
			return err
		}
	}
	lost, err := all(c.tx, column[string], `SELECT path FROM changes c WHERE tree = ?1 AND type <> 0 AND NOT pruned AND kind <> 'leftover'
		AND NOT EXISTS (SELECT 1 FROM changes later WHERE later.tree = c.tree AND later.path = c.path AND later.seq > c.seq AND later.kind <> 'leftover')
		AND NOT EXISTS (SELECT 1 FROM files f WHERE f.tree = c.tree AND f.path = c.path)`, c.tx.tree)
	for _, path := range lost {
		c.add("%s: the log has it, and the live tree does not", path)
	}
	return err
}

func (c *checker) checkLog() error {
	head, err := c.tx.Head()
	ids := map[string]bool{}
	for seq := int64(0); err == nil; {
		var changes []model.Change
		if changes, err = c.tx.Since(seq, 2000); len(changes) == 0 {
			break
		}
		for _, change := range changes {
			what := fmt.Sprintf("%s, version %s", change.Path, change.ID)
			if change.Seq > head || ids[change.ID] || (change.Kind == model.KindEdit) != (change.State != "") {
				c.add("%s: its number, ID or state is not valid", what)
			}
			seq, ids[change.ID] = change.Seq, true
			if c.Changes++; err == nil && change.Kind != model.KindMeta {
				err = c.checkBlob(change.Blob, what)
			}
			// A revision that became pending again may have had its base pruned before.
			if err == nil && change.State == model.StatePending && change.Prev.Exists() {
				var stored bool
				if stored, err = c.tx.HasBlob(change.Prev.Hash); stored {
					err = c.checkBlob(change.Prev, what+", its merge base")
				}
			}
		}
	}
	if err != nil {
		return err
	}
	staged, err := all(c.tx, func(rows *sql.Rows) (e model.Entry, err error) {
		err = rows.Scan(targets(&e)...)
		return e, err
	}, `SELECT `+entryColumns+` FROM staged WHERE tree = ?1`, c.tx.tree)
	for i := 0; i < len(staged) && err == nil; i++ {
		err = c.checkBlob(staged[i].Blob, staged[i].Path+", a staged save")
	}
	return err
}

func (c *checker) checkAliases() error {
	blobs, err := all(c.tx, func(rows *sql.Rows) (b model.Blob, err error) {
		err = rows.Scan(&b.Hash, &b.Size)
		return b, err
	}, `SELECT hash, size FROM aliases WHERE project = ?1`, c.tx.project)
	for i := 0; i < len(blobs) && err == nil; i++ {
		if _, done := c.verified[blobs[i]]; !done {
			err = c.checkBlob(blobs[i], "a snapshot")
		}
	}
	return err
}
