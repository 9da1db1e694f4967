// Package document reads and rewrites JSON, YAML, TOML, and Markdown with front matter, as one kind of value.
package document

import (
	"fmt"
	"slices"
)

// Kind is the type of a Value.
type Kind int

// The kinds. A date is a String, as it was written.
const (
	Null Kind = iota
	Bool
	Number
	String
	List
	Object
)

func (k Kind) String() string {
	return [...]string{"null", "true or false", "a number", "text", "a list", "an object"}[k]
}

// Value is a part of a document.
type Value struct {
	Kind Kind
	// Line is where it starts in its file, from 1, or zero if it is not from a file.
	Line int
	// Text is a String's content, and a Bool or Number as it was written, if it was.
	Text   string
	Bool   bool
	Number float64
	// IsDate says that a String is a date without quotes, or is to be written as one where the format has that.
	IsDate bool
	// Tag is a YAML tag that only the file's own reader knows, such as !env.
	Tag string
	// Items holds a List's elements, or an Object's values in the order of its Keys.
	Items []*Value
	Keys  []string

	// needsPoint has a whole number written with a decimal point.
	needsPoint bool
}

// Get returns the value of an object's key, or nil. The value itself may be nil, or of another kind.
func (v *Value) Get(key string) *Value {
	if v != nil {
		if at := slices.Index(v.Keys, key); at >= 0 {
			return v.Items[at]
		}
	}
	return nil
}

// Set gives an object's key a value, in its place or else at the end. A nil value removes the key.
func (v *Value) Set(key string, value *Value) {
	switch at := slices.Index(v.Keys, key); {
	case at >= 0 && value == nil:
		v.Keys, v.Items = slices.Delete(v.Keys, at, at+1), slices.Delete(v.Items, at, at+1)
	case at >= 0:
		v.Items[at] = value
	case value != nil:
		v.Keys, v.Items = append(v.Keys, key), append(v.Items, value)
	}
}

// Document is a file's data and, for Markdown, the text after its front matter.
type Document struct {
	Data *Value
	Body string
}

// Syntax says how a file is written.
type Syntax struct {
	// Format is "json", "yaml", "yml", "toml", "md", "markdown" or "mdx".
	Format string
	// FrontMatter is "yaml", "toml" or "json", and Delimiters are the lines around it. Either may be empty.
	FrontMatter string
	Delimiters  [2]string
}

// Fault says why a file cannot be read.
type Fault struct {
	Line  int
	Cause string
}

func (f *Fault) Error() string { return fmt.Sprintf("line %d: %s", f.Line, f.Cause) }
