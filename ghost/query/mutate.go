package query

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/ghostfs/ghostfs/ghost"
	"github.com/ghostfs/ghostfs/ghost/internal/document"
	"github.com/ghostfs/ghostfs/ghost/internal/graphql"
	"github.com/ghostfs/ghostfs/ghost/internal/live"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
	"github.com/ghostfs/ghostfs/ghost/internal/tina"
)

var errRefused = errors.New("the mutation was refused")

// mutation is a request that writes.
type mutation struct {
	*resolver
	e   *Engine
	ctx context.Context
}

// mutate runs all of a request's mutations in one transaction, so that a response without data has changed nothing.
func (e *Engine) mutate(ctx context.Context, r *resolver) (response Response, err error) {
	if e.m.Config().Replica {
		return graphql.Refuse(ghost.ErrReplica), nil
	}
	if r.token.Scope != ghost.Write {
		return graphql.Refuse(fmt.Errorf("token %q lacks the write scope", r.token.Name)), nil
	}
	err = e.live.Update(ctx, func(tx *store.Tx) error {
		x, err := e.indexer(tx)
		if err != nil {
			return err
		}
		if x.id != r.id {
			response = graphql.Refuse(errors.New("the schema has just changed; send the request again"))
			return errRefused
		}
		if err := x.finish(); err != nil {
			return err
		}
		r.use(x)
		response = r.Run(&graphql.Object{Type: "Mutation", Get: mutation{r, e, ctx}.run})
		if r.failure == nil && !bytes.HasPrefix(response.Data, []byte("{")) {
			return errRefused
		}
		return r.failure
	})
	if errors.Is(err, errRefused) {
		err = nil
	}
	return response, err
}

func (m mutation) run(field string, args graphql.Args) (any, error) {
	name, relative := text(args, "collection"), text(args, "relativePath")
	params, _ := args["params"].(graphql.Args)
	verb, newName := field[:len("create")], ""
	if at := slices.IndexFunc(m.Collections, func(c *tina.Collection) bool { return field == verb+c.TypeName() }); at >= 0 {
		name = m.Collections[at].Name
	} else if field == "createFolder" {
		return m.createFolder(name, relative)
	} else {
		for _, c := range m.Collections {
			if name == "" && params[c.Name] != nil {
				name = c.Name
			}
		}
		for other, given := range params {
			if other != name && other != "relativePath" && given != nil {
				return nil, fmt.Errorf("params has values for %s, and the document is in %.100q", other, name)
			}
		}
		newName = text(params, "relativePath")
		params, _ = params[name].(graphql.Args)
	}
	c, file, err := m.locate(name, relative)
	if err != nil {
		return nil, err
	}
	switch template := text(args, "template"); {
	case field == "deleteDocument":
		return m.remove(file, args["force"] == true)
	case field == "addPendingDocument" && len(c.Templates) > 0:
		err = m.save(c, file, graphql.Args{template: graphql.Args{}}, true, false)
	case field == "addPendingDocument":
		err = m.save(c, file, nil, true, false)
	case params != nil || newName == "":
		err = m.save(c, file, params, verb == "create", true)
	}
	if err == nil && newName != "" {
		file, err = m.rename(c, file, newName)
	}
	if err != nil {
		return nil, err
	}
	return m.document(file)
}

// existing returns a file that the token may write, and that has to exist or not.
func (m mutation) existing(file string, wanted bool) (ghost.Entry, error) {
	if !m.token.CanWrite(file) {
		return ghost.Entry{}, fmt.Errorf("token %q does not cover %s", m.token.Name, file)
	}
	now, err := live.Latest(m.tx, file)
	if m.fail(err) == nil && now.Blob.Exists() != wanted {
		err = fmt.Errorf("%s %s", file, map[bool]string{true: "does not exist", false: "exists already"}[wanted])
	}
	return now.Entry, err
}

// put records an entry, and has the index show it.
func (m mutation) put(entry ghost.Entry) error {
	clear(m.docs)
	if _, err := m.e.live.Write(m.ctx, m.tx, entry, nil); err != nil {
		return err
	}
	return m.fail(m.finish())
}

var listIndex = regexp.MustCompile(`\[\d+\]`)

