package store

import (
	"crypto/rand"
	"database/sql"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
)

const (
	selectChanges = `SELECT ` + entryColumns + `, seq, revision, kind, prev, prev_size, author, made_at, state, pruned FROM changes `
	// everVersions leaves out the changes that made no version of a file, and versions also those that are pruned.
	everVersions = `kind IN ('import', 'edit', 'revert') AND state <> 'folded'`
	versions     = everVersions + ` AND NOT pruned`
)

// A revision has a random ID of ten characters. Any other change is known by its sequence number, in the
// same shape but with a first letter that no random ID has, and so needs no index entry.
const (
	idAlphabet = "0123456789abcdefghjklmnopqrstuvwxyz"
	seqPrefix  = "i"
)

func newRevisionID() string {
	var id [10]byte
	rand.Read(id[:])
	for i, b := range id {
		id[i] = idAlphabet[int(b)%len(idAlphabet)]
	}
	return string(id[:])
}

func seqID(seq int64) string { return fmt.Sprintf("%s%09d", seqPrefix, seq) }

func scanChange(rows *sql.Rows) (c model.Change, err error) {
	var (
		revision sql.NullString
		at       int64
	)
	err = rows.Scan(targets(&c.Entry, &c.Seq, &revision, &c.Kind, &c.Prev.Hash, &c.Prev.Size, &c.Author, &at, &c.State, &c.Pruned)...)
	c.ID, c.Time = revision.String, time.Unix(0, at).UTC()
	if !revision.Valid {
		c.ID = seqID(c.Seq)
	}
	return c, err
}

// Head returns the sequence number of the last change.
func (tx *Tx) Head() (int64, error) {
	if tx.head != 0 {
		return tx.head, nil
	}
	return value[int64](tx, `SELECT head FROM trees WHERE id = ?1`, tx.tree)
}

// Cursor is a place in the log.
type Cursor struct {
	Seq int64
	// Epoch counts how often the log had been pruned.
	Epoch int64
}

// Cursor returns the end of the log, and the floor: the highest sequence number that has been pruned.
func (tx *Tx) Cursor() (end Cursor, floor int64, err error) {
	err = tx.each(func(rows *sql.Rows) error { return rows.Scan(&end.Seq, &end.Epoch, &floor) },
		`SELECT head, epoch, floor FROM trees WHERE id = ?1`, tx.tree)
	return end, floor, err
}

// Append adds c to the log and makes it the live state of its path, with source as the last source seen.
// It fills in c's sequence number, and its ID unless it has one.
func (tx *Tx) Append(c *model.Change, source model.Source) error {
	head, err := tx.Head()
	if err != nil {
		return err
	}
	tx.head = head + 1
	c.Seq = tx.head
	if c.Kind == model.KindEdit && c.ID == "" {
		c.ID = newRevisionID()
	}
	revision := sql.NullString{String: c.ID, Valid: c.Kind == model.KindEdit}
	if !revision.Valid {
		c.ID = seqID(c.Seq)
	}
	held, err := tx.hold()
	if err != nil {
		return err
	}
	held.changes = appendValues(held.changes, &c.Entry, c.Seq, revision, string(c.Kind), c.Prev.Hash, c.Prev.Size, c.Author, c.Time.UnixNano(), string(c.State))
	if c.Kind == model.KindLeftover {
		return nil
	}
	return tx.putLive(model.Live{Entry: c.Entry, Seq: c.Seq, Source: source})
}

// Since returns up to limit changes after seq, oldest first.
func (tx *Tx) Since(seq int64, limit int) ([]model.Change, error) {
	return all(tx, scanChange, selectChanges+`WHERE tree = ?1 AND seq > ?2 AND NOT pruned ORDER BY seq LIMIT ?3`, tx.tree, seq, limit)
}

// Change returns the change with that ID. Its sequence number is zero if there is none.
func (tx *Tx) Change(id string) (model.Change, error) {
	c, err := one(tx, scanChange, selectChanges+`WHERE tree = ?1 AND revision = ?2 ORDER BY seq`, tx.tree, id)
	if err != nil || c.Seq != 0 {
		return c, err
	}
	if seq, err := strconv.ParseInt(strings.TrimPrefix(id, seqPrefix), 10, 64); err == nil && seqID(seq) == id {
		return tx.At(seq)
	}
	return model.Change{}, nil
}

// Versions returns the versions of one file, newest first.
func (tx *Tx) Versions(path string) ([]model.Change, error) {
	return all(tx, scanChange, selectChanges+`WHERE tree = ?1 AND path = ?2 AND `+versions+` ORDER BY seq DESC`, tx.tree, path)
}

// EverVersions is Versions with what is left of the pruned ones.
func (tx *Tx) EverVersions(path string) ([]model.Change, error) {
	return all(tx, scanChange, selectChanges+`WHERE tree = ?1 AND path = ?2 AND `+everVersions+` ORDER BY seq DESC`, tx.tree, path)
}

