package store

import (
	"math"
	"strings"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
)

// Latest, as a sequence number, is after every change.
const Latest = math.MaxInt64

// Log returns up to limit versions from before change seq, newest first, of the file at a path or of those in
// the folder at that path. The empty path stands for the whole project.
func (tx *Tx) Log(path string, before int64, limit int) ([]model.Change, error) {
	const end = ` AND ` + versions + ` ORDER BY seq DESC LIMIT ?3`
	if path == "" {
		return all(tx, scanChange, selectChanges+`WHERE tree = ?1 AND seq < ?2`+end, tx.tree, before, limit)
	}
	from, to := span(path + "/")
	// The sum keeps the search on the index of paths, where it is short, rather than along the whole log.
	return all(tx, scanChange, selectChanges+`WHERE tree = ?1 AND seq IN (
			SELECT seq FROM changes WHERE tree = ?1 AND path >= ?4 AND path < ?6 AND (path = ?4 OR path >= ?5) AND seq + 0 < ?2
		)`+end, tx.tree, before, limit, path, from, to)
}

// Names returns up to limit names in the folder at prefix, those of folders with a slash. They are those that
// existed after change seq or, if that is negative, at any time.
func (tx *Tx) Names(prefix string, seq int64, limit int) (names []string, err error) {
	from, to := span(prefix)
	for len(names) < limit {
		path, err := value[string](tx, `SELECT path FROM changes WHERE tree = ?1 AND path >= ?2 AND path < ?3 AND `+versions+`
			ORDER BY path LIMIT 1`, tx.tree, from, to)
		if err != nil || path == "" {
			return names, err
		}
		from = path + "\x01" // no name has a control character
		if seq >= 0 {
			if version, err := tx.VersionAt(path, seq); err != nil {
				return nil, err
			} else if version.Type != model.TypeFile {
				continue
			}
		}
		name := path[len(prefix):]
		if slash := strings.IndexByte(name, '/'); slash >= 0 {
			name = name[:slash+1]
			_, from = span(prefix + name)
		}
		names = append(names, name)
	}
	return names, nil
}
