package tina

import (
	"fmt"
	"strings"
)

// scalars holds the GraphQL type and the filter of each type that has no parts.
var scalars = map[Type][2]string{
	String: {"String", "StringFilter"}, Image: {"String", "ImageFilter"}, Datetime: {"String", "DatetimeFilter"},
	Number: {"Float", "NumberFilter"}, Boolean: {"Boolean", "BooleanFilter"}, RichText: {"RichText", "RichTextFilter"},
}

const paging = "before: String, after: String, first: Float, last: Float, sort: String"

const fixedTypes = `
scalar Reference
scalar JSON
"Markdown source, or a tree of nodes"
scalar RichText
type SystemInfo {
	filename: String! title: String basename: String! hasReferences: Boolean breadcrumbs(excludeExtension: Boolean): [String!]!
	path: String! relativePath: String! extension: String! template: String! collection: Collection!
}
type Folder { name: String! path: String! }
type PageInfo { hasPreviousPage: Boolean! hasNextPage: Boolean! startCursor: String! endCursor: String! }
interface Node { id: ID! }
interface Document { id: ID! _sys: SystemInfo _values: JSON! }
interface Connection { totalCount: Float! pageInfo: PageInfo! }
type Collection {
	name: String! slug: String! label: String path: String! format: String matches: String templates: [JSON] fields: [JSON]
	documents(` + paging + `, filter: DocumentFilter, folder: String): DocumentConnection!
}
input StringFilter { startsWith: String eq: String exists: Boolean in: [String] }
input ImageFilter { startsWith: String eq: String exists: Boolean in: [String] }
input RichTextFilter { startsWith: String eq: String exists: Boolean }
input BooleanFilter { eq: Boolean exists: Boolean }
input DatetimeFilter { after: String before: String eq: String exists: Boolean in: [String] }
input NumberFilter { lt: Float lte: Float gte: Float gt: Float eq: Float exists: Boolean in: [Float] }
type Query {
	getOptimizedQuery(queryString: String!): String
	collection(collection: String): Collection!
	collections: [Collection!]!
	node(id: String): Node!
	document(collection: String, relativePath: String): DocumentNode!
}
type Mutation {
	addPendingDocument(collection: String!, relativePath: String!, template: String): DocumentNode!
	updateDocument(collection: String, relativePath: String!, params: DocumentUpdateMutation!): DocumentNode!
	deleteDocument(collection: String, relativePath: String!, force: Boolean): DocumentNode!
	createDocument(collection: String, relativePath: String!, params: DocumentMutation!): DocumentNode!
	createFolder(collection: String, relativePath: String!): DocumentNode!
}
`

// SDL returns the GraphQL schema that Tina derives from the collections.
func (s *Schema) SDL() string {
	w := &sdl{Schema: s}
	w.WriteString(fixedTypes)
	var filters, mutations []string
	for _, c := range s.Collections {
		w.output(&c.Shape, true)
		w.inputs(&c.Shape, true)
		w.connection(c.typeName, c.typeName)
		fmt.Fprintf(w, "extend type Query { %[1]s(relativePath: String): %[2]s! %[1]sConnection(%[3]s, filter: %[2]sFilter): %[2]sConnection! }\n", c.Name, c.typeName, paging)
		for _, verb := range []string{"update", "create"} {
			fmt.Fprintf(w, "extend type Mutation { %s%[2]s(relativePath: String!, params: %[2]sMutation!): %[2]s! }\n", verb, c.typeName)
		}
		filters, mutations = append(filters, c.Name+": "+c.typeName+"Filter"), append(mutations, c.Name+": "+c.typeName+"Mutation")
	}
	w.connection("Document", "DocumentNode")
	fmt.Fprintf(w, "union DocumentNode = %s | Folder\n", members(s.Collections))
	w.define("input DocumentFilter", filters)
	w.define("input DocumentMutation", mutations)
	w.define("input DocumentUpdateMutation", append(mutations, "relativePath: String"))
	return w.String()
}

