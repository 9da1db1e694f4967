package store

import (
	"database/sql"
	"path"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
)

const (
	entryColumns = `path, type, blob, size, mode, uid, gid, mtime`
	selectLive   = `SELECT ` + entryColumns + `, seq, source, source_access FROM files `
)

// targets returns where entryColumns are scanned to, followed by more.
func targets(e *model.Entry, more ...any) []any {
	return append([]any{&e.Path, &e.Type, &e.Blob.Hash, &e.Blob.Size, &e.Mode, &e.UID, &e.GID, &e.MTime}, more...)
}

// appendValues adds the values of entryColumns to those of other rows, followed by more.
func appendValues(rows []any, e *model.Entry, more ...any) []any {
	rows = append(rows, e.Path, int64(e.Type), e.Blob.Hash, e.Blob.Size, int64(e.Mode), int64(e.UID), int64(e.GID), e.MTime)
	return append(rows, more...)
}

func scanLive(rows *sql.Rows) (l model.Live, err error) {
	err = rows.Scan(targets(&l.Entry, &l.Seq, &l.Source.Hash, &l.Source.Access)...)
	return l, err
}

// Live returns the live entry at path, whose type is Absent if there is none.
func (tx *Tx) Live(path string) (model.Live, error) {
	if l, isKnown := tx.known.entries[treePath{tx.tree, path}]; isKnown {
		return l, nil
	}
	l, err := one(tx, scanLive, selectLive+`WHERE tree = ?1 AND path = ?2`, tx.tree, path)
	l.Path = path
	return l, err
}

// Walk calls fn for each live entry under prefix, in path order. The prefix is empty or ends in a slash.
// fn must not use tx.
func (tx *Tx) Walk(prefix string, fn func(model.Live) error) error {
	from, to := span(prefix)
	return tx.each(func(rows *sql.Rows) error {
		l, err := scanLive(rows)
		if err != nil {
			return err
		}
		return fn(l)
	}, selectLive+`WHERE tree = ?1 AND path >= ?2 AND path < ?3 ORDER BY path`, tx.tree, from, to)
}

// CountFiles returns the number of live files.
func (tx *Tx) CountFiles() (int, error) {
	return value[int](tx, `SELECT COUNT(*) FROM files WHERE tree = ?1 AND type = ?2`, tx.tree, int64(model.TypeFile))
}

// HasFiles reports whether any live file is under prefix.
func (tx *Tx) HasFiles(prefix string) (bool, error) {
	from, to := span(prefix)
	found, err := value[int](tx, `SELECT 1 FROM files WHERE tree = ?1 AND path >= ?2 AND path < ?3 AND type = ?4 LIMIT 1`,
		tx.tree, from, to, int64(model.TypeFile))
	return found == 1, err
}

// InTheWay returns the live files that keep a file from being created at that path: one that has the name of
// one of its folders, or those in a folder of its name.
func (tx *Tx) InTheWay(file string) (blocking []model.Live, err error) {
	for dir := path.Dir(file); dir != "."; dir = path.Dir(dir) {
		if live, err := tx.Live(dir); err != nil || live.Type == model.TypeFile {
			return []model.Live{live}, err
		}
	}
	if tx.known.nothingBelow[treePath{tx.tree, file}] {
		return nil, nil
	}
	if hasFiles, err := tx.HasFiles(file + "/"); err != nil || !hasFiles {
		return nil, err
	}
	err = tx.Walk(file+"/", func(live model.Live) error {
		if live.Type == model.TypeFile {
			blocking = append(blocking, live)
		}
		return nil
	})
	return blocking, err
}

// SetSource records that a file's live content has been seen in the sources.
func (tx *Tx) SetSource(path string, source model.Source) error {
	return tx.exec(`UPDATE files SET source = ?1, source_access = ?2 WHERE tree = ?3 AND path = ?4`,
		source.Hash, source.Access, tx.tree, path)
}

func (tx *Tx) putLive(l model.Live) error {
	held, err := tx.hold()
	if err != nil {
		return err
	}
	if l.Type == model.TypeAbsent {
		l = model.Live{Entry: model.Entry{Path: l.Path}}
	}
	if held.files == nil {
		held.files = map[string]model.Live{}
	}
	held.files[l.Path] = l
	tx.known.note(tx.tree, l)
	return nil
}

// span returns the bounds between which the paths under a prefix sort. The prefix is empty or ends in a slash.
func span(prefix string) (from, to string) {
	if prefix == "" {
		return "", "\U0010FFFF\U0010FFFF"
	}
	return prefix, prefix[:len(prefix)-1] + "0"
}

// CountFilesUpTo returns the number of live files under prefix, but counts no further than limit.
func (tx *Tx) CountFilesUpTo(prefix string, limit int) (int, error) {
	from, to := span(prefix)
	return value[int](tx, `SELECT COUNT(*) FROM (
		SELECT 1 FROM files WHERE tree = ?1 AND path >= ?2 AND path < ?3 AND type = ?4 LIMIT ?5) some_files`, tx.tree, from, to, int64(model.TypeFile), limit)
}
