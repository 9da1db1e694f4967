package store

import (
	"maps"
	"slices"
	"strings"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
)

// A statement costs several times as much as a row, and on PostgreSQL a round trip. So a transaction holds back what it
// writes to the three tables that change with each save. It writes a table's rows before any statement that names the
// table, and before it commits, so nobody can tell.

// tableSet is some of those tables.
type tableSet uint8

const (
	stagedTable tableSet = 1 << iota
	changesTable
	filesTable
	allTables = stagedTable | changesTable | filesTable
)

func tablesNamedIn(query string) (named tableSet) {
	for name, table := range map[string]tableSet{"staged": stagedTable, "changes": changesTable, "files": filesTable} {
		if strings.Contains(query, name) {
			named |= table
		}
	}
	return named
}

// maxHeld bounds the memory of the rows that are held back.
const maxHeld = 512

// heldRows is what a transaction has yet to write to one tree.
type heldRows struct {
	tree  int64
	count int
	// staged and changes hold the values of rows, one after another.
	staged, changes []any
	lastStagedID    int64
	// states holds the new states of changes by sequence number, and files the new live entries by path.
	states     map[int64]model.State
	files      map[string]model.Live
	isFlushing bool
	// failed keeps a transaction that has lost rows from committing, whoever got the error first.
	failed error
}

var (
	putStaged = newBulk(`INSERT {or fail} INTO staged (`+entryColumns+`, id, author, made_at, attr_only, doubtful, base, base_size, tree)
		VALUES %s ON CONFLICT (id) DO UPDATE SET type = excluded.type, blob = excluded.blob, size = excluded.size,
			mode = excluded.mode, uid = excluded.uid, gid = excluded.gid, mtime = excluded.mtime,
			author = excluded.author, made_at = excluded.made_at, attr_only = excluded.attr_only, doubtful = excluded.doubtful`,
		`(_, _, _, _, _, _, _, _, _, _, _, _, _, _, _, ?1)`)
	appendChanges = newBulk(`INSERT {or fail} INTO changes (`+entryColumns+`, seq, revision, kind, prev, prev_size, author, made_at, state, tree)
		VALUES %s`, `(_, _, _, _, _, _, _, _, _, _, _, _, _, _, _, _, ?1)`)
	setStates = newBulk(`UPDATE {or fail} changes SET state = ?2 WHERE tree = ?1 AND seq IN (%s)`, `_`)
	putFiles  = newBulk(`INSERT {or fail} INTO files (`+entryColumns+`, seq, source, source_access, tree) VALUES %s
		ON CONFLICT (tree, path) DO UPDATE SET type = excluded.type, blob = excluded.blob, size = excluded.size,
			mode = excluded.mode, uid = excluded.uid, gid = excluded.gid, mtime = excluded.mtime, seq = excluded.seq,
			source = excluded.source, source_access = excluded.source_access`, `(_, _, _, _, _, _, _, _, _, _, _, ?1)`)
	deleteFiles = newBulk(`DELETE FROM files WHERE tree = ?1 AND path IN (%s)`, `_`)
)

// hold returns where one more row of the transaction's tree goes.
func (tx *Tx) hold() (*heldRows, error) {
	h := &tx.held
	if h.count >= maxHeld || h.tree != tx.tree {
		if err := tx.flush(allTables); err != nil {
			return nil, err
		}
		h.tree, h.count = tx.tree, 0
	}
	h.count++
	return h, nil
}

// flush writes what is held back for some tables.
func (tx *Tx) flush(tables tableSet) error {
	if tables == 0 || tx.held.isFlushing {
		return nil
	}
	if tx.held.failed == nil {
		tx.held.isFlushing = true
		tx.held.failed = tx.writeHeld(tables)
		tx.held.isFlushing = false
	}
	return tx.held.failed
}

func (tx *Tx) writeHeld(tables tableSet) error {
	if tables&stagedTable != 0 && len(tx.held.staged) > 0 {
		rows := tx.held.staged
		tx.held.staged, tx.held.lastStagedID = rows[:0], 0
		if err := putStaged.each(tx, []any{tx.held.tree}, rows, nil); err != nil {
			return err
		}
	}
	if tables&changesTable != 0 && len(tx.held.changes)+len(tx.held.states) > 0 {
		if err := tx.flushChanges(); err != nil {
			return err
		}
	}
	if tables&filesTable != 0 && len(tx.held.files) > 0 {
		return tx.flushFiles()
	}
	return nil
}

func (tx *Tx) flushChanges() error {
	rows, states := tx.held.changes, tx.held.states
	tx.held.changes, tx.held.states = rows[:0], nil
	if err := appendChanges.each(tx, []any{tx.held.tree}, rows, nil); err != nil {
		return err
	}
	byState := map[model.State][]any{}
	for _, seq := range slices.Sorted(maps.Keys(states)) {
		byState[states[seq]] = append(byState[states[seq]], seq)
	}
	for state, seqs := range byState {
		if err := setStates.each(tx, []any{tx.held.tree, string(state)}, seqs, nil); err != nil {
			return err
		}
	}
	return nil
}

func (tx *Tx) flushFiles() error {
	files := tx.held.files
	tx.held.files = nil
	var put, deleted []any
	for _, path := range slices.Sorted(maps.Keys(files)) {
		if l := files[path]; l.Type == model.TypeAbsent {
			deleted = append(deleted, path)
		} else {
			put = appendValues(put, &l.Entry, l.Seq, l.Source.Hash, l.Source.Access)
		}
	}
	if err := deleteFiles.each(tx, []any{tx.held.tree}, deleted, nil); err != nil {
		return err
	}
	return putFiles.each(tx, []any{tx.held.tree}, put, nil)
}