type sdl struct {
	*Schema
	strings.Builder
}

func (w *sdl) define(head string, fields []string) {
	if len(fields) == 0 {
		fields = []string{"_: Boolean"} // GraphQL has no empty types
	}
	fmt.Fprintf(w, "%s { %s }\n", head, strings.Join(fields, " "))
}

func (w *sdl) connection(name, node string) {
	w.define("type "+name+"ConnectionEdges", []string{"cursor: String!", "node: " + node})
	w.define("type "+name+"Connection implements Connection", []string{"pageInfo: PageInfo!", "totalCount: Float!", "edges: [" + name + "ConnectionEdges]"})
}

func members(collections []*Collection) string {
	var names []string
	for _, c := range collections {
		for _, variant := range c.Variants() {
			names = append(names, variant.typeName)
		}
	}
	return strings.Join(names, " | ")
}

func (w *sdl) targets(f *Field) (collections []*Collection) {
	for _, name := range f.Collections {
		collections = append(collections, w.Collection(name))
	}
	return collections
}

func (w *sdl) output(shape *Shape, isDocument bool) {
	if len(shape.Templates) > 0 {
		for _, template := range shape.Templates {
			w.output(template, isDocument)
		}
		fmt.Fprintf(w, "union %s = %s\n", shape.typeName, members([]*Collection{{Shape: *shape}}))
		return
	}
	var fields []string
	for _, f := range shape.Fields {
		name, mark := f.typeName, ""
		switch f.Type {
		case Object:
			w.output(&f.Shape, false)
		case Reference:
			fmt.Fprintf(w, "union %s = %s\n", name, members(w.targets(f)))
		case Password:
			w.define("type "+name, []string{"value: String!", "passwordChangeRequired: Boolean"})
		default:
			name = scalars[f.Type][0]
		}
		if f.Required {
			mark = "!"
		}
		if f.List {
			name = "[" + name + mark + "]"
		}
		fields = append(fields, f.Name+": "+name+mark)
	}
	if isDocument {
		w.define("type "+shape.typeName+" implements Node & Document", append(fields, "id: ID!", "_sys: SystemInfo!", "_values: JSON!"))
	} else {
		w.define("type "+shape.typeName, fields)
	}
}

// inputs writes a shape's filter and, if it is written field by field, its mutation.
func (w *sdl) inputs(shape *Shape, mutable bool) {
	var filters, mutations []string
	for _, template := range shape.Templates {
		w.inputs(template, mutable)
		filters, mutations = append(filters, template.Name+": "+template.typeName+"Filter"), append(mutations, template.Name+": "+template.typeName+"Mutation")
	}
	for _, f := range shape.Fields {
		mutation, filter := scalars[f.Type][0], scalars[f.Type][1]
		switch {
		case f.Type == Object:
			w.inputs(&f.Shape, mutable)
			mutation, filter = f.typeName+"Mutation", f.typeName+"Filter"
		case f.Type == RichText && len(f.Templates) > 0:
			w.inputs(&f.Shape, false)
			filter = f.typeName + "Filter"
		case f.Type == Reference:
			var targets []string
			for _, c := range w.targets(f) {
				targets = append(targets, c.Name+": "+c.typeName+"Filter")
			}
			mutation, filter = "String", f.typeName+"Filter"
			w.define("input "+filter, targets)
		case f.Type == Password:
			mutation = f.typeName + "Mutation"
			w.define("input "+mutation, []string{"value: String", "passwordChangeRequired: Boolean!"})
		}
		if f.List {
			mutation = "[" + mutation + "]"
		}
		if mutations = append(mutations, f.Name+": "+mutation); filter != "" {
			filters = append(filters, f.Name+": "+filter)
		}
	}
	if w.define("input "+shape.typeName+"Filter", filters); mutable {
		w.define("input "+shape.typeName+"Mutation", mutations)
	}
}
