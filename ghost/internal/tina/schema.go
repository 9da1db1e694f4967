// Package tina knows Tina's schema: which files are documents, what their fields hold, and the GraphQL types
// that follow from that.
package tina

import (
	"cmp"
	"encoding/json"
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/ghostfs/ghostfs/ghost/internal/document"
)

// Type is the type of a field.
type Type string

// Tina's types.
const (
	String    Type = "string"
	Number    Type = "number"
	Boolean   Type = "boolean"
	Datetime  Type = "datetime"
	Image     Type = "image"
	RichText  Type = "rich-text"
	Reference Type = "reference"
	Object    Type = "object"
	Password  Type = "password"
)

// Shape is what a collection, a template and an object field have in common: fields, or templates to choose from.
type Shape struct {
	Name string `json:"name" toml:"name"`
	// NameOverride is the name in files, if that differs.
	NameOverride string   `json:"nameOverride,omitempty" toml:"name_override,omitempty"`
	Fields       []*Field `json:"fields,omitempty" toml:"fields,omitempty"`
	Templates    []*Shape `json:"templates,omitempty" toml:"templates,omitempty"`
	// TemplateKey is the key that names the template in files, if that is not _template.
	TemplateKey string `json:"templateKey,omitempty" toml:"template_key,omitempty"`
	// Inline lets a template of rich text stand within a line.
	Inline bool `json:"inline,omitempty" toml:"inline,omitempty"`
	// Shortcode, if it is set, has such a template written with these delimiters in place of JSX.
	Shortcode Shortcode `json:"match,omitzero" toml:"match,omitempty"`

	typeName string
}

// Shortcode is a tag such as {{< name >}}. Without a Name it has that of its template.
type Shortcode struct {
	Start string `json:"start" toml:"start"`
	End   string `json:"end" toml:"end"`
	Name  string `json:"name,omitempty" toml:"name,omitempty"`
}

// TypeName returns the name of the shape's GraphQL type.
func (s *Shape) TypeName() string { return s.typeName }

// Key returns the name in files.
func (s *Shape) Key() string { return cmp.Or(s.NameOverride, s.Name) }

func (s *Shape) templateKey() string { return cmp.Or(s.TemplateKey, TemplateKey) }

// Field returns the field of that name, or nil.
func (s *Shape) Field(name string) *Field {
	for _, f := range s.Fields {
		if f.Name == name {
			return f
		}
	}
	return nil
}

// Variants returns the templates or, if there are none, the shape itself.
func (s *Shape) Variants() []*Shape {
	if len(s.Templates) == 0 {
		return []*Shape{s}
	}
	return s.Templates
}

// Variant returns the one of the Variants that some values have.
func (s *Shape) Variant(values Values) *Shape {
	for _, template := range s.Templates {
		if template.Name == values[TemplateKey] {
			return template
		}
	}
	return s
}

// Field describes one value.
type Field struct {
	Shape
	Type     Type `json:"type" toml:"type"`
	List     bool `json:"list,omitempty" toml:"list,omitempty"`
	Required bool `json:"required,omitempty" toml:"required,omitempty"`
	IsTitle  bool `json:"isTitle,omitempty" toml:"is_title,omitempty"`
	IsBody   bool `json:"isBody,omitempty" toml:"is_body,omitempty"`
	// Collections are those that a reference may point into.
	Collections []string `json:"collections,omitempty" toml:"collections,omitempty"`
	// UID says that the field tells an element of a list from the others.
	UID bool `json:"uid,omitempty" toml:"uid,omitempty"`
	// Parser says how rich text is stored.
	Parser Parser `json:"parser,omitzero" toml:"parser,omitempty"`
}

// Parser is the way in which a rich-text field is stored.
type Parser struct {
	// Type is Markdown, MDX or SlateJSON. Parse fills it in, except within templates of rich text.
	Type string `json:"type" toml:"type"`
	// SkipEscaping is "html" or "all" if text is written without escaping that.
	SkipEscaping string `json:"skipEscaping,omitempty" toml:"skip_escaping,omitempty"`
}

// The types of Parser. The last keeps the tree itself in the file.
const (
	Markdown  = "markdown"
	MDX       = "mdx"
	SlateJSON = "slatejson"
)

// IsMDX reports whether rich text may have components.
func (f *Field) IsMDX() bool { return f.Parser.Type != Markdown }

// chooseParsers gives rich text that names no parser that of its files' format.
func (s *Shape) chooseParsers(parser string) {
	for _, template := range s.Templates {
		template.chooseParsers(parser)
	}
	for _, f := range s.Fields {
		if f.Type == RichText {
			f.Parser.Type = cmp.Or(f.Parser.Type, parser)
		} else {
			f.chooseParsers(parser)
		}
	}
}