// VersionAt returns the version that a file had after change seq. Its sequence number is zero if it had none,
// or if that has been pruned.
func (tx *Tx) VersionAt(path string, seq int64) (model.Change, error) {
	const ofPath = selectChanges + `WHERE tree = ?1 AND path = ?2 AND ` + everVersions
	found, err := one(tx, scanChange, ofPath+` AND seq <= ?3 ORDER BY seq DESC LIMIT 1`, tx.tree, path, seq)
	if err != nil || found.Seq == 0 || found.Pruned {
		return model.Change{}, err
	} else if seq == Latest || seq == found.Seq {
		return found, nil
	}
	if _, floor, err := tx.Cursor(); err != nil || floor < found.Seq {
		return found, err
	}
	next, err := one(tx, scanChange, ofPath+` AND seq > ?3 ORDER BY seq LIMIT 1`, tx.tree, path, seq)
	if next.Seq != 0 && next.Prev != found.Blob && next.Blob != found.Blob {
		return model.Change{}, err // there was another between the two
	}
	return found, err
}

// LastVersion returns a file's newest version. Its sequence number is zero if it has none.
func (tx *Tx) LastVersion(path string) (model.Change, error) { return tx.VersionAt(path, Latest) }

// Pending returns the pending revisions, oldest first.
func (tx *Tx) Pending() ([]model.Change, error) {
	return all(tx, scanChange, selectChanges+`WHERE tree = ?1 AND state = 'pending' ORDER BY seq`, tx.tree)
}

// PendingIDs returns the IDs of the pending revisions, oldest first, from the index alone.
func (tx *Tx) PendingIDs() ([]string, error) {
	// One row for all costs a fraction of a row for each. Both engines keep the order of a subquery that is all there
	// is to aggregate, and SQLite would sort again for an order in the aggregate itself.
	ids, err := value[string](tx, `SELECT COALESCE(string_agg(revision, ' '), '') FROM (
		SELECT revision FROM changes WHERE tree = ?1 AND state = 'pending' ORDER BY seq) pending`, tx.tree)
	if ids == "" {
		return nil, err
	}
	return strings.Split(ids, " "), err
}

// Ref is what reconciliation needs to know of a revision.
type Ref struct {
	Seq      int64
	ID, Path string
	State    model.State
}

// Unretired returns the pending and synced revisions under prefix, by path and then oldest first.
func (tx *Tx) Unretired(prefix string) ([]Ref, error) {
	from, to := span(prefix)
	return all(tx, func(rows *sql.Rows) (r Ref, err error) {
		err = rows.Scan(&r.Seq, &r.ID, &r.Path, &r.State)
		return r, err
	}, `SELECT seq, revision, path, state FROM changes
		WHERE tree = ?1 AND path >= ?2 AND path < ?3 AND state IN ('pending', 'synced') ORDER BY path, seq`, tx.tree, from, to)
}

// SetState moves a revision on its way to the sources.
func (tx *Tx) SetState(seq int64, state model.State) error {
	held, err := tx.hold()
	if err != nil {
		return err
	}
	if held.states == nil {
		held.states = map[int64]model.State{}
	}
	held.states[seq] = state
	return nil
}

// Backlog sums up the pending revisions under prefix: their number, and the time of the oldest.
func (tx *Tx) Backlog(prefix string) (count int, oldest time.Time, err error) {
	from, to := span(prefix)
	var at int64
	err = tx.each(func(rows *sql.Rows) error { return rows.Scan(&count, &at) },
		`SELECT COUNT(*), COALESCE(MIN(made_at), 0) FROM changes
		WHERE tree = ?1 AND state = 'pending' AND path || '' >= ?2 AND path || '' < ?3`, tx.tree, from, to)
	if count > 0 {
		oldest = time.Unix(0, at).UTC()
	}
	return count, oldest, err
}

// NewestVersions returns up to limit versions of one file, newest first.
func (tx *Tx) NewestVersions(path string, limit int) ([]model.Change, error) {
	return all(tx, scanChange, selectChanges+`WHERE tree = ?1 AND path = ?2 AND `+everVersions+` ORDER BY seq DESC LIMIT ?3`, tx.tree, path, limit)
}

// SetBase changes the content that a pending revision counts as having started from.
func (tx *Tx) SetBase(seq int64, base model.Blob) error {
	return tx.exec(`UPDATE changes SET prev = ?1, prev_size = ?2 WHERE tree = ?3 AND seq = ?4`, base.Hash, base.Size, tx.tree, seq)
}

// ChangeID gives a revision a new ID, because another has taken over its own.
func (tx *Tx) ChangeID(seq int64) error {
	return tx.exec(`UPDATE changes SET revision = ?1 WHERE tree = ?2 AND seq = ?3`, newRevisionID(), tx.tree, seq)
}

// DeletedSince returns the changes from seq on that have deleted a file under prefix, which has had no version since.
// They are all revisions or all imports, as the change at seq is.
func (tx *Tx) DeletedSince(prefix string, seq int64) ([]model.Change, error) {
	from, to := span(prefix)
	return all(tx, scanChange, selectChanges+`c WHERE tree = ?1 AND seq >= ?2 AND path || '' >= ?3 AND path || '' < ?4
		AND kind = (SELECT kind FROM changes WHERE tree = ?1 AND seq = ?2) AND type = 0
		AND (kind = 'import' OR state IN ('pending', 'synced')) AND NOT EXISTS (
			SELECT 1 FROM changes later WHERE later.tree = c.tree AND later.path = c.path AND later.seq > c.seq AND later.kind <> 'leftover'
		) ORDER BY seq`, tx.tree, seq, from, to)
}
