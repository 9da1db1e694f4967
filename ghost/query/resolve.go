package query

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/ghostfs/ghostfs/ghost"
	"github.com/ghostfs/ghostfs/ghost/internal/graphql"
	"github.com/ghostfs/ghostfs/ghost/internal/store"
	"github.com/ghostfs/ghostfs/ghost/internal/tina"
)

type (
	// Request is a GraphQL Query with its OperationName and Variables.
	Request = graphql.Request
	// Response holds the Data and the Errors of GraphQL's answer, and is ready for encoding/json.
	Response = graphql.Response
)

// Execute answers a request as far as a token allows. What it does not cover is as if it did not exist. The error
// is that of the database; what is wrong with the request is in the Response.
func (e *Engine) Execute(ctx context.Context, token ghost.Token, request Request) (response Response, err error) {
	r := &resolver{token: token}
	err = e.read(ctx, func(x indexer) (err error) {
		if err = x.usable(); err == nil {
			r.Execution, err = graphql.Prepare(x.types, request)
		}
		if r.use(x); err != nil {
			response = graphql.Refuse(err)
		} else if !r.IsMutation() {
			response = r.Run(&graphql.Object{Type: "Query", Get: r.query})
		}
		return r.failure
	})
	if err != nil || r.Execution == nil || !r.IsMutation() {
		return response, err
	}
	return e.mutate(ctx, r)
}

// resolver is a request within one transaction.
type resolver struct {
	indexer
	*graphql.Execution
	token ghost.Token
	// docs holds what has been looked up, also in vain.
	docs map[string]*doc
	// failure is an error of the database.
	failure error
}

func (r *resolver) use(x indexer) { r.indexer, r.docs = x, map[string]*doc{} }

// fail ends the request if there is an error, which is then not the client's to see.
func (r *resolver) fail(err error) error {
	if err != nil {
		r.failure, r.Abort = err, err
	}
	return err
}

func text(args graphql.Args, name string) string {
	value, _ := args[name].(string)
	return value
}

// find returns nil for a document that does not exist, or that the token does not cover.
func (r *resolver) find(file string) (*doc, error) {
	d, known := r.docs[file]
	if known || ghost.CheckName(file) != nil || !r.token.CanRead(file) {
		return d, nil //nolint:nilerr // no document has a bad name
	}
	d, err := r.load(file)
	r.docs[file] = d
	return d, errors.Join(r.fail(err), r.Spend(1))
}

func (r *resolver) document(file string) (*graphql.Object, error) {
	d, err := r.find(file)
	if err != nil {
		return nil, err
	} else if d == nil {
		return nil, fmt.Errorf("there is no document %.300q; if the file exists, .ghost/problems says why", file)
	}
	return r.docObject(d), nil
}

// reach returns a collection that the token covers some of.
func (r *resolver) reach(name string) (*tina.Collection, error) {
	c := r.Collection(name)
	if c == nil {
		return nil, fmt.Errorf("there is no collection %.100q", name)
	}
	if !r.token.Reaches(c.Path) {
		return nil, fmt.Errorf("the token does not cover collection %q", name) // and must not learn its path
	}
	return c, nil
}

// locate returns the collection and the path that some arguments name.
func (r *resolver) locate(name, relative string) (*tina.Collection, string, error) {
	c, err := r.reach(name)
	if err != nil {
		return nil, "", err
	}
	file := path.Join(c.Path, relative)
	if err := ghost.CheckName(file); err != nil {
		return nil, "", err
	} else if r.CollectionOf(file) != c {
		return nil, "", fmt.Errorf("%.300q is not a path in collection %s, whose files end in .%s", relative, name, c.Format)
	}
	return c, file, nil
}

func (r *resolver) query(field string, args graphql.Args) (any, error) {
	switch field {
	case "getOptimizedQuery":
		return args["queryString"], nil
	case "collections":
		reached := slices.DeleteFunc(slices.Clone(r.Collections), func(c *tina.Collection) bool { return !r.token.Reaches(c.Path) })
		return graphql.Each(reached, r.collectionObject), nil
	case "collection":
		if c := r.Collection(text(args, "collection")); c != nil && r.token.Reaches(c.Path) {
			return r.collectionObject(c), nil
		}
		return nil, fmt.Errorf("there is no collection %.100q", text(args, "collection"))
	case "node":
		return r.document(text(args, "id"))
	case "document":
		field = text(args, "collection")
	default:
		if r.Collection(field) == nil {
			c := r.Collection(strings.TrimSuffix(field, "Connection"))
			return r.connection(c, c.TypeName(), args, args["filter"])
		}
	}
	_, file, err := r.locate(field, text(args, "relativePath"))
	if err != nil {
		return nil, err
	}
	return r.document(file)
}

