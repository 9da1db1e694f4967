package textfile

import (
	"bytes"
	"unicode/utf8"

	"golang.org/x/text/encoding"
)

// Format is how a text was saved. Equal formats compare equal.
type Format struct {
	wide      encoding.Encoding
	bom, crlf bool
}

// Open returns a text without its format, and that format, which Save turns back into the very same bytes.
// It reports false if there is no such pair. Mixed line ends stay in the text.
func Open(data []byte) (text []byte, format Format, ok bool) {
	text = data
	if format.wide, _ = detect(data); format.wide != nil {
		var err error
		if text, err = format.wide.NewDecoder().Bytes(data); err != nil {
			return nil, format, false
		}
	}
	// Without a mark, wide text is a guess, which many binary files would pass.
	if text, format.bom = bytes.CutPrefix(text, utf8BOM); format.wide != nil && !format.bom {
		text, format.wide = data, nil
	}
	if lines := bytes.Count(text, []byte("\n")); lines > 0 && lines == bytes.Count(text, []byte("\r\n")) {
		text, format.crlf = bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n")), true
	}
	again, ok := format.Save(text)
	return text, format, ok && bytes.Equal(again, data)
}

// Save returns a text in the format. It reports false if the format cannot hold it.
func (f Format) Save(text []byte) (data []byte, ok bool) {
	if f.crlf {
		text = bytes.ReplaceAll(bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n")), []byte("\n"), []byte("\r\n"))
	}
	if f.bom {
		text = append(bytes.Clone(utf8BOM), text...)
	}
	if f.wide == nil {
		return text, true
	}
	data, err := f.wide.NewEncoder().Bytes(text)
	return data, err == nil && utf8.Valid(text)
}
