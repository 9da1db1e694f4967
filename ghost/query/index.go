package query

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/ghostfs/ghostfs/ghost"
	"github.com/ghostfs/ghostfs/ghost/internal/document"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
	"github.com/ghostfs/ghostfs/ghost/internal/tina"
)

const (
	// indexVersion is raised only if earlier versions could not use the index: hosts that differ in it keep building
	// theirs anew. To have files indexed differently, raise the version in the schema's ID.
	indexVersion = "1:"
	// batch is how many files one transaction indexes, so that saves get their turn.
	batch = 1000
	// maxKeySize keeps a key, with its path, within what PostgreSQL can index.
	maxKeySize  = 400
	maxProblems = 100
)

// indexer is the index within one transaction.
type indexer struct {
	*compiledSchema
	tx *store.Tx
}

func (e *Engine) indexer(tx *store.Tx) (indexer, error) {
	m, err := e.compiledSchema(tx)
	return indexer{m, tx}, err
}

// read runs fn on a snapshot whose index holds every save that finished before.
func (e *Engine) read(ctx context.Context, fn func(indexer) error) error {
	if err := e.m.Settle(ctx); err != nil {
		return err
	}
	return e.readAsIs(ctx, fn)
}

func (e *Engine) readAsIs(ctx context.Context, fn func(indexer) error) error {
	for wanted, rounds := int64(-1), 0; ; rounds++ {
		ready := false
		err := e.live.Store.Read(ctx, func(tx *store.Tx) error {
			x, err := e.indexer(tx)
			if err != nil {
				return err
			}
			if wanted < 0 {
				if wanted, err = tx.Head(); err != nil {
					return err
				}
			}
			state, err := tx.IndexState()
			ready = err == nil && state.Schema == indexVersion+x.id && !state.Building && state.Seq >= wanted
			if !ready {
				return err
			}
			return fn(x)
		})
		if err != nil || ready {
			return err
		}
		if rounds > 0 {
			time.Sleep(10 * time.Millisecond) // for a writer in another process
		}
		err = e.live.Store.Write(ctx, func(tx *store.Tx) error {
			x, err := e.indexer(tx)
			if err == nil {
				_, err = x.advance()
			}
			return err
		})
		if err != nil {
			return err
		}
	}
}

// finish brings the index all the way up to date.
func (x indexer) finish() (err error) {
	for done := false; !done && err == nil; {
		done, err = x.advance()
	}
	return err
}

// advance indexes one batch, and reports whether that was the last.
func (x indexer) advance() (done bool, err error) {
	state, err := x.tx.IndexState()
	if err != nil {
		return false, err
	}
	_, floor, err := x.tx.Cursor()
	if err != nil {
		return false, err
	}
	head, err := x.tx.Head()
	if err == nil && (state.Schema != indexVersion+x.id || floor > state.Seq) {
		state, err = store.IndexState{Schema: indexVersion + x.id, Seq: head, Building: true}, x.tx.ClearIndex()
	}
	if err != nil {
		return false, err
	}
	if state.Building {
		err = x.build(&state)
	} else {
		err = x.follow(&state, head)
	}
	if err != nil {
		return false, err
	}
	return !state.Building && state.Seq == head, x.tx.PutIndexState(state)
}

func (x indexer) build(state *store.IndexState) error {
	files, err := x.tx.LiveAfter(state.After, batch)
	if err != nil {
		return err
	}
	roots, err := x.tx.Roots()
	for i := 0; i < len(files) && err == nil; i++ {
		state.After, err = files[i].Path, x.add(files[i].Entry, roots)
	}
	state.Building = len(files) == batch
	return err
}

func (x indexer) follow(state *store.IndexState, head int64) error {
	changes, err := x.tx.Since(state.Seq, batch)
	if err != nil {
		return err
	}
	state.Seq = head
	if len(changes) == batch {
		state.Seq = changes[batch-1].Seq
	}
	roots, err := x.tx.Roots()
	done := map[string]bool{}
	for i := 0; i < len(changes) && err == nil; i++ {
		if file := changes[i].Path; !done[file] && changes[i].Kind != ghost.KindMeta {
			done[file], err = true, x.update(file, roots)
		}
	}
	return err
}

func (x indexer) update(file string, roots []store.Root) error {
	old, err := x.load(file)
	if err != nil {
		return err
	}
	terms := x.placeholderTerms(file)
	if old != nil {
		terms = x.terms(old)
	}
	live, err := x.tx.Live(file)
	if err == nil {
		err = x.tx.Unindex(file, terms)
	}
	if err != nil {
		return err
	}
	return x.add(live.Entry, roots)
}