// rewrite changes a document's file in place, and returns what is wrong with it that was not before.
func (m mutation) rewrite(entry ghost.Entry, change func(*tina.Reading) error) (faults []string, err error) {
	c := m.CollectionOf(entry.Path)
	var original []byte
	before := &tina.Reading{Document: document.Document{Data: &document.Value{Kind: document.Object}}}
	if entry.Blob.Exists() {
		if original, err = m.content(entry.Blob); err != nil {
			return nil, err
		}
		before = m.Read(c, original)
		if before.Data == nil || before.Data.Kind != document.Object {
			return nil, fmt.Errorf("%s has to be mended first: %w", entry.Path, &before.Faults[0])
		}
	}
	if err := change(before); err != nil {
		return nil, err
	}
	// This reads the result back, and compares all of it: also the keys that the schema lacks, and the comments.
	data, err := document.Rewrite(original, c.Syntax(), before.Document)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", entry.Path, err)
	}
	after := m.Read(c, data)
	// An element's old problem may be at another index now.
	old := map[string]int{}
	for _, fault := range before.Faults {
		old[listIndex.ReplaceAllString(fault.Cause, "")]++
	}
	for _, fault := range after.Faults {
		cause := listIndex.ReplaceAllString(fault.Cause, "")
		if old[cause]--; old[cause] < 0 {
			faults = append(faults, fault.Cause)
		}
	}
	if entry.Blob, err = m.tx.Store(bytes.NewReader(data), int64(m.e.m.Config().MaxFileSize)); err == nil {
		err = m.put(entry)
	}
	for _, link := range after.Links {
		if !slices.ContainsFunc(before.Links, func(old tina.Link) bool { return old.Target == link.Target }) {
			if target, _ := m.find(link.Target); target == nil { // a failure has ended the request
				faults = append(faults, "there is no document "+link.Target+" to refer to")
			}
		}
	}
	return faults, err
}

func (m mutation) save(c *tina.Collection, file string, params graphql.Args, create, strict bool) error {
	entry, err := m.existing(file, !create)
	if err != nil {
		return err
	}
	faults, err := m.rewrite(entry, func(r *tina.Reading) error { return m.Update(c, &r.Document, params, m.resolver) })
	if err == nil && strict && len(faults) > 0 {
		err = fmt.Errorf("%s: %s", file, strings.Join(faults, "; "))
	}
	return err
}

// referrers returns the files that refer to one.
func (m mutation) referrers(file string) (files []string, err error) {
	links, err := m.tx.LinksTo(file)
	for _, link := range links {
		files = append(files, link.Path)
	}
	return slices.Compact(files), m.fail(err)
}

func (m mutation) remove(file string, force bool) (*graphql.Object, error) {
	if _, err := m.existing(file, true); err != nil {
		return nil, err
	}
	referrers, err := m.referrers(file)
	referrers = slices.DeleteFunc(referrers, func(other string) bool { return other == file })
	if err != nil {
		return nil, err
	}
	if count := len(referrers); count > 0 && !force {
		visible := slices.DeleteFunc(referrers, func(other string) bool { return !m.token.CanRead(other) })
		visible = visible[:min(len(visible), 20)]
		if len(visible) < count {
			visible = append(visible, fmt.Sprint(count-len(visible), " not named here"))
		}
		return nil, fmt.Errorf("%s is referred to by %s; change those, or give force: true", file, strings.Join(visible, ", "))
	}
	d, err := m.find(file)
	if err != nil {
		return nil, err
	}
	c := m.CollectionOf(file)
	return m.docObject(cmp.Or(d, &doc{c, file, tina.Values{tina.TemplateKey: c.Variants()[0].Name}})), m.put(ghost.Entry{Path: file})
}

func (m mutation) rename(c *tina.Collection, file, relative string) (string, error) {
	entry, err := m.existing(file, true)
	if err != nil || path.Join(c.Path, relative) == file {
		return file, err
	}
	if _, entry.Path, err = m.locate(c.Name, relative); err != nil {
		return "", err
	}
	if _, err := m.existing(entry.Path, false); err != nil {
		return "", err
	}
	if err := cmp.Or(m.put(ghost.Entry{Path: file}), m.put(entry)); err != nil {
		return "", err
	}
	referrers, err := m.referrers(file)
	for i := 0; i < len(referrers) && err == nil; i++ {
		if !m.token.CanWrite(referrers[i]) {
			return "", fmt.Errorf("token %q does not cover all that refers to %s", m.token.Name, file)
		}
		var referrer ghost.Entry
		if referrer, err = m.existing(referrers[i], true); err != nil {
			break
		}
		_, err = m.rewrite(referrer, func(r *tina.Reading) error {
			for _, link := range r.Links {
				if link.Target == file {
					link.Source.Text = entry.Path
				}
			}
			return nil
		})
	}
	return entry.Path, err
}
