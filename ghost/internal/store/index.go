package store

import (
	"database/sql"
	"strconv"

	"github.com/ghostfs/ghostfs/ghost/internal/model"
)

// indexTables hold a view of a tree, which can always be made again.
var indexTables = []string{"indexes", "documents", "terms", "links", "problems"}

// IndexState says how far a tree's index has got.
type IndexState struct {
	// Schema identifies what it was built by. It is empty if there is no index.
	Schema string
	// Seq is the last change that it holds.
	Seq int64
	// Building says that the files after the path After have not been read yet.
	Building bool
	After    string
}

// IndexState returns the state of the tree's index.
func (tx *Tx) IndexState() (IndexState, error) {
	return one(tx, func(rows *sql.Rows) (s IndexState, err error) {
		err = rows.Scan(&s.Schema, &s.Seq, &s.Building, &s.After)
		return s, err
	}, `SELECT built_by, seq, building, after_path FROM indexes WHERE tree = ?1`, tx.tree)
}

// PutIndexState records the state of the tree's index.
func (tx *Tx) PutIndexState(s IndexState) error {
	return tx.exec(`INSERT INTO indexes (tree, built_by, seq, building, after_path) VALUES (?1, ?2, ?3, ?4, ?5) ON CONFLICT (tree)
		DO UPDATE SET built_by = excluded.built_by, seq = excluded.seq, building = excluded.building, after_path = excluded.after_path`,
		tx.tree, s.Schema, s.Seq, s.Building, s.After)
}

// ClearIndex removes the tree's index.
func (tx *Tx) ClearIndex() error {
	for _, table := range indexTables {
		if err := tx.exec(`DELETE FROM `+table+` WHERE tree = ?1`, tx.tree); err != nil {
			return err
		}
	}
	return nil
}

// LiveAfter returns up to limit live entries after a path, in path order.
func (tx *Tx) LiveAfter(path string, limit int) ([]model.Live, error) {
	return all(tx, scanLive, selectLive+`WHERE tree = ?1 AND path > ?2 ORDER BY path LIMIT ?3`, tx.tree, path, limit)
}

// Term is a document's place in the order that has a name.
type Term struct {
	Order string
	Key   []byte
}

// Mention is a line of a file, with the path that it refers to or with what is wrong there.
type Mention struct {
	Path string
	Line int
	Text string
}

// Indexed is all that the index holds of one file.
type Indexed struct {
	// Data is nil unless the file is a document.
	Data            []byte
	Terms           []Term
	Links, Problems []Mention
}

// Index adds a file to the index, which must not have it.
func (tx *Tx) Index(path string, file Indexed) (err error) {
	if file.Data != nil {
		err = tx.exec(`INSERT INTO documents (tree, path, data) VALUES (?1, ?2, ?3)`, tx.tree, path, file.Data)
	}
	for i := 0; i < len(file.Terms) && err == nil; i++ {
		err = tx.exec(`INSERT INTO terms (tree, name, value, path) VALUES (?1, ?2, ?3, ?4)`, tx.tree, file.Terms[i].Order, file.Terms[i].Key, path)
	}
	for table, mentions := range map[string][]Mention{"links": file.Links, "problems": file.Problems} {
		for i := 0; i < len(mentions) && err == nil; i++ {
			err = tx.exec(`INSERT INTO `+table+` (tree, path, n, line, text) VALUES (?1, ?2, ?3, ?4, ?5)`, tx.tree, path, i, mentions[i].Line, mentions[i].Text)
		}
	}
	return err
}

// Unindex removes a file that has some terms from the index.
func (tx *Tx) Unindex(path string, terms []Term) (err error) {
	for i := 0; i < len(terms) && err == nil; i++ {
		err = tx.exec(`DELETE FROM terms WHERE tree = ?1 AND name = ?2 AND value = ?3 AND path = ?4`, tx.tree, terms[i].Order, terms[i].Key, path)
	}
	for _, table := range []string{"documents", "links", "problems"} {
		if err == nil {
			err = tx.exec(`DELETE FROM `+table+` WHERE tree = ?1 AND path = ?2`, tx.tree, path)
		}
	}
	return err
}

// Document returns a document's data, or nil.
func (tx *Tx) Document(path string) ([]byte, error) {
	return value[[]byte](tx, `SELECT data FROM documents WHERE tree = ?1 AND path = ?2`, tx.tree, path)
}

// Place is a place in an order of documents.
type Place struct {
	Key  []byte
	Path string
}

// Scan is a stretch of an order, without its ends.
type Scan struct {
	Order      string
	From, To   Place
	Descending bool
	// Having, if it names an order, is a term that the documents must have too.
	Having Term
	Limit  int
}

// Hit is a document in an order.
type Hit struct {
	Place
	Data []byte
}

func (s Scan) condition(tree int64) (string, []any) {
	query := ` FROM terms t WHERE tree = ?1 AND name = ?2 AND (value, path) > (?3, ?4) AND (value, path) < (?5, ?6)`
	args := []any{tree, s.Order, s.From.Key, s.From.Path, s.To.Key, s.To.Path}
	if s.Having.Order != "" {
		// A scalar subquery is never turned into a join, which a planner without statistics may get very wrong.
		query += ` AND (SELECT 1 FROM terms h WHERE h.tree = ?1 AND h.name = ?7 AND h.value = ?8 AND h.path = t.path) = 1`
		args = append(args, s.Having.Order, s.Having.Key)
	}
	return query, args
}

// Scan returns the documents in a stretch.
func (tx *Tx) Scan(s Scan) ([]Hit, error) {
	condition, args := s.condition(tx.tree)
	order := ` ORDER BY value, path`
	if s.Descending {
		order = ` ORDER BY value DESC, path DESC`
	}
	return all(tx, func(rows *sql.Rows) (h Hit, err error) {
		err = rows.Scan(&h.Key, &h.Path, &h.Data)
		return h, err
	}, `SELECT value, path, (SELECT data FROM documents d WHERE d.tree = ?1 AND d.path = t.path)`+
		condition+order+` LIMIT ?`+strconv.Itoa(len(args)+1), append(args, s.Limit)...)
}

// Count returns the number of documents in a stretch, whatever its limit.
func (tx *Tx) Count(s Scan) (int, error) {
	condition, args := s.condition(tx.tree)
	return value[int](tx, `SELECT COUNT(*)`+condition, args...)
}

func scanMention(rows *sql.Rows) (m Mention, err error) {
	err = rows.Scan(&m.Path, &m.Line, &m.Text)
	return m, err
}

// LinksTo returns the references to a path, by referrer.
func (tx *Tx) LinksTo(target string) ([]Mention, error) {
	return all(tx, scanMention, `SELECT path, line, text FROM links WHERE tree = ?1 AND text = ?2 ORDER BY path || '', line`, tx.tree, target)
}

// DanglingLinks returns the references to files that do not exist.
func (tx *Tx) DanglingLinks() ([]Mention, error) {
	return all(tx, scanMention, `SELECT path, line, text FROM links l WHERE tree = ?1
		AND (SELECT 1 FROM files f WHERE f.tree = ?1 AND f.path = l.text) IS NULL`, tx.tree)
}

// Problems returns what is wrong within files.
func (tx *Tx) Problems() ([]Mention, error) {
	return all(tx, scanMention, `SELECT path, line, text FROM problems WHERE tree = ?1 ORDER BY path, n`, tx.tree)
}