func (x indexer) content(blob ghost.Blob) ([]byte, error) {
	if blob.Size > document.MaxSize {
		return nil, &document.Fault{Line: 1, Cause: fmt.Sprintf("the file is larger than the limit of %d bytes for a document", document.MaxSize)}
	}
	data := make([]byte, blob.Size)
	_, err := io.ReadFull(x.tx.Open(blob), data)
	return data, err
}

func (x indexer) add(file ghost.Entry, roots []store.Root) error {
	if terms := x.placeholderTerms(file.Path); terms != nil && file.Type == ghost.TypeFile {
		return x.tx.Index(file.Path, store.Indexed{Terms: terms})
	}
	c := x.CollectionOf(file.Path)
	isText := func(root store.Root) bool { return !root.Binary && ghost.Within(file.Path, root.Path) }
	if file.Type != ghost.TypeFile || c == nil && (path.Ext(file.Path) != ".json" || file.Blob.Size > document.MaxSize || !slices.ContainsFunc(roots, isText)) {
		return nil
	}
	var (
		indexed store.Indexed
		faults  []document.Fault
	)
	data, err := x.content(file.Blob)
	if _, tooLarge := errors.AsType[*document.Fault](err); tooLarge || errors.Is(err, ghost.ErrDamaged) {
		faults = append(faults, tina.FaultOf(err))
	} else if err != nil {
		return err
	} else if c == nil {
		if _, err := document.Parse(data, document.Syntax{Format: "json"}); err != nil {
			faults = append(faults, tina.FaultOf(err))
		}
	} else {
		reading := x.Read(c, data)
		faults = reading.Faults
		if reading.Values != nil {
			indexed.Terms = x.terms(&doc{c, file.Path, reading.Values})
			if indexed.Data, err = json.Marshal(reading.Values); err != nil {
				return err
			}
		}
		for _, link := range reading.Links {
			indexed.Links = append(indexed.Links, store.Mention{Line: link.Source.Line, Text: link.Target})
		}
	}
	for _, fault := range faults[:min(len(faults), maxProblems)] {
		indexed.Problems = append(indexed.Problems, store.Mention{Line: fault.Line, Text: ghost.Printable(fault.Cause)})
	}
	return x.tx.Index(file.Path, indexed)
}

// doc is a document in the index.
type doc struct {
	*tina.Collection
	path   string
	values tina.Values
}

// load returns nil if there is no such document.
func (x indexer) load(file string) (*doc, error) {
	d := &doc{Collection: x.CollectionOf(file), path: file}
	if d.Collection == nil {
		return nil, nil
	}
	data, err := x.tx.Document(file)
	if err != nil || data == nil {
		return nil, err
	}
	return d, json.Unmarshal(data, &d.values)
}

// The orders of a collection besides its sort keys. No field can have such a name.
const (
	byPath   = ""
	byFolder = "~"
)

func orderOf(c *tina.Collection, name string) string { return c.Name + "/" + name }

func (x indexer) terms(d *doc) []store.Term {
	terms := []store.Term{
		{Order: orderOf(d.Collection, byPath), Key: keyOf(nil)},
		{Order: orderOf(d.Collection, byFolder), Key: keyOf(path.Dir(d.Relative(d.path)))},
	}
	for name, fields := range x.sortKeys[d.Collection] {
		values := make([]any, len(fields))
		for i, field := range fields {
			values[i] = d.values[field]
		}
		terms = append(terms, store.Term{Order: orderOf(d.Collection, name), Key: keyOf(values...)})
	}
	return terms
}

// placeholderTerms returns nil for any other file. They have its folder listed.
func (x indexer) placeholderTerms(file string) (terms []store.Term) {
	for _, c := range x.Collections {
		if c.IsPlaceholder(file) {
			terms = append(terms, store.Term{Order: orderOf(c, byFolder), Key: keyOf(path.Dir(c.Relative(file)))})
		}
	}
	return terms
}

// keyOf returns bytes that sort as the values do, with what is missing first. No key starts with 0 or 255.
func keyOf(values ...any) (key []byte) {
	for _, value := range values {
		switch value := value.(type) {
		case bool:
			key = append(key, map[bool]byte{false: 2, true: 3}[value])
		case float64:
			bits := math.Float64bits(value) | 1<<63
			if value < 0 {
				bits = ^math.Float64bits(value)
			}
			key = binary.BigEndian.AppendUint64(append(key, 4), bits)
		case string:
			key = append(append(append(key, 5), strings.ReplaceAll(value[:min(len(value), maxKeySize)], "\x00", "\x00\xff")...), 0)
		default:
			key = append(key, 1)
		}
	}
	return key[:min(len(key), maxKeySize)]
}
