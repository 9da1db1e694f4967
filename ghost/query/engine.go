// Package query answers questions about a project's documents: Tina's GraphQL, what refers to a file, and what is
// wrong with one.
//
// Its index is a view of the change log, in the same database. No save waits for it: each question first brings it
// up to date.
package query

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/vektah/gqlparser/v2"
	"github.com/vektah/gqlparser/v2/ast"

	"github.com/ghostfs/ghostfs/ghost"
	"github.com/ghostfs/ghostfs/ghost/internal/document"
	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/schema"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
	"github.com/ghostfs/ghostfs/ghost/internal/tina"
)

// ErrNoSchema is returned for a query on a project that has no usable collections.
var ErrNoSchema = errors.New("the project has no collections")

// Engine answers questions about one project. It is safe for concurrent use.
type Engine struct {
	m     *ghost.Manager
	live  *live.Project
	known atomic.Pointer[compiledSchema]
}

// New returns the Engine of a project. A Manager has only one, which costs nothing until it is used.
func New(m *ghost.Manager) *Engine {
	p := live.Of(m)
	return live.Shared(p, func() *Engine { return &Engine{m: m, live: p} })
}

// compiledSchema is a schema that is ready for use. One that is missing or faulty has no collections.
type compiledSchema struct {
	*tina.Schema
	id       string
	declared schema.Schema
	types    *ast.Schema
	sortKeys map[*tina.Collection]map[string][]string
	fault    *document.Fault
}

func (e *Engine) compiledSchema(tx *store.Tx) (*compiledSchema, error) {
	id, err := schema.StoredID(tx)
	if known := e.known.Load(); err != nil || known != nil && known.id == id {
		return known, err
	}
	m := &compiledSchema{Schema: &tina.Schema{}, id: id, sortKeys: map[*tina.Collection]map[string][]string{}}
	if m.declared, err = schema.Load(tx); err != nil {
		return nil, err
	}
	if err := m.compile(); err != nil {
		m.fault = new(tina.FaultOf(err))
	}
	e.known.Store(m)
	return m, nil
}

func (m *compiledSchema) compile() error {
	if m.declared.File == "" {
		return nil
	}
	if m.declared.Fault != "" {
		return errors.New(m.declared.Fault)
	}
	parsed, err := tina.Parse([]byte(m.declared.Text))
	if err != nil {
		_, syntax := document.Parse([]byte(m.declared.Text), document.Syntax{Format: "json"}) // which knows the line
		return cmp.Or(syntax, err)
	}
	if m.types, err = gqlparser.LoadSchema(&ast.Source{Name: "its GraphQL schema", Input: parsed.SDL()}); err != nil {
		return err
	}
	for _, c := range parsed.Collections {
		m.sortKeys[c] = c.SortKeys()
	}
	m.Schema = parsed
	return nil
}

func (m *compiledSchema) usable() error {
	if m.fault != nil {
		return fmt.Errorf("%w: %s: %w", ErrNoSchema, m.declared.File, m.fault)
	}
	if len(m.Collections) == 0 {
		return fmt.Errorf("%w: it needs a tina/tina-lock.json, or a [[collection]] in %s", ErrNoSchema, ghost.ConfigFile)
	}
	return nil
}

// Mention is a line of a file, and something about it.
type Mention struct {
	Path string `json:"path"`
	Line int    `json:"line"`
	// Text says what is wrong there. It is empty for a reference.
	Text string `json:"text,omitempty"`
}

// String returns one line in the form that editors can jump from.
func (m Mention) String() string {
	return ghost.Printable(strings.TrimSuffix(fmt.Sprintf("%s:%d: %s", m.Path, m.Line, m.Text), ": "))
}

// Referrers returns the places that refer to a path.
func (e *Engine) Referrers(ctx context.Context, path string) ([]Mention, error) {
	found := []Mention{}
	err := e.read(ctx, func(x indexer) error {
		links, err := x.tx.LinksTo(path)
		for _, link := range links {
			found = append(found, Mention{Path: link.Path, Line: link.Line})
		}
		return cmp.Or(err, x.usable())
	})
	return found, err
}

// Problems returns, by path and line, the documents that do not parse, wrong types, missing required fields and
// dangling references, and also the JSON files of text roots that do not parse.
func (e *Engine) Problems(ctx context.Context) ([]Mention, error) {
	found := []Mention{}
	err := e.read(ctx, func(x indexer) error {
		if x.fault != nil {
			found = append(found, Mention{x.declared.File, x.fault.Line, x.fault.Cause})
		}
		problems, err := x.tx.Problems()
		if err != nil {
			return err
		}
		for _, problem := range problems {
			found = append(found, Mention(problem))
		}
		dangling, err := x.tx.DanglingLinks()
		for _, link := range dangling {
			found = append(found, Mention{link.Path, link.Line, "refers to " + link.Text + ", which does not exist"})
		}
		return err
	})
	slices.SortFunc(found, func(a, b Mention) int {
		return cmp.Or(strings.Compare(a.Path, b.Path), a.Line-b.Line, strings.Compare(a.Text, b.Text))
	})
	return found, err
}

// Reindex builds the index anew.
func (e *Engine) Reindex(ctx context.Context) error {
	if err := e.live.Store.Write(ctx, (*store.Tx).ClearIndex); err != nil {
		return err
	}
	return e.CatchUp(ctx)
}

// CatchUp returns once the index holds every save that has finished.
func (e *Engine) CatchUp(ctx context.Context) error {
	return e.read(ctx, func(indexer) error { return nil })
}

// Follow keeps the index of a project with collections up to date until ctx ends, so that queries need not wait.
func (e *Engine) Follow(ctx context.Context) {
	const pause = 250 * time.Millisecond
	for {
		changed, id := e.m.Changed(), ""
		err := e.live.Store.Read(ctx, func(tx *store.Tx) (err error) { id, err = schema.StoredID(tx); return err })
		if err == nil && id != "" {
			// It does not settle, which would cut short the saves that editors are in the middle of.
			_ = e.readAsIs(ctx, func(indexer) error { return nil }) // the next query meets a failure again, and reports it
		}
		select {
		case <-ctx.Done():
			return
		case <-changed:
		}
		select {
		case <-ctx.Done():
		case <-time.After(pause):
		}
	}
}