// Sorts reports whether a field at the top of a document is a sort key.
func (f *Field) Sorts() bool {
	return !f.List && !f.IsBody && f.Type != Object && f.Type != RichText && f.Type != Password
}

// Index is a sort key of several fields.
type Index struct {
	Name   string `json:"name" toml:"name"`
	Fields []struct {
		Name string `json:"name" toml:"name"`
	} `json:"fields" toml:"fields"`
}

// Collection is the documents of one format in a folder, at any depth.
type Collection struct {
	Shape
	Label   string  `json:"label,omitempty" toml:"label,omitempty"`
	Path    string  `json:"path" toml:"path"`
	Format  string  `json:"format,omitempty" toml:"format,omitempty"`
	Indexes []Index `json:"indexes,omitempty" toml:"indexes,omitempty"`
	// Match holds globs of paths within the folder, without their endings.
	Match struct {
		Include string `json:"include,omitempty" toml:"include,omitempty"`
		Exclude string `json:"exclude,omitempty" toml:"exclude,omitempty"`
	} `json:"match" toml:"match,omitempty"`
	FrontMatter string `json:"frontmatterFormat,omitempty" toml:"front_matter,omitempty"`
	// Delimiters is one text, or a list of the opening and the closing one.
	Delimiters any `json:"frontmatterDelimiters,omitempty" toml:"front_matter_delimiters,omitempty"`

	// Declared holds the fields and templates as the schema has them, with all that only an editor needs.
	Declared struct{ Fields, Templates []any } `json:"-" toml:"-"`
}

// Syntax returns how the collection's files are written.
func (c *Collection) Syntax() document.Syntax {
	syntax := document.Syntax{Format: c.Format, FrontMatter: c.FrontMatter}
	if both := List(c.Delimiters); len(both) > 0 {
		syntax.Delimiters = [2]string{fmt.Sprint(both[0]), fmt.Sprint(both[len(both)-1])}
	}
	return syntax
}

func (c *Collection) hasBody() bool { return strings.HasPrefix(c.Format, "m") }

// Relative returns a path as seen from the collection's folder.
func (c *Collection) Relative(file string) string { return strings.TrimPrefix(file, c.Path+"/") }

func (c *Collection) covers(file string) bool {
	return c.Path == "." || strings.HasPrefix(file, c.Path+"/")
}

// IsPlaceholder reports whether a file keeps one of the collection's folders.
func (c *Collection) IsPlaceholder(file string) bool {
	return c.covers(file) && strings.HasSuffix(file, "/"+c.Placeholder())
}

// Holds reports whether a file is one of the collection's.
func (c *Collection) Holds(file string) bool {
	name, isFormat := strings.CutSuffix(c.Relative(file), "."+c.Format)
	return isFormat && c.covers(file) && !c.IsPlaceholder(file) &&
		(c.Match.Include == "" || doublestar.MatchUnvalidated(c.Match.Include, name)) &&
		(c.Match.Exclude == "" || !doublestar.MatchUnvalidated(c.Match.Exclude, name))
}

// Globs match the collection's files and placeholders within its folder.
func (c *Collection) Globs() []string {
	return []string{cmp.Or(c.Match.Include, "**/*") + "." + c.Format, "**/" + c.Placeholder()}
}

// Placeholder returns the name of the file by which Tina keeps an empty folder in git. It is no document.
func (c *Collection) Placeholder() string { return ".gitkeep." + c.Format }

// SortKeys returns the fields of each of the collection's sort keys, by name.
func (c *Collection) SortKeys() map[string][]string {
	keys := map[string][]string{}
	for _, variant := range c.Variants() {
		for _, f := range variant.Fields {
			if f.Sorts() {
				keys[f.Name] = []string{f.Name}
			}
		}
	}
	for _, index := range c.Indexes {
		keys[index.Name] = nil
		for _, f := range index.Fields {
			keys[index.Name] = append(keys[index.Name], f.Name)
		}
	}
	return keys
}

// SchemaFiles are where Tina keeps its schema, the newest place first.
var SchemaFiles = []string{"tina/tina-lock.json", "tina/__generated__/_schema.json", "tina/_schema.json", ".tina/__generated__/_schema.json", "_schema.json"}