func (r *resolver) collectionObject(c *tina.Collection) *graphql.Object {
	fields := graphql.Args{"name": c.Name, "slug": c.Name, "label": graphql.OrNull(c.Label), "path": c.Path, "format": c.Format}
	if len(c.Templates) > 0 {
		fields["templates"] = c.Declared.Templates
	} else {
		fields["fields"] = c.Declared.Fields
	}
	return &graphql.Object{Type: "Collection", Get: func(field string, args graphql.Args) (any, error) {
		if field == "documents" {
			filters, _ := args["filter"].(graphql.Args)
			return r.connection(c, "Document", args, filters[c.Name])
		}
		return fields[field], nil
	}}
}

func (r *resolver) docObject(d *doc) *graphql.Object {
	variant := d.Variant(d.values)
	return &graphql.Object{Type: variant.TypeName(), Get: func(field string, _ graphql.Args) (any, error) {
		switch field {
		case "id":
			return d.path, nil
		case "_sys":
			return r.sysObject(d, variant), nil
		case "_values":
			values := r.plain(variant, d.values)
			values["_collection"], values[tina.TemplateKey] = d.Name, variant.Name
			return values, r.Abort
		}
		return r.value(variant.Field(field), d.values[field])
	}}
}

func (r *resolver) value(f *tina.Field, value any) (_ any, err error) {
	if _, isList := value.([]any); f.Type == tina.RichText && !isList {
		return r.richText(f, value)
	}
	switch value := value.(type) {
	case []any:
		items := make([]any, len(value))
		for i := 0; i < len(items) && err == nil; i++ {
			items[i], err = r.value(f, value[i])
		}
		return items, err
	case tina.Values:
		variant := f.Variant(value)
		if f.Type == tina.Password {
			return graphql.Fixed(f.TypeName(), value), nil
		}
		return &graphql.Object{Type: variant.TypeName(), Get: func(field string, _ graphql.Args) (any, error) {
			return r.value(variant.Field(field), value[field])
		}}, nil
	case string:
		if f.Type == tina.Reference {
			return r.document(value)
		}
		if f.Type == tina.Image {
			return r.imageURL(value), nil
		}
	}
	return value, nil
}

// plain returns a copy of some values with their images' URLs and their rich text, and with references left as paths.
func (r *resolver) plain(shape *tina.Shape, values tina.Values) tina.Values {
	var convert func(f *tina.Field, value any) any
	convert = func(f *tina.Field, value any) any {
		if _, isList := value.([]any); f.Type == tina.RichText && !isList {
			value, _ = r.richText(f, value) // too much work ends the request
			return value
		}
		switch value := value.(type) {
		case []any:
			items := slices.Clone(value)
			for i := range items {
				items[i] = convert(f, items[i])
			}
			return items
		case tina.Values:
			if f.Type == tina.Object {
				return r.plain(f.Variant(value), value)
			}
		case string:
			if f.Type == tina.Image {
				return r.imageURL(value)
			}
		}
		return value
	}
	copied := maps.Clone(values)
	for _, f := range shape.Fields {
		if value := convert(f, values[f.Name]); value != nil {
			copied[f.Name] = value
		}
	}
	return copied
}

// mediaPrefixes returns how an image in the media root begins in files, and in answers.
func (m *compiledSchema) mediaPrefixes() (stored, served string) {
	stored = strings.TrimSuffix(path.Join("/", m.Config.Media.Tina.MediaRoot), "/") + "/"
	if m.declared.MediaURL == "" {
		return stored, stored
	}
	return stored, strings.TrimSuffix(m.declared.MediaURL, "/") + "/"
}

func swapPrefix(text, old, new string) string {
	if rest, ok := strings.CutPrefix(text, old); ok && !strings.HasPrefix(rest, "/") {
		return new + rest
	}
	return text
}

func (m *compiledSchema) imageURL(image string) string {
	stored, served := m.mediaPrefixes()
	return swapPrefix(image, stored, served)
}

// StoredImage is that of tina.Conversions.
func (m *compiledSchema) StoredImage(url string) string {
	stored, served := m.mediaPrefixes()
	return swapPrefix(url, served, stored)
}

func (r *resolver) sysObject(d *doc, variant *tina.Shape) *graphql.Object {
	relative, extension := d.Relative(d.path), path.Ext(d.path)
	fields := graphql.Args{
		"filename": strings.TrimSuffix(path.Base(d.path), extension), "basename": path.Base(d.path), "path": d.path,
		"relativePath": relative, "extension": extension, "template": variant.Name, "title": "",
	}
	for _, f := range variant.Fields {
		if f.IsTitle && d.values[f.Name] != nil {
			fields["title"] = d.values[f.Name]
		}
	}
	return &graphql.Object{Type: "SystemInfo", Get: func(field string, _ graphql.Args) (any, error) {
		switch field {
		case "collection":
			return r.collectionObject(d.Collection), nil
		case "breadcrumbs":
			return strings.Split(strings.TrimSuffix(relative, extension), "/"), nil
		case "hasReferences":
			links, err := r.tx.LinksTo(d.path)
			found := slices.ContainsFunc(links, func(link store.Mention) bool { return r.token.CanRead(link.Path) })
			return found, errors.Join(r.fail(err), r.Spend(len(links)))
		}
		return fields[field], nil
	}}
}
