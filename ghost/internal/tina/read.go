package tina

import (
	"errors"
	"fmt"
	"math"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/ghostfs/ghostfs/ghost/internal/document"
)

// TemplateKey, in Values, holds the name of their template.
const TemplateKey = "_template"

// Values holds an object's fields by name, in the types of encoding/json. A field without a value has no key.
type Values = map[string]any

// List returns a value's elements, or the value itself as the only one.
func List(value any) []any {
	if list, ok := value.([]any); ok || value == nil {
		return list
	}
	return []any{value}
}

// Date returns a date in the one spelling that Values hold, which sorts by time.
func Date(text string) (string, bool) {
	at, ok := document.ParseDate(text)
	return at.UTC().Format("2006-01-02T15:04:05.000Z"), ok
}

// Link is a reference in a document.
type Link struct {
	Target string
	// Source is where the document has it.
	Source *document.Value
}

// Reading is a document as its collection's fields see it.
type Reading struct {
	document.Document
	// Values is nil if the file is no document of the collection.
	Values Values
	Links  []Link
	// Faults lists what was left out of Values, and what is required and missing.
	Faults []document.Fault

	schema *Schema
}

// Read reads one of a collection's files.
func (s *Schema) Read(c *Collection, data []byte) *Reading {
	doc, err := document.Parse(data, c.Syntax())
	r := &Reading{Document: doc, schema: s}
	if err != nil {
		r.Faults = []document.Fault{FaultOf(err)}
	} else if c.hasBody() {
		r.Values = r.object(&c.Shape, doc.Data, "", &doc.Body)
	} else {
		r.Values = r.object(&c.Shape, doc.Data, "", nil)
	}
	return r
}

// FaultOf returns an error of package document as what it is.
func FaultOf(err error) document.Fault {
	if fault, ok := errors.AsType[*document.Fault](err); ok {
		return *fault
	}
	return document.Fault{Line: 1, Cause: err.Error()}
}

func (r *Reading) fault(at *document.Value, name, format string, args ...any) {
	if name == "" {
		name = "the document"
	}
	r.Faults = append(r.Faults, document.Fault{Line: max(at.Line, 1), Cause: name + " " + fmt.Sprintf(format, args...)})
}

// templateOf returns the variant of a shape that an object in a file has, or nil.
func (s *Shape) templateOf(object *document.Value) *Shape {
	if len(s.Templates) == 0 {
		return s
	}
	if named := object.Get(s.templateKey()); named != nil {
		for _, template := range s.Templates {
			if template.Key() == named.Text {
				return template
			}
		}
	}
	return nil
}

func (r *Reading) object(shape *Shape, object *document.Value, name string, body *string) Values {
	variant, values := shape.templateOf(object), Values{}
	switch {
	case object.Kind != document.Object:
		r.fault(object, name, "is %s, and should be an object", object.Kind)
		return nil
	case variant == nil:
		r.fault(object, name, "does not name one of its templates in %s", shape.templateKey())
		return nil
	case variant != shape:
		values[TemplateKey] = variant.Name
	}
	for _, f := range variant.Fields {
		inner, value := strings.TrimPrefix(name+"."+f.Key(), "."), object.Get(f.Key())
		switch {
		case f.IsBody && body != nil:
			values[f.Name] = *body
		case isMissing(f, value) && f.Required:
			r.fault(object, inner, "is required, and missing")
		default:
			if read := r.field(f, value, inner); read != nil {
				values[f.Name] = read
			}
		}
	}
	return values
}

func isMissing(f *Field, v *document.Value) bool {
	return v == nil || v.Kind == document.Null || f.Type == Reference && v.Kind == document.String && v.Text == ""
}

// field returns nil for a value that is missing, or does not fit. A list leaves out the elements that do not.
func (r *Reading) field(f *Field, v *document.Value, name string) any {
	switch {
	case isMissing(f, v):
		return nil
	case !f.List:
		return r.value(f, v, name)
	case v.Kind != document.List:
		r.fault(v, name, "is %s, and should be a list", v.Kind)
		return nil
	}
	items := []any{}
	for i, item := range v.Items {
		if read := r.value(f, item, fmt.Sprintf("%s[%d]", name, i)); read != nil {
			items = append(items, read)
		}
	}
	return items
}

// value returns nil for what does not fit its field. What fits but for its type, such as a number in quotes, is
// taken and still reported.
func (r *Reading) value(f *Field, v *document.Value, name string) any {
	expect := func(kind document.Kind) bool {
		if v.Kind != kind {
			r.fault(v, name, "is %s, and should be %s", v.Kind, kind)
		}
		return v.Kind == kind
	}
	switch f.Type {
	case Object:
		if values := r.object(&f.Shape, v, name, nil); values != nil {
			return values
		}
	case Password: // its hash is for nobody to read
		flag := v.Get("passwordChangeRequired")
		return Values{"value": "", "passwordChangeRequired": flag != nil && flag.Bool}
	case Number:
		if expect(document.Number) {
			return v.Number
		} else if number, err := strconv.ParseFloat(v.Text, 64); err == nil && !math.IsInf(number, 0) && !math.IsNaN(number) {
			return number
		}
	case Boolean:
		if expect(document.Bool) {
			return v.Bool
		}
	case Datetime:
		if date, ok := Date(v.Text); ok {
			return date
		} else if v.Text != "" || v.Kind != document.String {
			r.fault(v, name, "is not a date, or not only one; write it as 2026-01-31 or 2026-01-31T12:00:00Z")
		}
	case Reference:
		if expect(document.String) {
			return r.link(f, v, name)
		}
	default:
		if f.Type == RichText && f.Parser.Type == SlateJSON && v.Kind == document.Object {
			return plainOf(v)
		}
		if expect(document.String) || v.Text != "" {
			return v.Text
		}
	}
	return nil
}

func (r *Reading) link(f *Field, v *document.Value, name string) any {
	target := path.Clean("./" + v.Text)
	if r.schema == nil {
		return target
	}
	if c := r.schema.CollectionOf(target); c == nil || !slices.Contains(f.Collections, c.Name) || strings.ContainsRune(target, 0) || len(target) > 2000 {
		r.fault(v, name, "refers to %.200q, which is not the path of a document in %s", v.Text, strings.Join(f.Collections, " or "))
		return nil
	}
	r.Links = append(r.Links, Link{target, v})
	return target
}