// Schema is a project's collections.
type Schema struct {
	Collections []*Collection `json:"collections"`
	Config      struct {
		Media struct {
			Tina struct {
				MediaRoot    string `json:"mediaRoot"`
				PublicFolder string `json:"publicFolder"`
			} `json:"tina"`
		} `json:"media"`
	} `json:"config"`
}

// Collection returns the collection of that name, or nil.
func (s *Schema) Collection(name string) *Collection {
	for _, c := range s.Collections {
		if c.Name == name {
			return c
		}
	}
	return nil
}

// CollectionOf returns the collection that holds a file, or nil. Of several, it is that with the deepest folder.
func (s *Schema) CollectionOf(file string) (found *Collection) {
	for _, c := range s.Collections {
		if c.Holds(file) && (found == nil || len(c.Path) > len(found.Path)) {
			found = c
		}
	}
	return found
}

var validName = regexp.MustCompile(`^_?[A-Za-z]\w*$`)

// Parse reads a tina-lock.json or a _schema.json that is UTF-8.
func Parse(text []byte) (*Schema, error) {
	var lock struct{ Schema json.RawMessage }
	if json.Unmarshal(text, &lock) == nil && lock.Schema != nil {
		text = lock.Schema
	}
	var (
		s        Schema
		declared struct {
			Collections []struct{ Fields, Templates []any }
		}
	)
	if err := cmp.Or(json.Unmarshal(text, &s), json.Unmarshal(text, &declared)); err != nil {
		return nil, err
	} else if len(s.Collections) == 0 || slices.Contains(s.Collections, nil) {
		return nil, fmt.Errorf("it has no list of collections")
	}
	for i, c := range s.Collections {
		c.Path, c.Format, c.Declared = path.Clean("./"+c.Path), cmp.Or(c.Format, "md"), declared.Collections[i]
		if err := s.checkCollection(c); err != nil {
			return nil, fmt.Errorf("collection %.100q: %w", c.Name, err)
		}
	}
	return &s, nil
}

func (s *Schema) checkCollection(c *Collection) error {
	switch {
	case !slices.Contains([]string{"json", "yaml", "yml", "toml", "md", "markdown", "mdx"}, c.Format):
		return fmt.Errorf("the format %.20q is not json, yaml, toml, md or mdx", c.Format)
	case !doublestar.ValidatePattern(c.Match.Include) || !doublestar.ValidatePattern(c.Match.Exclude):
		return fmt.Errorf("a glob in its match is not well-formed")
	case len(c.Fields)+len(c.Templates) == 0:
		return fmt.Errorf("it has no fields")
	}
	if err := s.prepare(&c.Shape, ""); err != nil {
		return err
	}
	if c.Format == MDX {
		c.chooseParsers(MDX)
	} else {
		c.chooseParsers(Markdown)
	}
	for _, index := range c.Indexes {
		for _, part := range index.Fields {
			if !slices.ContainsFunc(c.Variants(), func(v *Shape) bool { f := v.Field(part.Name); return f != nil && f.Sorts() }) {
				return fmt.Errorf("index %.100q: %.100q is not a field that can be sorted by", index.Name, part.Name)
			}
		}
	}
	return nil
}

// prepare checks a shape, and names its type and those within it.
func (s *Schema) prepare(shape *Shape, outer string) error {
	if !validName.MatchString(shape.Name) {
		return fmt.Errorf("the name %.100q is not of letters, digits and underscores; put it in nameOverride", shape.Name)
	} else if slices.Contains(shape.Fields, nil) || slices.Contains(shape.Templates, nil) {
		return fmt.Errorf("%s has a field or a template that is null", shape.Name)
	}
	shape.typeName = outer + strings.ToUpper(shape.Name[:1]) + shape.Name[1:]
	for _, template := range shape.Templates {
		if err := s.prepare(template, shape.typeName); err != nil {
			return err
		}
	}
	for _, f := range shape.Fields {
		_, isScalar := scalars[f.Type]
		switch {
		case !isScalar && f.Type != Object && f.Type != Reference && f.Type != Password:
			return fmt.Errorf("field %.100q has the unknown type %.20q", f.Name, f.Type)
		case f.Type == Object && len(f.Fields)+len(f.Templates) == 0:
			return fmt.Errorf("field %.100q is an object without fields", f.Name)
		case f.Type == Reference && (len(f.Collections) == 0 || slices.ContainsFunc(f.Collections, func(name string) bool { return s.Collection(name) == nil })):
			return fmt.Errorf("field %.100q refers to %.100q, which are not all collections", f.Name, f.Collections)
		}
		if err := s.prepare(&f.Shape, shape.typeName); err != nil {
			return err
		}
	}
	return nil
}
