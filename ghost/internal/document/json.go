package document

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"math"
	"regexp"
	"strconv"
	"strings"
	"sync"

	"github.com/go-json-experiment/json/jsontext"
)

type jsonLanguage struct{}

var decoders = sync.Pool{New: func() any { return new(jsontext.Decoder) }}

type jsonParser struct {
	*source
	decoder *jsontext.Decoder
}

func (jsonLanguage) parse(src *source) (*Value, error) {
	if strings.TrimSpace(src.text) == "" {
		return nil, &Fault{src.firstLine, "the file is empty; write {} for an empty object"}
	}
	p := jsonParser{src, decoders.Get().(*jsontext.Decoder)}
	defer decoders.Put(p.decoder)
	// The text is valid UTF-8, so the second option only admits escapes of half a surrogate pair, as JavaScript does.
	p.decoder.Reset(bytes.NewBufferString(src.text), jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))
	v, err := p.value(0)
	at := int(p.decoder.InputOffset())
	if err == nil {
		rest := strings.TrimLeft(src.text[at:], " \t\n")
		if rest == "" {
			return v, nil
		}
		at, err = len(src.text)-len(rest), errors.New("there is more text after the end of the JSON")
	}
	if syntax, ok := errors.AsType[*jsontext.SyntacticError](err); ok {
		at, err = int(syntax.ByteOffset), cmp.Or(syntax.Err, err)
	}
	if errors.Is(err, io.ErrUnexpectedEOF) {
		at, err = len(src.text), errors.New("the JSON ends too soon; a closing bracket or quote is missing")
	}
	return nil, src.fault(at, err)
}

func (p jsonParser) next() int { return p.skip(int(p.decoder.InputOffset()), ",:") }

func (p jsonParser) value(depth int) (*Value, error) {
	start := p.next()
	token, err := p.decoder.ReadToken()
	if err != nil {
		return nil, err
	}
	var v *Value
	line := p.line(start)
	switch kind := token.Kind(); kind {
	case '"':
		v = &Value{Kind: String, Text: token.String()}
	case 't', 'f':
		v = &Value{Kind: Bool, Text: token.String(), Bool: kind == 't'}
	case '0':
		text := token.String()
		number, _ := strconv.ParseFloat(text, 64) // Out of range is infinite.
		v = numberValue(text, number)
	case '[':
		v = &Value{Kind: List}
		err = p.members(v, depth+1)
	case '{':
		v = &Value{Kind: Object}
		err = p.members(v, depth+1)
	default:
		v = &Value{}
	}
	v.Line = line
	if end := int(p.decoder.InputOffset()); p.spans != nil {
		p.spans[v] = &span{from: start, start: start, end: end, to: end}
	}
	return v, err
}

func (p jsonParser) members(v *Value, depth int) error {
	if depth > maxDepth {
		return errTooDeep
	}
	var index keyIndex
	for kind := p.decoder.PeekKind(); kind != ']' && kind != '}'; kind = p.decoder.PeekKind() {
		from, key := p.next(), ""
		line := p.line(from)
		if v.Kind == Object {
			token, err := p.decoder.ReadToken()
			if err != nil {
				return err
			}
			key = token.String()
		}
		item, err := p.value(depth)
		if err != nil {
			return err
		}
		if item.Line = line; p.spans != nil {
			p.spans[item].from = from
		}
		if v.Kind == List {
			v.Items = append(v.Items, item)
		} else if at := index.find(v, key); at >= 0 {
			v.Items[at] = item
		} else {
			v.add(key, item)
		}
	}
	_, err := p.decoder.ReadToken()
	return err
}

func (jsonLanguage) write(v *Value) string { return jsonStyle.text(v, "", "  ") + "\n" }

func (jsonLanguage) splice(s *splicer, old, v *Value) {
	style := jsonStyle
	if at := s.spans[old]; at == nil || len(old.Items) == 0 {
		style.unit = "  "
	} else if first := s.spans[old.Items[0]]; strings.Contains(s.text[at.start:first.from], "\n") {
		style.unit = cmp.Or(s.indent(first.from), "  ")
	} else if old.Kind == Object && s.text[first.start-1] == ':' {
		style.colon, style.comma = ":", ","
	}
	s.flow(style, old, v, style.unit != "")
}

var jsonStyle = flowStyle{colon: ": ", comma: ", ", key: quote, scalar: scalarText}

var (
	decimal = regexp.MustCompile(`^-?(0|[1-9]\d*)(\.\d+)?([eE][-+]?\d+)?$`)
	integer = regexp.MustCompile(`^-?[1-9]\d*$`)
)

// scalarText spells a scalar in the way that all three languages share.
func scalarText(v *Value) string {
	switch v.Kind {
	case String:
		return quote(v.Text)
	case Bool:
		return strconv.FormatBool(v.Bool)
	case Number:
		// The text may have more digits than the float, or be left over from before a change.
		if number, err := strconv.ParseFloat(v.Text, 64); err == nil && number == v.Number && decimal.MatchString(v.Text) {
			return v.Text
		}
		if size := math.Abs(v.Number); size != 0 && (size < 1e-6 || size >= 1<<63) {
			return strconv.FormatFloat(v.Number, 'e', -1, 64)
		}
		return strconv.FormatFloat(v.Number, 'f', -1, 64)
	}
	return "null"
}

var escapes = map[rune]string{'"': `\"`, '\\': `\\`, '\n': `\n`, '\r': `\r`, '\t': `\t`}

// quote uses only the escapes that all three languages share.
func quote(text string) string {
	out := []byte{'"'}
	for _, r := range text {
		if escape, ok := escapes[r]; ok {
			out = append(out, escape...)
		} else if unprintable(r) {
			out = append(append(out, `\u`...), strconv.FormatInt(0x10000+int64(r), 16)[1:]...)
		} else {
			out = append(out, string(r)...)
		}
	}
	return string(out) + `"`
}

func unprintable(r rune) bool {
	return r < ' ' || r >= 0x7f && r <= 0x9f || r == 0x2028 || r == 0x2029 || r == 0xfeff || r == 0xfffe || r == 0xffff
}
