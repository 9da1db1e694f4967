package store

import (
	"database/sql"
	"path"
	"strings"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
)

type treePath struct {
	tree int64
	path string
}

// knownFiles is what a transaction has read of the live tree ahead of its use. putLive keeps it true, and any other
// statement that changes the table empties it.
type knownFiles struct {
	entries map[treePath]model.Live
	// nothingBelow holds paths that are no folder with files in it.
	nothingBelow map[treePath]bool
}

var (
	selectFiles  = newBulk(selectLive+`WHERE tree = ?1 AND path IN (%s)`, `_`)
	selectFilled = newBulk(`SELECT column1 FROM (VALUES %s) folders WHERE (SELECT 1 FROM files
		WHERE tree = ?1 AND path > column1 || '/' AND path < column1 || '0' LIMIT 1) = 1`, `(_)`)
)

// Prefetch reads at once what Live and InTheWay would ask about each of the paths.
func (tx *Tx) Prefetch(paths []string) error {
	known := knownFiles{make(map[treePath]model.Live, len(paths)), map[treePath]bool{}}
	var wanted []any
	for _, file := range paths {
		// A folder's entry is at its path with a slash, so that leads on to the file of that name.
		for at := (treePath{tx.tree, file}); at.path != "." && at.path != "/" && known.entries[at].Path == ""; at.path = path.Dir(at.path) {
			known.entries[at], wanted = model.Live{Entry: model.Entry{Path: at.path}}, append(wanted, at.path)
		}
	}
	err := selectFiles.each(tx, []any{tx.tree}, wanted, func(rows *sql.Rows) error {
		found, err := scanLive(rows)
		known.entries[treePath{tx.tree, found.Path}] = found
		return err
	})
	if err != nil {
		return err
	}
	wanted = wanted[:0]
	for _, file := range paths {
		if at := (treePath{tx.tree, file}); known.entries[at].Type == model.TypeAbsent && !strings.HasSuffix(file, "/") {
			known.nothingBelow[at], wanted = true, append(wanted, file)
		}
	}
	err = selectFilled.each(tx, []any{tx.tree}, wanted, func(rows *sql.Rows) error {
		folder, err := column[string](rows)
		delete(known.nothingBelow, treePath{tx.tree, folder})
		return err
	})
	if err == nil {
		tx.known = known
	}
	return err
}

// note takes a new live entry.
func (k *knownFiles) note(tree int64, l model.Live) {
	if _, isKnown := k.entries[treePath{tree, l.Path}]; isKnown {
		k.entries[treePath{tree, l.Path}] = l
	}
	for dir := l.Path; l.Type == model.TypeFile && len(k.nothingBelow) > 0 && strings.Contains(dir, "/"); {
		dir = dir[:strings.LastIndexByte(dir, '/')]
		delete(k.nothingBelow, treePath{tree, dir})
	}
}
