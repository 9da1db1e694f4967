package query

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"
	"sync"

	"github.com/ghostfs/ghostfs/ghost"
	"github.com/ghostfs/ghostfs/ghost/internal/graphql"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
	"github.com/ghostfs/ghostfs/ghost/internal/tina"
)

const defaultPageSize = 50

// search is the documents of a collection that pass a filter, in an order.
type search struct {
	*resolver
	c *tina.Collection
	// scan covers them all, and maybe others unless it is exact.
	scan   store.Scan
	exact  bool
	passes test
	// folder, if not empty, is the one within the collection that they are directly in.
	folder string
}

type edge struct {
	store.Place
	node *graphql.Object
}

func whole(order string) store.Scan {
	return store.Scan{Order: order, From: store.Place{Key: []byte{0}}, To: store.Place{Key: []byte{255}}}
}

func comparePlaces(a, b store.Place) int {
	return cmp.Or(bytes.Compare(a.Key, b.Key), strings.Compare(a.Path, b.Path))
}

func narrow(scan *store.Scan, from, to store.Place) {
	if from.Key != nil && comparePlaces(from, scan.From) > 0 {
		scan.From = from
	}
	if to.Key != nil && comparePlaces(to, scan.To) < 0 {
		scan.To = to
	}
}

// around returns the places before and after all documents that have a key.
func around(key []byte) (before, after store.Place) {
	return store.Place{Key: key}, store.Place{Key: key, Path: "\U0010FFFF\U0010FFFF"}
}

func (r *resolver) newSearch(c *tina.Collection, args graphql.Args, filter any) (s *search, err error) {
	sort := text(args, "sort")
	if _, known := r.sortKeys[c][sort]; !known && sort != byPath {
		return nil, fmt.Errorf("%s cannot be sorted by %.100q, only by %q", c.Name, sort, slices.Sorted(maps.Keys(r.sortKeys[c])))
	}
	conditions, _ := filter.(graphql.Args)
	s = &search{resolver: r, c: c, scan: whole(orderOf(c, sort)), exact: len(conditions) == 0 && r.token.CoversAll()}
	if s.passes, err = r.shapeTest(&c.Shape, filter); err != nil {
		return nil, err
	}
	if folder := text(args, "folder"); folder != "" {
		s.folder, s.exact = path.Clean("./"+strings.TrimPrefix(folder, "~")), false
		s.scan.Having = store.Term{Order: orderOf(c, byFolder), Key: keyOf(s.folder)}
	}
	for _, f := range c.Fields {
		if condition, ok := conditions[f.Name].(graphql.Args); ok && slices.Equal(r.sortKeys[c][f.Name], []string{f.Name}) {
			s.pushDown(f, condition, f.Name == sort)
		}
	}
	// Documents with one key are in path order.
	if having := s.scan.Having; sort == byPath && having.Order != "" {
		s.scan = store.Scan{Order: having.Order}
		s.scan.From, s.scan.To = around(having.Key)
	}
	return s, nil
}

// pushDown has the database leave out what fails a condition, where it can.
func (s *search) pushDown(f *tina.Field, condition graphql.Args, isSort bool) {
	for operator, given := range condition {
		operand, err := operandOf(f, given)
		if err != nil || operand == nil || f.Type == tina.Reference {
			continue
		}
		before, after := around(keyOf(operand))
		switch results := orderings[operator]; {
		case operator == "eq" && isSort:
			narrow(&s.scan, before, after)
		case operator == "eq" && s.scan.Having.Order == "":
			s.scan.Having = store.Term{Order: orderOf(s.c, f.Name), Key: before.Key}
		case isSort && slices.Contains(results, 1):
			narrow(&s.scan, before, store.Place{})
		case isSort && slices.Contains(results, -1):
			narrow(&s.scan, store.Place{}, after)
		}
	}
}

