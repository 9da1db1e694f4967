// Package nog keeps immutable commits, trees and objects under the IDs that nog gives them.
//
// An object is a file and a tree a folder. Content is not stored again: an object's SHA-1 is an alias of a blob.
package nog

import (
	"crypto/sha1"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/go-json-experiment/json/jsontext"
)

// Kind is the type of an entry.
type Kind string

// The values are stored, and are nog's.
const (
	KindCommit Kind = "commit"
	KindTree   Kind = "tree"
	KindObject Kind = "object"
	KindBlob   Kind = "blob"
)

// Zero is the ID of nothing.
const Zero = "0000000000000000000000000000000000000000"

// The limits of a tree. MaxCount counts a subtree each time that it occurs.
const (
	MaxDepth = 128
	MaxCount = 2_000_000
)

// ErrInvalid is returned for an entry, a name or a tree that cannot be taken.
var ErrInvalid = errors.New("invalid")

func invalid(format string, args ...any) error {
	return fmt.Errorf("%w %s", ErrInvalid, fmt.Sprintf(format, args...))
}

// IsID reports whether a text has the form of an ID.
var IsID = regexp.MustCompile(`^[0-9a-f]{40}$`).MatchString

// Meta is what a client has attached to an entry.
type Meta map[string]json.RawMessage

// MarshalJSON writes an absent Meta as an empty one.
func (m Meta) MarshalJSON() ([]byte, error) {
	if len(m) == 0 {
		return []byte("{}"), nil
	}
	return json.Marshal(map[string]json.RawMessage(m))
}

// text returns the value of a key if that is a string.
func (m Meta) text(key string) (text *string) {
	if json.Unmarshal(m[key], &text) != nil {
		return nil
	}
	return text
}

// Link points to an entry.
type Link struct {
	SHA1 string `json:"sha1"`
	Type Kind   `json:"type"`
}

// Object is a leaf. Its content is its blob, or else its text. Version 0 has the text in Meta, as "content".
type Object struct {
	Blob *string `json:"blob"`
	Meta Meta    `json:"meta"`
	Name string  `json:"name"`
	// Text is absent in version 0, and a string or null in version 1.
	Text json.RawMessage `json:"text,omitempty"`
}

// Version returns the version of the object's ID.
func (o Object) Version() int { return min(len(o.Text), 1) }

// As returns the object in the form of a version.
func (o Object) As(version int) Object {
	meta, zero := Meta{}, Zero
	for key, value := range o.Meta {
		meta[key] = value
	}
	switch o.Meta = meta; {
	case version == o.Version():
	case version == 0:
		if string(o.Text) != "null" {
			meta["content"] = o.Text
		}
		if o.Text = nil; o.Blob == nil {
			o.Blob = &zero
		}
	default:
		if o.Text = json.RawMessage("null"); meta.text("content") != nil {
			o.Text = meta["content"]
			delete(meta, "content")
		}
		if o.Blob != nil && *o.Blob == Zero {
			o.Blob = nil
		}
	}
	return o
}

// Tree is a list of objects and trees.
type Tree struct {
	Entries []Link `json:"entries"`
	Meta    Meta   `json:"meta"`
	Name    string `json:"name"`
}

// Commit is a tree with its history. Version 0 has its dates in UTC, ending in Z, and version 1 has offsets.
type Commit struct {
	AuthorDate string   `json:"authorDate"`
	Authors    []string `json:"authors"`
	CommitDate string   `json:"commitDate"`
	Committer  string   `json:"committer"`
	Message    string   `json:"message"`
	Meta       Meta     `json:"meta"`
	Parents    []string `json:"parents"`
	Subject    string   `json:"subject"`
	Tree       string   `json:"tree"`
}

// Version returns the version of the commit's ID.
func (c Commit) Version() int {
	if strings.HasSuffix(c.CommitDate, "Z") {
		return 0
	}
	return 1
}

// As returns the commit in the form of a version. A date that is absent becomes the present.
func (c Commit) As(version int) (Commit, error) {
	for _, date := range []*string{&c.AuthorDate, &c.CommitDate} {
		at, err := time.Parse(time.RFC3339, *date)
		if *date == "" {
			at = time.Now().UTC()
		} else if err != nil {
			return c, invalid("date %.40q: write it as 2026-01-31T12:00:00+01:00", *date)
		}
		if *date = at.Format("2006-01-02T15:04:05-07:00"); version == 0 {
			*date = at.UTC().Format(time.RFC3339)
		}
	}
	return c, nil
}

// Encode returns an entry's ID and canonical JSON, whose rules are those of RFC 8785.
func Encode[T Object | Tree | Commit](entry T) (id string, body []byte, err error) {
	text, err := json.Marshal(entry)
	if err == nil {
		err = (*jsontext.Value)(&text).Canonicalize()
	}
	if err != nil {
		return "", nil, invalid("metadata: %v", err)
	}
	sum := sha1.Sum(text)
	return hex.EncodeToString(sum[:]), text, nil
}
