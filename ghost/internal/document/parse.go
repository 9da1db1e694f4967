package document

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/ghostfs/ghostfs/ghost/internal/textfile"
)

// MaxSize is the size of the largest file that Parse reads.
const MaxSize = 16 << 20

const (
	maxDepth  = 200
	maxValues = 1_000_000
)

// Parse reads a file. Its errors are of type *Fault. Line ends read as LF, however they were saved.
func Parse(data []byte, syntax Syntax) (Document, error) {
	text, err := decode(data)
	if err != nil {
		return Document{}, err
	}
	parts, err := split(text, syntax)
	if err != nil {
		return Document{}, err
	}
	value, err := parts.language.parse(newSource(parts.data, strings.Count(parts.open, "\n")+1))
	if err != nil {
		return Document{}, err
	}
	return Document{Data: value, Body: parts.body}, nil
}

func decode(data []byte) (string, error) {
	if len(data) > MaxSize {
		return "", &Fault{1, fmt.Sprintf("the file is larger than %d MiB", MaxSize>>20)}
	}
	text, err := textfile.Decode(data)
	if err != nil {
		return "", &Fault{1, err.Error()}
	}
	if !utf8.Valid(text) {
		return "", &Fault{1 + slices.IndexFunc(bytes.Split(text, []byte("\n")), func(line []byte) bool { return !utf8.Valid(line) }),
			"the text is not valid UTF-8; save the file as UTF-8"}
	}
	return string(text), nil
}

// language is a way to write data.
type language interface {
	parse(src *source) (*Value, error)
	// write returns a whole file.
	write(v *Value) string
	// splice records the edits that turn old, which parse returned for s.source, into v.
	splice(s *splicer, old, v *Value)
	// comments returns those of a text that parse takes.
	comments(text string) []string
}

var languages = map[string]language{"json": jsonLanguage{}, "yaml": yamlLanguage{}, "yml": yamlLanguage{}, "toml": tomlLanguage{}}

// source is the text of a file's data.
type source struct {
	text      string
	firstLine int
	// spans is nil unless the text is being rewritten.
	spans map[*Value]*span
	// The last answer of line, from which the next one counts.
	offset, newlines int
}

func newSource(text string, firstLine int) *source { return &source{text: text, firstLine: firstLine} }

func (s *source) line(offset int) int {
	if offset = min(offset, len(s.text)); offset < s.offset {
		s.offset, s.newlines = 0, 0
	}
	s.newlines += strings.Count(s.text[s.offset:offset], "\n")
	s.offset = offset
	return s.firstLine + s.newlines
}

func (s *source) fault(offset int, cause error) error {
	// An unexpected end belongs to the last line that has text.
	return &Fault{s.line(min(offset, len(strings.TrimRight(s.text, "\n")))), cause.Error()}
}

func (s *source) lineStart(offset int) int { return strings.LastIndexByte(s.text[:offset], '\n') + 1 }

func (s *source) lineEnd(offset int) int {
	if at := strings.IndexByte(s.text[offset:], '\n'); at >= 0 {
		return offset + at
	}
	return len(s.text)
}

// indent returns the white space that starts the line of an offset.
func (s *source) indent(offset int) string {
	line := s.text[s.lineStart(offset):offset]
	return line[:len(line)-len(strings.TrimLeft(line, " \t"))]
}

// skip returns the next offset that is not in white space, a comment or punctuation.
func (s *source) skip(at int, punctuation string) int {
	for ; at < len(s.text); at++ {
		if c := s.text[at]; c == '#' {
			at = s.lineEnd(at) - 1
		} else if c != ' ' && c != '\t' && c != '\n' && strings.IndexByte(punctuation, c) < 0 {
			break
		}
	}
	return at
}

var errTooDeep = errors.New("values are nested more than 200 levels deep")

func duplicateKey(key string) error { return fmt.Errorf("the key %q appears twice", key) }

// numberValue makes text of what JSON has no number for.
func numberValue(text string, number float64) *Value {
	if math.IsNaN(number) || math.IsInf(number, 0) {
		return &Value{Kind: String, Text: text}
	}
	return &Value{Kind: Number, Text: text, Number: number}
}

// keyIndex finds the keys of an object that only grows. It builds a map once a search would be slower.
type keyIndex struct{ at map[string]int }

func (x *keyIndex) find(v *Value, key string) int {
	if len(v.Keys) <= 16 {
		return slices.Index(v.Keys, key)
	}
	if x.at == nil {
		x.at = make(map[string]int, len(v.Keys))
	}
	for i := len(x.at); i < len(v.Keys); i++ {
		if _, repeated := x.at[v.Keys[i]]; !repeated {
			x.at[v.Keys[i]] = i
		}
	}
	if at, ok := x.at[key]; ok {
		return at
	}
	return -1
}

// add is Set for a key that is known to be new.
func (v *Value) add(key string, value *Value) {
	v.Keys, v.Items = append(v.Keys, key), append(v.Items, value)
}