// each calls fn for the documents in a stretch that the search finds, until it returns false.
func (s *search) each(scan store.Scan, fn func(store.Place, *doc) bool) error {
	for {
		hits, err := s.tx.Scan(scan)
		if err := s.fail(err); err != nil {
			return err
		}
		for _, hit := range hits {
			if err := s.SpendOn(len(hit.Data)); err != nil {
				return err
			} else if scan.Descending {
				scan.To = hit.Place
			} else {
				scan.From = hit.Place
			}
			if isPlaceholder := hit.Data == nil; isPlaceholder || !s.token.CanRead(hit.Path) || s.folder != "" && path.Dir(s.c.Relative(hit.Path)) != s.folder {
				continue
			}
			d := &doc{Collection: s.c, path: hit.Path}
			if err := json.Unmarshal(hit.Data, &d.values); err != nil {
				return s.fail(fmt.Errorf("the index is damaged; run `ghostfs reindex`: %w", err))
			} else if s.passes(d.values) && !fn(hit.Place, d) {
				return nil
			}
		}
		if len(hits) < scan.Limit {
			return nil
		}
		scan.Limit = min(2*scan.Limit, 512)
	}
}

// page returns up to size edges between two places, and whether there are more.
func (s *search) page(from, to store.Place, size int, descending bool) (edges []edge, more bool, err error) {
	folders, err := s.folders()
	if err != nil {
		return nil, false, err
	}
	folders = slices.DeleteFunc(folders, func(e edge) bool {
		return from.Key != nil && comparePlaces(e.Place, from) <= 0 || to.Key != nil && comparePlaces(e.Place, to) >= 0
	})
	scan := s.scan
	scan.Descending, scan.Limit = descending, min(size+1, 512)
	narrow(&scan, from, to)
	err = s.each(scan, func(place store.Place, d *doc) bool {
		edges = append(edges, edge{place, s.docObject(d)})
		return len(edges) <= size
	})
	if descending {
		slices.Reverse(folders)
		edges = append(edges, folders...)
	} else {
		edges = append(folders, edges...)
	}
	return edges[:min(size, len(edges))], len(edges) > size, err
}

func (s *search) count() (int, error) {
	if s.exact {
		count, err := s.tx.Count(s.scan)
		return count, cmp.Or(s.fail(err), s.Spend(count/20))
	}
	folders, err := s.folders()
	count, scan := len(folders), s.scan
	scan.Limit = 512
	return count, errors.Join(err, s.each(scan, func(store.Place, *doc) bool { count++; return true }))
}

// No path has the control character that parts it from the key.
func cursorOf(place store.Place) string {
	return base64.StdEncoding.EncodeToString(append([]byte(place.Path+"\x1d"), place.Key...))
}

func placeOf(cursor string) (store.Place, error) {
	raw, err := base64.StdEncoding.DecodeString(cursor)
	file, key, _ := bytes.Cut(raw, []byte{0x1d})
	if cursor != "" && (err != nil || len(key) == 0 || ghost.CheckName(string(file)) != nil) {
		return store.Place{}, fmt.Errorf("%.100q is not a cursor from an earlier answer", cursor)
	}
	return store.Place{Key: key, Path: string(file)}, nil
}

func (r *resolver) connection(c *tina.Collection, typeName string, args graphql.Args, filter any) (*graphql.Object, error) {
	s, err := r.newSearch(c, args, filter)
	from, badFrom := placeOf(text(args, "after"))
	to, badTo := placeOf(text(args, "before"))
	if err := cmp.Or(err, badFrom, badTo); err != nil {
		return nil, err
	}
	size, descending := args["last"].(float64)
	if first, given := args["first"].(float64); given {
		size, descending = first, false
	} else if !descending {
		size = defaultPageSize
	}
	if size < 0 || size > graphql.MaxCost { // -1 asks Tina for all
		size = graphql.MaxCost
	}
	var (
		edges []edge
		more  bool
	)
	load := sync.OnceValue(func() (err error) {
		edges, more, err = s.page(from, to, int(size), descending)
		return err
	})
	return &graphql.Object{Type: typeName + "Connection", Get: func(field string, _ graphql.Args) (any, error) {
		if field == "totalCount" {
			return s.count()
		} else if err := load(); err != nil || field == "edges" {
			return graphql.Each(edges, func(e edge) *graphql.Object {
				return graphql.Fixed(typeName+"ConnectionEdges", graphql.Args{"cursor": cursorOf(e.Place), "node": e.node})
			}), err
		}
		info := graphql.Args{"hasNextPage": more && !descending, "hasPreviousPage": more && descending, "startCursor": "", "endCursor": ""}
		if len(edges) > 0 {
			info["startCursor"], info["endCursor"] = cursorOf(edges[0].Place), cursorOf(edges[len(edges)-1].Place)
		}
		return graphql.Fixed("PageInfo", info), nil
	}}, nil
}
